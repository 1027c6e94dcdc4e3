"""Simulated annealing of a sequence and its units, placed batch by batch."""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.line.sequences import draw, move
from batchplant.kernels.stages.compiling import inlined
from batchplant.kernels.stages.placing import ANY_UNIT, COST, EMPTY, LATE_WEIGHT, LATENESS, place
from batchplant.kernels.stages.table import Shop
from batchplant.kernels.stages.timing import has_begun
from batchplant.kernels.variants import kernel

# The rows of `Walk.sequences` and `Walk.units`.
CURRENT, TRIAL, BEST = range(3)


class Walk(NamedTuple):
    """One worker's arrays. TRIAL equals CURRENT between two moves."""

    sequences: np.ndarray  # [row, position]
    units: np.ndarray  # [row, batch, stage]
    states: np.ndarray  # [count, slot], after so many batches of CURRENT
    trial_states: np.ndarray
    times: np.ndarray
    random: np.ndarray
    best_cost: np.ndarray  # [1]


class Energy(NamedTuple):
    """What is annealed: the cost, and terms that give its plateaus a slope."""

    on_lateness: float
    on_time: float  # on the mean time at which the units are empty
    on_delay: float  # on that time, for each unit of weight that is late further on


@inlined
def _mean_empty(shop: Shop, states: np.ndarray, row: int) -> float:
    total = 0.0
    for unit in range(len(shop.stage_units)):
        total += states[row, EMPTY + unit] if states[row, EMPTY + unit] < np.inf else 0.0
    return total / len(shop.stage_units)


@inlined
def _loss(shop: Shop, walk: Walk, energy: Energy, row: int) -> float:
    """By how much TRIAL is worse than CURRENT, judged after `row` batches. It is an estimate before the last."""
    old, new, last = walk.states, walk.trial_states, len(shop.product_of)
    delay = _mean_empty(shop, new, row) - _mean_empty(shop, old, row)
    loss = energy.on_lateness * (new[row, LATENESS] - old[row, LATENESS]) + energy.on_time * delay
    if shop.summed:
        to_come = old[last, LATE_WEIGHT] - old[row, LATE_WEIGHT]
        return loss + new[row, COST] - old[row, COST] + energy.on_delay * to_come * delay
    decided_later = old[last, COST] > old[row, COST]
    return loss + max(new[row, COST], old[last, COST] + delay if decided_later else 0.0) - old[last, COST]


@inlined
def _free(walk: Walk, position: int) -> None:
    """Let a batch choose its units again."""
    for stage in range(walk.units.shape[2]):
        walk.units[TRIAL, walk.sequences[TRIAL, position], stage] = ANY_UNIT


@inlined
def _propose(shop: Shop, walk: Walk, lowest: int, past: int) -> tuple[int, int]:
    """Change TRIAL at random among some positions. Return the first and the last that it touched."""
    sequence, units, random = walk.sequences[TRIAL], walk.units[TRIAL], walk.random
    kind, stages = draw(random, 16), units.shape[1]
    # Short moves are cheaper and more often good.
    distance = 1 + draw(random, 1 + draw(random, 1 + draw(random, past - lowest - 1))) if past - lowest > 1 else 0
    first = lowest + draw(random, past - lowest - distance)
    last = first + distance
    if kind < 2 or distance == 0:  # one visit goes to another unit, and perhaps its neighbours make room
        batch, stage = sequence[first], draw(random, stages)
        count = shop.first_unit[stage + 1] - shop.first_unit[stage]
        if units[batch, stage] >= 0 and not has_begun(shop, batch, stage):
            units[batch, stage] = shop.stage_units[shop.first_unit[stage] + draw(random, count)]
        last = min(first + draw(random, 2 * count), past - 1)
        for position in range(first + 1, last + 1):
            units[sequence[position], stage] = ANY_UNIT
        return first, last
    if kind < 8:
        sequence[first], sequence[last] = sequence[last], sequence[first]
        _free(walk, first)
        _free(walk, last)
    else:
        # Batches that need no set-up between them are best moved together.
        run, forwards = 1 + draw(random, min(distance, 4)) * (kind >= 14), draw(random, 2)
        for _ in range(run):
            move(sequence, first if forwards else last, last if forwards else first)
            if draw(random, 4):
                _free(walk, last if forwards else first)
    if draw(random, 2):  # the batches that follow either place choose again too
        reach = draw(random, 8)
        for position in range(first, min(first + reach, past)):
            _free(walk, position)
        for position in range(last, min(last + reach, past)):
            _free(walk, position)
        last = min(last + reach, past - 1)
    return first, last


@inlined
def _copy_positions(walk: Walk, source: int, target: int, first: int, past: int) -> None:
    for position in range(first, past):
        batch = walk.sequences[target, position] = walk.sequences[source, position]
        for stage in range(walk.units.shape[2]):
            walk.units[target, batch, stage] = walk.units[source, batch, stage]


@kernel
def anneal(
    shop: Shop, walk: Walk, energy: Energy, window: tuple[int, int, int], temperature: float, steps: int
) -> None:
    """Try `steps` moves between the first two positions of `window`, and time each up to the third.

    With a negative temperature, make no move, and only time CURRENT again.
    """
    lowest, past, timed = window
    old, new, batches = walk.states, walk.trial_states, len(shop.product_of)
    for _ in range(steps):
        first, last = _propose(shop, walk, lowest, past) if temperature >= 0 else (lowest, timed - 1)
        thrift = 0.5 * draw(walk.random, 4) if temperature >= 0 else 0.0
        # The loss that will be accepted is drawn first, so that a hopeless move can be dropped early.
        accepted = -temperature * np.log((1 + draw(walk.random, 1 << 30)) / (1 << 30)) if temperature >= 0 else np.inf
        review, kept = last + 1 + len(shop.stage_units) // walk.units.shape[2], True
        for position in range(first, timed):
            for slot in range(old.shape[1]):
                new[position + 1, slot] = old[position, slot] if position == first else new[position, slot]
            kept = place(
                shop, walk.sequences[TRIAL, position], walk.units[TRIAL], thrift, new, position + 1, walk.times
            )
            if kept and temperature >= 0 and position + 1 == timed:
                kept = _loss(shop, walk, energy, timed) <= accepted
            elif kept and temperature >= 0 and position == review:
                kept = _loss(shop, walk, energy, position + 1) <= accepted + temperature
                review += review - last
            if not kept:
                break
        if not kept:
            _copy_positions(walk, CURRENT, TRIAL, first, last + 1)
            continue
        _copy_positions(walk, TRIAL, CURRENT, first, last + 1)
        for row in range(first + 1, timed + 1):
            for slot in range(old.shape[1]):
                old[row, slot] = new[row, slot]
        if timed == batches and old[batches, COST] < walk.best_cost[0]:
            walk.best_cost[0] = old[batches, COST]
            _copy_positions(walk, CURRENT, BEST, 0, batches)
