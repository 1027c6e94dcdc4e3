"""Places a directed graph in columns, so that its edges run from left to right and seldom cross."""

from collections import defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean

import numpy as np

Edge = tuple[int, int]
SWEEPS = 4
# The height that an edge takes in a column that it only passes, where a node takes 1.
LANE = 0.35


def layered(count: int, edges: Sequence[Edge]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the (column, height) of each of `count` nodes, and for each edge the points that it passes."""
    column = _columns(count, _without_cycles(count, edges))
    chains = []
    for tail, head in edges:
        step = 1 if column[head] > column[tail] else -1
        passed = range(column[tail] + step, column[head], step)
        chains.append([tail, *range(len(column), len(column) + len(passed)), head])
        column += passed
    sizes = np.where(np.arange(len(column)) < count, 1.0, LANE)
    places = np.column_stack([column, _heights(column, sizes, chains)])
    return places[:count], [places[chain] for chain in chains]


def _without_cycles(count: int, edges: Sequence[Edge]) -> list[Edge]:
    """Return the edges with no cycle left: within a cycle, one that leads back towards the sources is reversed."""
    from scipy.sparse import csgraph, csr_matrix

    tails, heads = np.array(edges, dtype=np.int32).reshape(-1, 2).T
    graph = csr_matrix((np.ones(len(edges)), (tails, heads)), shape=(count, count))
    _, loop = csgraph.connected_components(graph, connection="strong")
    sources = np.setdiff1d(np.arange(count), heads).tolist() or [0]
    depth = csgraph.dijkstra(graph, indices=sources, unweighted=True, min_only=True)
    return [(b, a) if loop[a] == loop[b] and (depth[a], a) > (depth[b], b) else (a, b) for a, b in edges]


def _columns(count: int, edges: Sequence[Edge]) -> list[int]:
    before: dict[int, list[int]] = {node: [] for node in range(count)}
    after = defaultdict(list)
    for tail, head in edges:
        before[head].append(tail)
        after[tail].append(head)
    column = [0] * count
    order = list(TopologicalSorter(before).static_order())
    for node in order:
        column[node] = max((column[tail] + 1 for tail in before[node]), default=0)
    # A node moves up to its successors where that shortens more edges than it lengthens.
    for node in reversed(order):
        if len(after[node]) > len(before[node]):
            column[node] = min(column[head] for head in after[node]) - 1
    return column


def _heights(column: list[int], sizes: np.ndarray, chains: list[list[int]]) -> np.ndarray:
    """Return each point's height: near the mean of its neighbours' heights, but clear of the others in its column."""
    from scipy.optimize import isotonic_regression

    members, neighbours = defaultdict(list), defaultdict(list)
    for point, index in enumerate(column):
        members[index].append(point)
    for chain in chains:
        for a, b in pairwise(chain):
            neighbours[a].append(b)
            neighbours[b].append(a)
    height = np.zeros(len(column))
    for side in [-1, 1] * SWEEPS + [-1, 0]:
        for index in sorted(members, reverse=side > 0):
            wanted = {}
            for point in members[index]:
                pulls = [height[other] for other in neighbours[point] if side in (0, column[other] - index)]
                wanted[point] = fmean(pulls) if pulls else height[point]
            members[index].sort(key=wanted.__getitem__)
            points = members[index]
            stacked = np.cumsum(sizes[points]) - sizes[points] / 2
            height[points] = isotonic_regression([wanted[point] for point in points] - stacked).x + stacked
    return height - height.min()
