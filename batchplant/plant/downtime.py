"""When units cannot work: downtime, and working hours as a planner says them."""

import re
from datetime import timedelta

from pydantic import Field

from batchplant.common.errors import InputError, shown, warn
from batchplant.common.schema import Name, Schema
from batchplant.plant.clock import AnyMoment, Clock, Duration

ALL_UNITS = "all"
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"daily": range(7), "everyday": range(7), "weekdays": range(5), "weekend": (5, 6), "weekends": (5, 6)}
_NOON, _DAY, _WEEK = 12 * 60, 24 * 60, 7 * 24 * 60  # in minutes
_TIME = r"\d\d?(?:[:.h]?\d\d)?(?: ?[ap]m)?"
# Days with a stretch of hours, as in "mon-fri 06:00-22:00", or one stretch over days, as in "mon 06:00-fri 22:00".
_STRETCH = re.compile(rf"(?P<days>[a-z ,-]*?)[ :]*(?P<opens>{_TIME})-(?:(?P<last>[a-z]+) )?(?P<closes>{_TIME})[ ,]*")


class Downtime(Schema):
    """A time in which units hold no batch and run no set-up. Nothing is paused for it, so work must fit around it.

    Parameters
    ----------
    from_, to
        When it begins and ends, as numbers or dates. A `to` with no time of day includes that day.
        In a file, the first key is ``from``.
    units
        The units or stages that are down. All by default.
    every
        The time after which it repeats, for ever. By default it happens once.

    Raises
    ------
    InputError
        If a key is unknown or missing, or a value is neither a number nor a date.

    Examples
    --------
    >>> Downtime(units=["Dryer"], from_=16, to=24, every=24).every
    24.0
    """

    units: tuple[Name, ...] | None = None
    from_: AnyMoment = Field(alias="from")
    to: AnyMoment
    every: Duration | None = None


def closed_hours(hours: str, units: tuple[str, ...], clock: Clock) -> list[Downtime]:
    """Return the weekly downtime that leaves some units just these working hours."""
    if clock.start is None:
        raise InputError("working_hours need the plan's start. Add plan_start, or give --plan-start.")
    is_open = [False] * _WEEK
    for opens, closes in _stretches(hours):
        for minute in range(opens, closes):
            is_open[minute % _WEEK] = True
    if all(is_open):
        return []
    monday = clock.start.replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=clock.start.weekday())
    week, closures = clock.number(timedelta(weeks=1)), []
    for begin in (minute for minute in range(_WEEK) if is_open[minute - 1] and not is_open[minute]):
        end = next(minute for minute in range(begin, 2 * _WEEK) if is_open[minute % _WEEK])
        # The week before the start is the first, as its last closure may reach into the plan.
        from_, to = (clock.number(monday + timedelta(minutes=minute - _WEEK)) for minute in (begin, end))
        closures.append(Downtime.from_dict({"units": units, "from": from_, "to": to, "every": week}))
    return closures


def _stretches(hours: str) -> list[tuple[int, int]]:
    """Return the stretches of work in minutes from Monday 00:00. One that ends before it begins runs overnight."""
    text = re.sub(r" ?(?:[-–—~]| to | until ) ?", "-", " ".join(hours.casefold().split()))
    for words, plain in {"24/7": "0-24", "24/5": "mon-fri 0-24", "every day": "daily", " and ": ","}.items():
        text = text.replace(words, plain)
    stretches = []
    try:
        for part in filter(None, (part.strip() for part in text.split(";"))):
            days, position = list(range(7)), 0
            part += "" if any(map(str.isdigit, part)) else " 0-24"
            while position < len(part):
                if (match := _STRETCH.match(part, position)) is None:
                    raise ValueError
                days, position = _days(match["days"]) or days, match.end()
                opens, closes = _opening(match["opens"], match["closes"], is_within_a_day=not match["last"])
                for day in days:
                    length = closes - opens + ((_day(match["last"]) - day) * _DAY if match["last"] else 0)
                    period = _WEEK if match["last"] else _DAY
                    stretches.append((day * _DAY + opens, day * _DAY + opens + (length % period or period)))
        if stretches:
            return stretches
    except ValueError:
        pass
    raise InputError(
        f'working_hours: {shown(hours)} cannot be read. Write it as "Mon-Fri 06:00-22:00; Sat 08:00-12:00".'
    )


def _opening(first: str, second: str, is_within_a_day: bool) -> tuple[int, int]:
    """Return the minutes of two times of day. One that may lack its "pm", as in ``9-5`` or ``1-5pm``, is warned of."""
    opens, closes = _minutes(first), _minutes(second)
    closes += closes == _DAY - 1  # 23:59 is how the end of a day is written where 24:00 cannot be
    if not is_within_a_day:
        return opens, closes
    if second.endswith("pm") and not first.endswith("m") and first[0] != "0" and 60 <= opens < min(closes - _NOON, 300):
        opens += _NOON
    elif second.endswith("m") or first.endswith("pm") or not 60 <= closes <= opens < _NOON + 60:
        return opens, closes
    elif second[0] != "0":
        closes += _NOON * (closes < opens)
    elif closes == opens:  # 06:00-06:00 is the usual way to write a day of three shifts
        return opens, closes
    warn(
        f"working_hours: {first}-{second} was read as {((closes - opens) % _DAY or _DAY) / 60:g} hours from "
        f"{opens // 60:02}:{opens % 60:02}. To leave no doubt, write both times with am or pm."
    )
    return opens, closes


def _days(text: str) -> list[int]:
    days: list[int] = []
    for word in text.replace(",", " ").split():
        if word in _GROUPS:
            days += _GROUPS[word]
        else:
            first, _, last = word.partition("-")
            days += [(_day(first) + step) % 7 for step in range((_day(last or first) - _day(first)) % 7 + 1)]
    return days


def _day(word: str) -> int:
    (day,) = [number for number, name in enumerate(_DAYS) if len(word) >= 2 and name.startswith(word)]
    return day


def minutes_in(typed: str) -> int:
    """Return the minutes since midnight of ``14:30``, ``14:30:00``, ``2 pm`` or ``14``. Else raise `ValueError`."""
    match = re.fullmatch(r"(\d\d?(?:[:h]\d\d)?)(?::(\d\d))? ?(?:h|([ap]m))?", typed.casefold())
    if match is None:
        raise ValueError
    return _minutes(match[1] + (match[3] or "")) + (int(match[2] or 0) >= 30)


def _minutes(text: str) -> int:
    digits = "".join(filter(str.isdigit, text))
    hour, minute = (int(digits), 0) if len(digits) <= 2 else (int(digits[:-2]), int(digits[-2:]))
    if minute > 59 or 60 * hour + minute > (13 * 60 - 1 if text.endswith("m") else _DAY):
        raise ValueError
    return 60 * (hour % 12 + 12 * text.endswith("pm") if text.endswith("m") else hour) + minute
