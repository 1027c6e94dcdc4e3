"""The numbers of a table of times, with all its times brought to one unit."""

import math

from batchplant.common.errors import InputError, shown
from batchplant.common.schema import LARGEST_NUMBER
from batchplant.tables import vocabulary
from batchplant.tables.block import Block
from batchplant.tables.cells import SECONDS, FaultyCell, is_dash, is_left_open, text, word
from batchplant.tables.columns import Column, ColumnRoles
from batchplant.tables.fields import DATES, calendar_dates
from batchplant.tables.options import option
from batchplant.tables.quantities import CLOCK_UNIT, Quantities, converted


class ColumnReader:
    """Reads the numbers of a table, with all times in one unit: `target`, the smallest that the table names."""

    def __init__(self, block: Block, roles: ColumnRoles, quantities: Quantities) -> None:
        grid = block.grid
        self._roles, self._quantities = roles, quantities
        if any(column.heading != "" for column in roles.units):
            for column in roles.units:
                if column.heading == "" and "" in column.cells:
                    raise column.without_heading()
        dates = [column for name, column in roles.fields.items() if name in DATES]
        self._dates = dict(zip(dates, calendar_dates(grid, dates), strict=True))
        # Without headings, or between spaces, a blank may as well mean that the cells have slipped.
        self._may_skip = grid.separator != " " and all(column.heading != "" for column in roles.units)
        self._read = {column: self._amounts(column) for column in roles.units + dates}
        in_cells = {column: {unit for _, unit in amounts if unit} for column, amounts in self._read.items()}
        in_headings = {vocabulary.heading_and_unit(column.heading)[1] for column in self._read}
        named = {"h" if unit == CLOCK_UNIT else unit for unit in in_headings.union(*in_cells.values()) if unit}
        is_bare = any(
            not vocabulary.heading_and_unit(column.heading)[1]
            and any(not unit and not math.isnan(amount) for amount, unit in self._read[column])
            for column in roles.units
        )
        self._default = (
            grid.options.time_unit or _unit_in_corner(roles) or (_unit_in_titles(block) if is_bare else None)
        )
        self.target = self._default or min(named, key=SECONDS.__getitem__, default=None)
        # Due dates in days say nothing about bare processing times.
        self._clear = len(named) < 2 and "d" not in named
        self._in_cells = {column: bool(units) for column, units in in_cells.items()}
        self._any_in_cells = any(self._in_cells[column] for column in roles.units)
        if is_bare and self.target and not self._default and self._clear and not self._any_in_cells:
            grid.warn(
                f"times with no unit were read in {self.target}, as the others are. If not, {_say_unit(self.target)}"
            )
        if len(named | {self.target}) > 1 and self.target:
            grid.source.say(f"all times were converted to {self.target}.")

    def times(self, column: Column) -> list[float]:
        """Return a unit's processing times, with NaN for "not on this unit"."""
        if self.target is None:
            return [amount for amount, _ in self._read[column]]
        return [self._time(column, row) for row in range(len(column.cells))]

    def field(self, name: str, column: Column, row: int) -> object:
        """Return a product's due date, release, weight, family or batch count, or None where it is blank."""
        cell = column.cells[row]
        if name == "family" and not isinstance(cell, FaultyCell):
            return text(cell) or None
        if is_left_open(cell):
            return None
        if column in self._dates:
            return self._dates[column].get(row) or self._time(column, row)
        try:
            return self._quantities.number(cell)
        except InputError as error:
            raise self._at(column, row, error) from None

    def _amounts(self, column: Column) -> list[tuple[float, str | None]]:
        amounts: list[tuple[float, str | None]] = []
        dates, may_be_open = self._dates.get(column, {}), column in self._dates or self._may_skip
        for row, cell in enumerate(column.cells):
            if row in dates or (is_left_open(cell) and (may_be_open or is_dash(cell))):
                amounts.append((math.nan, None))
                continue
            try:
                amounts.append(self._quantities.quantity(cell))
                if not 0 <= amounts[-1][0] <= LARGEST_NUMBER:
                    fault = "negative" if amounts[-1][0] < 0 else "too large"
                    raise InputError(f"{shown(text(cell))} is {fault}. Give a time from 0 to {LARGEST_NUMBER:g}.")
            except InputError as error:
                skip = ' For a unit that the product does not use, write "-".' * (column not in self._dates)
                raise self._at(column, row, f"{error}{skip * (word(cell) in vocabulary.MISSING)}") from None
            if amounts[-1][1] == CLOCK_UNIT:
                self._quantities.warn_of_days(cell, column.place(row))
        return amounts

    def _time(self, column: Column, row: int) -> float:
        amount, unit = self._read[column][row]
        if self.target is None or not amount > 0:
            return amount
        heading_unit = vocabulary.heading_and_unit(column.heading)[1]
        typed = column.cells[row]
        if (
            unit == CLOCK_UNIT
            and (heading_unit or self._default) in ("min", "s")
            and isinstance(typed, str)
            and typed.count(":") == 1
            and typed.strip().replace(":", "").isdecimal()
        ):
            raise self._at(column, row, f"{shown(text(typed))} can be h:mm or m:ss. Write it as h:mm:ss.")
        unit = unit or heading_unit or self._default
        beside_units = self._in_cells[column] or (self._any_in_cells and column in self._roles.units)
        if unit is None and (beside_units or not self._clear):
            remedy = f"Add one, or {_say_unit()}"
            raise self._at(column, row, f"{shown(text(typed))} has no unit, though other times have. {remedy}")
        return converted(amount, unit or self.target, self.target)

    def _at(self, column: Column, row: int, error: object) -> InputError:
        names = self._roles.names
        labels = [text(names.cells[row]) if names else "", text(column.heading)]
        what = ", ".join(shown(label) for label in labels if label)
        return InputError(f"{column.place(row)}{f' ({what})' if what else ''}: {error}")


def _say_unit(other_than: str | None = None) -> str:
    choices = " or ".join(option("time_unit", unit) for unit in ("h", "min") if unit != other_than)
    return f"give the unit of all bare numbers, as with {choices}."


def _unit_in_corner(roles: ColumnRoles) -> str | None:
    """Take the unit of time from the corner, as in ``Product / time (min)``."""
    return vocabulary.heading_and_unit(roles.names.heading)[1] if roles.names else None


def _unit_in_titles(block: Block) -> str | None:
    """Take the unit of time from a title or the sheet's name, unless that speaks of something else, as of due dates."""
    other = {*vocabulary.CHANGEOVER, "due", "release", "deadline", "shift", "horizon", "available", "capacity"}
    titles = [*block.titles, block.grid.sheet or ""]
    return vocabulary.time_unit_in(title for title in titles if not other & set(word(title).split()))
