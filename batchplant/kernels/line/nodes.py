"""The tree that branch and bound and beam search share. A node fixes the first and the last batches of a sequence.

A node is a stretch of an array. In order, it holds:

- the number of batches left of each product, padded to whole rows of lanes;
- the state of each side: the head of the first batches, and the tail of the last ones;
- for each unit, the work of the batches left, and then the work of the batches placed at the front;
- the number of batches placed at each end, and then the sequence.

Only the helpers at the top of this file know those places. With a summed objective, batches go to the front only.
"""

import math

import numpy as np

from batchplant.kernels.tables import BACK, FRONT, STAY, WORK, Line
from batchplant.kernels.variants import inlined, kernel

from . import DETAILED, LANES, SUMMED, Lanes, Source, Target, int64
from .lanes import bits, larger, like, number, put, take, total, where
from .step import (
    advance,
    copy_state,
    empty_state,
    join,
    recipe,
    recipes_from,
    score,
    setup_between,
    setups_from,
    unit_row,
)

WORK_FIELD = WORK if DETAILED else STAY


@inlined
def windows(line: Line) -> int:
    """How many windows the products fill. A window is as many products as there are lanes."""
    return (line.products + LANES - 1) // LANES


@inlined
def batches_left(nodes: np.ndarray, node: int, window: int) -> Lanes:
    """How many batches are left of each product in a window."""
    return take((nodes, node, LANES), window)


@inlined
def state_of(line: Line, nodes: np.ndarray, node: int, side: int) -> Target:
    """A node's head (side 0) or tail (side 1)."""
    return nodes, node + windows(line) * LANES + side * line.slots


@inlined
def work_left(line: Line, nodes: np.ndarray, node: int) -> Target:
    """For each unit, the work of the batches that are not yet placed."""
    return nodes, node + windows(line) * LANES + 2 * line.slots


@inlined
def work_at_front(line: Line, nodes: np.ndarray, node: int) -> Target:
    """For each unit, the work of the batches that are placed at the front."""
    return nodes, work_left(line, nodes, node)[1] + line.units


@inlined
def _count_at(line: Line, node: int, side: int) -> int:
    return node + windows(line) * LANES + 2 * line.slots + 2 * line.units + side


@inlined
def _position_at(line: Line, node: int, side: int, count: int) -> int:
    """Where the product is kept that has `count` batches between it and one end of the sequence."""
    return _count_at(line, node, 2) + (line.batches - 1 - count if side else count)


@inlined
def placed(line: Line, nodes: np.ndarray, node: int, side: int) -> int:
    """How many batches are placed at one end."""
    return int64(nodes[_count_at(line, node, side)])


@inlined
def _place(line: Line, nodes: np.ndarray, node: int, side: int, product: int) -> None:
    """Take a batch from those left, and add it to one end of the sequence."""
    count = placed(line, nodes, node, side)
    nodes[_count_at(line, node, side)] = count + 1
    nodes[_position_at(line, node, side, count)] = product
    nodes[node + product] -= 1


def node_size(line: Line) -> int:
    """How many numbers a node has, in whole rows of lanes."""
    rest = 2 * line.slots + 2 * line.units + 2 + line.batches
    return (math.ceil(line.products / LANES) + math.ceil(rest / LANES)) * LANES


def scratch_size(line: Line) -> int:
    """How many numbers `expand` needs for the children of one node."""
    return 2 * math.ceil(line.products / LANES) * (line.slots + 1) * LANES


@inlined
def children(line: Line, scratch: np.ndarray, side: int, window: int) -> Source:
    """The states of a window of children after `expand`. The row after a state holds their bounds."""
    return scratch, (side * windows(line) + window) * (line.slots + 1) * LANES, LANES


@inlined
def child_bound(line: Line, window: Source, lane: int) -> int:
    """The bound of one child in a window that `children` returned."""
    return int64(window[0][window[1] + line.slots * LANES + lane])


@inlined
def newest(line: Line, nodes: np.ndarray, node: int, side: int) -> int:
    """The product that was last placed at one end, or "no batch"."""
    count = placed(line, nodes, node, side)
    return int64(nodes[_position_at(line, node, side, count - 1)]) if count else line.products


@kernel
def make_root(line: Line, batches: np.ndarray, nodes: np.ndarray) -> None:
    """Write the root into the zeros at the start of `nodes`."""
    for side in range(1 if SUMMED else 2):
        copy_state(line, empty_state(line, side), state_of(line, nodes, 0, side))
    left = work_left(line, nodes, 0)
    for product in range(line.products):
        nodes[product] = batches[product]
        for unit in range(line.units):
            work = take(recipe(line, 0, product), unit_row(line, WORK_FIELD, unit))
            put(left, unit, take(left, unit) + work * batches[product])


@inlined
def make_child(line: Line, nodes: np.ndarray, size: int, parent: int, product: int, side: int, child: int) -> None:
    """Place one more batch. Batches of one product are alike, so they are never permuted."""
    for row in range(size // LANES):
        put((nodes, child, LANES), row, take((nodes, parent, LANES), row))
    setup = setup_between(line, side, newest(line, nodes, parent, side), product)
    before, after = state_of(line, nodes, parent, side), state_of(line, nodes, child, side)
    advance(line, side, before, recipe(line, side, product), setup, after, None)
    own = recipe(line, 0, product)
    for unit in range(line.units):
        work = take(own, unit_row(line, WORK_FIELD, unit))
        put(work_left(line, nodes, child), unit, take(work_left(line, nodes, parent), unit) - work)
        if side == 0:
            put(work_at_front(line, nodes, child), unit, take(work_at_front(line, nodes, parent), unit) + work)
    _place(line, nodes, child, side, product)


@inlined
def expand(line: Line, nodes: np.ndarray, node: int, upper: int, ends: int, scratch: np.ndarray) -> int:
    """Time and bound all children of a node, one in each lane, and return the side at which they place their batch.

    `ends` is FRONT, BACK or EITHER. EITHER tries both, and picks the one whose bounds come nearer to `upper`.
    A maximum is at least head + work left + tail on every unit. For a sum the bound is the score so far.
    A product with no batch left gets the ceiling as its bound.
    """
    units, left = line.units, work_left(line, nodes, node)
    # The work left counts a set-up before every batch, so the one that has none must be placed first.
    if SUMMED or (line.has_setups and placed(line, nodes, node, FRONT) == 0):
        ends = FRONT
    chosen, chosen_slack = 0, 0
    first = 1 if ends == BACK else 0
    for side in range(first, 1 if ends == FRONT else 2):
        state, other = state_of(line, nodes, node, side), state_of(line, nodes, node, 1 - side)
        previous, slack = newest(line, nodes, node, side), 0
        for window in range(windows(line)):
            child, column = children(line, scratch, side, window), window * LANES
            live = batches_left(nodes, node, window) > 0
            bound = like(child, line.ceiling)
            if bits(live):
                own = recipes_from(line, side, column)
                advance(line, side, state, own, setups_from(line, side, previous, column), child, None)
                bound = score(line, child)
                if not SUMMED:
                    if DETAILED:
                        bound = larger(bound, score(line, other))
                    for unit in range(units):
                        work = take(own, unit_row(line, WORK_FIELD, unit))
                        rest = take(left, units - 1 - unit if side else unit) - work
                        bound = larger(bound, take(child, unit) + rest + take(other, units - 1 - unit))
                bound = where(live, bound, line.ceiling)
                slack += total(where(bound < upper, like(child, upper) - bound, 0))
            put(child, line.slots, bound)
        if side == first or slack < chosen_slack:
            chosen, chosen_slack = side, slack
        if slack == 0:
            break
    return chosen


@inlined
def leaf_value(line: Line, nodes: np.ndarray, node: int) -> int:
    """The objective of a node that has placed every batch."""
    head = state_of(line, nodes, node, FRONT)
    if SUMMED:
        return number(score(line, head))
    setup = setup_between(line, 1, newest(line, nodes, node, BACK), newest(line, nodes, node, FRONT))
    return number(join(line, head, state_of(line, nodes, node, BACK), setup))


@inlined
def copy_sequence(line: Line, nodes: np.ndarray, node: int, target: np.ndarray) -> None:
    """Copy out a node's sequence."""
    for position in range(line.batches):
        target[position] = nodes[_position_at(line, node, FRONT, position)]
