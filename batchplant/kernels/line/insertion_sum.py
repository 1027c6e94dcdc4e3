"""Moving one batch to its best position, for an objective that is a sum.

A sum has no tails, so each position is timed to the end. The lanes try a window of neighbouring positions at once, and
start from the state of the batches before that window.
"""

import numpy as np

from batchplant.kernels.tables import Line
from batchplant.kernels.variants import inlined, routine

from . import LANES, Target, int64
from .lanes import bits, least, lowest_bit, number, where
from .sequences import draw, move
from .step import advance, copy_state, empty_state, lane_numbers, product_at, recipe, score, setup_between


def work_size(line: Line) -> int:
    """How many numbers `work` must hold: a state in lanes, and then one for each prefix."""
    return (LANES + line.batches + 1) * line.slots


@inlined
def _prefix(line: Line, work: np.ndarray, count: int) -> Target:
    """The state after the first `count` batches."""
    return work, (LANES + count) * line.slots


@inlined
def _reach(line: Line) -> int:
    """How many windows of positions `improve` tries. On a large plant it tries only near ones, to end soon."""
    return max(3, 2_000_000 // (line.batches * line.units))


@inlined
def moves_per_step(line: Line, length: int) -> int:
    """How many positions `improve` tries."""
    return min(length, _reach(line) * LANES)


@inlined
def steps_per_pass(line: Line, length: int) -> int:
    """How many calls of `improve` look at every batch."""
    return length


@routine
def _best_position(
    line: Line, sequence: np.ndarray, length: int, origin: int, reach: int, pivot: int, work: np.ndarray
) -> tuple[int, int, int]:
    """For the last batch, return its best position, the value there, and the value at `origin`.

    Only `reach` windows of positions around `origin` are tried.
    """
    others, own = length - 1, int64(sequence[length - 1])
    state = work, 0, LANES
    copy_state(line, empty_state(line, 0), _prefix(line, work, 0))
    for k in range(others):
        this = product_at(line, 0, sequence, others, k)
        setup = setup_between(line, 0, product_at(line, 0, sequence, others, k - 1), this)
        advance(line, 0, _prefix(line, work, k), recipe(line, 0, this), setup, _prefix(line, work, k + 1), None)
    without = number(score(line, _prefix(line, work, others)))

    best, best_position, unmoved = line.ceiling, origin, line.ceiling
    windows = (length + LANES - 1) // LANES
    reach = min(reach, windows)
    lowest = max(0, min(origin // LANES - reach // 2, windows - reach))
    for turn in range(reach):  # the window of the origin comes first, as its value cuts the others off
        first = (lowest + (origin // LANES - lowest + turn) % reach) * LANES
        position = lane_numbers(line) + first
        copy_state(line, _prefix(line, work, first), state)
        for k in range(first, length):
            earlier = product_at(line, 0, sequence, others, k - 2)
            previous = product_at(line, 0, sequence, others, k - 1)
            after_own = setup_between(line, 0, earlier, previous)
            if k > first + LANES:
                advance(line, 0, state, recipe(line, 0, previous), after_own, state, None)
                # Without set-ups, one more batch makes none of the later ones earlier.
                rest = 0 if line.has_setups else without - number(score(line, _prefix(line, work, k)))
                if bits(score(line, state) <= best - rest) == 0:
                    break
                continue
            this = product_at(line, 0, sequence, others, k)
            batch = (
                position > k,
                recipe(line, 0, this),
                (position == k, recipe(line, 0, own), recipe(line, 0, previous)),
            )
            behind = (position == k - 1, setup_between(line, 0, own, previous), after_own)
            beside = (position == k, setup_between(line, 0, previous, own), behind)
            advance(line, 0, state, batch, (position > k, setup_between(line, 0, previous, this), beside), state, None)
        else:
            values = where(position < length, score(line, state), line.ceiling)
            if turn == 0:
                unmoved = least(where(position == origin, values, line.ceiling))
            value = least(values)
            if value < best or (value == best and first <= pivot):
                tied = bits(values == value)
                skipped = max(0, min(LANES, pivot - first))
                best = value
                best_position = first + (lowest_bit(tied >> skipped) + skipped if tied >> skipped else lowest_bit(tied))
    return best_position, best, unmoved


@inlined
def insert_last(line: Line, sequence: np.ndarray, length: int, pivot: int, work: np.ndarray) -> int:
    """Move the last batch to its best position, and return the value. A negative `pivot` takes the first of equals."""
    position, value, _ = _best_position(line, sequence, length, 0, length, pivot, work)
    move(sequence, length - 1, position)
    return value


@inlined
def improve(
    line: Line, sequence: np.ndarray, length: int, turn: int, work: np.ndarray, random: np.ndarray
) -> tuple[int, bool]:
    """Move the next batch in turn to its best position. Return the value and whether it fell."""
    origin = turn * 10007 % length  # a prime above any length, so that a pass visits every position
    move(sequence, origin, length - 1)
    position, value, unmoved = _best_position(line, sequence, length, origin, _reach(line), draw(random, length), work)
    move(sequence, length - 1, position)
    return value, value < unmoved
