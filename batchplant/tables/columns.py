"""The columns of a table, and the roles that they play in a plant."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from batchplant.common.errors import InputError, shown
from batchplant.tables.block import Block
from batchplant.tables.cells import Cell, is_dash, is_label, is_value, text


@dataclass(frozen=True, eq=False)
class Column:
    """A heading and the cells under it. `place` names the cell at an index."""

    heading: Cell
    cells: Sequence[Cell]
    place: Callable[[int], str]

    @property
    def title(self) -> str:
        """What a message calls this column."""
        return shown(text(self.heading)) if self.heading != "" else f"the series that starts at {self.place(0)}"

    @property
    def is_text(self) -> bool:
        """Whether most of the cells that are filled are labels."""
        filled = [cell for cell in self.cells[:200] if cell != "" and not is_dash(cell)]
        return sum(map(is_label, filled)) * 2 > len(filled)

    @property
    def counts(self) -> bool:
        """Whether the cells count up from 0 or 1, perhaps with a total last."""
        return counts(self.cells) or (not is_value(self.cells[-1]) and counts(self.cells[:-1]))

    def picked(self, rows: Sequence[int]) -> Column:
        """Return the column with only the cells at some indices."""
        return Column(self.heading, [self.cells[row] for row in rows], lambda index: self.place(rows[index]))

    def without_heading(self) -> InputError:
        """Return the error for a column that has cells but no heading."""
        row = next((row for row, cell in enumerate(self.cells) if cell != ""), 0)
        return InputError(
            f"{self.place(row)}: {shown(text(self.cells[row]))} has no heading. Add one, or remove the cell. "
            "Where commas separate the cells, a number with a decimal comma must be in quotes."
        )


@dataclass
class ColumnRoles:
    """A table's columns by what they hold, with a cell for each product."""

    names: Column | None
    units: list[Column]
    fields: dict[str, Column] = field(default_factory=dict)
    # A label for each unit's stage, by its heading. There are none unless some units share a stage.
    stages: dict[Cell, str] = field(default_factory=dict)


def counts(cells: Sequence[Cell]) -> bool:
    """Whether two or more cells count up from 0 or 1."""
    typed = (_without_zero_decimals(text(cell)) for cell in cells)
    first = next(typed, "")
    return (
        len(cells) > 1 and first in ("0", "1") and all(cell == str(n) for n, cell in enumerate(typed, int(first) + 1))
    )


def columns_of(block: Block, headed: bool) -> list[Column]:
    """Cut a block into columns."""
    skip = int(headed)
    if len(block.cells) == skip:
        raise InputError(f"{block.place(0, 0)}: there are headings but no times. Add a row for each product.")

    def column(index: int, cells: Sequence[Cell]) -> Column:
        return Column(cells[0] if headed else "", cells[skip:], lambda row: block.place(row + skip, index))

    return [column(index, cells) for index, cells in enumerate(zip(*block.cells, strict=True))]


def _without_zero_decimals(typed: str) -> str:
    whole, _, decimals = typed.replace(",", ".").partition(".")
    return typed if decimals.strip("0") else whole
