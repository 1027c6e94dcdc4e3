"""When units cannot work, in a workbook: sheets of downtime or maintenance, and of working hours or shifts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.stages import places_of
from batchplant.io.workbooks.topics import date_cell, listed_names, names_in
from batchplant.io.writers import Rows
from batchplant.plant.clock import Clock
from batchplant.plant.downtime import ALL_UNITS, closed_hours, minutes_in
from batchplant.tables.amounts import CLOCK_UNIT
from batchplant.tables.cells import Cell, duration_in, is_left_open, is_value, listing, text, word
from batchplant.tables.columns import Column
from batchplant.tables.dates import at_time_of_day
from batchplant.tables.grid import Row
from batchplant.tables.names import Names
from batchplant.tables.products import calendar_dates, date_numbers
from batchplant.tables.sheet import Form, Sheet

_DOWNTIME_SHEETS = {"downtime", "maintenance", "holiday", "shutdown", "stop", "outage", "breakdown", "closure"}
_HOURS_SHEETS = {"shift", "calendar", "working", "opening", "operating"}
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HEADINGS = {
    "units": "unit, stage",
    "from": "from, from *, start *, starts *, begin *, begins *",
    "to": "to, to *, end *, ends *, until *, finish *",
    "day": "day, days, working days",
    "every": "every *, repeat *, repeats *",
    "hours": "hours, working hours, working time, time, hours *, opening *, duration *, length *",
    "closed": "closed *, holiday *, holidays, is holiday, public holiday, bank holiday, shutdown, non working",
    "open": "open, working, working day, workday, is working day, is workday, available",
    "applies": "active, applies, observed, confirmed, enabled",
    "notes": "reason *, work *, task *, shift *",
    **{day: f"{day}, {day[:3]}" for day in _DAYS},
}
_ALIASES = {alias: key for key, listed in _HEADINGS.items() for alias in listed.split(", ")}
_DOWNTIME = Form(_ALIASES, limit=limits.DOWNTIMES)
# On a sheet of maintenance, a status such as "open" would be that of the job.
_HOURS = _DOWNTIME._replace(aliases=_ALIASES | dict.fromkeys(("status", "type", "day type"), "status"))
_PERIODS = {"day": timedelta(1), "daily": timedelta(1), "week": timedelta(7), "weekly": timedelta(7)}
_EVERY_UNIT = ("all", "all units", "plant", "whole plant", "site")
_YES, _NO = {"yes", "y", "true", "1", "x", "ja", "oui"}, {"no", "n", "false", "0", "nein", "non"}
_CLOSED = {"closed", "off", "holiday", "shutdown", "non"}
_OPEN = {"open", "working", "working day", "workday", "work", "normal"}


class _Period(NamedTuple):
    """A row of a sheet: its index, the columns in which it is filled, and its dates, each by key."""

    sheet: Sheet
    at: int
    filled: dict[str, Column]
    dates: dict[str, date]

    @property
    def row(self) -> Row:
        return self.sheet.body[self.at]

    def cell(self, key: str) -> Cell:
        return self.sheet.keyed[key].cells[self.at] if key in self.sheet.keyed else ""

    def time(self, key: str) -> float:
        return self.sheet.amounts.time(self.filled[key], self.at)

    def error(self, key: str, fault: str) -> InputError:
        return self.filled[key].error(self.at, f"{shown(text(self.cell(key)))} {fault}")


def downtime_rows(plant: Mapping[str, Any]) -> dict[str, Rows]:
    """Return the sheets ``downtime`` and ``working hours``."""
    hours = plant.get("working_hours", {})
    by_unit = [[None, hours]] if isinstance(hours, str) else [[listed_names([unit]), hours[unit]] for unit in hours]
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
    needs = ["from", "day", *["hours", "monday"] * (calendar_topic(name) == "working_hours")]
    return bool(calendar_topic(name)) and any(book.has_form(name, _HOURS._replace(needs=[key])) for key in needs)


def read_calendar(book: Workbook, names: Sequence[str], plant: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `downtime` and the `working_hours` on some sheets. The rows of hours for one unit add up."""
    time_unit = plant.get("time_unit") or ("h" if book.options.plan_start else None)
    places, downtime, hours = places_of(plant), [], dict[str, list[str]]()
    for name in names:
        has_hours = calendar_topic(name) == "working_hours"
        sheet = Sheet.load(book.grid(name, whole=True), _HOURS if has_hours else _DOWNTIME, time_unit).use()
        open_rows, weekly = [], []
        for period in _periods(sheet):
            is_closed, units = _is_closed(period), _units(period, places)
            if has_hours and not period.dates:
                weekly.append([] if is_closed else _openings(period))
                # A name for all units is kept apart from none, so that a table of one entry stays a table.
                for unit in units or [ALL_UNITS if period.cell("units") != "" else ""]:
                    hours.setdefault(unit, []).extend(weekly[-1])
            elif is_closed or (is_closed is None and not has_hours):
                downtime.append(_stretch(period) | ({"units": units} if units else {}))
            elif not has_hours:
                open_rows.append(period.row.number)
            elif is_closed is None or period.filled.keys() & {"from", "to", "hours"}:
                raise sheet.error(
                    period.row,
                    "it has a date, but shifts by date are not modelled. Give working hours by weekday. List the days "
                    "that are closed on a sheet 'Holidays', or mark them under a heading 'Closed'.",
                )
        if open_rows:
            sheet.grid.warn(f"these rows are marked as not closed, and are no downtime: {listing(open_rows)}.")
        if weekly and not any(weekly):
            raise InputError(f"sheet {name!r}: no row gives any working hours. Add the columns 'from' and 'to'.")
        if weekly and book.options.plan_start is None:
            raise InputError(f"sheet {name!r}: working hours need the plan's start. Give --plan-start.")
    if "" in hours and len(hours) > 1:
        hours[ALL_UNITS] = hours.pop("") + hours.get(ALL_UNITS, [])
    by_unit = {unit: "; ".join(parts) for unit, parts in hours.items()}
    return {"downtime": downtime} | ({"working_hours": by_unit.get("", by_unit)} if hours else {})


def _periods(sheet: Sheet) -> Iterator[_Period]:
    dated = {key: column for key, column in sheet.keyed.items() if key in ("day", "from", "to")}
    dates = calendar_dates(sheet.grid, dated)
    for key, column in dated.items():
        numbers = {at: cell for at, cell in enumerate(column.cells) if isinstance(cell, float | int) and cell > 24}
        if column.heading.typed != key:  # under our own bare headings, large numbers are what `write_plant` wrote
            dates[key] |= date_numbers(sheet.grid, column, numbers, work=0)
    if "applies" in sheet.keyed and not set(map(word, sheet.keyed["applies"].cells)) <= _YES | _NO:
        sheet.grid.warn(f"a row counts unless it says 'no' under {sheet.keyed['applies'].title}.")
    for at in range(len(sheet.body)):
        filled = {key: column for key, column in sheet.keyed.items() if not is_left_open(column.cells[at])}
        if "applies" not in filled or word(filled["applies"].cells[at]) not in _NO:
            yield _Period(sheet, at, filled, {key: found[at] for key, found in dates.items() if at in found})


def _is_closed(period: _Period) -> bool | None:
    """Whether a row's mark, such as ``Holiday: No``, says that its time is closed. None if it has no mark."""
    for key in (key for key in ("closed", "open", "status") if key in period.sheet.keyed):
        mark = word(period.cell(key)) if key in period.filled else ""
        if key != "status" and mark in _YES | _NO:
            return (mark in _YES) == (key == "closed")
        if mark in _OPEN or not _CLOSED.isdisjoint(mark.split()) or (key == "closed" and mark):  # a holiday's name
            return mark not in _OPEN
        # A blank says no where other rows are ticked, and in a calendar that lists ordinary days too.
        is_ticked = not mark and key != "status" and not _YES.isdisjoint(map(word, period.sheet.keyed[key].cells[:400]))
        if is_ticked or (key == "closed" and period.sheet.form is _HOURS):
            return key == "open"
    return None


def _stretch(period: _Period) -> dict[str, Any]:
    """Return `from`, `to` and `every`. Beside a date, a time of day is one on that day."""
    sheet, at, filled, dates = period
    day = dates.get("day", dates.get("from"))
    if "day" in filled and "day" not in dates:
        raise period.error("day", "is no date. Write it as 2027-01-06, and for a repeat add 'every'.")

    def moment(key: str) -> Any:
        if key in dates or key not in filled:
            return dates.get(key)
        cell = period.cell(key)
        # Under our own bare headings, a number beside a date counts from the plan's start, as `write_plant` wrote it.
        is_ours = "day" not in filled and isinstance(cell, float | int) and filled[key].heading.typed == key
        if day is not None and not is_ours:
            return at_time_of_day(day).replace(hour=0, minute=0) + _time_of_day(period, key)
        if (
            is_value(cell)
            and sheet.grid.options.plan_start
            and sheet.amounts.quantity(filled[key], at).unit == CLOCK_UNIT
        ):
            raise period.error(key, "has no day. Write it as 2027-01-06 14:00.")
        return period.time(key)

    begins, ends = moment("from"), moment("to")
    begins = day if begins is None else begins
    if isinstance(ends, datetime) and "to" not in dates and isinstance(begins, datetime) and ends <= begins:
        ends += timedelta(days=1)
        if 0 < begins.hour <= 12:  # "9 to 5" is more likely than a stop of 20 hours
            sheet.grid.warn(f"row {period.row.number} was read as ending on the next day, at {ends:%H:%M}.")
    if "hours" in filled and ends is None and begins is not None and sheet.form is _DOWNTIME:
        is_dated, length = isinstance(begins, date), period.time("hours")
        ends = at_time_of_day(begins) + length * Clock(None, sheet.time_unit).unit if is_dated else begins + length
    elif "hours" in filled:
        sheet.grid.warn(f"the duration in row {period.row.number} was not read, as that row says when it ends.")
    if ends is None and type(begins) is date:
        ends = begins
    stretch = {key: time for key, time in (("from", begins), ("to", ends)) if time is not None}
    sheet.require(period.row, stretch, "from", "to")
    if type(ends) is date and isinstance(begins, datetime):
        sheet.grid.warn(f"row {period.row.number} ends with no time of day, so it lasts to the end of {ends}.")
    if "every" in filled:
        stretch["every"] = _PERIODS.get(word(period.cell("every")).removeprefix("every ")) or period.time("every")
    return stretch


def _openings(period: _Period) -> list[str]:
    """Return a row's working hours: one text, days with `from` and `to`, or hours under each weekday."""
    typed = {key: text(period.cell(key)) for key in period.filled if word(period.cell(key)) not in (*_CLOSED, "no")}
    parts = [f"{day} {typed[day]}" for day in _DAYS if day in typed]
    if typed.keys() & {"from", "to"}:
        period.sheet.require(period.row, typed, "from", "to")
        opens, closes = (divmod(round(_time_of_day(period, key).total_seconds() / 60), 60) for key in ("from", "to"))
        hours = "{:02}:{:02}-{:02}:{:02}".format(*opens, *closes)
        if closes < opens < (13, 0) and typed["to"][0] != "0":  # `closed_hours` decides whether a "pm" is missing
            hours = f"{hours[:5]}-{typed['to']}"
        has_ticks = not period.sheet.keyed.keys().isdisjoint(_DAYS) and "day" not in typed
        days = [day for day in _DAYS if word(typed.get(day, "no")) not in _NO] if has_ticks else [typed.get("day", "")]
        parts = [f"{day} {hours}".strip() for day in days]
    elif not parts and ("hours" in typed or ("day" in typed and _is_closed(period) is False)):
        parts = [f"{typed.get('day', '')} {typed.get('hours', '')}".strip()]
    for part in parts:
        try:
            closed_hours(part, (), Clock(datetime(2027, 1, 4), None))  # only to name the row at fault
        except InputError as error:
            raise period.sheet.error(period.row, error) from None
    return parts


def _units(period: _Period, places: Names) -> list[str]:
    """Return the units or stages of a row, and none where it is for all."""
    names = names_in(period.cell("units"), places)
    return [] if any(word(name) in _EVERY_UNIT and name not in places.known for name in names) else names


def _time_of_day(period: _Period, key: str) -> timedelta:
    """Read a time cell, ``14:00``, ``2 pm`` or 14."""
    with suppress(ValueError):
        clock = duration_in(period.cell(key))
        clock = timedelta(minutes=minutes_in(text(period.cell(key)))) if clock is None else clock
        if clock <= timedelta(days=1):
            return timedelta(seconds=round(clock.total_seconds()))
    raise period.error(key, "is no time of day. Write it as 14:30.")
