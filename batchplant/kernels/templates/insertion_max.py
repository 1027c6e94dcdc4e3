"""The insertion neighbourhood of a maximum objective, by heads and tails, with another batch taken out in each lane."""

import numpy as np

from batchplant.kernels.tables import Line
from batchplant.kernels.variants import inlined, routine

from . import LANES, Lanes, Source, int64
from .lanes import bits, least, like, lowest_bit, put, settled, take, where
from .sequences import draw, move
from .step import (
    advance,
    copy_state,
    empty_state,
    product_at,
    recipe,
    recipes_from,
    setup_between,
    setups_from,
    try_and_advance,
)

# The first rows of `work`, each with a number per lane. The states follow.
GONE, PRESENT, VALUE, POSITION, UNMOVED, STATES = range(6)


def work_size(line: Line) -> int:
    """How many numbers `work` must hold."""
    return (STATES + (line.batches + 2) * line.slots) * LANES


@inlined
def moves_per_step(line: Line, length: int) -> int:
    """How many positions `improve` tries."""
    return min(LANES, length) * length


@inlined
def steps_per_pass(line: Line, length: int) -> int:
    """How many calls of `improve` look at every batch."""
    return (length + LANES - 1) // LANES


@inlined
def _kept(line: Line, side: int, sequence: np.ndarray, length: int, k: int, gone: Lanes) -> tuple[Source, Source]:
    """The recipe and set-up of the k-th batch from one end, of those that each lane has kept."""
    previous = product_at(line, side, sequence, length, k - 1)
    this = product_at(line, side, sequence, length, k)
    following = product_at(line, side, sequence, length, k + 1)
    before_gap = settled(gone > k)
    batch = (before_gap, recipe(line, side, this), recipe(line, side, following))
    shifted = (gone == k, setup_between(line, side, previous, following), setup_between(line, side, this, following))
    return batch, (before_gap, setup_between(line, side, previous, this), shifted)


@routine
def best_positions(line: Line, sequence: np.ndarray, length: int, column: int, pivot: int, work: np.ndarray) -> None:
    """Each lane moves the batch at GONE, of the product in its column, and finds the best other POSITION and VALUE.

    Of equal positions it takes the last up to `pivot`, or else the first. UNMOVED gets the value as it stands.
    """
    rows, size = (work, 0, LANES), line.slots * LANES
    head, trial = (work, STATES * LANES, LANES), (work, STATES * LANES + size, LANES)
    tails = STATES * LANES + 2 * size
    gone = take(rows, GONE)

    copy_state(line, empty_state(line, 1), (work, tails, LANES))
    from_end = like(rows, length - 1) - gone
    for k in range(length - 1):
        at = tails + k * size
        batch, setup = _kept(line, 1, sequence, length, k, from_end)
        advance(line, 1, (work, at, LANES), batch, setup, (work, at + size, LANES), None)

    copy_state(line, empty_state(line, 0), head)
    own = recipes_from(line, 0, column)
    best, best_position, unmoved = like(rows, line.ceiling), gone, like(rows, 0)
    for k in range(length):
        previous = product_at(line, 0, sequence, length, k - 1)
        this = product_at(line, 0, sequence, length, k)
        following = product_at(line, 0, sequence, length, k + 1)
        setup_in = (gone < k, setups_from(line, 0, this, column), setups_from(line, 0, previous, column))
        setup_out = (gone > k, setups_from(line, 1, this, column), setups_from(line, 1, following, column))
        tail, kept = (work, tails + (length - 1 - k) * size, LANES), _kept(line, 0, sequence, length, k, gone)
        value = try_and_advance(line, head, (own, setup_in, setup_out), tail, kept, trial)
        unmoved = where(gone == k, value, unmoved)
        better = (value <= best if k <= pivot else value < best) & (gone != k)
        best, best_position = where(better, value, best), where(better, k, best_position)
    put(rows, VALUE, best)
    put(rows, POSITION, best_position)
    put(rows, UNMOVED, unmoved)


@inlined
def insert_last(line: Line, sequence: np.ndarray, length: int, pivot: int, work: np.ndarray) -> int:
    """Move the last batch to its best position, and return the value."""
    put((work, 0, LANES), GONE, length - 1)
    best_positions(line, sequence, length, int64(sequence[length - 1]), pivot, work)
    value, unmoved = int64(work[VALUE * LANES]), int64(work[UNMOVED * LANES])
    if unmoved < value or (unmoved == value and pivot >= length - 1):
        return unmoved
    move(sequence, length - 1, int64(work[POSITION * LANES]))
    return value


@inlined
def improve(
    line: Line, sequence: np.ndarray, length: int, turn: int, work: np.ndarray, random: np.ndarray
) -> tuple[int, bool]:
    """Make the best move of the next batches in turn, unless it is worse. Return the value and whether it fell."""
    rows, column = (work, 0, LANES), turn * LANES % line.products
    put(rows, GONE, 0)
    put(rows, PRESENT, 0)
    for position in range(length):
        lane = sequence[position] - column
        lane += line.products if lane < 0 else 0
        while lane < LANES:  # a lane takes one of its product's batches at random
            work[PRESENT * LANES + lane] += 1
            seen = int64(work[PRESENT * LANES + lane])
            if seen == 1 or draw(random, seen) == 0:
                work[GONE * LANES + lane] = position
            lane += line.products
    best_positions(line, sequence, length, column, draw(random, length), work)

    present = take(rows, PRESENT) > 0
    values = where(present, take(rows, VALUE), line.ceiling)
    value, unmoved = least(values), least(where(present, take(rows, UNMOVED), line.ceiling))
    if value > unmoved or value >= line.ceiling:
        return unmoved, False
    tied, first = bits(values == value), draw(random, LANES)
    lane = lowest_bit(tied >> first) + first if tied >> first else lowest_bit(tied)
    move(sequence, int64(work[GONE * LANES + lane]), int64(work[POSITION * LANES + lane]))
    return value, value < unmoved
