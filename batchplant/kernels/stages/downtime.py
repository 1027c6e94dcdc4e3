"""When a unit is up. The work here does not depend on how far away a date is."""

import numpy as np

from batchplant.kernels.stages.numbers import Numbers, holding, least, where
from batchplant.kernels.stages.table import END, EVERY, FROM, REPEATING, SINGLE, TO, Shop
from batchplant.kernels.variants import inlined


@inlined
def _first_single(shop: Shop, unit: int, time: float) -> int:
    """The row of a unit's first single downtime that ends after a time, or that past its last."""
    first, past = shop.down_rows[unit, SINGLE], shop.down_rows[unit, END]
    while first < past:
        middle = (first + past) // 2
        first, past = (middle + 1, past) if shop.down[middle, TO] <= time else (first, middle)
    return first


@inlined
def _next_downtime(shop: Shop, unit: int, time: float) -> tuple[float, float, float]:
    """The beginning, end and period of the first of a unit's downtimes that end after a time."""
    begin, end, every, row = np.inf, np.inf, 0.0, _first_single(shop, unit, time)
    if row < shop.down_rows[unit, END]:
        begin, end = shop.down[row, FROM], shop.down[row, TO]
    for row in range(shop.down_rows[unit, REPEATING], shop.down_rows[unit, SINGLE]):
        shift = max(0.0, np.floor((time - shop.down[row, TO]) / shop.down[row, EVERY]) + 1) * shop.down[row, EVERY]
        if shop.down[row, FROM] + shift < begin:
            begin, end, every = shop.down[row, FROM] + shift, shop.down[row, TO] + shift, shop.down[row, EVERY]
    return begin, end, every


@inlined
def calm_since(shop: Shop, unit: int, time: float) -> float:
    """The end of a unit's last single downtime by some time. From then to that time, only repeats were in the way."""
    row = _first_single(shop, unit, time) - 1
    return shop.down[row, TO] if row >= shop.down_rows[unit, SINGLE] else 0.0


@inlined
def opening(shop: Shop, unit: int, begin: Numbers, length: Numbers, held_until: Numbers) -> Numbers:
    """The first time from `begin` on at which a unit is up for `length`, and at least until `held_until`.

    It is infinite if none comes. That is known once the repeating downtime alone has refused it for a whole period.
    """
    early, late, since = 1 - shop.noise, 1 + shop.noise, max(begin, held_until)
    waiting, down_to = max(begin + length, held_until) < np.inf, 0.0
    while holding(waiting):
        time = max(least(where(waiting, begin, np.inf)), down_to)
        down_from, down_to, every = _next_downtime(shop, unit, time * late)
        if every > 0:  # all the repeats that the unit is held across are passed at once
            down_to += every * max(0.0, np.floor((least(held_until) - down_to) / every) - 1)
        waiting = waiting & (max(begin + length, held_until) * early > down_from)
        begin = where(waiting & (begin * late < down_to), down_to, begin)
        if down_to <= time:  # the times are too large for floats to tell apart
            return where(waiting, np.inf, begin)
        if every > 0 and holding(waiting & (time > since + 2 * shop.period)):
            hopeless = waiting & (time > max(since, calm_since(shop, unit, time)) + 2 * shop.period + length)
            begin = where(hopeless, np.inf, begin)
            waiting = waiting & (begin < np.inf)
    return begin
