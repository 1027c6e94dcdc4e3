"""Calendar dates as people write them. A day and a month that could be swapped are refused."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from batchplant.common.errors import InputError, shown
from batchplant.tables.cells import DATE, NARROW, WORDED_DATE, Cell, duration_in, text
from batchplant.tables.columns import Column

# A weekday in front, the ending of "5th", and the "at" before a time say nothing more.
_ORNAMENTS = re.compile(r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|(?<=\d)(?:st|nd|rd|th)\b| at(?= \d)")
_EAST_ASIAN = str.maketrans({"년": "-", "年": "-", "월": "-", "月": "-", "일": "", "日": " "})
# The numbers by which a spreadsheet stores the days from 2000 to 2099, and the day from which it counts.
_FIRST_DAY, _LAST_DAY, _DAY_ZERO = 36_526, 73_050, datetime(1899, 12, 30)
_DAYS_TO_1904 = 1462
# Swapping a day and a month moves a date by 27 days or more, so only one reading can be this close to a given day.
_CLOSE = timedelta(days=13)
_DIGITS_OF_DATES = {8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"), 12: ("%Y%m%d%H%M",), 14: ("%Y%m%d%H%M%S",)}


def is_date(cell: Cell) -> bool:
    """Whether a cell has the form of a date. A workbook's first days are durations.

    >>> [is_date(cell) for cell in ("Tue 5th Jan 2027", "05/01/2027 14:00", "2027년 1월 5일", "14:00", 46450.0)]
    [True, True, True, False, False]
    """
    if isinstance(cell, date):
        return cell.year > 1900 and duration_in(cell) is None
    return type(cell) is str and bool(DATE.fullmatch(_plain(cell)) or WORDED_DATE.fullmatch(_plain(cell)))


def read_dates(columns: Mapping[str, Column], near: datetime | None = None) -> dict[str, dict[int, date]]:
    """Return the dates of each column by row, as a `datetime` where a time of day is given.

    All the dates together decide whether 01/02/2027 is in January or February. If they do not, but are known to
    lie `near` a day, the reading that keeps them all close to it is taken.
    """
    found = {key: {row: cell for row, cell in enumerate(c.cells) if is_date(cell)} for key, c in columns.items()}
    texts = (cell for cells in found.values() for cell in cells.values() if isinstance(cell, str))
    year_last = [match for match in map(DATE.fullmatch, map(_plain, texts)) if match and len(match[1]) < 4]
    day_first = None
    if any(int(match[1]) > 12 or "." in match[0][:3] for match in year_last):
        day_first = True
    elif any(int(match[2]) > 12 for match in year_last):
        day_first = False
    elif near:
        days = {match[0].removesuffix(match[4]) for match in year_last}
        for order in True, False:
            with suppress(InputError):
                if all(abs(at_time_of_day(_from_text(day, order)) - near) <= _CLOSE for day in days):
                    day_first = order

    def read(column: Column, row: int, cell: Cell) -> date:
        try:
            return cell if isinstance(cell, date) else _from_text(text(cell), day_first)
        except InputError as error:
            raise column.error(row, error) from None

    return {key: {row: read(columns[key], row, cell) for row, cell in found[key].items()} for key in columns}


def one_date(value: object) -> object:
    """Return the date in a text that stands alone, and anything else as it is."""
    if isinstance(value, str) and is_date(value):
        return _from_text(text(value), True if "." in _plain(value)[:3] else None)
    return value


def at_time_of_day(day: date) -> datetime:
    """Return a date as a `datetime`, at midnight if it has no time of day."""
    return day if isinstance(day, datetime) else datetime.combine(day, time())


def dates_in_number(value: float, counts_from_1904: bool) -> dict[str, date]:
    """Return the dates that a number such as 46450 or 20270304 may stand for, each under the name of its form."""
    if _FIRST_DAY <= (days := value + _DAYS_TO_1904 * counts_from_1904) <= _LAST_DAY:
        moment = _DAY_ZERO + timedelta(seconds=round(days * 86_400))
        return {"days": moment if value % 1 else moment.date()}
    digits, found = f"{value:08.0f}", dict[str, date]()
    for form in _DIGITS_OF_DATES.get(len(digits), ()) if value > 1e6 else ():
        with suppress(ValueError):
            if 1990 <= (moment := datetime.strptime(digits, form)).year < 2100:
                found[form] = moment if "H" in form else moment.date()
    return found


def _plain(typed: str) -> str:
    return " ".join(_ORNAMENTS.sub("", text(typed)[:100].translate(NARROW).translate(_EAST_ASIAN)).split())


def _from_text(typed: str, day_first: bool | None) -> date:
    spelt = _plain(typed)
    try:
        if match := DATE.fullmatch(spelt):
            first, second, third = map(int, match.group(1, 2, 3))
            if len(match[1]) == 4:
                day = date(first, second, third)
            elif day_first is None and first != second and max(first, second) <= 12:
                raise InputError(f"{shown(typed)} can have the day or the month first. Write dates as 2024-12-31.")
            else:
                turned = first > 12 if day_first is None else day_first
                day = date(third + 2000 * (third < 100), *((second, first) if turned else (first, second)))
            if not match[4]:
                return day
            spelt = f"{day} {match[4]}"
            with suppress(ValueError):  # the usual form needs no slow import
                return datetime.fromisoformat(spelt)
        import pandas as pd

        moment = pd.Timestamp(spelt).to_pydatetime(warn=False)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{shown(typed)} is no date. Write it as 2024-12-31 14:30.") from None
    return moment if ":" in spelt else moment.date()
