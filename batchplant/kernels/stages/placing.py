"""From a sequence to a schedule, batch by batch. It never deadlocks, and suits every storage policy.

A *state* is what the batches so far leave behind: the score, when each unit is empty, its last product, and when each
tank is free. A unit or tank that a batch of an earlier plan still holds is free at infinity until that batch is placed.
"""

import numpy as np

from batchplant.kernels.stages.compiling import inlined
from batchplant.kernels.stages.table import (
    CLEANING,
    DATE,
    FILL,
    FIRST,
    IN,
    LAST,
    MAY_PASS,
    MIN_WAIT,
    NEXT,
    OUT,
    POOL,
    RELEASE,
    UNIT,
    WEIGHT,
    Shop,
)
from batchplant.kernels.stages.timing import (
    AT_FILL,
    AT_LEAVE,
    ROOM_FROM,
    has_begun,
    has_left,
    opening,
    set_up_by,
    settle,
    setup_time,
)
from batchplant.kernels.variants import kernel

# The first slots of a state: the objective, the weighted sum of lateness, and the weight of the late batches.
COST, LATENESS, LATE_WEIGHT, EMPTY = range(4)
ANY_UNIT = -1


@inlined
def last_product_slot(shop: Shop, unit: int) -> int:
    """Where a state has the product that a unit held last, or -1."""
    return EMPTY + len(shop.stage_units) + unit


@inlined
def tank_slot(shop: Shop, pool: int) -> int:
    """Where a state has the first tank of a pool. That of the pool after the last is the size of a state."""
    return EMPTY + 2 * len(shop.stage_units) + shop.first_tank[pool]


@inlined
def place(
    shop: Shop, batch: int, units: np.ndarray, thrift: float, states: np.ndarray, row: int, times: np.ndarray
) -> bool:
    """Add a batch to the state in `row`, leave its events in `times`, and say whether it could be placed.

    Where `units` has ANY_UNIT, it gets the unit with the least ``finish + thrift · (set-up + processing)``.
    """
    product = shop.product_of[batch]
    stage, arrival = int(shop.products[product, FIRST]), max(shop.products[product, RELEASE], shop.now)
    while stage >= 0:
        if has_begun(shop, batch, stage):
            unit, fill = int(shop.begun[batch, stage, UNIT]), shop.begun[batch, stage, FILL]
        else:
            unit, fill = _choose(shop, product, stage, units[batch, stage], arrival, thrift, states, row)
            if fill == np.inf:
                return False
        room, pool = 0.0, int(shop.steps[product, stage, POOL])
        if pool >= 0 and not has_left(shop, batch, stage):
            room = np.inf
            for slot in range(tank_slot(shop, pool), tank_slot(shop, pool + 1)):
                room = min(room, states[row, slot])
        leave = fill + shop.steps[product, stage, IN] + shop.processing[product, unit]
        if not shop.steps[product, stage, MAY_PASS]:
            leave, room = max(leave, room), 0.0
        units[batch, stage] = unit
        times[AT_FILL, stage], times[AT_LEAVE, stage], times[ROOM_FROM, stage] = fill, leave, room
        arrival = max(leave + shop.steps[product, stage, MIN_WAIT], shop.now)
        stage = int(shop.steps[product, stage, NEXT])
    if not settle(shop, batch, units, times):
        return False
    _occupy(shop, batch, units, states, row, times)

    last = int(shop.products[product, LAST])
    late = times[AT_LEAVE, last] + shop.steps[product, last, OUT] - shop.products[product, DATE]
    if late > 0:
        weight, so_far = shop.products[product, WEIGHT], states[row, COST]
        states[row, COST] = so_far + weight * (1.0 if shop.counts_late else late) if shop.summed else max(so_far, late)
        states[row, LATENESS] += weight * late
        states[row, LATE_WEIGHT] += weight
    return True


@inlined
def _choose(
    shop: Shop, product: int, stage: int, given: int, arrival: float, thrift: float, states: np.ndarray, row: int
) -> tuple[int, float]:
    """Return a unit and its soonest `fill`, which is infinite if no unit can take the batch."""
    chosen, chosen_fill, least = given, np.inf, np.inf
    transfers = shop.steps[product, stage, IN] + shop.steps[product, stage, OUT]
    for at in range(shop.first_unit[stage], shop.first_unit[stage + 1] if given < 0 else shop.first_unit[stage] + 1):
        unit = shop.stage_units[at] if given < 0 else given
        processing, empty = shop.processing[product, unit], states[row, EMPTY + unit]
        if max(arrival, empty) + (1 + thrift) * processing < least:
            setup = setup_time(shop, unit, int(states[row, last_product_slot(shop, unit)]), product)
            fill = max(arrival, set_up_by(shop, unit, product, empty, setup, shop.now))
            fill = opening(shop, unit, fill, processing + transfers)
            score = fill + processing + thrift * (setup + processing)
            if score < least:
                chosen, chosen_fill, least = unit, fill, score
    return chosen, chosen_fill


@inlined
def _occupy(shop: Shop, batch: int, units: np.ndarray, states: np.ndarray, row: int, times: np.ndarray) -> None:
    product = shop.product_of[batch]
    stage = int(shop.products[product, FIRST])
    while stage >= 0:
        unit, leave, out = units[batch, stage], times[AT_LEAVE, stage], shop.steps[product, stage, OUT]
        pool, onward = int(shop.steps[product, stage, POOL]), int(shop.steps[product, stage, NEXT])
        if not has_left(shop, batch, stage):
            states[row, EMPTY + unit], states[row, last_product_slot(shop, unit)] = leave + out, product
        passes = pool < 0 or (shop.steps[product, stage, MAY_PASS] and times[AT_FILL, onward] <= leave)
        if not (passes or has_begun(shop, batch, onward)):
            # The tank that came free last leaves the most room for the batches to come.
            free_by, taken = np.inf if has_left(shop, batch, stage) else leave, -1
            for slot in range(tank_slot(shop, pool), tank_slot(shop, pool + 1)):
                if states[row, slot] <= free_by and (taken < 0 or states[row, slot] > states[row, taken]):
                    taken = slot
            if taken >= 0:
                states[row, taken] = times[AT_FILL, onward] + out + shop.steps[product, stage, CLEANING]
        stage = onward


@kernel
def place_all(
    shop: Shop, sequence: np.ndarray, units: np.ndarray, state: np.ndarray, times: np.ndarray, events: np.ndarray
) -> int:
    """Place batches in turn after `state`, which has one row. Fill `events`, and return how many could be placed."""
    for position in range(len(sequence)):
        batch = sequence[position]
        if not place(shop, batch, units, 0.0, state, 0, times):
            return position
        for stage in range(units.shape[1]):
            for event in range(2):
                events[event, batch, stage] = times[event, stage]
    return len(sequence)
