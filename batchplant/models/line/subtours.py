"""Graph work for the tour model. The nodes are the products, then the empty line; an arc may be used several times."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from batchplant.common.budget import Budget

_FLOW_UNIT = 100_000  # SciPy's flows are 32-bit integers, and a node has at most 10,000 visits
_VIOLATION = 1e-3


def arcs_of(sequence: np.ndarray, empty: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the tails and heads of a sequence's tour, from the empty line and back."""
    return np.append(empty, sequence), np.append(sequence, empty)


def sequence_of(tails: np.ndarray, heads: np.ndarray, empty: int) -> np.ndarray:
    """Walk once along every arc of a connected tour (Hierholzer), and return the products on the way.

    >>> sequence_of(np.array([2, 0, 0, 1]), np.array([0, 2, 1, 0]), empty=2).tolist()
    [0, 1, 0]
    """
    unused: list[list[int]] = [[] for _ in range(empty + 1)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        unused[tail].append(head)
    path, walk = [empty], []
    while path:
        if unused[path[-1]]:
            path.append(unused[path[-1]].pop())
        else:
            walk.append(path.pop())
    return np.array(walk[-2:0:-1], dtype=np.int32)


def components(tails: np.ndarray, heads: np.ndarray, nodes: int) -> np.ndarray:
    """Number the nodes by the part of the graph that they are in, from 0."""
    return connected_components(csr_array((np.ones(len(tails)), (tails, heads)), (nodes, nodes)), directed=False)[1]


def patched(tails: np.ndarray, heads: np.ndarray, delays: np.ndarray, budget: Budget) -> np.ndarray | None:
    """Join subtours into a sequence (Karp): the smallest swaps the head of one arc with another's, at least cost."""
    part, heads = components(tails, heads, len(delays))[tails], heads.copy()
    for _ in range(part.max()):
        if budget.expired:
            return None
        distinct = np.unique(tails * len(delays) + heads, return_index=True)[1]
        sizes = np.bincount(part[distinct])
        is_inside = part[distinct] == np.where(sizes > 0, sizes, len(tails)).argmin()
        inside, outside = distinct[is_inside, None], distinct[None, ~is_inside]
        rise = delays[tails[inside], heads[outside]] + delays[tails[outside], heads[inside]]
        rise -= delays[tails[inside], heads[inside]] + delays[tails[outside], heads[outside]]
        row, column = np.unravel_index(rise.argmin(), rise.shape)
        ours, theirs = inside[row, 0], outside[0, column]
        heads[[ours, theirs]] = heads[[theirs, ours]]
        part[part == part[ours]] = part[theirs]
    return sequence_of(tails, heads, len(delays) - 1)


def violated_sets(
    tails: np.ndarray, heads: np.ndarray, uses: np.ndarray, visits: np.ndarray, budget: Budget
) -> list[np.ndarray]:
    """Return sets of nodes, as masks, that a fractional tour leaves less than once. The list is empty if none is."""
    used = uses > 1e-7
    tails, heads, uses = tails[used], heads[used], uses[used]
    part = components(tails, heads, len(visits))
    if part.any():
        return [part == number for number in range(part.max() + 1)]

    # If a violated set splits a whole arc between two nodes of one visit each, so does one that keeps them together.
    whole = (uses > 1 - 1e-7) & (visits[tails] == 1) & (visits[heads] == 1)
    group = components(tails[whole], heads[whole], len(visits))
    size, between = group.max() + 1, group[tails] != group[heads]
    capacities = np.rint(uses[between] * _FLOW_UNIT).astype(np.int32)
    ends = group[tails[between]].astype(np.int32), group[heads[between]].astype(np.int32)
    network = csr_array((capacities, ends), (size, size))
    sets, cut_off = [], np.zeros(size, dtype=bool)
    for source in range(1, size):
        if cut_off[source] or budget.expired:
            continue
        found = maximum_flow(network, source, 0)
        if found.flow_value < (1 - _VIOLATION) * _FLOW_UNIT:
            reached = breadth_first_order((network - found.flow) > 0, source, return_predecessors=False)
            cut_off[reached] = True
            sets.append(np.isin(group, reached))
    return sets
