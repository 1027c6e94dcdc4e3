"""From a sequence to a schedule, batch by batch. It never deadlocks, and suits every storage policy.

A *state* is what the batches so far leave behind: the score, when each unit is empty, its last set-up kind, and when
each tank is free. A unit or tank that a batch of an earlier plan still holds is free at infinity until that is placed.
"""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.stages import table
from batchplant.kernels.stages.downtime import opening
from batchplant.kernels.stages.numbers import Numbers, Source, holding, read, where, write
from batchplant.kernels.stages.table import FILL, LEAVE, OUT, POOL, UNIT, VISIT_SIZE, Shop
from batchplant.kernels.stages.timing import (
    has_begun,
    has_left,
    in_step,
    processing_on,
    recipe_of,
    set_up_by,
    settle,
    setup_row,
    setups_of,
)
from batchplant.kernels.variants import inlined, kernel

# The first rows of a state: the objective, the weighted sum of lateness, and the weight of the late batches.
COST, LATENESS, LATE_WEIGHT, EMPTY = range(4)
ANY_UNIT = -1


class Thrift(NamedTuple):
    """How a batch chooses among units. To the time at which it would finish on each, it adds these shares."""

    processing: float
    setup: float
    idle: float  # of the time for which the unit would wait for it,
    most_idle: float  # up to this, or else a unit that is once left out would never be used again
    whim: float = 0.0  # a time that is added on some units,
    shunned: int = 0  # which are these bits


@inlined
def last_kind_row(shop: Shop, unit: int) -> int:
    """Where a state has the set-up kind that a unit held last. It is `shop.kinds` for none."""
    return EMPTY + shop.units + unit


@inlined
def tank_row(shop: Shop, pool: int) -> int:
    """Where a state has the first tank of a pool. That of the pool after the last is the size of a state."""
    return EMPTY + 2 * shop.units + shop.first_tank[pool]


@inlined
def find_route(
    shop: Shop,
    batch: int,
    recipe: Source,
    setups: Source,
    units: np.ndarray,
    thrift: Thrift,
    state: Source,
    route: Source,
) -> Numbers:
    """Work out the `route` of a batch that follows a state. Return its completion, which is infinite if it has none.

    It keeps to its row of `units`, and chooses where that has ANY_UNIT.
    """
    arrival = completion = max(read(recipe, table.RELEASE), shop.now)
    for stage in range(shop.stages):
        visit, here = stage * VISIT_SIZE, in_step(recipe, stage, table.VISITS) > 0
        if not holding(here):
            write(route, visit + UNIT, -1.0)
            continue
        if has_begun(shop, batch, stage):
            unit, fill = shop.begun[batch, stage, UNIT], shop.begun[batch, stage, FILL]
            processing = processing_on(shop, recipe, int(shop.begun[batch, stage, UNIT]))
        else:
            unit, fill, processing = _choose(shop, recipe, setups, stage, units[batch, stage], arrival, thrift, state)
        stay, room = in_step(recipe, stage, table.IN) + processing, processing * 0.0
        leave = fill + stay
        for pool in range(shop.first_pool[stage], 0 if has_left(shop, batch, stage) else shop.first_pool[stage + 1]):
            soonest = np.inf
            for row in range(tank_row(shop, pool), tank_row(shop, pool + 1)):
                soonest = min(soonest, read(state, row))
            in_pool, may_pass = in_step(recipe, stage, POOL) == pool, in_step(recipe, stage, table.MAY_PASS)
            leave = where(in_pool & (may_pass == 0), max(leave, soonest), leave)
            room = where(in_pool & (may_pass > 0), soonest, room)
        write(route, visit + UNIT, where(here, unit, -1.0))
        write(route, visit + FILL, fill)
        write(route, visit + LEAVE, leave)
        write(route, visit + table.STAY, stay)
        write(route, visit + table.ROOM_FROM, room)
        arrival = where(here, max(leave + in_step(recipe, stage, table.MIN_WAIT), shop.now), arrival)
        completion = where(here, leave + in_step(recipe, stage, OUT), completion)
    return settle(shop, batch, recipe, route, completion)


@inlined
def _choose(
    shop: Shop, recipe: Source, setups: Source, stage: int, given: int, arrival: Numbers, thrift: Thrift, state: Source
) -> tuple[Numbers, Numbers, Numbers]:
    """Return a unit, its soonest `fill`, which is infinite if no unit can take the batch, and the processing time."""
    chosen = chosen_processing = min(arrival, 0.0)
    chosen_fill = least_score = chosen + np.inf
    for at in range(shop.first_unit[stage], shop.first_unit[stage + 1] if given < 0 else shop.first_unit[stage] + 1):
        unit = read((shop.stage_units, at), 0) if given < 0 else given
        processing, empty = processing_on(shop, recipe, unit), read(state, EMPTY + unit)
        work = processing * (1 + thrift.processing)
        if not holding(max(arrival, empty) + work < least_score):
            continue
        setup = read(setups, setup_row(shop, unit, read(state, last_kind_row(shop, unit))))
        fill = max(arrival, set_up_by(shop, unit, recipe, empty, setup, shop.now))
        if shop.has_downtime:
            length = processing + in_step(recipe, stage, table.IN) + in_step(recipe, stage, OUT)
            fill = opening(shop, unit, fill, length, fill)
        score = (
            fill
            + work
            + thrift.whim * (thrift.shunned >> (at & 15) & 1)
            + thrift.setup * setup
            + thrift.idle * min(fill - empty - setup, thrift.most_idle)
        )
        better = score < least_score
        chosen, chosen_fill = where(better, unit, chosen), where(better, fill, chosen_fill)
        chosen_processing, least_score = where(better, processing, chosen_processing), min(score, least_score)
    return chosen, chosen_fill, chosen_processing


@inlined
def cost_with(shop: Shop, recipe: Source, so_far: float, completion: Numbers) -> Numbers:
    """The objective after one more batch."""
    late = max(completion - read(recipe, table.DATE), 0.0)
    if not shop.summed:
        return max(late, so_far)
    return so_far + read(recipe, table.WEIGHT) * (where(late > 0, 1.0, late) if shop.counts_late else late)


@inlined
def place(shop: Shop, batch: int, units: np.ndarray, thrift: Thrift, state: Source, visits: np.ndarray) -> float:
    """Add a batch to a state, and return its completion. If that is infinite, nothing has changed.

    Its route is left in `visits`, and the units that it chose in `units`.
    """
    recipe = recipe_of(shop, batch)
    completion = find_route(shop, batch, recipe, setups_of(shop, recipe), units, thrift, state, (visits, 0))
    if completion < np.inf:
        for stage in range(shop.stages):
            units[batch, stage] = int(visits[stage * VISIT_SIZE + UNIT])
        occupy(shop, batch, state, visits, completion)
    return completion


@inlined
def occupy(shop: Shop, batch: int, state: Source, visits: np.ndarray, completion: float) -> None:
    """Change a state by a batch whose route has been found."""
    recipe = recipe_of(shop, batch)
    for stage in range(shop.stages):
        unit = int(visits[stage * VISIT_SIZE + UNIT])
        if unit >= 0 and not has_left(shop, batch, stage):
            write(state, EMPTY + unit, visits[stage * VISIT_SIZE + LEAVE] + in_step(recipe, stage, OUT))
            write(state, last_kind_row(shop, unit), read(recipe, table.KIND))
        if in_step(recipe, stage, POOL) >= 0:
            _take_tank(shop, batch, stage, state, visits)
    write(state, COST, cost_with(shop, recipe, read(state, COST), completion))
    late, weight = completion - read(recipe, table.DATE), read(recipe, table.WEIGHT)
    if late > 0:
        write(state, LATENESS, read(state, LATENESS) + weight * late)
        write(state, LATE_WEIGHT, read(state, LATE_WEIGHT) + weight)


@inlined
def _take_tank(shop: Shop, batch: int, stage: int, state: Source, visits: np.ndarray) -> None:
    """Unless the batch goes straight on, it takes the tank that came free last, which leaves most room for others."""
    recipe = recipe_of(shop, batch)
    pool, onward = int(in_step(recipe, stage, POOL)), int(in_step(recipe, stage, table.NEXT))
    leave, next_fill = visits[stage * VISIT_SIZE + LEAVE], visits[onward * VISIT_SIZE + FILL]
    if (in_step(recipe, stage, table.MAY_PASS) and next_fill <= leave) or has_begun(shop, batch, onward):
        return
    free_by, taken = np.inf if has_left(shop, batch, stage) else leave, -1
    for row in range(tank_row(shop, pool), tank_row(shop, pool + 1)):
        if read(state, row) <= free_by and (taken < 0 or read(state, row) > read(state, taken)):
            taken = row
    if taken >= 0:
        write(state, taken, next_fill + in_step(recipe, stage, OUT) + in_step(recipe, stage, table.CLEANING))


@kernel
def place_all(
    shop: Shop,
    sequence: np.ndarray,
    units: np.ndarray,
    state: np.ndarray,
    visits: np.ndarray,
    events: np.ndarray,
) -> int:
    """Place batches in turn after `state`. Fill `events`, and return how many could be placed."""
    for position in range(len(sequence)):
        batch = sequence[position]
        if place(shop, batch, units, Thrift(0.0, 0.0, 0.0, 0.0, 0.0, 0), (state, 0), visits) == np.inf:
            return position
        for stage in range(shop.stages):
            for event in range(2):
                events[event, batch, stage] = visits[stage * VISIT_SIZE + FILL + event]
    return len(sequence)
