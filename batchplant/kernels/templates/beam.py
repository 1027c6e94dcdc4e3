"""One pass of beam search: level by level, keep the nodes that a guide likes best (Libralesso and others, 2022)."""

import numpy as np

from batchplant.kernels.tables import DATE, WEIGHT, Line
from batchplant.kernels.variants import inlined, kernel, routine

from . import FIELDS, LANES, SUMMED, Lanes, float32, int64
from .lanes import bits, larger, like, lowest_bit, put, real, take, total
from .nodes import WORK_FIELD, children, copy_sequence, expand, leaf_value, make_child, state_at, windows
from .step import recipes_from

# The entries of `run`. While CHOSEN is 0 the parents are being expanded, and after that the children are being made.
LEVEL, NEXT, PARENTS, CANDIDATES, CHOSEN, TRUNCATED, UPPER, FOUND, VISITED = range(9)
RUN_SIZE = 9
# A level's row of `weights` has these, then a weight for each unit's front time, then one for its work done.
ENDS, ON_BOUND, ON_IDLE_SHARE, OUTLOOK, ON_UNITS = range(5)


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
def _settled_part(
    line: Line, nodes: np.ndarray, node: int, side: int, root: int, weights: np.ndarray
) -> tuple[float, float]:
    """What all children share: the idle share of the end that stays as it is, and a term of the guide."""
    units, share, term = line.units, 0.0, 0.0
    if SUMMED:
        for window in range(windows(line)):
            term += total(_outlook(line, window, weights) * take((nodes, node, LANES), window))
    else:
        for unit in range(units):
            front = float32(nodes[node + state_at(line, 1 - side) + unit])
            done = _work_done(line, nodes, node, 1 - side, root, unit)
            share += (front - done) / (front + float32(1))
            term += front * weights[ON_UNITS + unit] + done * weights[ON_UNITS + units + unit]
    return share, term


@inlined
def _outlook(line: Line, window: int, weights: np.ndarray) -> Lanes:
    """What a batch is expected to cost if it is left for later. Without it, late batches would be put off."""
    own, singles = recipes_from(line, 0, window * LANES), FIELDS * line.units
    return larger(like(own, int64(weights[OUTLOOK])) - take(own, singles + DATE), 0) * take(own, singles + WEIGHT)


@inlined
def _work_done(line: Line, nodes: np.ndarray, node: int, side: int, root: int, unit: int) -> float:
    at = state_at(line, 2) + (line.units - 1 - unit if side else unit)
    at_front = int64(nodes[node + at + line.units])
    return float32(int64(nodes[root + at]) - nodes[node + at] - at_front if side else at_front)


@kernel
def keep_ends(line: Line, layers: tuple[np.ndarray, int, int], sequence: np.ndarray, front: int, back: int) -> None:
    """Put into its layer the node that begins and ends as `sequence` does, for a pass to start from."""
    nodes, size, width = layers
    node = (1 + (front + back) % 2 * width) * size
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
    run: np.ndarray,
    found: np.ndarray,
    steps: int,
) -> None:
    """Expand or make up to `steps` nodes. The pass is over when PARENTS is 0.

    `nodes` holds the root and then two layers, used in turn. The idle share is Σ idle / front time at both ends::

        guide = bound · (ON_BOUND + ON_IDLE_SHARE · idle share) + Σ weight · front time + Σ weight · work done
    """
    nodes, size, width = layers
    guides, moves, limit = candidates  # limit holds the guide to beat, and then a window's guides
    units = line.units
    for _ in range(steps):
        level, index, count = run[LEVEL], run[NEXT], run[CANDIDATES]
        if run[PARENTS] == 0:
            return
        layer = 0 if level == 0 else (1 + level % 2 * width) * size
        run[NEXT] += 1
        if run[CHOSEN]:
            move, child = moves[index], (1 + (level + 1) % 2 * width + index) * size
            make_child(line, nodes, size, layer + (move >> 16) * size, (move & 0xFFFF) >> 1, move & 1, child)
            value = leaf_value(line, nodes, child) if level + 1 == line.batches else line.ceiling
            if value < run[UPPER]:
                run[UPPER], run[FOUND] = value, 1
                copy_sequence(line, nodes, child, found)
            if index + 1 == count:
                run[PARENTS] = 0 if level + 1 == line.batches else count
                run[LEVEL], run[NEXT], run[CANDIDATES], run[CHOSEN], limit[0] = level + 1, 0, 0, 0, np.inf
            continue

        node, weights = layer + index * size, level_weights[level]
        side = expand(line, nodes, node, run[UPPER], int64(weights[ENDS]), scratch)
        run[VISITED] += 1
        settled_share, settled_term = _settled_part(line, nodes, node, side, 0, weights)
        for window in range(windows(line)):
            states, own = children(line, scratch, side, window), recipes_from(line, side, window * LANES)
            bound = take(states, line.slots)
            if not bits(bound < run[UPPER]):
                continue
            zero = real(like(states, 0))
            share, guide = zero + settled_share, zero + settled_term
            if SUMMED:
                guide -= real(_outlook(line, window, weights))
            for unit in range(units):
                front = real(take(states, unit))
                done = real(take(own, WORK_FIELD * units + unit)) + _work_done(line, nodes, node, side, 0, unit)
                guide += front * weights[ON_UNITS + unit] + done * weights[ON_UNITS + units + unit]
                if weights[ON_IDLE_SHARE]:
                    share += (front - done) / (front + 1)
            guide += real(bound) * (share * weights[ON_IDLE_SHARE] + weights[ON_BOUND])
            put((limit, LANES, LANES), 0, guide)
            wanted = bits((bound < run[UPPER]) & (guide < limit[0]))
            while wanted:
                lane = lowest_bit(wanted)
                wanted &= wanted - 1
                guides[count], moves[count] = limit[LANES + lane], index << 16 | (window * LANES + lane) << 1 | side
                count += 1
        last = index + 1 == run[PARENTS]
        if count > (width if last else 2 * width):
            limit[0], count, run[TRUNCATED] = _keep_best(guides, moves, count, width), width, 1
        run[CANDIDATES] = count
        if last:
            run[NEXT], run[CHOSEN], run[PARENTS] = 0, 1, count
