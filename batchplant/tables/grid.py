"""The rows of a text file or of a sheet, read only as far as they are needed."""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from batchplant.common.errors import InputError, shown, warn
from batchplant.common.limits import Limit
from batchplant.tables.cells import Cell, column_index, column_letters
from batchplant.tables.options import TableOptions

CELLS = Limit(30_000_000, "cells in a table", "Delete the rows and columns that are not needed.")
_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?(\d{0,8}):\$?([A-Z]{1,3})\$?(\d{0,8})")


@dataclass(frozen=True)
class Origin:
    """A file or a DataFrame, by the name that stands before every message about it."""

    name: str

    def say(self, message: str) -> None:
        """Log what was read."""
        logging.getLogger("batchplant").info("%s: %s", self.name, message)

    def warn(self, message: str) -> None:
        """Warn of something that was guessed or left out."""
        warn(f"{self.name}: {message}")


class Row(NamedTuple):
    """A row that is not blank, with its number in the file."""

    number: int
    cells: list[Cell]

    @property
    def filled(self) -> int:
        """How many cells are not blank."""
        return len(self.cells) - self.cells.count("")

    def cell(self, column: int) -> Cell:
        """Return a cell, which is blank beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


class Grid:
    """The cells of one sheet, text file or DataFrame.

    `separator` is None for a sheet, and `sheet` is None for text. `quoted` says that the first cell was in quotes.
    """

    # Whether the caller has promised a row per product, unless the labels say otherwise.
    expects_product_rows = False
    # Whether the numbers by which its workbook stores dates count from 1904, and not from 1900.
    counts_from_1904 = False
    # What its reader found: cells that it used, or nothing below the headings.
    is_used = is_blank_form = False

    def __init__(
        self,
        source: Origin,
        rows: Iterable[tuple[int, list[Cell]]],
        options: TableOptions,
        *,
        sheet: str | None = None,
        separator: str | None = None,
        quoted: bool = False,
    ) -> None:
        self.quoted = quoted
        self.source, self.options, self.sheet, self.separator = source, options, sheet, separator
        self._pending = _filled_rows(_cropped(rows, options.cells) if options.cells else rows)
        self._rows: list[Row] = []
        self._failure = ""

    def rows(self, most: int | None = None) -> list[Row]:
        """Return the rows that are not blank: all, or the first few."""
        if self._failure:  # the rows after it are lost, and a part must not pass for the whole
            raise InputError(self._failure)
        try:
            self._rows += islice(self._pending, None if most is None else max(0, most - len(self._rows)))
        except InputError as error:
            self._failure = str(error)
            raise
        return self._rows[:most]

    def place(self, row: int, column: int | None = None) -> str:
        """Name a row, or a cell of it."""
        if self.sheet is None:
            return f"line {row}" + ("" if column is None else f", column {column + 1}")
        return f"sheet {self.sheet!r}, " + (f"row {row}" if column is None else f"cell {column_letters(column)}{row}")

    def warn(self, message: str) -> None:
        """Warn of something that was guessed or left out."""
        self.source.warn(message if self.sheet is None else f"sheet {self.sheet!r}: {message}")


def _filled_rows(rows: Iterable[tuple[int, list[Cell]]]) -> Iterator[Row]:
    height = width = 0
    for number, cells in rows:
        if cells.count("") == len(cells):
            continue
        cells = ["" if type(cell) is str and cell.isspace() else cell for cell in cells]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            height, width = height + 1, max(width, len(cells))
            CELLS.enforce(height * width)
            yield Row(number, cells)


def _cropped(rows: Iterable[tuple[int, list[Cell]]], area: str) -> Iterator[tuple[int, list[Cell]]]:
    match = _RANGE.fullmatch(area.strip().upper())
    if match is None:
        raise InputError(f"the option cells is {shown(area)}. Give a range such as B3:F20.")
    left, right = sorted((column_index(match[1]), column_index(match[3])))
    top, bottom = sorted((int(match[2] or 1), int(match[4] or 10**9)))
    margin: list[Cell] = [""] * left
    for number, cells in rows:
        if number > bottom:
            return
        if number >= top:
            yield number, margin + cells[left : right + 1]
