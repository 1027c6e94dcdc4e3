"""Times as a planner reads them: on the clock and the calendar, where the plant has a `plan_start`."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator

from batchplant.common.text import number
from batchplant.plant import Plant
from batchplant.plant.clock import Clock, date_text
from batchplant.report.style import inches

INCHES_PER_TICK = 0.8
_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_SECOND_STEPS = (
    *(1, 5, 15, 30),
    *(_MINUTE * count for count in (1, 2, 5, 10, 15, 30)),
    *(_HOUR * count for count in (1, 2, 3, 6, 12)),
    *(_DAY * count for count in (1, 2, 7, 14)),
)
_MONTH_STEPS = (1, 2, 3, 6, *(12 * digit * 10**power for power in range(5) for digit in (1, 2, 5)))


def clock_for(plant: Plant, end: float) -> Clock | None:
    """Return the plant's clock, or None if it has no start or the calendar stops before the time `end`."""
    return plant.clock if plant.plan_start and plant.clock.at(end).year < datetime.max.year else None


def time_text(time: float, clock: Clock | None) -> str:
    """Return a time as its weekday, date and time of day, or without a clock as a number."""
    if clock is None or not np.isfinite(time):
        return number(time)
    return f"{clock.at(time):%a} {date_text(clock.at(time))}"


def span_text(span: float, plant: Plant, digits: int = 12) -> str:
    """Return a length of time with the plant's time unit."""
    return f"{number(span, digits)} {plant.time_unit or ''}".strip()


def show_dates(ax: Axes, clock: Clock) -> None:
    """Label the time axis with dates. Its values stay the plant's numbers, so that users can draw on it with those."""
    ax.xaxis.set_major_locator(_RoundDates(clock))
    ax.xaxis.set_major_formatter(_DateLabels(clock))


class _RoundDates(Locator):
    """Ticks on whole hours, midnights, Mondays or the first of a month, as many as have room."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def __call__(self) -> list[float]:
        ax = cast(Any, self.axis).axes
        first, last = map(self._clock.at, sorted(ax.get_xlim()))
        least = (last - first).total_seconds() * INCHES_PER_TICK / max(inches(ax)[0], INCHES_PER_TICK)
        if step := next((timedelta(seconds=seconds) for seconds in _SECOND_STEPS if seconds >= least), None):
            monday = datetime.min
            ticks = [monday + turn * step for turn in range((first - monday) // step, (last - monday) // step + 1)]
        else:
            months = next(months for months in _MONTH_STEPS if months * 30 * _DAY >= least)
            every_month = range(12 * first.year, 12 * last.year + last.month)
            ticks = [datetime(month // 12, month % 12 + 1, 1) for month in every_month if month % months == 0]
        return [self._clock.number(tick) for tick in ticks if tick >= first]


class _DateLabels(Formatter):
    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def __call__(self, x: float, pos: int | None = None) -> str:
        return time_text(x, self._clock)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        """Return labels that leave out what all ticks share, and name each day once."""
        ticks = [self._clock.at(value) for value in values]
        if not any(tick.hour or tick.minute or tick.second for tick in ticks):
            monthly = all(tick.day == 1 for tick in ticks)
            return [f"{tick:%b}\n{tick.year}" if monthly else f"{tick:%a}\n{tick.day} {tick:%b}" for tick in ticks]
        time_of_day = "%H:%M:%S" if any(tick.second for tick in ticks) else "%H:%M"
        return [
            tick.strftime(time_of_day)
            + (f"\n{tick:%a} {tick.day} {tick:%b}" if not before or tick.date() != before.date() else "")
            for before, tick in zip([None, *ticks], ticks, strict=False)
        ]
