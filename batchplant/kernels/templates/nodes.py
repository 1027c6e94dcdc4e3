"""The tree that branch and bound and beam search share. A node fixes the first and the last batches of a sequence.

A node is a stretch of an array: the batches left of each product; a state for each side; the work left on each unit;
the work placed at the front; the number of batches at each end; and the sequence. Sums branch forwards only.
"""

import math

import numpy as np

from batchplant.kernels.tables import BACK, FRONT, STAY, WORK, Line
from batchplant.kernels.variants import inlined, kernel

from . import DETAILED, LANES, SUMMED, Source, int64
from .lanes import bits, larger, like, number, put, take, total, where
from .step import advance, copy_state, empty_state, join, recipe, recipes_from, score, setup_between, setups_from

WORK_FIELD = WORK if DETAILED else STAY


@inlined
def windows(line: Line) -> int:
    """How many rows of lanes hold all products."""
    return (line.products + LANES - 1) // LANES


@inlined
def state_at(line: Line, side: int) -> int:
    """Where in a node a side's state starts. Side 2 is what follows the states: the work left, then the work placed."""
    return windows(line) * LANES + side * line.slots


@inlined
def placed_at(line: Line) -> int:
    """Where in a node the two counts of placed batches are. The sequence follows them."""
    return state_at(line, 2) + 2 * line.units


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
def newest(line: Line, nodes: np.ndarray, node: int, side: int) -> int:
    """The product that was last placed at one end."""
    count = int64(nodes[node + placed_at(line) + side])
    if count == 0:
        return line.products
    return int64(nodes[node + placed_at(line) + 2 + (line.batches - count if side else count - 1)])


@kernel
def make_root(line: Line, batches: np.ndarray, nodes: np.ndarray) -> None:
    """Write the root into the zeros at the start of `nodes`."""
    for side in range(1 if SUMMED else 2):
        copy_state(line, empty_state(line, side), (nodes, state_at(line, side)))
    for product in range(line.products):
        nodes[product] = batches[product]
        for unit in range(line.units):
            work = number(take(recipe(line, 0, product), WORK_FIELD * line.units + unit))
            nodes[state_at(line, 2) + unit] += batches[product] * work


@inlined
def make_child(line: Line, nodes: np.ndarray, size: int, parent: int, product: int, side: int, child: int) -> None:
    """Place one more batch. Batches of one product are alike, so they are never permuted."""
    for row in range(size // LANES):
        put((nodes, child, LANES), row, take((nodes, parent, LANES), row))
    setup, state = setup_between(line, side, newest(line, nodes, parent, side), product), state_at(line, side)
    advance(line, side, (nodes, parent + state), recipe(line, side, product), setup, (nodes, child + state), None)
    left, own = state_at(line, 2), recipe(line, 0, product)
    for unit in range(line.units):
        work = take(own, WORK_FIELD * line.units + unit)
        put((nodes, child + left), unit, take((nodes, parent + left), unit) - work)
        if side == 0:
            put((nodes, child + left), line.units + unit, take((nodes, parent + left), line.units + unit) + work)
    count = int64(nodes[parent + placed_at(line) + side])
    nodes[child + placed_at(line) + side] = count + 1
    nodes[child + placed_at(line) + 2 + (line.batches - 1 - count if side else count)] = product
    nodes[child + product] = nodes[parent + product] - 1


@inlined
def expand(line: Line, nodes: np.ndarray, node: int, upper: int, ends: int, scratch: np.ndarray) -> int:
    """Time and bound all children, a lane each, and return their side: of EITHER, the one that leaves less to search.

    A maximum is at least head + work left + tail on every unit. For a sum the bound is the score so far.
    A product with no batch left gets the ceiling.
    """
    units, work_left = line.units, (nodes, node + state_at(line, 2))
    # The work left counts a set-up before every batch, so the one that has none must be placed first.
    if SUMMED or (line.has_setups and nodes[node + placed_at(line)] == 0):
        ends = FRONT
    chosen, chosen_slack = 0, 0
    first = 1 if ends == BACK else 0
    for side in range(first, 1 if ends == FRONT else 2):
        state, other = (nodes, node + state_at(line, side)), (nodes, node + state_at(line, 1 - side))
        previous, slack = newest(line, nodes, node, side), 0
        for window in range(windows(line)):
            child, column = children(line, scratch, side, window), window * LANES
            live = take((nodes, node, LANES), window) > 0
            bound = like(child, line.ceiling)
            if bits(live):
                own = recipes_from(line, side, column)
                advance(line, side, state, own, setups_from(line, side, previous, column), child, None)
                bound = score(line, child)
                if not SUMMED:
                    if DETAILED:
                        bound = larger(bound, score(line, other))
                    for unit in range(units):
                        rest = take(work_left, units - 1 - unit if side else unit) - take(
                            own, WORK_FIELD * units + unit
                        )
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
    head = nodes, node + state_at(line, 0)
    if SUMMED:
        return number(score(line, head))
    setup = setup_between(line, 1, newest(line, nodes, node, 1), newest(line, nodes, node, 0))
    return number(join(line, head, (nodes, node + state_at(line, 1)), setup))


@inlined
def copy_sequence(line: Line, nodes: np.ndarray, node: int, target: np.ndarray) -> None:
    """Copy out a node's sequence."""
    for position in range(line.batches):
        target[position] = nodes[node + placed_at(line) + 2 + position]
