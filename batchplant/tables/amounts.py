"""The numbers of a table of times, with all its times brought to one unit."""

import re

from batchplant.common.errors import InputError, shown
from batchplant.common.schema import LARGEST_NUMBER
from batchplant.tables import vocabulary
from batchplant.tables.cells import SECONDS, Cell, FaultyCell, text
from batchplant.tables.grid import Grid
from batchplant.tables.layout import Column, ColumnRoles
from batchplant.tables.options import option
from batchplant.tables.quantities import CLOCK_UNIT, Quantities, converted


class ColumnReader:
    """Reads the numbers of a layout, with all times in one unit: `target`, the smallest that the table names."""

    def __init__(self, grid: Grid, layout: ColumnRoles, quantities: Quantities) -> None:
        self._layout, self._quantities = layout, quantities
        if any(column.heading != "" for column in layout.units):
            for column in layout.units:
                if column.heading == "" and "" in column.cells:
                    raise column.without_heading()
        dates = [column for name, column in layout.fields.items() if name in ("due", "release")]
        self._read = {column: self._amounts(column, column in dates) for column in layout.units + dates}
        in_cells = {column: {unit for _, unit in amounts if unit} for column, amounts in self._read.items()}
        in_headings = {vocabulary.heading_and_unit(column.heading)[1] for column in self._read}
        named = {"h" if unit == CLOCK_UNIT else unit for unit in in_headings.union(*in_cells.values()) if unit}
        self._default = grid.options.time_unit or _unit_in_corner(layout)
        self.target = self._default or min(named, key=SECONDS.__getitem__, default=None)
        # Due dates in days say nothing about bare processing times.
        self._clear = len(named) < 2 and "d" not in named
        self._in_cells = {column: bool(units) for column, units in in_cells.items()}
        self._any_in_cells = any(self._in_cells[column] for column in layout.units)
        if len(named | {self.target}) > 1 and self.target:
            grid.source.say(f"all times were converted to {self.target}.")

    def times(self, column: Column) -> list[float]:
        """Return a unit's processing times."""
        if self.target is None:
            return [amount for amount, _ in self._read[column]]
        return [self._time(column, row) for row in range(len(column.cells))]

    def field(self, name: str, column: Column, row: int) -> object:
        """Return a product's due date, release, weight, family or batch count, or None where it is blank."""
        cell = column.cells[row]
        if name == "family" and not isinstance(cell, FaultyCell):
            return text(cell) or None
        if _is_left_open(cell):
            return None
        if column in self._read:
            return self._time(column, row)
        try:
            return self._quantities.number(cell)
        except InputError as error:
            raise self._at(column, row, error) from None

    def _amounts(self, column: Column, optional: bool) -> list[tuple[float, str | None]]:
        amounts = []
        for row, cell in enumerate(column.cells):
            try:
                amounts.append((0.0, None) if optional and _is_left_open(cell) else self._quantities.quantity(cell))
                if not 0 <= amounts[-1][0] <= LARGEST_NUMBER:
                    fault = "negative" if amounts[-1][0] < 0 else "too large"
                    raise InputError(f"{shown(text(cell))} is {fault}. Give a time from 0 to {LARGEST_NUMBER:g}.")
            except InputError as error:
                raise self._at(column, row, error) from None
        return amounts

    def _time(self, column: Column, row: int) -> float:
        amount, unit = self._read[column][row]
        if self.target is None or not amount:
            return amount
        heading_unit = vocabulary.heading_and_unit(column.heading)[1]
        typed = column.cells[row]
        if (
            unit == CLOCK_UNIT
            and (heading_unit or self._default) in ("min", "s")
            and re.fullmatch(r"\d+:\d\d", text(typed))
        ):
            raise self._at(column, row, f"{shown(text(typed))} can be h:mm or m:ss. Write it as h:mm:ss.")
        unit = unit or heading_unit or self._default
        beside_units = self._in_cells[column] or (self._any_in_cells and column in self._layout.units)
        if unit is None and (beside_units or not self._clear):
            remedy = f"Add one, or give that of all bare numbers with {option('time_unit', 'h')}."
            raise self._at(column, row, f"{shown(text(typed))} has no unit, though other times have. {remedy}")
        return converted(amount, unit or self.target, self.target)

    def _at(self, column: Column, row: int, error: object) -> InputError:
        names = self._layout.names
        labels = [text(names.cells[row]) if names else "", text(column.heading)]
        what = ", ".join(shown(label) for label in labels if label)
        return InputError(f"{column.place(row)}{f' ({what})' if what else ''}: {error}")


def _is_left_open(cell: Cell) -> bool:
    return type(cell) is str and text(cell).casefold() in ("", "-", "–", "—", "none", "n/a", "na", "nan", "null")


def _unit_in_corner(layout: ColumnRoles) -> str | None:
    """Take the unit of time from the corner, as in ``Product / time (min)``."""
    return vocabulary.heading_and_unit(layout.names.heading)[1] if layout.names else None
