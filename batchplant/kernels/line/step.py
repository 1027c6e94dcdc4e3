"""The one definition of timing: the step from batch to batch, and the join of a head with a tail.

A *head* is the state after the first batches of a sequence. A *tail* is the state of the mirrored plant after the last
batches, taken in reverse. `batchplant.kernels.tables` describes the mirror, the states and the recipes.
"""

import numpy as np

from batchplant.kernels.tables import DATE, MAX_STAY, MAX_WAIT, MIN_WAIT, OUT, POOL, RELEASE, WEIGHT, Line
from batchplant.kernels.variants import inlined

from . import BLOCKING, DETAILED, FIELDS, GENERAL, SUMMED, Lanes, Source, Target
from .lanes import larger, like, put, take, where


@inlined
def unit_row(line: Line, field: int, unit: int) -> int:
    """The row of a recipe that holds a field for one unit. STAY comes first, so its row is simply the unit."""
    return field * line.units + unit


@inlined
def batch_row(line: Line, field: int) -> int:
    """The row of a recipe that holds RELEASE, DATE or WEIGHT."""
    return FIELDS * line.units + field


@inlined
def advance(line: Line, side: int, before: Source, batch: Source, setup: Source, after: Target, events: Target) -> None:
    """Time one more batch. `after` may be `before`. `events`, unless None, gets `fill` and then `leave` by unit.

    The forward sweep applies the least lags, and the backward sweep the greatest::

        fill[u]  = max(leave[u-1] + min_wait[u-1], empty_before[u] + setup[u])
        leave[u] = max(fill[u] + stay[u], when the next tank is free)

        leave[u] = max(leave[u], fill[u+1] - max_wait[u])
        fill[u]  = max(fill[u], leave[u] - max_stay[u])

    Without greatest lags the backward sweep changes nothing. Under NIS alone it folds into the forward one.
    """
    units = line.units
    arrival = like(after, _charging(line, before, batch))
    for unit in range(units):
        fill, arrival, empty = _cross(line, unit, before, batch, setup, arrival)
        put(after, unit, fill if GENERAL else empty)
        if GENERAL:
            arrival = _when_tank_is_free(line, side, unit, before, batch, arrival)
            arrival += take(batch, unit_row(line, MIN_WAIT, unit))

    if GENERAL:
        next_fill = like(after, 0)
        for unit in range(units - 1, -1, -1):
            fill, out = take(after, unit), take(batch, unit_row(line, OUT, unit))
            leave = _when_tank_is_free(line, side, unit, before, batch, fill + take(batch, unit))
            leave = larger(leave, next_fill - take(batch, unit_row(line, MAX_WAIT, unit)))
            _occupy_tank(line, side, unit, before, batch, after, next_fill + out)
            next_fill = larger(fill, leave - take(batch, unit_row(line, MAX_STAY, unit)))
            put(after, unit, leave + out)
            if events is not None:
                put(events, unit, next_fill)
                put(events, units + unit, leave)

    if SUMMED or DETAILED:
        put(after, line.slots - 1, _score_after(line, before, batch, take(after, units - 1)))


@inlined
def _charging(line: Line, before: Source, batch: Source) -> Lanes:
    """The earliest time at which the batch can enter the first unit."""
    if DETAILED:
        return take(batch, batch_row(line, RELEASE))
    return take(before, 0)


@inlined
def _cross(line: Line, unit: int, before: Source, batch: Source, setup: Source, arrival: Lanes) -> tuple[Lanes, ...]:
    """The forward sweep on one unit: the soonest `fill`, `leave` and `empty`, tanks aside."""
    if BLOCKING:  # the slot after the last unit stays 0
        leave = larger(arrival + take(batch, unit), take(before, unit + 1))
        return arrival, leave, leave
    fill = larger(arrival, take(before, unit) + take(setup, unit) if DETAILED else take(before, unit))
    leave = fill + take(batch, unit)
    return fill, leave, leave + take(batch, unit_row(line, OUT, unit)) if DETAILED else leave


@inlined
def _score_after(line: Line, before: Source, batch: Source, completion: Lanes) -> Lanes:
    so_far, date = take(before, line.slots - 1), take(batch, batch_row(line, DATE))
    if SUMMED:
        late = larger(completion - date, 0)
        if line.counts_late:
            late = where(late > 0, 1, late)
        return so_far + late * take(batch, batch_row(line, WEIGHT))
    return larger(completion + date, so_far)


@inlined
def _when_tank_is_free(line: Line, side: int, unit: int, before: Source, batch: Source, leave: Lanes) -> Lanes:
    first = line.first_pool[side, unit]
    for pool in range(first, line.first_pool[side, unit + 1]):
        oldest = take(before, line.first_slot[side, pool + 1] - 1)
        leave = where(take(batch, unit_row(line, POOL, unit)) == pool - first + 1, larger(leave, oldest), leave)
    return leave


@inlined
def _occupy_tank(
    line: Line, side: int, unit: int, before: Source, batch: Source, after: Target, drained: Lanes
) -> None:
    first = line.first_pool[side, unit]
    for pool in range(first, line.first_pool[side, unit + 1]):
        used = take(batch, unit_row(line, POOL, unit)) == pool - first + 1
        newest = line.first_slot[side, pool]
        newer = drained + take((line.table, line.cleanings + side * line.slots), newest)
        for slot in range(newest, line.first_slot[side, pool + 1]):
            free = like(after, take(before, slot))
            put(after, slot, where(used, newer, free))
            newer = free


@inlined
def score(line: Line, state: Source) -> Lanes:
    """The objective of the batches that a state has seen."""
    return take(state, line.slots - 1 if DETAILED or SUMMED else line.units - 1)


@inlined
def join(line: Line, head: Target, tail: Source, setup: Source, side: int = 0) -> Lanes:
    """The value of a head followed by a tail, for an objective that is a maximum.

    That is the longest path of events, which crosses from the head to the tail at some unit or tank.
    `tail` is the mirror's state after the rest of the sequence, and `setup` the mirror's set-up across the seam.
    With `side` 1 the two change places: `head` is the mirror's state, and `tail` and `setup` are the plant's own.
    """
    units = line.units
    value = like(head, 0)
    if DETAILED:
        value = larger(take(head, line.slots - 1), take(tail, line.slots - 1))
    for unit in range(units):
        value = larger(value, take(head, unit) + _onward(line, unit, tail, setup))
    if GENERAL:
        for slot in range(units, line.slots - 1):
            # The mirror has its tank slots in reverse, and has counted the cleaning too.
            through = take(head, slot) + take(tail, line.slots - 2 + units - slot)
            value = larger(value, through - take((line.table, line.cleanings + side * line.slots), slot))
    return value


@inlined
def _onward(line: Line, unit: int, tail: Source, setup: Source) -> Lanes:
    """The longest path from a unit's being empty to the end."""
    mirrored = line.units - 1 - unit
    return take(tail, mirrored) + take(setup, mirrored) if DETAILED else take(tail, mirrored)


@inlined
def try_and_advance(
    line: Line, head: Target, tried: tuple[Source, ...], tail: Source, kept: tuple[Source, Source], spare: Target
) -> Lanes:
    """Return the value with a `tried` batch between head and tail, and advance the head by the `kept` batch instead.

    Each is a recipe and the set-up before it; `tried` also has the set-up after it. Where there is no backward sweep,
    all this takes one pass over the units.
    """
    if GENERAL:
        advance(line, 0, head, tried[0], tried[1], spare, None)
        advance(line, 0, head, kept[0], kept[1], head, None)
        return join(line, spare, tail, tried[2])
    tried_arrival, kept_arrival = (
        like(head, _charging(line, head, tried[0])),
        like(head, _charging(line, head, kept[0])),
    )
    value = tried_empty = kept_empty = like(head, 0)
    for unit in range(line.units):
        _, tried_arrival, tried_empty = _cross(line, unit, head, tried[0], tried[1], tried_arrival)
        _, kept_arrival, kept_empty = _cross(line, unit, head, kept[0], kept[1], kept_arrival)
        value = larger(value, tried_empty + _onward(line, unit, tail, tried[2]))
        put(head, unit, kept_empty)
    if DETAILED:
        value = larger(larger(value, take(tail, line.slots - 1)), _score_after(line, head, tried[0], tried_empty))
        put(head, line.slots - 1, _score_after(line, head, kept[0], kept_empty))
    return value


@inlined
def recipe(line: Line, side: int, product: int) -> Source:
    """One product's recipe."""
    return line.table, line.recipes + (side * (line.products + 1) + product) * line.rows


@inlined
def recipes_from(line: Line, side: int, column: int) -> Source:
    """A recipe in each lane: those of the products from `column` on."""
    return line.table, line.recipe_columns + side * line.rows * line.columns + column, line.columns


@inlined
def setup_between(line: Line, side: int, before: int, after: int) -> Source:
    """The set-up from one product to another."""
    pair = (side * line.kind_count + line.kinds[before]) * line.kind_count + line.kinds[after]
    return line.table, line.setups + pair * line.units


@inlined
def setups_from(line: Line, side: int, before: int, column: int) -> Source:
    """A set-up in each lane: from one product to each of those from `column` on."""
    row = (side * line.kind_count + line.kinds[before]) * line.units
    return line.table, line.setup_columns + row * line.columns + column, line.columns


@inlined
def empty_state(line: Line, side: int) -> Source:
    """The state before the first batch."""
    return line.table, line.empty_states + side * line.slots


@inlined
def lane_numbers(line: Line) -> Lanes:
    """0, 1, 2, ... in the lanes."""
    return take((line.table, line.lane_numbers, 0), 0)


@inlined
def copy_state(line: Line, state: Source, target: Target) -> None:
    """Copy a state. A target with several lanes gets the same state in each."""
    for slot in range(line.slots):
        put(target, slot, take(state, slot))


@inlined
def product_at(line: Line, side: int, sequence: np.ndarray, length: int, position: int) -> int:
    """The product at a position counted from one end, and "no batch" beyond either end."""
    if position < 0 or position >= length:
        return line.products
    return sequence[length - 1 - position if side else position]
