"""Iterated local search on a directed tour.

Its only move exchanges two adjacent stretches of the tour. That reverses no arc, which matters as costs are asymmetric.
"""

import numpy as np

from batchplant.kernels.tuning import TourTuning
from batchplant.kernels.variants import inlined, kernel, routine

from . import int64
from .sequences import accepts, copy, draw

# The rows of `tours`. PENDING is a stack of the nodes whose arcs have changed, and WAITING marks those on it.
TRIAL, POSITION, CURRENT, CURRENT_POSITION, BEST, PENDING, WAITING, SPARE = range(8)
ROWS = 8
# The entries of `run`. Lengths count from that of the first tour.
PENDING_COUNT, TRIAL_LENGTH, CURRENT_LENGTH, BEST_LENGTH, ITERATIONS = range(5)
RUN_SIZE = 5


@inlined
def _neighbour(tours: np.ndarray, node: int, step: int) -> int:
    position, nodes = tours[POSITION, node] + step, tours.shape[1]
    return int64(tours[TRIAL, 0 if position == nodes else nodes - 1 if position < 0 else position])


@inlined
def _ahead(tours: np.ndarray, origin: int, node: int) -> int:
    """How many steps lead from `origin` to `node`. From a node to itself it is the whole way round."""
    steps = tours[POSITION, node] - tours[POSITION, origin]
    return steps if steps > 0 else steps + tours.shape[1]


@routine
def _exchange(cost: np.ndarray, tours: np.ndarray, run: np.ndarray, a: int, b: int, c: int) -> None:
    """Give a the successor of b, b that of c, and c that of a. The three must lie in this order."""
    for node, giver in (a, b), (b, c), (c, a):
        successor = _neighbour(tours, node, 1)
        run[TRIAL_LENGTH] += cost[node, _neighbour(tours, giver, 1)] - cost[node, successor]
        if not tours[WAITING, node]:
            tours[WAITING, node], tours[PENDING, run[PENDING_COUNT]] = 1, node
            run[PENDING_COUNT] += 1
    i, j, k = tours[POSITION, a], tours[POSITION, b], tours[POSITION, c]
    first, last = min(i, j, k) + 1, max(i, j, k) + 1
    middle = i + j + k + 3 - first - last
    for position in range(first, middle):
        tours[SPARE, position] = tours[TRIAL, position]
    for position in range(middle, last):
        tours[TRIAL, position - (middle - first)] = tours[TRIAL, position]
    for position in range(first, middle):
        tours[TRIAL, position + (last - middle)] = tours[SPARE, position]
    for position in range(first, last):
        tours[POSITION, tours[TRIAL, position]] = position


@inlined
def _improve_at(cost: np.ndarray, near: np.ndarray, tours: np.ndarray, run: np.ndarray, a: int) -> None:
    """Make the first exchange at node `a` that shortens the tour. The gain must be positive after each new arc."""
    after_a = _neighbour(tours, a, 1)
    for first in range(near.shape[1]):
        after_b = near[a, first]
        gain = cost[a, after_a] - cost[a, after_b]
        if gain <= 0:
            return
        b = _neighbour(tours, after_b, -1)
        for second in range(near.shape[1]):
            after_c = near[b, second]
            gain_at_b = gain + cost[b, after_b] - cost[b, after_c]
            if gain_at_b <= 0:
                break
            if _ahead(tours, a, after_c) > _ahead(tours, a, after_b):
                c = _neighbour(tours, after_c, -1)
                if gain_at_b + cost[c, after_c] - cost[c, after_a] > 0:
                    _exchange(cost, tours, run, a, b, c)
                    return


@kernel
def iterate(
    cost: np.ndarray,
    near: np.ndarray,
    tours: np.ndarray,
    run: np.ndarray,
    random: np.ndarray,
    tuning: TourTuning,
    typical_cost: float,
    steps: int,
) -> None:
    """Make `steps` iterations: descend, keep or drop the tour, and shake it by exchanges between near nodes."""
    shakes, reach, temperature = tuning.shakes, min(tuning.reach, near.shape[1]), tuning.heat * typical_cost
    for _ in range(steps):
        while run[PENDING_COUNT]:
            run[PENDING_COUNT] -= 1
            a = int64(tours[PENDING, run[PENDING_COUNT]])
            tours[WAITING, a] = 0
            _improve_at(cost, near, tours, run, a)
        if run[TRIAL_LENGTH] < run[BEST_LENGTH]:
            run[BEST_LENGTH] = run[TRIAL_LENGTH]
            copy(tours[TRIAL], tours[BEST])
        source, target = CURRENT, TRIAL
        if accepts(random, run[TRIAL_LENGTH] - run[CURRENT_LENGTH], temperature):
            source, target = TRIAL, CURRENT
            run[CURRENT_LENGTH] = run[TRIAL_LENGTH]
        run[TRIAL_LENGTH] = run[CURRENT_LENGTH]
        copy(tours[source], tours[target])
        copy(tours[source + 1], tours[target + 1])
        run[ITERATIONS] += 1

        a, left = draw(random, tours.shape[1]), shakes
        for _ in range(8 * shakes):
            after_b = near[a, draw(random, reach)]
            b = _neighbour(tours, after_b, -1)
            after_c = near[b, draw(random, reach)]
            if left and b != a and _ahead(tours, a, after_c) > _ahead(tours, a, after_b):
                c = _neighbour(tours, after_c, -1)
                _exchange(cost, tours, run, a, b, c)
                a, left = c, left - 1
