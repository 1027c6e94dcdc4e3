"""One pass of beam search: level by level, keep only the most promising nodes (Libralesso and others, 2022).

A node's *guide* is the number by which it is ranked, and less is better. `sweep` gives its formula.
"""

import numpy as np

from batchplant.kernels.tables import DATE, WEIGHT, Line
from batchplant.kernels.variants import inlined, kernel, routine

from . import LANES, SUMMED, Lanes, float32, int64
from .lanes import bits, larger, like, lowest_bit, number, put, real, take, total
from .nodes import (
    WORK_FIELD,
    batches_left,
    children,
    copy_sequence,
    expand,
    leaf_value,
    make_child,
    newest,
    state_of,
    windows,
    work_at_front,
    work_left,
)
from .step import batch_row, recipes_from, unit_row

# The entries of `run`. While CHOSEN is 0 the parents are being expanded, and after that the children are being made.
LEVEL, NEXT, PARENTS, CANDIDATES, CHOSEN, TRUNCATED, UPPER, FOUND, VISITED = range(9)
RUN_SIZE = 9
# A level's row of `weights` has these, then a weight for each unit's front time, then one for its work done.
ENDS, ON_BOUND, ON_IDLE_SHARE, OUTLOOK, ON_PRICE, ON_UNITS = range(6)
# `prices` is [row, product]. Rows 0 and 1 are for being the newest batch at that side, and this one for being left.
LEFT = 2


@inlined
def _node_at(level: int, index: int, size: int, width: int) -> int:
    """Where a node of a level starts. The root comes first, and then two layers, which the levels use in turn."""
    return (1 + level % 2 * width + index) * size if level else 0


@inlined
def _pack_move(parent: int, product: int, side: int) -> int:
    """A candidate as one number: the index of its parent in the layer, and the product that it places at a side."""
    return parent << 16 | product << 1 | side


@inlined
def _unpack_move(move: int) -> tuple[int, int, int]:
    return move >> 16, (move & 0xFFFF) >> 1, move & 1


@inlined
def _unit_term(line: Line, weights: np.ndarray, unit: int, front: Lanes, done: Lanes) -> Lanes:
    """What one unit's front time and work done add to the guide."""
    return front * weights[ON_UNITS + unit] + done * weights[ON_UNITS + line.units + unit]


@routine
def _keep_best(guides: np.ndarray, moves: np.ndarray, count: int, wanted: int) -> float:
    """Bring the `wanted` least guides to the front, by Hoare's selection, and return the greatest of them."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = guides[(low + high) // 2], low, high
        while left <= right:
            while guides[left] < pivot:
                left += 1
            while guides[right] > pivot:
                right -= 1
            if left <= right:
                guides[left], guides[right] = guides[right], guides[left]
                moves[left], moves[right] = moves[right], moves[left]
                left, right = left + 1, right - 1
        if wanted - 1 <= right:
            high = right
        elif wanted - 1 >= left:
            low = left
        else:
            break
    return guides[wanted - 1]


@inlined
def _settled_part(line: Line, nodes: np.ndarray, node: int, side: int, weights: np.ndarray) -> tuple[float, float]:
    """The part of the guide that is the same for all children: the other end's idle share, and its weighted terms."""
    units, share, term = line.units, 0.0, 0.0
    if SUMMED:
        for window in range(windows(line)):
            term += total(_outlook(line, window, weights) * batches_left(nodes, node, window))
    else:
        for unit in range(units):
            front = float32(number(take(state_of(line, nodes, node, 1 - side), unit)))
            done = _work_done(line, nodes, node, 1 - side, unit)
            share += (front - done) / (front + float32(1))
            term += _unit_term(line, weights, unit, front, done)
    return share, term


@inlined
def _prices(prices: np.ndarray, row: int, window: int) -> Lanes:
    return real(take((prices[row], 0, LANES), window))


@inlined
def _settled_prices(line: Line, nodes: np.ndarray, node: int, side: int, prices: np.ndarray) -> float:
    """The prices of a node's batches left, and of the newest batch at the other end."""
    price = int64(prices[1 - side, newest(line, nodes, node, 1 - side)])
    for product in range(line.products):
        price += int64(prices[LEFT, product]) * int64(nodes[node + product])
    return float32(price)


@inlined
def _outlook(line: Line, window: int, weights: np.ndarray) -> Lanes:
    """What a batch is expected to cost if it is left for later. Without it, late batches would be put off."""
    own = recipes_from(line, 0, window * LANES)
    lateness = like(own, int64(weights[OUTLOOK])) - take(own, batch_row(line, DATE))
    return larger(lateness, 0) * take(own, batch_row(line, WEIGHT))


@inlined
def _work_done(line: Line, nodes: np.ndarray, node: int, side: int, unit: int) -> float:
    """The work of the batches at one end, on a unit that is counted from that end."""
    unit = line.units - 1 - unit if side else unit
    at_front = number(take(work_at_front(line, nodes, node), unit))
    if side == 0:
        return float32(at_front)
    whole = number(take(work_left(line, nodes, 0), unit))
    return float32(whole - number(take(work_left(line, nodes, node), unit)) - at_front)


@kernel
def keep_ends(line: Line, layers: tuple[np.ndarray, int, int], sequence: np.ndarray, front: int, back: int) -> None:
    """Make the node for a pass to start from: it has the first `front` and the last `back` batches of `sequence`."""
    nodes, size, width = layers
    node = _node_at(front + back, 0, size, width)
    for level in range(front + back):
        side = int64(level >= front)
        product = int64(sequence[line.batches - 1 - (level - front) if side else level])
        make_child(line, nodes, size, node if level else 0, product, side, node)


@kernel
def sweep(
    line: Line,
    layers: tuple[np.ndarray, int, int],
    candidates: tuple[np.ndarray, np.ndarray, np.ndarray],
    scratch: np.ndarray,
    level_weights: np.ndarray,
    prices: np.ndarray,
    run: np.ndarray,
    found: np.ndarray,
    steps: int,
) -> None:
    """Expand or make up to `steps` nodes. The pass is over when PARENTS is 0.

    A unit's *front time* is when it is empty, seen from one end. The idle share is Σ idle / front time, at both ends::

        guide = bound · (ON_BOUND + ON_IDLE_SHARE · idle share) + Σ weight · front time + Σ weight · work done
                + ON_PRICE · Σ prices of the batches left and of the newest at each end
    """
    nodes, size, width = layers
    guides, moves, limit = candidates  # limit holds the guide to beat, and then a window's guides
    units = line.units
    for _ in range(steps):
        level, index, count = run[LEVEL], run[NEXT], run[CANDIDATES]
        if run[PARENTS] == 0:
            return
        run[NEXT] += 1
        if run[CHOSEN]:
            parent, product, side = _unpack_move(moves[index])
            child = _node_at(level + 1, index, size, width)
            make_child(line, nodes, size, _node_at(level, parent, size, width), product, side, child)
            value = leaf_value(line, nodes, child) if level + 1 == line.batches else line.ceiling
            if value < run[UPPER]:
                run[UPPER], run[FOUND] = value, 1
                copy_sequence(line, nodes, child, found)
            if index + 1 == count:
                run[PARENTS] = 0 if level + 1 == line.batches else count
                run[LEVEL], run[NEXT], run[CANDIDATES], run[CHOSEN], limit[0] = level + 1, 0, 0, 0, np.inf
            continue

        node, weights = _node_at(level, index, size, width), level_weights[level]
        side = expand(line, nodes, node, run[UPPER], int64(weights[ENDS]), scratch)
        run[VISITED] += 1
        settled_share, settled_term = _settled_part(line, nodes, node, side, weights)
        on_price = weights[ON_PRICE]
        if on_price:
            settled_term += on_price * _settled_prices(line, nodes, node, side, prices)
        for window in range(windows(line)):
            states, own = children(line, scratch, side, window), recipes_from(line, side, window * LANES)
            bound = take(states, line.slots)
            if not bits(bound < run[UPPER]):
                continue
            zero = real(like(states, 0))
            share, guide = zero + settled_share, zero + settled_term
            if SUMMED:
                guide -= real(_outlook(line, window, weights))
            if on_price:
                guide += (_prices(prices, side, window) - _prices(prices, LEFT, window)) * on_price
            for unit in range(units):
                front = real(take(states, unit))
                done = real(take(own, unit_row(line, WORK_FIELD, unit))) + _work_done(line, nodes, node, side, unit)
                guide += _unit_term(line, weights, unit, front, done)
                if weights[ON_IDLE_SHARE]:
                    share += (front - done) / (front + 1)
            guide += real(bound) * (share * weights[ON_IDLE_SHARE] + weights[ON_BOUND])
            put((limit, LANES, LANES), 0, guide)
            wanted = bits((bound < run[UPPER]) & (guide < limit[0]))
            while wanted:
                lane = lowest_bit(wanted)
                wanted &= wanted - 1
                guides[count], moves[count] = limit[LANES + lane], _pack_move(index, window * LANES + lane, side)
                count += 1
        last = index + 1 == run[PARENTS]
        if count > (width if last else 2 * width):
            limit[0], count, run[TRUNCATED] = _keep_best(guides, moves, count, width), width, 1
        run[CANDIDATES] = count
        if last:
            run[NEXT], run[CHOSEN], run[PARENTS] = 0, 1, count
