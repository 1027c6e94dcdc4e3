"""The one definition of timing for a plant that is not a line: the earliest times of a batch, and so of a plan.

A batch is given by its number, its `recipe`, its `setups` and its `route`. Each of the three holds one batch, or a
lane of batches that have not begun, whose number is then NEW_BATCH.
"""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.stages.downtime import calm_since, opening
from batchplant.kernels.stages.numbers import Numbers, Source, holding, least, read, where, write
from batchplant.kernels.stages.table import (
    BEFORE,
    CLEANING,
    FILL,
    FIRST_STEP,
    IN,
    KIND,
    LEAVE,
    MAX_HOLD,
    MAX_WAIT,
    MIN_WAIT,
    NEXT,
    OUT,
    PRODUCT,
    RELEASE,
    ROOM_FROM,
    STAY,
    STEP_SIZE,
    UNIT,
    VISIT_SIZE,
    Shop,
)
from batchplant.kernels.variants import inlined, kernel

NEW_BATCH = -1
# In `tank_before`: the batch is the first in its tank or needs none; or it goes straight on, and so takes none.
NO_BATCH, STRAIGHT = -1, -2
# The first index of a plan's `events`.
AT_FILL, AT_LEAVE = range(2)


@inlined
def recipe_of(shop: Shop, batch: int) -> Source:
    """The recipe of one batch."""
    return shop.recipes, shop.product_of[batch] * shop.recipe_size


@inlined
def setups_of(shop: Shop, recipe: Source) -> Source:
    """The set-ups before the product of one recipe, in the rows that `setup_row` names."""
    return shop.setups, int(read(recipe, KIND)) * shop.units * (shop.kinds + 1)


@inlined
def setup_row(shop: Shop, unit: int, kind_before: float) -> int:
    """Where a batch's `setups` have that on a unit after some kind."""
    return unit * (shop.kinds + 1) + int(kind_before)


@inlined
def in_step(recipe: Source, stage: int, row: int) -> Numbers:
    """A row of a recipe's step in some stage."""
    return read(recipe, FIRST_STEP + stage * STEP_SIZE + row)


@inlined
def processing_on(shop: Shop, recipe: Source, unit: int) -> Numbers:
    """The processing time on a unit, which is infinite if the product may not use it."""
    return read(recipe, shop.recipe_size - shop.units + unit)


@inlined
def set_up_by(shop: Shop, unit: int, recipe: Source, empty: float, setup: Numbers, now: float) -> Numbers:
    """When a unit that is `empty` then can be ready for a product."""
    if not (shop.has_downtime or shop.is_replan):
        return empty + setup
    begin = setup * 0.0 + empty
    begin = where(read(recipe, PRODUCT) == shop.prepared_for[unit], begin, max(begin, now))
    if shop.has_downtime:
        begin = opening(shop, unit, where(setup > 0, begin, np.inf), setup, setup * 0.0)
    return where(setup > 0, begin + setup, empty)


@inlined
def has_begun(shop: Shop, batch: int, stage: int) -> bool:
    """Whether a visit keeps its unit and its `fill`."""
    return shop.is_replan and shop.begun[batch, stage, UNIT] >= 0


@inlined
def has_left(shop: Shop, batch: int, stage: int) -> bool:
    """Whether a visit also keeps its `leave`."""
    return shop.is_replan and shop.begun[batch, stage, LEAVE] < np.inf


@inlined
def settle(shop: Shop, batch: int, recipe: Source, route: Source, completion: Numbers) -> Numbers:
    """Raise a route's times from what other batches allow until its own rules hold. Return the batch's completion.

    It is infinite if they cannot hold. The forward sweep applies the least lags and the downtime, and the backward
    sweep the greatest lags. That can push a stay into a downtime, so with downtime they repeat until nothing moves.
    Without a calendar, a caller that has applied the least lags itself may give the `completion`, and else -1.
    """
    first = min(completion, -1.0)
    while True:
        if shop.has_downtime or shop.is_replan or holding(completion < 0):
            completion = _sweep_forward(shop, batch, recipe, route)
        first = where(first < 0, completion, first)
        if holding((completion > first + shop.patience) & (completion < np.inf)):
            completion = _unless_hopeless(shop, first, completion)
        if not holding(completion < np.inf):
            return completion
        moved = _sweep_backward(shop, recipe, route)
        if shop.is_replan and _is_past(shop, batch, route):
            return completion + np.inf
        if not (shop.has_downtime and holding(moved & (completion < np.inf))):
            return completion


@inlined
def _sweep_forward(shop: Shop, batch: int, recipe: Source, route: Source) -> Numbers:
    """Apply these to each stage s that the batch visits, and return its completion.

    ::

        fill[s]  = the first opening from max(fill[s], leave[before] + min_wait[before])
        leave[s] = max(leave[s], fill[s] + transfer in + processing)
    """
    arrival = completion = read(recipe, RELEASE)
    for stage in range(shop.stages):
        visit = stage * VISIT_SIZE
        unit = read(route, visit + UNIT)
        if not holding(unit >= 0):
            continue
        stay, out = read(route, visit + STAY), in_step(recipe, stage, OUT)
        fill, leave = max(read(route, visit + FILL), arrival), read(route, visit + LEAVE)
        if shop.is_replan:
            fill = max(fill, shop.begun[batch, stage, FILL] if has_begun(shop, batch, stage) else shop.now)
            leave = max(leave, shop.begun[batch, stage, LEAVE] if has_left(shop, batch, stage) else shop.now)
        for at in range(shop.first_unit[stage], shop.first_unit[stage + 1] if shop.has_downtime else 0):
            on_it = unit == shop.stage_units[at]
            if holding(on_it):
                held_until = where(on_it, leave + out, np.inf)
                fill = where(on_it, opening(shop, shop.stage_units[at], fill, stay + out, held_until), fill)
        leave = max(leave, fill + stay)
        write(route, visit + FILL, fill)
        write(route, visit + LEAVE, leave)
        arrival = where(unit >= 0, leave + in_step(recipe, stage, MIN_WAIT), arrival)
        completion = where(unit >= 0, leave + out, completion)
    return completion


@inlined
def _sweep_backward(shop: Shop, recipe: Source, route: Source) -> Numbers:
    """Apply these from the last stage to the first, and return whether any time moved.

    ::

        leave[s] = max(leave[s], fill[next] - max_wait[s], min(fill[next], room from[s]))
        fill[s]  = max(fill[s], leave[s] - transfer in - processing - max_hold[s])
    """
    next_fill = read(recipe, RELEASE) * 0.0
    moved = next_fill > 0
    for stage in range(shop.stages - 1, -1, -1):
        visit = stage * VISIT_SIZE
        here = read(route, visit + UNIT) >= 0
        if not holding(here):
            continue
        old_fill, old_leave = read(route, visit + FILL), read(route, visit + LEAVE)
        leave = max(next_fill - in_step(recipe, stage, MAX_WAIT), min(next_fill, read(route, visit + ROOM_FROM)))
        leave = max(leave, old_leave)
        fill, noise = leave - read(route, visit + STAY) - in_step(recipe, stage, MAX_HOLD), shop.noise * leave
        fill = where(fill - noise > old_fill, fill, old_fill)
        moved = moved | (here & ((leave - noise > old_leave) | (fill > old_fill)))
        write(route, visit + FILL, fill)
        write(route, visit + LEAVE, leave)
        next_fill = where(here, fill, next_fill)
    return moved


@inlined
def _unless_hopeless(shop: Shop, first: Numbers, completion: Numbers) -> Numbers:
    """Give up on a batch that the repeating downtime alone has put off for longer than `patience`."""
    time, calm = -least(0.0 - where(completion < np.inf, completion, 0.0)), 0.0
    for unit in range(shop.units):
        calm = max(calm, calm_since(shop, unit, time))
    return where(completion > max(first, calm) + shop.patience, np.inf, completion)


@inlined
def _is_past(shop: Shop, batch: int, route: Source) -> bool:
    """Whether a visit would have to be later than it has already been."""
    share = 1 - 8 * shop.noise
    for stage in range(shop.stages):
        for event in range(FILL, LEAVE + 1 if has_begun(shop, batch, stage) else 0):
            if holding(read(route, stage * VISIT_SIZE + event) * share > shop.begun[batch, stage, event]):
                return True
    return False


class Links(NamedTuple):
    """A plan as the timing reads it. The first three are indexed [batch, stage]."""

    units: np.ndarray
    before: np.ndarray  # the batch that a visit follows on its unit, or NO_BATCH
    tank_before: np.ndarray  # that which it follows in its tank, or NO_BATCH or STRAIGHT
    stage_turns: np.ndarray  # [stage, turn]: all batches, in an order in which each unit's come in turn
    turns: np.ndarray  # [turn]: the order in which to settle the batches, which only bears on the speed


@kernel
def earliest_times(
    shop: Shop, links: Links, events: np.ndarray, visits: np.ndarray, changed_at: np.ndarray, most_sweeps: int
) -> bool:
    """Raise `events`, indexed [AT_FILL or AT_LEAVE, batch, stage], to a plan's earliest times. Say whether it has any.

    A first pass stage by stage does most of the work where batches overtake. Then each batch is settled, and again
    whenever one that it follows has moved. A plan whose orders contradict each other never comes to rest.
    """
    units, route = links.units, (visits, 0)
    for stage in range(shop.stages):
        for batch in links.stage_turns[stage]:
            if units[batch, stage] >= 0:
                recipe, changed_at[batch] = recipe_of(shop, batch), 0
                earlier = int(in_step(recipe, stage, BEFORE))
                fill = max(events[AT_FILL, batch, stage], read(recipe, RELEASE))
                if earlier >= 0:
                    fill = max(fill, events[AT_LEAVE, batch, earlier] + in_step(recipe, earlier, MIN_WAIT))
                events[AT_FILL, batch, stage] = fill = max(fill, _unit_ready(shop, links, events, batch, stage))
                stay = in_step(recipe, stage, IN) + processing_on(shop, recipe, units[batch, stage])
                events[AT_LEAVE, batch, stage] = fill + stay

    for sweep in range(1, most_sweeps):
        at_rest = True
        for batch in links.turns:
            is_stale, recipe = sweep == 1, recipe_of(shop, batch)
            for stage in range(shop.stages):
                for other in links.before[batch, stage], links.tank_before[batch, stage]:
                    is_stale |= other >= 0 and changed_at[other] >= sweep - 1
            if not is_stale:
                continue
            for stage in range(shop.stages):
                visit, unit, in_tank = stage * VISIT_SIZE, units[batch, stage], links.tank_before[batch, stage]
                visits[visit + UNIT] = unit
                if unit >= 0:
                    ready = _unit_ready(shop, links, events, batch, stage)
                    visits[visit + FILL] = max(events[AT_FILL, batch, stage], ready)
                    visits[visit + LEAVE] = max(events[AT_LEAVE, batch, stage], tank_free(shop, in_tank, stage, events))
                    visits[visit + STAY] = in_step(recipe, stage, IN) + processing_on(shop, recipe, unit)
                    visits[visit + ROOM_FROM] = np.inf if in_tank == STRAIGHT else 0.0
            if settle(shop, batch, recipe, route, -1.0) == np.inf:
                return False
            for stage in range(shop.stages):
                for event in range(2 if units[batch, stage] >= 0 else 0):
                    time = visits[stage * VISIT_SIZE + FILL + event]
                    if time * (1 - shop.noise) > events[event, batch, stage]:
                        changed_at[batch], at_rest = sweep, False
                    events[event, batch, stage] = time
        if at_rest:
            return True
    return False


@inlined
def _unit_ready(shop: Shop, links: Links, events: np.ndarray, batch: int, stage: int) -> float:
    other, unit = links.before[batch, stage], links.units[batch, stage]
    if other < 0:
        return 0.0
    recipe, earlier = recipe_of(shop, batch), recipe_of(shop, other)
    empty = events[AT_LEAVE, other, stage] + in_step(earlier, stage, OUT)
    setup = read(setups_of(shop, recipe), setup_row(shop, unit, read(earlier, KIND)))
    return set_up_by(shop, unit, recipe, empty, setup, 0.0 if has_begun(shop, batch, stage) else shop.now)


@inlined
def tank_free(shop: Shop, batch: int, stage: int, events: np.ndarray) -> float:
    """When the tank that a batch took after a stage is drained and clean."""
    if batch < 0:
        return 0.0
    recipe = recipe_of(shop, batch)
    drained = events[AT_FILL, batch, int(in_step(recipe, stage, NEXT))] + in_step(recipe, stage, OUT)
    return drained + in_step(recipe, stage, CLEANING)
