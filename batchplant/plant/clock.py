"""Dates and spans of time, and their conversion to the numbers that a plant holds.

A field of type `Duration` or `Moment` accepts them. They stay as they are in a record that stands alone, and become
numbers in a `Plant`, which knows its time unit and its start.
"""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, WrapValidator

from batchplant.common.errors import InputError, shown
from batchplant.common.schema import NonNegative, Number

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
    **dict.fromkeys(("week", "weeks"), 604_800),
}
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]+(\d\d?:\d\d.*))?")


def as_date(value: object) -> date | None:
    """Return a `datetime`, a `date` where no time of day is given, or None for what is no date.

    >>> as_date("2027-01-04 6:00"), as_date("2027-01-04"), as_date(46450)
    (datetime.datetime(2027, 1, 4, 6, 0), datetime.date(2027, 1, 4), None)
    """
    if isinstance(value, np.datetime64):
        value = value.item() if value.dtype == "datetime64[D]" else value.astype("datetime64[us]").item()
    if isinstance(value, str) and (match := _YEAR_FIRST.fullmatch(value.strip())):
        try:
            day = date(*map(int, match.groups()[:3]))
            value = (
                datetime.combine(day, time.fromisoformat("0" * (match[4][1] == ":") + match[4])) if match[4] else day
            )
        except ValueError:
            raise InputError(f"{shown(value)} is no date. Write it as 2027-01-04 06:00.") from None
    if not isinstance(value, date):
        return None
    if value != value:  # pandas' NaT
        raise InputError("the date is missing (NaT). Give a date, or leave the key out.")
    if not isinstance(value, datetime):
        return value
    return datetime.combine(value.date(), value.timetz())


def as_span(value: object) -> timedelta | None:
    """Return a `timedelta` of any library as Python's own, and None for anything else."""
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
        if value is None:
            raise InputError("the time is missing (NaT). Give a time.")
    return timedelta(seconds=value.total_seconds()) if isinstance(value, timedelta) else None


def _number_or_span(value: object, as_number: Callable[[object], float]) -> Any:
    if isinstance(value, timedelta | np.timedelta64) and (span := as_span(value)) is not None:
        as_number(span.total_seconds())
        return span
    return as_number(value)


def _number_or_date(value: object, as_number: Callable[[object], float]) -> Any:
    if isinstance(value, str | date | np.datetime64):
        if (moment := as_date(value)) is not None:
            return moment
        if isinstance(value, str) and len(re.findall(r"\d+", value)) > 2 and "e" not in value.lower():
            raise InputError(f"{shown(value)} is neither a number nor a date. Write a date as 2027-01-04 06:00.")
    return _number_or_span(value, as_number)


def as_datetime(value: object) -> datetime:
    """Return a date with its time of day, which is midnight if none is given."""
    moment = as_date(value)
    if moment is None:
        raise InputError(f"{shown(value)} is no date. Write it as 2027-01-04 06:00.")
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def date_text(moment: datetime) -> str:
    """Return a date as ``2027-01-04 06:00``, with seconds only if it has any."""
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")


_AS_IT_IS = PlainSerializer(lambda value: value)
Duration = Annotated[NonNegative, WrapValidator(_number_or_span), _AS_IT_IS]
Moment = Annotated[NonNegative, WrapValidator(_number_or_date), _AS_IT_IS]
AnyMoment = Annotated[Number, WrapValidator(_number_or_date), _AS_IT_IS]
DateAndTime = Annotated[datetime, BeforeValidator(as_datetime), PlainSerializer(date_text, when_used="json")]


class Clock(NamedTuple):
    """A plant's time 0 and its unit of time. Clock times are local, with no daylight-saving jumps."""

    start: datetime | None
    time_unit: str | None

    @property
    def unit(self) -> timedelta:
        """The length of one unit of time. Without a time unit, it is an hour."""
        seconds = _SECONDS.get((self.time_unit or "h").strip().casefold())
        if seconds is None:
            raise InputError(f"time_unit is {shown(self.time_unit)}, but dates need its length. Use s, min, h or d.")
        return timedelta(seconds=seconds)

    def number(self, value: Any, end_of_day: bool = False) -> float:
        """Return a number as it is, a span in the time unit, and a date as the time since the start."""
        if isinstance(value, timedelta):
            return value / self.unit
        if not isinstance(value, date):
            return float(value)
        if self.start is None:
            raise InputError(
                f"{value} is a date, but the plan has no start. Say when time 0 is, with plan_start in the plant or "
                f'--plan-start "{as_datetime(value).date()} 00:00".'
            )
        if isinstance(value, datetime) and value.tzinfo is not None:
            raise InputError(f"{value} has a time zone, but a plan is in local clock times. Remove the zone.")
        whole_day = timedelta(days=end_of_day and not isinstance(value, datetime))
        return (as_datetime(value) - self.start + whole_day) / self.unit

    def at(self, number: float) -> datetime:
        """Return the clock time of a number, to the second."""
        assert self.start is not None
        try:
            return self.start + timedelta(seconds=round(number * self.unit.total_seconds()))
        except OverflowError:
            return datetime.max.replace(microsecond=0) if number > 0 else datetime.min
