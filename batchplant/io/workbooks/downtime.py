"""When units cannot work, in a workbook: sheets of downtime or maintenance, and of working hours or shifts."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import Sheet, date_cell, key_in, listed_names, names_in, open_sheet
from batchplant.io.writers import Rows
from batchplant.plant.clock import Clock
from batchplant.plant.downtime import ALL_UNITS, closed_hours
from batchplant.tables import vocabulary
from batchplant.tables.cells import Cell, is_left_open, is_value, text, word
from batchplant.tables.dates import at_time_of_day
from batchplant.tables.fields import date_numbers
from batchplant.tables.grid import Row
from batchplant.tables.quantities import CLOCK_UNIT

_DOWNTIME_SHEETS = {"downtime", "maintenance", "holiday", "shutdown", "stop", "outage", "breakdown", "closure"}
_HOURS_SHEETS = {"shift", "calendar", "working", "opening", "operating"}
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# By the first word of a heading.
_HEADINGS = {
    **dict.fromkeys(("from", "start", "starts", "begin", "begins", "opens"), "from"),
    **dict.fromkeys(("to", "end", "ends", "until", "finish", "closes"), "to"),
    **dict.fromkeys(("date", "day", "days", "weekday", "weekdays"), "day"),
    **dict.fromkeys(("every", "repeat", "repeats"), "every"),
    **dict.fromkeys(("hours", "working", "opening", "duration", "length"), "hours"),
    **{spelling: day for day in _DAYS for spelling in (day, day[:3])},
}
_REMARKS = ("reason", "work", "task", "holiday", "shift")
_PERIODS = {"day": timedelta(1), "daily": timedelta(1), "week": timedelta(7), "weekly": timedelta(7)}
_EVERY_UNIT = ("all", "all units", "plant", "whole plant", "site")
_CLOSED = ("closed", "off", "no")


def downtime_rows(plant: Mapping[str, Any]) -> dict[str, Rows]:
    """Return the sheets ``downtime`` and ``working hours``."""
    hours = plant.get("working_hours", {})
    by_unit = (
        [[None, hours]] if isinstance(hours, str) else [[listed_names([name]), own] for name, own in hours.items()]
    )
    downtime = (
        [
            listed_names(entry.get("units", ())) or None,
            date_cell(entry["from"]),
            date_cell(entry["to"]),
            entry.get("every"),
        ]
        for entry in plant.get("downtime", ())
    )
    return {"downtime": [["units", "from", "to", "every"], *downtime], "working hours": [["unit", "hours"], *by_unit]}


def calendar_topic(name: str) -> str | None:
    """Return ``downtime`` or ``working_hours`` if a sheet's name says that it holds one of those."""
    words = {part.removesuffix("s") for part in word(name).replace("down time", "downtime").split()}
    return "downtime" if words & _DOWNTIME_SHEETS else "working_hours" if words & _HOURS_SHEETS else None


def is_calendar(book: Workbook, name: str) -> bool:
    """Whether a sheet has the name and the headings of downtime or of working hours."""
    wanted = [{"from"}, {"day"}, *[{"hours"}, {"monday"}] * (calendar_topic(name) == "working_hours")]
    return bool(calendar_topic(name)) and any(book.has_headings(name, _heading, keys) for keys in wanted)


def read_downtime(book: Workbook, name: str, plant: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the `downtime` on a sheet. A row has `from` and `to` or a duration, perhaps under a column of days."""
    time_unit = plant.get("time_unit") or ("h" if book.options.plan_start else None)
    sheet = open_sheet(book, name, _heading, time_unit, limits.DOWNTIMES)
    columns = sheet.columns(_heading, None)
    dated = {key: columns[key] for key in ("day", "from", "to") if key in columns}
    dates = dict(zip(dated, sheet.dates(list(dated.values())), strict=True))
    for key, index in dated.items():
        # Under our own bare headings, large numbers are what `write_plant` wrote.
        if text(sheet.heading.cell(index)) != key:
            cells = sheet.column(index).cells
            numbers = {at: cell for at, cell in enumerate(cells) if isinstance(cell, float | int)}
            dates[key] |= date_numbers(sheet.grid, sheet.column(index), numbers, work=0)
    entries = []
    for at, row in enumerate(sheet.body):
        filled = {key: index for key, index in columns.items() if not is_left_open(row.cell(index))}
        entry = _stretch(sheet, row, filled, {key: found[at] for key, found in dates.items() if at in found})
        if "every" in filled:
            period = _PERIODS.get(word(row.cell(filled["every"])).removeprefix("every "))
            entry["every"] = period or sheet.time(row, filled["every"])
        if units := _units(row, columns, plant):
            entry["units"] = units
        entries.append(entry)
    return entries


def _stretch(sheet: Sheet, row: Row, filled: Mapping[str, int], dates: Mapping[str, date]) -> dict[str, Any]:
    """Return `from` and `to`. Beside a date, a time of day is one on that day."""
    day = dates.get("day", dates.get("from"))
    if "day" in filled and "day" not in dates:
        cause = f"{shown(text(row.cell(filled['day'])))} is no date"
        raise sheet.error(row, filled["day"], f"{cause}. Write it as 2027-01-06, and for a repeat add 'every'.")

    def moment(key: str) -> Any:
        if key in dates or key not in filled:
            return dates.get(key)
        cell = row.cell(filled[key])
        # Under our own bare headings, a number beside a date counts from the plan's start, as `write_plant` wrote it.
        is_ours = "day" not in filled and isinstance(cell, float | int) and sheet.heading.cell(filled[key]) == key
        if day is not None and not is_ours:
            return at_time_of_day(day).replace(hour=0, minute=0) + _time_of_day(sheet, row, filled[key])
        if is_value(cell) and sheet.grid.options.plan_start and sheet.quantities.quantity(cell)[1] == CLOCK_UNIT:
            raise sheet.error(row, filled[key], f"{shown(text(cell))} has no day. Write it as 2027-01-06 14:00.")
        return sheet.time(row, filled[key])

    begins, ends = moment("from"), moment("to")
    begins = day if begins is None else begins
    if isinstance(ends, datetime) and "to" not in dates and isinstance(begins, datetime) and ends <= begins:
        ends += timedelta(days=1)  # overnight
    if "hours" in filled and ends is None and begins is not None:
        length = sheet.time(row, filled["hours"])
        if isinstance(begins, date):
            ends = at_time_of_day(begins) + length * Clock(None, sheet.time_unit).unit
        else:
            ends = begins + length
    elif "hours" in filled:
        sheet.grid.warn(f"the duration in row {row.number} was not read, as that row says when it ends.")
    if ends is None and type(begins) is date:
        ends = begins
    sheet.require(row, {key: time for key, time in (("from", begins), ("to", ends)) if time is not None}, "from", "to")
    if type(ends) is date and isinstance(begins, datetime):
        sheet.grid.warn(f"row {row.number} ends with no time of day, so it lasts to the end of {ends}.")
    return {"from": begins, "to": ends}


def read_working_hours(book: Workbook, names: Sequence[str], plant: Mapping[str, Any]) -> str | dict[str, str] | None:
    """Return the `working_hours` on some sheets. The rows for one unit add up.

    A row has them as one text, as days with `from` and `to`, or under a heading for each weekday.
    """
    found: dict[str | None, list[str]] = {}
    for name in names:
        sheet = open_sheet(book, name, _heading, None, limits.DOWNTIMES)
        columns = sheet.columns(_heading, None)
        for row in sheet.body:
            # A name for all units is kept apart from none, so that a table of one entry stays a table.
            is_named = "units" in columns and row.cell(columns["units"]) != ""
            units: Sequence[str | None] = _units(row, columns, plant)
            for unit in units or [ALL_UNITS if is_named else None]:
                found.setdefault(unit, []).extend(_openings(sheet, row, columns))
    if found and book.options.plan_start is None:
        raise InputError(f"sheet {names[0]!r}: working hours need the plan's start. Give --plan-start.")
    if list(found) == [None]:
        return "; ".join(found[None])
    if None in found:
        found[ALL_UNITS] = found.pop(None) + found.get(ALL_UNITS, [])
    return {str(unit): "; ".join(parts) for unit, parts in found.items()} or None


def _openings(sheet: Sheet, row: Row, columns: Mapping[str, int]) -> list[str]:
    cells = {key: row.cell(index) for key, index in columns.items()}
    typed = {key: text(cell) for key, cell in cells.items() if not is_left_open(cell) and word(cell) not in _CLOSED}
    parts = [f"{day} {typed[day]}" for day in _DAYS if day in typed]
    if typed.keys() & {"from", "to"}:
        sheet.require(row, typed, "from", "to")
        minutes = (round(_time_of_day(sheet, row, columns[key]).total_seconds() / 60) for key in ("from", "to"))
        hours = "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in minutes)
        if parts:  # the weekdays are ticked
            parts = [f"{day} {hours}" for day in _DAYS if day in typed and typed[day].casefold() not in ("0", "false")]
        else:
            parts = [f"{typed.get('day', '')} {hours}".strip()]
    elif "hours" in typed and not parts:
        parts = [f"{typed.get('day', '')} {typed['hours']}".strip()]
    for part in parts:
        try:
            closed_hours(part, (), Clock(datetime(2027, 1, 4), None))  # only to name the row at fault
        except InputError as error:
            raise sheet.error(row, None, error) from None
    return parts


def _heading(cell: Cell) -> str | None:
    if key_in(cell) and vocabulary.heads_units(cell):
        return "units"
    first = key_in(cell).partition("_")[0]
    return f"remark: {first}" if first in _REMARKS else _HEADINGS.get(first)


def _units(row: Row, columns: Mapping[str, int], plant: Mapping[str, Any]) -> list[str]:
    """Return the units or stages of a row, and none where it is for all."""
    names = names_in(row.cell(columns["units"])) if "units" in columns else []
    known = [*plant["units"], *(stage["name"] for stage in plant.get("stages", ()))]
    return [] if any(word(name) in _EVERY_UNIT and name not in known for name in names) else names


def _time_of_day(sheet: Sheet, row: Row, column: int) -> timedelta:
    """Read ``14:00``, ``2 pm`` or 14."""
    cell = row.cell(column)
    half = text(cell).casefold()[-2:]
    try:
        amount, unit = sheet.quantities.quantity(text(cell)[:-2].strip() if half in ("am", "pm") else cell)
    except InputError:
        amount, unit = -1, None
    hours = amount / 3600 if unit == CLOCK_UNIT else amount
    if not 0 <= hours <= 24 or (unit != CLOCK_UNIT and hours % 1):
        raise sheet.error(row, column, f"{shown(text(cell))} is no time of day. Write it as 14:30.")
    return timedelta(seconds=round(3600 * (hours % 12 + 12 * (half == "pm") if half in ("am", "pm") else hours)))
