"""Annealing of one stage at a time, for an objective that is the length of the longest path through the visits.

The longest path is flat: most moves leave it as it is. So the energy is the soft maximum of *all* paths,
``softness · log Σ exp(length / softness)``. Heads and tails follow the usual recurrences, with a soft maximum for each
maximum. A path has the *mass* ``exp((length - level) / softness)``, where `level` is the energy before the sweep.

A sweep goes through a stage in the order of time. Behind its front the heads are known, and ahead of it the tails.
Moves rearrange only the next few visits of two units, so they take the same short time in a plant of any size.
"""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.line.sequences import copy, draw, move
from batchplant.kernels.unlimited.table import FORBIDDEN, Stays
from batchplant.kernels.unlimited.timing import (
    Plans,
    clear_units,
    keep_if_best,
    setup_time,
    time_stage,
    tolerance,
    with_batch,
)
from batchplant.kernels.variants import inlined, kernel

# Lengths are whole *grains*, 512 to the softness, so that logarithms and exponentials can be looked up.
_GRAIN_BITS = 9
GRAINS = 1 << _GRAIN_BITS
_EXCESS = np.rint(GRAINS * np.log1p(np.exp(-np.arange(7 * GRAINS + 1) / GRAINS))).astype(np.int16)
_LEAST_POWER, _POWERS = -40, 80
_COARSE, _FINE = np.exp(_LEAST_POWER + np.arange(_POWERS)), np.exp(np.arange(GRAINS) / GRAINS)
_NO_PATH = -(2**61)
MOST_TAKEN = 8


class Front(NamedTuple):
    """A sweep's arrays. Those of length N + 1 have an entry for "no batch" at index -1."""

    head: np.ndarray  # [N], until a batch is ready for the stage
    onward: np.ndarray  # [S + 1, N], from its `empty` in a stage, through its next visit, to the end; and a spare row
    tail: np.ndarray  # [N + 1], from its `fill` in this stage to the end
    mass_from: np.ndarray  # [N + 1], of the paths that enter its unit with it or after it
    follower: np.ndarray  # [N + 1], the next batch on its unit
    first: np.ndarray  # [M], a unit's first batch ahead of the front
    mass: np.ndarray  # [M], of the paths that leave a unit ahead of the front
    taken: np.ndarray  # [2, MOST_TAKEN], the first batches of the two units of a move


class _Sight(NamedTuple):
    stage: int
    grains: float  # to a tick
    level: int


@inlined
def _soft_max(first: int, second: int) -> int:
    return max(first, second) + _EXCESS[np.uint64(min(abs(first - second), len(_EXCESS) - 1))]


@inlined
def _mass(view: _Sight, length: int) -> float:
    power = min(max(length - view.level - _LEAST_POWER * GRAINS, 0), _POWERS * GRAINS - 1)
    return _COARSE[power >> _GRAIN_BITS] * _FINE[power & (GRAINS - 1)]


@inlined
def _setup(table: Stays, view: _Sight, unit: int, before: int, after: int) -> int:
    return int(view.grains * setup_time(table, unit, before, after)) if table.has_setups else 0


@inlined
def _tail(table: Stays, front: Front, view: _Sight, unit: int, batch: int, follower: int, its_tail: int) -> int:
    """``stay + soft max(onward, set-up + the follower's tail)``."""
    by_unit = _setup(table, view, unit, batch, follower) + its_tail
    return int(view.grains * table.stay[unit, batch]) + _soft_max(front.onward[view.stage, batch], by_unit)


@inlined
def _prepend(
    table: Stays, walk: Plans, front: Front, view: _Sight, unit: int, side: int, count: int, rest: int, keeps: bool
) -> float:
    """Return a unit's mass if it takes `count` batches of `taken[side]` and then those from `rest` on."""
    tail, mass = front.tail[rest], front.mass_from[rest]
    for index in range(count - 1, -1, -1):
        batch = front.taken[side, index]
        if table.stay[unit, batch] == FORBIDDEN:
            return np.inf
        tail = _tail(table, front, view, unit, batch, rest, tail)
        mass += _mass(view, front.head[batch] + tail)
        if keeps:
            front.tail[batch], front.mass_from[batch], front.follower[batch] = tail, mass, rest
        rest = batch
    if walk.last[unit] >= 0:
        mass += _mass(view, walk.empty[unit] + _setup(table, view, unit, walk.last[unit], rest) + tail)
    if keeps:
        front.first[unit], front.mass[unit] = rest, mass
    return mass


@inlined
def _take(front: Front, unit: int, side: int, most: int) -> tuple[int, int]:
    """List some of a unit's first batches in `taken[side]`. Return how many there are, and the next."""
    count, batch = 0, front.first[unit]
    while count < most and batch >= 0:
        front.taken[side, count] = batch
        count, batch = count + 1, front.follower[batch]
    return count, batch


@inlined
def _try_move(table: Stays, walk: Plans, front: Front, view: _Sight, unit: int, allowed: float) -> None:
    """Try one move of a unit's first visits, and keep it if it adds no more mass than is `allowed`."""
    lowest, taken, dice = table.first_unit[view.stage], front.taken, draw(walk.random, 1 << 16)
    other = lowest + draw(walk.random, table.first_unit[view.stage + 1] - lowest)
    kind, near, far = dice & 7, dice >> 3 & 1, dice >> 4 & 1
    if dice >> 5 & 7 == 0:
        far = dice >> 8 & 3
    if other == unit:
        count, rest = _take(front, unit, 0, 2 + far)
        if kind < 3:
            taken[0, 0], taken[0, count - 1] = taken[0, count - 1], taken[0, 0]
        else:
            move(taken[0], (count - 1) * near, (count - 1) * (1 - near))
        other_count, other_rest = 0, -1
    elif kind < 2 and table.alike[view.stage]:  # the units exchange all but their first few
        count, other_rest = _take(front, unit, 0, near)
        other_count, rest = _take(front, other, 1, far)
    else:  # one or two batches go to the other unit, and up to two come back
        count, rest = _take(front, unit, 0, 1 + (dice >> 10 & 3 == 0))
        back = (dice >> 12 & 1) + (dice >> 13 & 3 == 0)
        other_count, other_rest = _take(front, other, 1, far + back)
        stays = min(far, other_count)
        for index in range(max(count, other_count - stays)):
            taken[0, index], taken[1, stays + index] = taken[1, stays + index], taken[0, index]
        count, other_count = other_count - stays, stays + count
    allowed += front.mass[unit] + front.mass[other] * (other != unit)
    for turn in range(0, 4, 1 + (other == unit)):  # weigh both units, and then change both
        changed, length, after = (other, other_count, other_rest) if turn & 1 else (unit, count, rest)
        allowed -= _prepend(table, walk, front, view, changed, turn & 1, length, after, turn >= 2)
        if turn < 2 and allowed < 0:
            break


@inlined
def _link(table: Stays, walk: Plans, front: Front, view: _Sight) -> None:
    """Put the front before all visits of a stage, and work out their tails."""
    stage = view.stage
    clear_units(table, walk, stage)
    for unit in range(table.first_unit[stage], table.first_unit[stage + 1]):
        front.first[unit], front.mass[unit] = -1, 0.0
    for position in range(len(front.head) - 1, -1, -1):
        batch = walk.current.batches[stage, position]
        unit = walk.current.units[stage, batch]
        if unit >= 0:
            front.taken[0, 0] = batch
            _prepend(table, walk, front, view, unit, 0, 1, front.first[unit], True)


@inlined
def _sweep(table: Stays, walk: Plans, front: Front, view: _Sight, heat: float, tries: int) -> None:
    """Move the front through a stage, with some moves tried before each visit. The heads become those of the next."""
    stage, passed, position = view.stage, 0.0, 0
    for batch in range(len(front.head)):
        if not table.visits[stage, batch]:
            passed += _mass(view, front.head[batch] + front.onward[stage, batch])
            walk.current.batches[stage, position], position = batch, position + 1
    while position < len(front.head):
        unit, soonest, total = -1, -_NO_PATH, passed
        for other in range(table.first_unit[stage], table.first_unit[stage + 1]):
            total += front.mass[other]
            if front.first[other] >= 0 and walk.empty[other] < soonest:
                unit, soonest = other, walk.empty[other]
        for _ in range(tries):
            if front.first[unit] >= 0:
                _try_move(table, walk, front, view, unit, total * heat * tolerance(walk.random))
        batch = front.first[unit]
        if batch < 0:
            continue
        fill = front.head[batch]
        if walk.last[unit] >= 0:
            fill = _soft_max(fill, walk.empty[unit] + _setup(table, view, unit, walk.last[unit], batch))
        empty = fill + int(view.grains * table.stay[unit, batch])
        walk.empty[unit], walk.last[unit] = empty, batch
        front.head[batch] = empty + int(view.grains * table.lag[stage, batch])
        passed += _mass(view, empty + front.onward[stage, batch])
        _prepend(table, walk, front, view, unit, 0, 0, front.follower[batch], True)
        walk.current.batches[stage, position], walk.current.units[stage, batch] = batch, unit
        position += 1


@kernel
def anneal_stages(
    table: Stays, walk: Plans, front: Front, softness: float, temperature: float, tries: int, steps: int
) -> None:
    """In each step, work out the tails from the last stage to the first, and then sweep each stage."""
    stages, batches = table.visits.shape
    grains, ahead = GRAINS / softness, front.onward[stages]
    front.tail[-1], front.mass_from[-1] = _NO_PATH, 0.0
    for _ in range(steps):
        for batch in range(batches):
            front.head[batch], ahead[batch] = int(grains * table.release[batch]), -int(grains * table.date[batch])
        for stage in range(stages - 1, -1, -1):
            for batch in range(batches):
                front.onward[stage, batch] = ahead[batch] + int(grains * table.lag[stage, batch])
            _link(table, walk, front, _Sight(stage, grains, 0))
            for batch in range(batches):
                ahead[batch] = front.tail[batch] if table.visits[stage, batch] else ahead[batch]
        level = _NO_PATH
        for batch in range(batches):
            level = _soft_max(level, front.head[batch] + ahead[batch])

        ready, cost = ahead, 0
        copy(table.release, ready)
        for stage in range(stages):
            _link(table, walk, front, _Sight(stage, grains, level))
            _sweep(table, walk, front, _Sight(stage, grains, level), temperature / softness, tries)
            time_stage(table, walk, walk.current, stage, ready, ready)
        for batch in range(batches):
            cost = with_batch(table, cost, batch, ready[batch])
        keep_if_best(walk, cost)
