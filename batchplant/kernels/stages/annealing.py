"""Simulated annealing of a sequence and its units, placed batch by batch."""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.line.sequences import draw, move
from batchplant.kernels.stages.placing import ANY_UNIT, COST, EMPTY, LATE_WEIGHT, LATENESS, Thrift, place
from batchplant.kernels.stages.table import Shop
from batchplant.kernels.variants import inlined, kernel

# The rows of `Placings.sequences` and `Placings.units`.
CURRENT, TRIAL, BEST = range(3)
# Of 16 moves, so many change a unit, and so many swap two batches. The rest shift one, or a few together.
_UNIT_CHANGES, _SWAPS, _GROUP_SHIFTS = 2, 6, 2


class Placings(NamedTuple):
    """One worker's arrays. TRIAL equals CURRENT between two moves."""

    sequences: np.ndarray  # [row, position]
    units: np.ndarray  # [row, batch, stage]
    states: np.ndarray  # [count, row], after so many batches of CURRENT
    trial_states: np.ndarray
    visits: np.ndarray
    random: np.ndarray
    best_cost: np.ndarray  # [1]


class Slopes(NamedTuple):
    """What is annealed is the cost, plus these terms that give its plateaus a slope."""

    on_lateness: float
    on_time: float  # on the mean time at which the units are empty
    on_delay: float  # on that time, for each unit of weight that is late further on


class Window(NamedTuple):
    """Moves stay between `first` and `past`, and each is timed up to `timed`."""

    first: int
    past: int
    timed: int


@inlined
def _mean_empty(shop: Shop, states: np.ndarray, count: int) -> float:
    total = 0.0
    for row in range(EMPTY, EMPTY + shop.units):
        total += states[count, row] if states[count, row] < np.inf else 0.0
    return total / shop.units


@inlined
def _loss(shop: Shop, walk: Placings, slopes: Slopes, count: int) -> float:
    """By how much TRIAL is worse than CURRENT, judged after `count` batches. It is an estimate before the last."""
    old, new, last = walk.states, walk.trial_states, len(shop.product_of)
    delay = _mean_empty(shop, new, count) - _mean_empty(shop, old, count)
    loss = slopes.on_lateness * (new[count, LATENESS] - old[count, LATENESS]) + slopes.on_time * delay
    if shop.summed:
        to_come = old[last, LATE_WEIGHT] - old[count, LATE_WEIGHT]
        return loss + new[count, COST] - old[count, COST] + slopes.on_delay * to_come * delay
    decided_later = old[last, COST] > old[count, COST]
    return loss + max(new[count, COST], old[last, COST] + delay if decided_later else 0.0) - old[last, COST]


@inlined
def _free(walk: Placings, position: int) -> None:
    """Let a batch choose its units again."""
    for stage in range(walk.units.shape[2]):
        walk.units[TRIAL, walk.sequences[TRIAL, position], stage] = ANY_UNIT


@inlined
def _change_unit(shop: Shop, walk: Placings, first: int, past: int) -> int:
    """Send one visit to another unit, and perhaps let its neighbours make room. Return the last position touched."""
    sequence, units, stage = walk.sequences[TRIAL], walk.units[TRIAL], draw(walk.random, shop.stages)
    count = shop.first_unit[stage + 1] - shop.first_unit[stage]
    units[sequence[first], stage] = shop.stage_units[shop.first_unit[stage] + draw(walk.random, count)]
    last = min(first + draw(walk.random, 2 * count), past - 1)
    for position in range(first + 1, last + 1):
        units[sequence[position], stage] = ANY_UNIT
    return last


@inlined
def _swap(walk: Placings, first: int, last: int) -> None:
    sequence = walk.sequences[TRIAL]
    sequence[first], sequence[last] = sequence[last], sequence[first]
    _free(walk, first)
    _free(walk, last)


@inlined
def _shift(walk: Placings, first: int, last: int, count: int) -> None:
    """Move some batches from one end to the other. Those that need no set-up between them are best moved together."""
    origin, destination = (first, last) if draw(walk.random, 2) else (last, first)
    for _ in range(count):
        move(walk.sequences[TRIAL], origin, destination)
        if draw(walk.random, 4):
            _free(walk, destination)


@inlined
def _propose(shop: Shop, walk: Placings, lowest: int, past: int) -> tuple[int, int]:
    """Change TRIAL at random among some positions. Return the first and the last that it touched."""
    random = walk.random
    dice = draw(random, 16)
    # Short moves are cheaper and more often good.
    distance = 1 + draw(random, 1 + draw(random, 1 + draw(random, past - lowest - 1))) if past - lowest > 1 else 0
    first = lowest + draw(random, past - lowest - distance)
    last = first + distance
    if dice < _UNIT_CHANGES or distance == 0:
        return first, _change_unit(shop, walk, first, past)
    if dice < _UNIT_CHANGES + _SWAPS:
        _swap(walk, first, last)
    else:
        _shift(walk, first, last, 1 + draw(random, min(distance, 4)) * (dice >= 16 - _GROUP_SHIFTS))
    if draw(random, 2):  # the batches that follow either place choose again too
        reach = draw(random, 8)
        for position in range(first, min(last + reach, past)):
            if position < first + reach or position >= last:
                _free(walk, position)
        last = min(last + reach, past - 1)
    return first, last


@inlined
def _copy_positions(walk: Placings, source: int, target: int, first: int, past: int) -> None:
    for position in range(first, past):
        batch = walk.sequences[target, position] = walk.sequences[source, position]
        for stage in range(walk.units.shape[2]):
            walk.units[target, batch, stage] = walk.units[source, batch, stage]


@kernel
def anneal(shop: Shop, walk: Placings, slopes: Slopes, window: Window, temperature: float, steps: int) -> None:
    """Try `steps` moves in a window. With a negative temperature, make no move, and only time CURRENT again."""
    old, new, batches, timed = walk.states, walk.trial_states, len(shop.product_of), window.timed
    for _ in range(steps):
        first, last = _propose(shop, walk, window.first, window.past) if temperature >= 0 else (window.first, timed - 1)
        share = 0.5 * draw(walk.random, 4)
        # The loss that will be accepted is drawn first, so that a hopeless move can be dropped early.
        accepted = -temperature * np.log((1 + draw(walk.random, 1 << 30)) / (1 << 30))
        review, kept = last + 1 + shop.units // shop.stages, True
        for position in range(first, timed):
            for row in range(old.shape[1]):
                new[position + 1, row] = old[position, row] if position == first else new[position, row]
            batch, state = walk.sequences[TRIAL, position], (new[position + 1], 0)
            kept = (
                place(shop, batch, walk.units[TRIAL], Thrift(share, share, 0.0, 0.0, 0.0, 0), state, walk.visits)
                < np.inf
            )
            if kept and temperature >= 0 and (position + 1 == timed or position == review):
                kept = _loss(shop, walk, slopes, position + 1) <= accepted + temperature * (position + 1 < timed)
                review += review - last
            if not kept:
                break
        if not kept:
            _copy_positions(walk, CURRENT, TRIAL, first, last + 1)
            continue
        _copy_positions(walk, TRIAL, CURRENT, first, last + 1)
        for count in range(first + 1, timed + 1):
            for row in range(old.shape[1]):
                old[count, row] = new[count, row]
        if timed == batches and old[batches, COST] < walk.best_cost[0]:
            walk.best_cost[0] = old[batches, COST]
            _copy_positions(walk, CURRENT, BEST, 0, batches)
