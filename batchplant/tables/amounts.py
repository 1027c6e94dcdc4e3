"""Numbers and durations as people write them, with all times in one unit. What can be read in two ways is refused."""

import math
import re
from collections.abc import Iterable
from datetime import date, timedelta
from fractions import Fraction
from functools import lru_cache
from statistics import median_low
from typing import NamedTuple

from batchplant.common.errors import InputError, shown
from batchplant.tables import cells
from batchplant.tables.block import Block
from batchplant.tables.cells import SECONDS, Cell, FaultyCell, duration_in, is_left_open, is_value, text, word
from batchplant.tables.columns import Column, ColumnRoles
from batchplant.tables.dates import is_date
from batchplant.tables.grid import Grid
from batchplant.tables.headings import mentions_setups, short_unit, time_unit_in
from batchplant.tables.options import option
from batchplant.tables.vocabulary import DATES

# The unit of a duration that is written as h:mm. Its amount is in seconds.
CLOCK_UNIT = "h:mm"
_MARKS = {"point": ".", "comma": ","}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}'’\s])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_BARE = re.compile(r"\d{1,15}(?:\.(?:\d{1,2}|\d{4,}))?")
_DAY = timedelta(days=1)
_MOST_WARNINGS = 20
_OF_OTHER_TIMES = {"due", "release", "deadline", "shift", "horizon", "available", "capacity"}


class Quantity(NamedTuple):
    """A number, and the unit of time that its cell states."""

    amount: float
    unit: str | None = None


class Amounts:
    """Reads the cells of some columns, which together decide what ``1,250`` or ``1.250`` means.

    A time is in the first unit that its cell, its heading or the titles state, and else in `target`, the plant's.
    `names` label the rows in messages.
    """

    def __init__(self, grid: Grid, columns: Iterable[Column], target: str | None, names: Column | None = None) -> None:
        self._grid, self._names, self.target = grid, names, short_unit(target)
        self.in_titles: str | None = None
        self._cells = [cell for column in columns for cell in column.cells]
        self._given = _MARKS.get(grid.options.decimal or "")
        self._usual: timedelta | None = None
        self._marks: set[str] | None = None
        self._warnings_of_days, self._warned = 0, False
        self._parse = lru_cache(maxsize=4096, typed=True)(self._from_cell)

    def quantity(self, column: Column, row: int) -> Quantity:
        """Return the number in a cell, with the unit that the cell itself states, which may be ``%``."""
        try:
            return self._parse(column.cells[row])
        except InputError as error:
            raise self.error(column, row, error) from None

    def number(self, column: Column, row: int, may_be_time: bool = False) -> float:
        """Return a plain number. If it `may_be_time`, it is one where its cell or its heading states a unit."""
        (amount, unit), heading = self.quantity(column, row), column.heading
        if may_be_time and heading.role == "rate" and self.target and heading.per not in ("", self.target):
            raise self.error(column, row, f"it is per {heading.per}, but time_unit is {self.target}. Convert it.")
        if may_be_time and (unit or heading.unit) not in (None, "%"):
            return self.time(column, row)
        if unit not in (None, "%"):
            raise self.error(column, row, f"{shown(text(column.cells[row]))} is a duration. Give a plain number.")
        return amount

    def time(self, column: Column, row: int) -> float:
        """Return a length of time, in the unit `target`."""
        amount, unit = self.quantity(column, row)
        if unit == CLOCK_UNIT:
            self._warn_of_days(column.cells[row], column.place(row))
        unit = unit or column.heading.unit or self.in_titles or self.target
        if unit == self.target or abs(amount) > 1e30:
            return amount
        if self.target in SECONDS and unit in (*SECONDS, CLOCK_UNIT):
            return float(Fraction(repr(amount)) * SECONDS.get(unit, 1) / SECONDS[self.target])
        cause = f"{shown(text(column.cells[row]))} is {'a duration ' * (unit != '%')}in {unit}, but the other times"
        if self.target:
            raise self.error(column, row, f"{cause} are in {self.target}, which is no fixed part of it. Use one unit.")
        raise self.error(column, row, f"{cause} have no unit. To settle it, {_say_unit()} Or set time_unit.")

    def error(self, column: Column, row: int, message: object) -> InputError:
        """Return an error about a cell."""
        labels = [text(self._names.cells[row]), column.heading.typed] if self._names else []
        what = ", ".join(shown(label) for label in labels if label)
        return InputError(f"{column.place(row)}{f' ({what})' if what else ''}: {message}")

    def _warn_of_days(self, cell: Cell, place: str) -> None:
        """Warn of a bare number that was typed into a workbook's hh:mm cell, where it counts days."""
        duration = duration_in(cell)
        if duration is None or duration < _DAY or self._warnings_of_days > _MOST_WARNINGS:
            return
        if self._usual is None:
            self._usual = median_low(filter(None, map(duration_in, self._cells)))
        # A date is what the format hh:mm makes of it, which hides the days. The format [h]:mm shows them.
        if isinstance(cell, date) or (duration > 2 * self._usual and not duration % (_DAY / 4)):
            self._warnings_of_days += 1
            days, more = duration / _DAY, " Check the cells after it too." * (self._warnings_of_days > _MOST_WARNINGS)
            self._grid.source.warn(
                f"{place} was read as {days * 24:g} h, since a {days:g} in a cell of hours and minutes counts days. "
                f"For {days:g} hours, type {int(days)}:{round(days % 1 * 60):02}.{more}"
            )

    def _from_cell(self, cell: Cell) -> Quantity:
        if type(cell) is str:
            if self._given != "," and _BARE.fullmatch(cell):
                return Quantity(float(cell))
            return self._from_typed(text(cell).translate(cells.NARROW))
        if isinstance(cell, FaultyCell):
            remedy = "correct the cell" if "error" in cell else "let it calculate all formulas"
            raise InputError(f"it holds {cell}. Open the file in a spreadsheet program, {remedy}, and save it.")
        if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
            return Quantity(float(cell))
        if (duration := duration_in(cell)) is not None:
            return Quantity(round(duration.total_seconds(), 3), CLOCK_UNIT)
        raise _not_a_number(text(cell))

    def _from_typed(self, typed: str) -> Quantity:
        if cells.NUMBER.fullmatch(typed) and not cells.DATE.fullmatch(typed):
            return Quantity(self._from_text(typed))
        if typed.endswith("%") and cells.NUMBER.fullmatch(typed[:-1].strip()):
            return Quantity(float(Fraction(repr(self._from_text(typed[:-1].strip()))) / 100), "%")
        if clock := cells.CLOCK.fullmatch(typed) or cells.ISO_DURATION.fullmatch(typed):
            days, hours, minutes, seconds = (float(part.replace(",", ".") or 0) for part in clock.groups("0"))
            return Quantity(((days * 24 + hours) * 60 + minutes) * 60 + seconds, CLOCK_UNIT)
        spelt = re.sub(r"^(\d+ ?h ?[0-5]\d)$", r"\1 min", typed)
        if len(spelt) < 100 and spelt and not cells.AMOUNT.sub("", spelt):
            found = cells.AMOUNT.findall(spelt)
            parts = [(self._from_text(amount), cells.TIME_UNITS.get(unit.casefold(), "min")) for amount, unit in found]
            if len(parts) == 1:
                return Quantity(*parts[0])
            return Quantity(sum(amount * SECONDS[unit] for amount, unit in parts), CLOCK_UNIT)
        raise _not_a_number(typed)

    def _from_text(self, typed: str) -> float:
        typed = typed.replace("−", "-")
        mark = self._given or (self._settle(typed) if _EITHER_WAY.fullmatch(typed) else _decimal_mark(typed) or ".")
        if grouped := _GROUPED[mark].fullmatch(typed):
            digits = typed.replace(grouped[1], "")
            if grouped[1] == " " and self._grid.separator == "\t":
                remedy = f"If it is several, use {option('separator', 'space')}."
                self._warn_once(f"{typed} was read as one number. {remedy}")
        elif _PLAIN.fullmatch(typed) and {".": ",", ",": "."}[mark] not in typed:
            digits = typed
        elif self._given:
            raise InputError(f"{shown(typed)} is no number with a decimal {self._grid.options.decimal}. Correct it.")
        else:
            raise _not_a_number(typed)
        if not math.isfinite(value := float(digits.replace(",", "."))):
            raise _not_a_number(typed)
        return value

    def _settle(self, typed: str) -> str:
        """Return the decimal mark for a number whose only mark has three digits after it."""
        if self._marks is None:
            found = filter(None, (cells.NUMBER.match(cell.strip()) for cell in self._cells if type(cell) is str))
            self._marks = {_decimal_mark(number[0]) for number in found if not cells.DATE.match(number[0])} - {""}
        own, separator = typed[-4], self._grid.separator
        remedy = f"Say which with {option('decimal', 'point')} or {option('decimal', 'comma')}."
        if self._marks == {own} or (own == "." and separator == "," and not self._marks):
            return own
        if len(self._marks) > 1 or not (self._marks or (own == "." and separator not in (";", None))):
            raise InputError(f"{shown(typed)} can mean {typed.replace(',', '.')} or {typed.replace(own, '')}. {remedy}")
        mark = next(iter(self._marks), own)
        meaning = "decimals" if mark == own else "thousands"
        self._warn_once(f"the {own!r} in {typed} was taken to mark {meaning}. That may be wrong. {remedy}")
        return mark

    def _warn_once(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            self._grid.warn(message)


def _decimal_mark(typed: str) -> str:
    """Return the decimal mark that a number shows beyond doubt, or ""."""
    marks = [letter for letter in typed if letter in ".,"]
    if not marks or _EITHER_WAY.fullmatch(typed):
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def _not_a_number(typed: str) -> InputError:
    if not typed:
        return InputError("it is empty. Give a number.")
    if cells.DATE.fullmatch(typed) or cells.WORDED_DATE.fullmatch(typed):
        return InputError(f"{shown(typed)} is a date. Give a length of time here.")
    return InputError(f"{shown(typed)} is not a number. Give one such as 2.5.")


def amounts_of_times(block: Block, roles: ColumnRoles) -> Amounts:
    """Return the reader of a table of times. Unless the plant's unit is given, it is the smallest that is stated."""
    grid = block.grid
    timed = roles.units + [column for name, column in roles.fields.items() if name in DATES]
    numeric = [*roles.units, *(column for name, column in roles.fields.items() if name != "family")]
    amounts = Amounts(grid, numeric, grid.options.time_unit, roles.names)
    stated = {column: _first_rows_by_unit(amounts, column) for column in timed}
    named = {"h" if unit == CLOCK_UNIT else unit for c in timed for unit in (*stated[c], c.heading.unit) if unit}
    bare = {column: stated[column][None] for column in timed if None in stated[column] and not column.heading.unit}
    is_bare = any(column in bare for column in roles.units)
    corner = roles.names.heading.unit if roles.names else None
    amounts.in_titles = corner or (_unit_in_titles(block) if is_bare else None)
    default = amounts.in_titles or amounts.target
    smallest = min(sorted(named), key=lambda unit: SECONDS.get(unit, math.inf), default=None)
    amounts.target = amounts.target or default or smallest
    for column in timed:
        if (column.heading.unit or default) in ("min", "s") and CLOCK_UNIT in stated[column]:
            _refuse_short_clocks(amounts, column)
    if named and not default:
        in_cells = any(stated[column].keys() - {None} for column in roles.units)
        for column, row in bare.items():
            # Due dates in days say nothing about bare processing times.
            is_clear = len(named) == 1 and named <= {"s", "min", "h"} if column in roles.units else len(named) == 1
            if not is_clear or len(stated[column]) > 1 or (in_cells and column in roles.units):
                cause = f"{shown(text(column.cells[row]))} has no unit, though other times have"
                raise amounts.error(column, row, f"{cause}. Add one, or {_say_unit()}")
        if is_bare:
            grid.warn(f"times with no unit were read in {smallest}, as the others are. If not, {_say_unit(smallest)}")
    if len(named | {default or smallest, amounts.target}) > 1:
        grid.source.say(f"all times were converted to {amounts.target}.")
    return amounts


def _first_rows_by_unit(amounts: Amounts, column: Column) -> dict[str | None, int]:
    """Return the first row with each unit that a column's cells state. None stands for a bare number other than 0."""
    rows: dict[Cell, int] = {}
    for row, cell in enumerate(column.cells):
        rows.setdefault(cell, row)
    units: dict[str | None, int] = {}
    for cell, row in rows.items():
        if is_value(cell) and not is_left_open(cell) and not (column.heading.field and is_date(cell)):
            amount, unit = amounts.quantity(column, row)
            if unit != "%" and (unit or amount):
                units.setdefault(unit, row)
    return units


def _refuse_short_clocks(amounts: Amounts, column: Column) -> None:
    for row, cell in enumerate(column.cells):
        if isinstance(cell, str) and cell.count(":") == 1 and text(cell).replace(":", "").lstrip("0").isdecimal():
            raise amounts.error(column, row, f"{shown(text(cell))} can be h:mm or m:ss. Write it as h:mm:ss.")


def _say_unit(other_than: str | None = None) -> str:
    choices = " or ".join(option("time_unit", unit) for unit in ("h", "min") if unit != other_than)
    return f"give the unit of all bare numbers, as with {choices}."


def _unit_in_titles(block: Block) -> str | None:
    """Take the unit of time from a title or the sheet's name, unless that speaks of something else, as of due dates."""
    titles = [*block.titles, block.grid.sheet or ""]
    return time_unit_in(t for t in titles if _OF_OTHER_TIMES.isdisjoint(word(t).split()) and not mentions_setups(t))
