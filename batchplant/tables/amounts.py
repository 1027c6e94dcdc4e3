"""The numbers in a table's columns, with all its times brought to one unit."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from batchplant.common.errors import InputError, shown
from batchplant.tables.block import Block
from batchplant.tables.cells import SECONDS, Cell, is_left_open, is_value, text, word
from batchplant.tables.columns import Column, ColumnRoles
from batchplant.tables.dates import is_date
from batchplant.tables.fields import DATES
from batchplant.tables.grid import Grid
from batchplant.tables.headings import mentions_setups, short_unit, time_unit_in
from batchplant.tables.options import option
from batchplant.tables.quantities import CLOCK_UNIT, Quantities, Quantity

_OF_OTHER_TIMES = {"due", "release", "deadline", "shift", "horizon", "available", "capacity"}


class Amounts:
    """Reads the cells of some columns. A time is in the first unit that its cell, its heading or the titles state.

    `target` is the plant's unit of time, and that of a time which states none. `names` label the rows in messages.
    """

    def __init__(self, grid: Grid, columns: Iterable[Column], target: str | None, names: Column | None = None) -> None:
        self.target, self._names = short_unit(target), names
        self.in_titles: str | None = None
        self._quantities = Quantities(grid, (cell for column in columns for cell in column.cells))
        self._quantity = lru_cache(maxsize=4096, typed=True)(self._quantities.quantity)

    def quantity(self, column: Column, row: int) -> Quantity:
        """Return the number in a cell, with the unit that the cell itself states."""
        try:
            return self._quantity(column.cells[row])
        except InputError as error:
            raise self.error(column, row, error) from None

    def number(self, column: Column, row: int, may_be_time: bool = False) -> float:
        """Return a plain number. If it `may_be_time`, it is one where its cell or its heading states a unit."""
        cell, heading = column.cells[row], column.heading
        if may_be_time and heading.role == "rate" and self.target and heading.per not in ("", self.target):
            raise self.error(column, row, f"it is per {heading.per}, but time_unit is {self.target}. Convert it.")
        if may_be_time and not text(cell).endswith("%") and (self.quantity(column, row).unit or heading.unit):
            return self.time(column, row)
        try:
            return self._quantities.number(cell)
        except InputError as error:
            raise self.error(column, row, error) from None

    def time(self, column: Column, row: int) -> float:
        """Return a length of time, in the unit `target`."""
        amount, unit = self.quantity(column, row)
        if unit == CLOCK_UNIT:
            self._quantities.warn_of_days(column.cells[row], column.place(row))
        unit = unit or column.heading.unit or self.in_titles or self.target
        if unit == self.target or abs(amount) > 1e30:
            return amount
        if self.target in SECONDS and unit in (*SECONDS, CLOCK_UNIT):
            return float(Fraction(repr(amount)) * SECONDS.get(unit, 1) / SECONDS[self.target])
        cause = f"{shown(text(column.cells[row]))} is a duration in {unit}, but the other times"
        if self.target:
            raise self.error(column, row, f"{cause} are in {self.target}, which is no fixed part of it. Use one unit.")
        raise self.error(column, row, f"{cause} have no unit. To settle it, {_say_unit()} Or set time_unit.")

    def error(self, column: Column, row: int, message: object) -> InputError:
        """Return an error about a cell."""
        labels = [text(self._names.cells[row]), column.heading.typed] if self._names else []
        what = ", ".join(shown(label) for label in labels if label)
        return InputError(f"{column.place(row)}{f' ({what})' if what else ''}: {message}")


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
            if unit or amount:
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
