"""Numbers and durations as people write them. What can be read in two ways is refused."""

import math
import re
from collections.abc import Iterable
from datetime import date, timedelta
from fractions import Fraction
from statistics import median_low
from typing import NamedTuple

from batchplant.common.errors import InputError, shown
from batchplant.tables.cells import (
    AMOUNT,
    CLOCK,
    DATE,
    ISO_DURATION,
    NARROW,
    NUMBER,
    SECONDS,
    TIME_UNITS,
    WORDED_DATE,
    Cell,
    FaultyCell,
    duration_in,
    text,
)
from batchplant.tables.grid import Grid
from batchplant.tables.options import option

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


class Quantity(NamedTuple):
    """A number, and the unit of time that its cell states."""

    amount: float
    unit: str | None = None


class Quantities:
    """Reads the cells of one table. Its other cells decide what ``1,250`` or ``1.250`` means."""

    def __init__(self, grid: Grid, cells: Iterable[Cell]) -> None:
        self._grid = grid
        self._cells = list(cells)
        self._usual: timedelta | None = None
        self._warnings_of_days = 0
        self._given = _MARKS.get(grid.options.decimal or "")
        self._marks: set[str] | None = None
        self._warned = False

    def number(self, cell: Cell) -> float:
        """Return a plain number. The caller adds the place to an error."""
        if isinstance(cell, str) and text(cell).endswith("%") and NUMBER.fullmatch(text(cell)[:-1].strip()):
            return float(Fraction(repr(self._from_text(text(cell)[:-1].strip()))) / 100)
        amount, unit = self.quantity(cell)
        if unit is not None:
            raise InputError(f"{shown(text(cell))} is a duration. Give a plain number.")
        return amount

    def quantity(self, cell: Cell) -> Quantity:
        """Return a number or a duration, with the unit that the cell itself names."""
        if type(cell) is str:
            if self._given != "," and _BARE.fullmatch(cell):
                return Quantity(float(cell))
            return self._from_typed(text(cell).translate(NARROW))
        if isinstance(cell, FaultyCell):
            remedy = "correct the cell" if "error" in cell else "let it calculate all formulas"
            raise InputError(f"it holds {cell}. Open the file in a spreadsheet program, {remedy}, and save it.")
        if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
            return Quantity(float(cell))
        if (duration := duration_in(cell)) is not None:
            return Quantity(round(duration.total_seconds(), 3), CLOCK_UNIT)
        raise _not_a_number(text(cell))

    def warn_of_days(self, cell: Cell, place: str) -> None:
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

    def _from_typed(self, typed: str) -> Quantity:
        if NUMBER.fullmatch(typed) and not DATE.fullmatch(typed):
            return Quantity(self._from_text(typed))
        if clock := CLOCK.fullmatch(typed) or ISO_DURATION.fullmatch(typed):
            days, hours, minutes, seconds = (float(part.replace(",", ".") or 0) for part in clock.groups("0"))
            return Quantity(((days * 24 + hours) * 60 + minutes) * 60 + seconds, CLOCK_UNIT)
        spelt = re.sub(r"^(\d+ ?h ?[0-5]\d)$", r"\1 min", typed)
        if len(spelt) < 100 and spelt and not AMOUNT.sub("", spelt):
            parts = [(self._from_text(a), TIME_UNITS.get(u.casefold(), "min")) for a, u in AMOUNT.findall(spelt)]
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
                self._warn_once(
                    f"{typed} was read as one number. If it is several, use {option('separator', 'space')}."
                )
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
            found = (NUMBER.match(cell.strip()) for cell in self._cells if type(cell) is str)
            self._marks = {_decimal_mark(number[0]) for number in found if number and not DATE.match(number[0])} - {""}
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
    if DATE.fullmatch(typed) or WORDED_DATE.fullmatch(typed):
        return InputError(f"{shown(typed)} is a date. Give a length of time here.")
    return InputError(f"{shown(typed)} is not a number. Give one such as 2.5.")
