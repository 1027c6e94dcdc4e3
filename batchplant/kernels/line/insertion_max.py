"""Moving one batch to its best position, for an objective that is a maximum (Taillard, 1990).

Each lane takes a different batch out of the sequence. With the heads and tails of the batches that stay, every position
for it costs one `advance` and one `join`.
"""

import numpy as np

from batchplant.kernels.tables import Line
from batchplant.kernels.variants import inlined, routine

from . import LANES, Lanes, Source, Target, int64
from .lanes import bits, least, like, lowest_bit, number, put, settled, take, where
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

# The first rows of `work`, each with a number per lane: where its batch stands, how many batches its product has, and
# the results of `best_positions`. The states follow: a head, a state to work in, and the tails.
GONE, PRESENT, VALUE, POSITION, UNMOVED, STATES = range(6)


def work_size(line: Line) -> int:
    """How many numbers `work` must hold."""
    return (STATES + (line.batches + 2) * line.slots) * LANES


@inlined
def _cell(row: int, lane: int) -> int:
    """Where in `work` one lane of one of the first rows is."""
    return row * LANES + lane


@inlined
def _state(line: Line, work: np.ndarray, index: int) -> Target:
    return work, (STATES + index * line.slots) * LANES, LANES


@inlined
def _tail(line: Line, work: np.ndarray, count: int) -> Target:
    """The tail of the last `count` batches that each lane has kept."""
    return _state(line, work, 2 + count)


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
    """For each lane, find the best other POSITION for the batch that stands at GONE, and the VALUE there.

    That batch must be of the lane's product: lane i has the product in `column` + i.
    Of equal positions it takes the last up to `pivot`, or else the first. UNMOVED gets the value without a move.
    """
    rows, head, trial = (work, 0, LANES), _state(line, work, 0), _state(line, work, 1)
    gone = take(rows, GONE)

    copy_state(line, empty_state(line, 1), _tail(line, work, 0))
    from_end = like(rows, length - 1) - gone
    for k in range(length - 1):
        batch, setup = _kept(line, 1, sequence, length, k, from_end)
        advance(line, 1, _tail(line, work, k), batch, setup, _tail(line, work, k + 1), None)

    copy_state(line, empty_state(line, 0), head)
    own = recipes_from(line, 0, column)
    best, best_position, unmoved = like(rows, line.ceiling), gone, like(rows, 0)
    for k in range(length):
        previous = product_at(line, 0, sequence, length, k - 1)
        this = product_at(line, 0, sequence, length, k)
        following = product_at(line, 0, sequence, length, k + 1)
        setup_in = (gone < k, setups_from(line, 0, this, column), setups_from(line, 0, previous, column))
        setup_out = (gone > k, setups_from(line, 1, this, column), setups_from(line, 1, following, column))
        tail, kept = _tail(line, work, length - 1 - k), _kept(line, 0, sequence, length, k, gone)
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
    rows = work, 0, LANES
    put(rows, GONE, length - 1)
    best_positions(line, sequence, length, int64(sequence[length - 1]), pivot, work)
    value, unmoved = number(take(rows, VALUE)), number(take(rows, UNMOVED))
    if unmoved < value or (unmoved == value and pivot >= length - 1):
        return unmoved
    move(sequence, length - 1, number(take(rows, POSITION)))
    return value


@inlined
def improve(
    line: Line, sequence: np.ndarray, length: int, turn: int, work: np.ndarray, random: np.ndarray
) -> tuple[int, bool]:
    """Try moving a batch of each product in the window whose `turn` it is, and make the best move unless it is worse.

    Return the value, and whether it fell.
    """
    rows, column = (work, 0, LANES), turn * LANES % line.products
    put(rows, GONE, 0)
    put(rows, PRESENT, 0)
    for position in range(length):
        lane = sequence[position] - column
        lane += line.products if lane < 0 else 0
        while lane < LANES:  # a lane takes one of its product's batches at random
            work[_cell(PRESENT, lane)] += 1
            seen = int64(work[_cell(PRESENT, lane)])
            if seen == 1 or draw(random, seen) == 0:
                work[_cell(GONE, lane)] = position
            lane += line.products
    best_positions(line, sequence, length, column, draw(random, length), work)

    present = take(rows, PRESENT) > 0
    values = where(present, take(rows, VALUE), line.ceiling)
    value, unmoved = least(values), least(where(present, take(rows, UNMOVED), line.ceiling))
    if value > unmoved or value >= line.ceiling:
        return unmoved, False
    tied, first = bits(values == value), draw(random, LANES)
    lane = lowest_bit(tied >> first) + first if tied >> first else lowest_bit(tied)
    move(sequence, int64(work[_cell(GONE, lane)]), int64(work[_cell(POSITION, lane)]))
    return value, value < unmoved
