"""Iterated dynasearch for weighted tardiness (after Congram, Potts and van de Velde, 2002).

A move changes a span of the sequence: it swaps the span's ends, or takes one end to the other. It leaves all times
outside the span as they were, so the gains of spans that do not overlap add up, and one pass finds the best set::

    gain[last + 1] = max(gain[last], max over first and moves of gain[first] + what the move gains)

Numbers are floats, which cannot overflow. They only steer the search, which times each offer itself.
"""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.line.sequences import copy, draw, move
from batchplant.kernels.variants import inlined, kernel

# The rows of `Descent.sequences`.
CURRENT, BEST = range(2)
# The rows of `Descent.columns`. The first four are those of the batch at a position, and the next three sums before it.
STAY, WEIGHT, SLACK, COST, START, COST_BEFORE, LATE_WEIGHT_BEFORE, GAIN, FIRST, MOVE, COLUMN_SIZE = range(11)
_SWAP, _FIRST_TO_END, _LAST_TO_FRONT = range(3)
_LONGEST_SPAN = 100
_SWAPS_IN_A_KICK, _KICKS_FROM_THE_BEST = 6, 5
_NOISE = 1e-12  # a smaller share of the cost is no gain


class Descent(NamedTuple):
    """One worker's arrays."""

    products: np.ndarray  # [P, stay | weight | due date]
    sequences: np.ndarray  # [row, N]
    columns: np.ndarray  # [row, N + 1]
    best_cost: np.ndarray  # [1]
    random: np.ndarray


@inlined
def _time(descent: Descent) -> float:
    """Fill in the columns for CURRENT, and return its cost."""
    columns, time, cost, late_weight = descent.columns, 0.0, 0.0, 0.0
    for at, product in enumerate(descent.sequences[CURRENT]):
        stay, weight = descent.products[product, 0], descent.products[product, 1]
        time += stay
        slack = descent.products[product, 2] - time
        columns[STAY, at], columns[WEIGHT, at], columns[SLACK, at] = stay, weight, slack
        columns[COST, at] = weight * max(0.0, -slack)
        cost, late_weight = cost + columns[COST, at], late_weight + weight * (slack < 0)
        columns[START, at + 1], columns[COST_BEFORE, at + 1] = time, cost
        columns[LATE_WEIGHT_BEFORE, at + 1] = late_weight
    return cost


@inlined
def _saving(columns: np.ndarray, at: int, delay: float) -> float:
    """What it saves if the batch at a position ends later by `delay`, which may be negative."""
    return columns[COST, at] - columns[WEIGHT, at] * max(0.0, delay - columns[SLACK, at])


@inlined
def _weigh(columns: np.ndarray, first: int, last: int, kind: int) -> None:
    """Note a move if it ends the best set up to `last`. Those in between are only timed if a bound allows that."""
    gain, delay, low, high = columns[GAIN, first], 0.0, first, last + 1
    if kind != _LAST_TO_FRONT:
        gain += _saving(columns, first, columns[START, last + 1] - columns[START, first + 1])
        delay, low = delay - columns[STAY, first], first + 1
    if kind != _FIRST_TO_END:
        gain += _saving(columns, last, columns[START, first] - columns[START, last])
        delay, high = delay + columns[STAY, last], last
    late_weight = columns[LATE_WEIGHT_BEFORE, high] - columns[LATE_WEIGHT_BEFORE, low]
    most = min(-delay * late_weight, columns[COST_BEFORE, high] - columns[COST_BEFORE, low])
    if gain + most > columns[GAIN, last + 1]:
        for at in range(low, high):
            gain += _saving(columns, at, delay)
        if gain > columns[GAIN, last + 1]:
            columns[GAIN, last + 1], columns[FIRST, last + 1], columns[MOVE, last + 1] = gain, first, kind


@inlined
def _make_best_moves(sequence: np.ndarray, columns: np.ndarray) -> float:
    """Make the best set of moves, and return its gain."""
    for last in range(len(sequence)):
        columns[GAIN, last + 1], columns[FIRST, last + 1], columns[MOVE, last + 1] = columns[GAIN, last], last, _SWAP
        for first in range(last - 1, max(0, last - _LONGEST_SPAN) - 1, -1):
            _weigh(columns, first, last, _FIRST_TO_END)
            if columns[COST, last] > 0:
                _weigh(columns, first, last, _LAST_TO_FRONT)
            _weigh(columns, first, last, _SWAP)
    last = len(sequence) - 1
    while last > 0:
        first, kind = int(columns[FIRST, last + 1]), columns[MOVE, last + 1]
        if kind == _SWAP:
            sequence[first], sequence[last] = sequence[last], sequence[first]
        else:
            move(sequence, first if kind == _FIRST_TO_END else last, last if kind == _FIRST_TO_END else first)
        last = first - 1
    return columns[GAIN, len(sequence)]


@kernel
def descend(descent: Descent, steps: int) -> None:
    """Make a pass in each step. Where one gains nothing, kick the sequence, or now and then the best, by some swaps."""
    sequence, best, random = descent.sequences[CURRENT], descent.sequences[BEST], descent.random
    for _ in range(steps):
        cost = _time(descent)
        if cost <= descent.best_cost[0]:
            descent.best_cost[0] = cost
            copy(sequence, best)
        if _make_best_moves(sequence, descent.columns) > _NOISE * cost:
            continue
        if draw(random, _KICKS_FROM_THE_BEST) == 0:
            copy(best, sequence)
        span = min(len(sequence), _LONGEST_SPAN)
        lowest = draw(random, len(sequence) - span + 1)
        for _ in range(_SWAPS_IN_A_KICK):
            one, other = lowest + draw(random, span), lowest + draw(random, span)
            sequence[one], sequence[other] = sequence[other], sequence[one]
