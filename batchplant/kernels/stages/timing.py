"""The one definition of timing for a plant that is not a line: the earliest times of a batch, and so of a plan."""

import numpy as np

from batchplant.kernels.stages.compiling import inlined
from batchplant.kernels.stages.table import (
    BEFORE,
    CLEANING,
    END,
    EVERY,
    FILL,
    FIRST,
    FROM,
    IN,
    KIND,
    LAST,
    LEAVE,
    MAX_HOLD,
    MAX_WAIT,
    MIN_WAIT,
    NEXT,
    OUT,
    RELEASE,
    REPEATING,
    SINGLE,
    TO,
    UNIT,
    Shop,
)
from batchplant.kernels.variants import kernel

# The rows of `times`, which has a column for each stage: two events, and the time before which the batch may not
# wait in the storage after the stage, though it may go straight on.
AT_FILL, AT_LEAVE, ROOM_FROM = range(3)
# In `tank_before`: the batch is the first in its tank or needs none; or it goes straight on, and so takes none.
NO_BATCH, STRAIGHT = -1, -2


@inlined
def down_until(shop: Shop, unit: int, begin: float, end: float) -> float:
    """The end of a downtime that overlaps the time from `begin` to `end`, or else `begin`."""
    low, high, until = begin + shop.noise * begin, end - shop.noise * end, begin
    for row in range(shop.down_rows[unit, REPEATING], shop.down_rows[unit, SINGLE]):
        shift = max(0.0, np.floor((low - shop.down[row, TO]) / shop.down[row, EVERY]) + 1) * shop.down[row, EVERY]
        if shop.down[row, FROM] + shift < high:
            until = max(until, shop.down[row, TO] + shift)
    first, past = shop.down_rows[unit, SINGLE], shop.down_rows[unit, END]
    while first < past:  # find the first that ends after `begin`
        middle = (first + past) // 2
        first, past = (middle + 1, past) if shop.down[middle, TO] <= low else (first, middle)
    if first < shop.down_rows[unit, END] and shop.down[first, FROM] < high:
        until = max(until, shop.down[first, TO])
    return until


@inlined
def opening(shop: Shop, unit: int, begin: float, length: float) -> float:
    """The first time from `begin` on at which a unit is up for `length` in one piece. It is infinite if none comes."""
    hopeless = max(begin, shop.settled_from) + shop.patience
    while shop.has_downtime and begin < np.inf:
        until = down_until(shop, unit, begin, begin + length)
        if until <= begin:
            break
        begin = until if until <= hopeless else np.inf
    return begin


@inlined
def setup_time(shop: Shop, unit: int, before: int, after: int) -> float:
    """The set-up between two products. The first batch on a unit, whose `before` is -1, needs none."""
    if before < 0:
        return 0.0
    return shop.setups[int(shop.products[before, KIND]), int(shop.products[after, KIND]), unit]


@inlined
def set_up_by(shop: Shop, unit: int, product: int, empty: float, setup: float, now: float) -> float:
    """When a unit that is `empty` then can be ready for a product."""
    if setup == 0:
        return empty
    return opening(shop, unit, empty if shop.prepared_for[unit] == product else max(empty, now), setup) + setup


@inlined
def has_begun(shop: Shop, batch: int, stage: int) -> bool:
    """Whether a visit keeps its unit and its `fill`."""
    return shop.is_replan and shop.begun[batch, stage, UNIT] >= 0


@inlined
def has_left(shop: Shop, batch: int, stage: int) -> bool:
    """Whether a visit also keeps its `leave`."""
    return shop.is_replan and shop.begun[batch, stage, LEAVE] < np.inf


@inlined
def settle(shop: Shop, batch: int, units: np.ndarray, times: np.ndarray) -> bool:
    """Raise a batch's `times` from what other batches allow until its own rules hold, and say whether they can.

    The forward sweep applies the least lags and the downtime, and the backward sweep the greatest lags::

        fill[s]  = the first opening from max(fill[s], leave[before] + min_wait[before])
        leave[s] = max(leave[s], fill[s] + transfer in + processing)

        leave[s] = max(leave[s], fill[next] - max_wait[s], min(fill[next], room from[s]))
        fill[s]  = max(fill[s], leave[s] - transfer in - processing - max_hold[s])

    The backward sweep can push a stay into a downtime, so with downtime they repeat until nothing moves.
    """
    product, hopeless = shop.product_of[batch], -1.0
    while True:
        stage, arrival = int(shop.products[product, FIRST]), shop.products[product, RELEASE]
        while stage >= 0:
            unit, out = units[batch, stage], shop.steps[product, stage, OUT]
            stay = shop.steps[product, stage, IN] + shop.processing[product, unit]
            fill = max(times[AT_FILL, stage], arrival)
            fill = max(fill, shop.begun[batch, stage, FILL] if has_begun(shop, batch, stage) else shop.now)
            leave = times[AT_LEAVE, stage]
            leave = max(leave, shop.begun[batch, stage, LEAVE] if has_left(shop, batch, stage) else shop.now)
            while shop.has_downtime:
                fill = opening(shop, unit, fill, stay + out)
                if fill + stay >= leave or leave == np.inf:
                    break
                until = down_until(shop, unit, fill, leave + out)
                if until <= fill:
                    break
                fill = until
            leave = max(leave, fill + stay)
            times[AT_FILL, stage], times[AT_LEAVE, stage] = fill, leave
            arrival, stage = leave + shop.steps[product, stage, MIN_WAIT], int(shop.steps[product, stage, NEXT])
        hopeless = max(arrival, shop.settled_from) + shop.patience if hopeless < 0 else hopeless
        if arrival == np.inf or arrival > hopeless:
            return False

        stage, next_fill, moved = int(shop.products[product, LAST]), 0.0, False
        while stage >= 0:
            stay = shop.steps[product, stage, IN] + shop.processing[product, units[batch, stage]]
            leave = max(next_fill - shop.steps[product, stage, MAX_WAIT], min(next_fill, times[ROOM_FROM, stage]))
            moved |= leave - shop.noise * leave > times[AT_LEAVE, stage]
            leave = max(leave, times[AT_LEAVE, stage])
            next_fill = leave - stay - shop.steps[product, stage, MAX_HOLD]
            if next_fill - shop.noise * leave > times[AT_FILL, stage]:
                times[AT_FILL, stage], moved = next_fill, True
            times[AT_LEAVE, stage], next_fill = leave, times[AT_FILL, stage]
            if shop.is_replan and _is_past(shop, batch, stage, next_fill, leave):
                return False
            stage = int(shop.steps[product, stage, BEFORE])
        if not (moved and shop.has_downtime):
            return True


@inlined
def _is_past(shop: Shop, batch: int, stage: int, fill: float, leave: float) -> bool:
    """Whether a visit would have to be later than it has already been."""
    share = 1 - 8 * shop.noise
    return fill * share > shop.begun[batch, stage, FILL] or leave * share > shop.begun[batch, stage, LEAVE]


@kernel
def earliest_times(
    shop: Shop,
    units: np.ndarray,
    before: np.ndarray,
    tank_before: np.ndarray,
    turns: tuple[np.ndarray, np.ndarray],
    events: np.ndarray,
    times: np.ndarray,
    changed_at: np.ndarray,
) -> bool:
    """Raise `events`, indexed [AT_FILL or AT_LEAVE, batch, stage], to a plan's earliest times. Say whether it has any.

    `before` and `tank_before` name the batch that a visit follows on its unit and in its tank. `turns` lists the visits
    as (batch, stage), stage by stage, and then the batches. A first pass over the visits does most of the work where
    batches overtake. Then each batch is settled, and again whenever one that it follows has moved.
    """
    visits_in_turn, batches_in_turn = turns
    for visit in range(len(visits_in_turn)):
        batch, stage = visits_in_turn[visit, 0], visits_in_turn[visit, 1]
        product = shop.product_of[batch]
        earlier = int(shop.steps[product, stage, BEFORE])
        fill = max(events[AT_FILL, batch, stage], shop.products[product, RELEASE])
        if earlier >= 0:
            fill = max(fill, events[AT_LEAVE, batch, earlier] + shop.steps[product, earlier, MIN_WAIT])
        events[AT_FILL, batch, stage] = fill = max(fill, _unit_ready(shop, batch, stage, units, before, events))
        stay = shop.steps[product, stage, IN] + shop.processing[product, units[batch, stage]]
        events[AT_LEAVE, batch, stage] = fill + stay

    batches, stages = units.shape
    # A plan whose orders contradict each other never comes to rest.
    for sweep in range(1, 1000 + 2 * batches):
        at_rest = True
        for turn in range(batches):
            batch = batches_in_turn[turn]
            is_stale = sweep == 1
            for stage in range(stages):
                for other in before[batch, stage], tank_before[batch, stage]:
                    is_stale |= other >= 0 and changed_at[other] >= sweep - 1
            if not is_stale:
                continue
            for stage in range(stages):
                if units[batch, stage] >= 0:
                    ready = _unit_ready(shop, batch, stage, units, before, events)
                    room = _tank_free(shop, tank_before[batch, stage], stage, events)
                    times[AT_FILL, stage] = max(events[AT_FILL, batch, stage], ready)
                    times[AT_LEAVE, stage] = max(events[AT_LEAVE, batch, stage], room)
                    times[ROOM_FROM, stage] = np.inf if tank_before[batch, stage] == STRAIGHT else 0.0
            if not settle(shop, batch, units, times):
                return False
            for stage in range(stages):
                for event in range(2 if units[batch, stage] >= 0 else 0):
                    if times[event, stage] * (1 - shop.noise) > events[event, batch, stage]:
                        changed_at[batch], at_rest = sweep, False
                    events[event, batch, stage] = times[event, stage]
        if at_rest:
            return True
    return False


@inlined
def _unit_ready(shop: Shop, batch: int, stage: int, units: np.ndarray, before: np.ndarray, events: np.ndarray) -> float:
    other, unit, product = before[batch, stage], units[batch, stage], shop.product_of[batch]
    if other < 0:
        return 0.0
    empty = events[AT_LEAVE, other, stage] + shop.steps[shop.product_of[other], stage, OUT]
    setup = setup_time(shop, unit, shop.product_of[other], product)
    return set_up_by(shop, unit, product, empty, setup, 0.0 if has_begun(shop, batch, stage) else shop.now)


@inlined
def _tank_free(shop: Shop, batch: int, stage: int, events: np.ndarray) -> float:
    """When the tank that a batch took after a stage is drained and clean."""
    if batch < 0:
        return 0.0
    product = shop.product_of[batch]
    drained = events[AT_FILL, batch, int(shop.steps[product, stage, NEXT])] + shop.steps[product, stage, OUT]
    return drained + shop.steps[product, stage, CLEANING]
