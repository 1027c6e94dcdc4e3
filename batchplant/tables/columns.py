"""The columns of a table, and how each is given its key."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.tables.block import Block
from batchplant.tables.cells import Cell, FaultyCell, is_dash, is_label, is_value, text
from batchplant.tables.headings import Heading
from batchplant.tables.names import Names, name_in
from batchplant.tables.options import IGNORE, column_option

# The key of each text, words or role that a heading may have. Of two columns with one key, the earlier alias wins.
Aliases = Mapping[str, str]
# What the option `column` may say of a table of times.
_ROLES_IN_TIMES = ("product", "unit", "stage", "step", "time", "batches", "release", "due", "weight", "family")


@dataclass(frozen=True, eq=False)
class Column:
    """A heading and the cells under it. `place` names the cell at an index."""

    heading: Heading
    cells: Sequence[Cell]
    place: Callable[[int], str]

    @property
    def title(self) -> str:
        """What a message calls this column."""
        return shown(self.heading.typed) if self.heading.typed else f"the series that starts at {self.place(0)}"

    @property
    def is_blank(self) -> bool:
        """Whether no cell is filled."""
        return all(cell == "" for cell in self.cells)

    @property
    def is_text(self) -> bool:
        """Whether most of the cells that are filled are labels."""
        filled = [cell for cell in self.cells[:200] if cell != "" and not is_dash(cell)]
        return sum(map(is_label, filled)) * 2 > len(filled)

    @property
    def counts(self) -> bool:
        """Whether the cells count up from 0 or 1, perhaps with a total last."""
        return counts(self.cells) or (not is_value(self.cells[-1]) and counts(self.cells[:-1]))

    @property
    def repeats(self) -> bool:
        """Whether two cells are equal."""
        return len(set(self.cells)) < len(self.cells)

    def error(self, row: int, message: object) -> InputError:
        """Return an error about a cell."""
        return InputError(f"{self.place(row)}: {message}")

    def name(self, row: int, known: Names | None = None, what: str = "") -> str:
        """Return the name in a cell, which must be filled. It is spelt as among the `known` names.

        If `what` says what those are, any other name is refused.
        """
        if (cell := self.cells[row]) == "" or isinstance(cell, FaultyCell):
            raise self.error(row, f"it holds {cell or 'nothing'}. Give a name.")
        found = known.find(cell) if known else None
        if known and what and found is None:
            raise self.error(row, f"no {what} is {shown(name_in(cell))}. {suggestion(name_in(cell), known.known)}")
        return found or name_in(cell)

    def picked(self, rows: Sequence[int]) -> Column:
        """Return the column with only the cells at some indices."""
        return Column(self.heading, [self.cells[row] for row in rows], lambda index: self.place(rows[index]))

    def without_heading(self) -> InputError:
        """Return the error for a column that has cells but no heading."""
        row = next((row for row, cell in enumerate(self.cells) if cell != ""), 0)
        return self.error(
            row,
            f"{shown(text(self.cells[row]))} has no heading. Add one, or remove the cell. "
            "Where commas separate the cells, a number with a decimal comma must be in quotes.",
        )


@dataclass
class ColumnRoles:
    """A table's columns by what they hold, with a cell for each product."""

    names: Column | None
    units: list[Column]
    fields: dict[str, Column] = field(default_factory=dict)
    # A label for each unit's stage, by its name. There are none unless some units share a stage.
    stages: dict[str, str] = field(default_factory=dict)


def by_key(columns: Iterable[Column], aliases: Aliases) -> dict[str, Column]:
    """Return the column of each key. One that the option `column` names wins, and then one that spells the key."""
    ranks = {alias: rank for rank, alias in enumerate(aliases)}
    claims: dict[str, dict[Column, tuple[bool, bool, int]]] = {}
    for column in columns:
        if alias := (heading := column.heading).alias_in(aliases):
            rank = not heading.given, heading.words != aliases[alias], ranks[alias]
            claims.setdefault(aliases[alias], {})[column] = rank
    found = {key: min(ranked, key=ranked.__getitem__) for key, ranked in claims.items()}
    for key, best in found.items():
        for rival in (c for c, rank in claims[key].items() if rank == claims[key][best] and c is not best):
            if rival.heading.typed.casefold() == best.heading.typed.casefold():
                raise rival.error(0, f"the heading {best.title} is a duplicate. Keep one.")
            remedy = f"Keep one, or use {column_option(rival.heading, IGNORE)}."
            raise rival.error(0, f"{best.title} and {rival.title} both give {key}. {remedy}")
    return found


def counts(cells: Sequence[Cell]) -> bool:
    """Whether two or more cells count up from 0 or 1."""
    typed = (without_zero_decimals(cell) for cell in cells)
    first = next(typed, "")
    return (
        len(cells) > 1 and first in ("0", "1") and all(cell == str(n) for n, cell in enumerate(typed, int(first) + 1))
    )


def columns_of(block: Block, headed: bool) -> list[Column]:
    """Cut a block into columns, without those that the option `column` ignores."""
    skip = int(headed)
    if len(block.cells) == skip:
        raise InputError(f"{block.place(0, 0)}: there are headings but no times. Add a row for each product.")
    top = block.cells[0] if headed else [""] * len(block.cells[0])
    headings = block.grid.options.column.headings(top, lambda heading: heading.role in _ROLES_IN_TIMES)

    def column(index: int, cells: Sequence[Cell]) -> Column:
        return Column(headings[index], cells[skip:], lambda row: block.place(row + skip, index))

    columns = [column(index, cells) for index, cells in enumerate(zip(*block.cells, strict=True))]
    return [column for column in columns if column.heading.given != IGNORE] or columns


def without_zero_decimals(cell: Cell) -> str:
    """Return a cell's text, with ``2,00`` as ``2``."""
    whole, _, decimals = text(cell).replace(",", ".").partition(".")
    return text(cell) if decimals.strip("0") else whole
