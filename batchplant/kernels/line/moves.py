"""Moves on one sequence whose heads and tails are kept: adjacent swaps, and simulated annealing."""

import numpy as np

from batchplant.kernels.tables import Line
from batchplant.kernels.variants import inlined, kernel, routine

from . import SUMMED, boolean, int64
from .lanes import number
from .sequences import accepts, copy, draw, move
from .step import advance, copy_state, empty_state, join, product_at, recipe, score, setup_between


def states_size(line: Line) -> int:
    """How many numbers `states` must hold: the heads, the tails, and one state to work in."""
    return (2 * line.batches + 3) * line.slots


@inlined
def _state(line: Line, side: int, count: int) -> int:
    """Where the state after `count` batches from one end is kept."""
    return (side * (line.batches + 1) + count) * line.slots


@routine
def _time(line: Line, side: int, sequence: np.ndarray, states: np.ndarray, first: int, last: int, keep: bool) -> int:
    """Time the positions from `first` to before `last`, counted from one end. Return where the last state is."""
    at = _state(line, side, first)
    for k in range(first, last):
        product = product_at(line, side, sequence, line.batches, k)
        setup = setup_between(line, side, product_at(line, side, sequence, line.batches, k - 1), product)
        to = at + line.slots if keep else _state(line, 2, 0)
        advance(line, side, (states, at), recipe(line, side, product), setup, (states, to), None)
        at = to
    return at


@inlined
def _refresh(line: Line, sequence: np.ndarray, states: np.ndarray, first: int, last: int) -> None:
    """Bring the heads and tails up to date after a change from `first` to `last`."""
    for side in range(1 if SUMMED else 2):
        copy_state(line, empty_state(line, side), (states, _state(line, side, 0)))
        _time(line, side, sequence, states, line.batches - 1 - last if side else first, line.batches, boolean(True))


@inlined
def _value(line: Line, sequence: np.ndarray, states: np.ndarray, first: int, last: int) -> int:
    """The value of a sequence that differs from `first` to `last` from the one whose states are kept."""
    head = (
        states,
        _time(line, int64(0), sequence, states, first, line.batches if SUMMED else last + 1, boolean(False)),
    )
    if SUMMED:
        return number(score(line, head))
    setup = setup_between(line, 1, product_at(line, 0, sequence, line.batches, last + 1), sequence[last])
    return number(join(line, head, (states, _state(line, 1, line.batches - 1 - last)), setup))


@kernel
def best_swap(line: Line, sequence: np.ndarray, states: np.ndarray, first: int, count: int) -> tuple[int, int]:
    """Try swapping each of `count` positions from `first` with the next. Return the least value and its position."""
    if first == 0:
        _refresh(line, sequence, states, first, line.batches - 1)
    best, best_position = line.ceiling, first
    for position in range(first, first + count):
        move(sequence, position, position + 1)
        value = _value(line, sequence, states, position, position + 1)
        move(sequence, position, position + 1)
        if value < best:
            best, best_position = value, position
    return best, best_position


@kernel
def anneal(
    line: Line,
    sequences: tuple[np.ndarray, np.ndarray],
    states: np.ndarray,
    values: np.ndarray,
    random: np.ndarray,
    temperature: float,
    steps: int,
) -> None:
    """Try `steps` random insertions. `sequences` and `values` hold the current and the best; values start as -1."""
    current, best = sequences
    batches = line.batches
    if values[0] < 0:
        _refresh(line, current, states, int64(0), batches - 1)
        values[0] = values[1] = _value(line, current, states, batches - 1, batches - 1)
    for _ in range(steps):
        # Short moves are cheaper and more often good, so distances are drawn with a bias towards them.
        distance = 1 + draw(random, 1 + draw(random, batches - 1))
        first = draw(random, batches - distance)
        last = first + distance
        origin, destination = (first, last) if draw(random, 2) else (last, first)
        move(current, origin, destination)
        value = _value(line, current, states, first, last)
        if accepts(random, value - values[0], temperature):
            _refresh(line, current, states, first, last)
            values[0] = value
            if value < values[1]:
                values[1] = value
                copy(current, best)
        else:
            move(current, destination, origin)
