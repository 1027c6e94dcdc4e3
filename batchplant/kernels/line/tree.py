"""Depth-first branch and bound that can be stopped and resumed.

`nodes` holds the path from the root to the present node. Each node still to be visited is one row of a stack: the move
that makes it from its parent on that path.
"""

import numpy as np

from batchplant.kernels.tables import EITHER, Line
from batchplant.kernels.variants import kernel

from . import DETAILED, LANES, SUMMED
from .lanes import bits, least, like, lowest_bit, take, where
from .nodes import batches_left, child_bound, children, copy_sequence, expand, leaf_value, make_child, windows
from .step import score
from .sum_bounds import remaining_cost

# The columns of the stack. A move leads to a node at DEPTH; the root is the move at depth 0.
DEPTH, PRODUCT, SIDE, BOUND = range(4)
# The entries of `run`: the stack's height; the value from which nodes are cut; the least bound that was cut;
# the value of the sequence in `found`; the nodes visited.
TOP, CUTOFF, LEAST_CUT, FOUND_VALUE, VISITED = range(5)
RUN_SIZE = 5
# The clock is not read within a node. Where `remaining_cost` would take more operations than this, it is left out.
_MOST_BOUNDING = 2_000_000


@kernel
def explore(
    line: Line,
    path: tuple[np.ndarray, int, np.ndarray, np.ndarray],
    scratch: np.ndarray,
    sum_tables: tuple[np.ndarray, np.ndarray],
    found: np.ndarray,
    steps: int,
) -> None:
    """Visit up to `steps` nodes. Every sequence not under an open node costs at least LEAST_CUT or FOUND_VALUE."""
    nodes, size, stack, run = path
    ranks, times = sum_tables
    top, cutoff, least_cut, visited = run[TOP], run[CUTOFF], run[LEAST_CUT], 0
    while top > 0 and visited < steps:
        top -= 1
        depth, floor = stack[top, DEPTH], stack[top, BOUND]
        node = depth * size
        if floor >= cutoff or node + 2 * size > len(nodes):  # or memory allows no deeper path
            least_cut = min(least_cut, floor)
            continue
        visited += 1
        if depth > 0:
            make_child(line, nodes, size, node - size, stack[top, PRODUCT], stack[top, SIDE], node)
        if depth == line.batches:
            value = leaf_value(line, nodes, node)
            least_cut = min(least_cut, value)
            if value < run[FOUND_VALUE]:
                run[FOUND_VALUE], cutoff = value, min(cutoff, value)
                copy_sequence(line, nodes, node, found)
            continue

        side, bottom = expand(line, nodes, node, cutoff, EITHER, scratch), top
        if DETAILED and not SUMMED and not line.has_setups:
            # A batch scores no better later on than it would as the next one.
            for window in range(windows(line)):
                live = batches_left(nodes, node, window) > 0
                scores = where(live, score(line, children(line, scratch, side, window)), 0)
                floor = max(floor, line.ceiling - least(like((scratch, 0, LANES), line.ceiling) - scores))
        left = line.batches - depth - 1
        for window in range(windows(line)):
            child = children(line, scratch, side, window)
            bounds = take(child, line.slots)
            least_cut = min(least_cut, max(floor, least(where(bounds < cutoff, line.ceiling, bounds))))
            open_lanes = bits(bounds < cutoff)
            while open_lanes:
                lane = lowest_bit(open_lanes)
                open_lanes &= open_lanes - 1
                product, bound = window * LANES + lane, child_bound(line, child, lane)
                if SUMMED and not line.counts_late and 0 < left * line.products * line.units <= _MOST_BOUNDING:
                    make_child(line, nodes, size, node, product, side, node + size)
                    bound += remaining_cost(line, nodes, node + size, ranks, times)
                at = top  # the least bound goes on top
                while at > bottom and stack[at - 1, BOUND] < bound:
                    stack[at, PRODUCT], stack[at, BOUND] = stack[at - 1, PRODUCT], stack[at - 1, BOUND]
                    at -= 1
                stack[at, PRODUCT], stack[at, BOUND] = product, bound
                stack[top, DEPTH], stack[top, SIDE] = depth + 1, side
                top += 1
        for at in range(bottom, top):
            stack[at, BOUND] = max(floor, stack[at, BOUND])
    run[TOP], run[CUTOFF], run[LEAST_CUT] = top, cutoff, least_cut
    run[VISITED] += visited
