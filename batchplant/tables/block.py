"""The rectangle of cells that is read as a table, and an account of the cells outside it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

from batchplant.common.errors import InputError, shown
from batchplant.tables.cells import TIME_UNITS, Cell, column_letters, is_label, is_value, listing, text, word
from batchplant.tables.grid import Grid, Row
from batchplant.tables.headings import field_of, parse_heading

_TITLE_ROWS = 30
_MOST_UNREAD = 10_000


@dataclass(frozen=True)
class Block:
    """A rectangle of cells, its heading row included, with the row and column in the file of each.

    A `flipped` block is transposed: its rows are the file's columns.
    """

    grid: Grid
    cells: list[list[Cell]]
    row_numbers: list[int]
    columns: list[int]
    flipped: bool = False

    @property
    def area(self) -> str:
        """The range in the file, such as ``B3:F20``."""
        left, right = column_letters(self.columns[0]), column_letters(self.columns[-1])
        return f"{left}{self.row_numbers[0]}:{right}{self.row_numbers[-1]}"

    def place(self, row: int, column: int) -> str:
        """Name a cell by its place in the file."""
        row, column = (column, row) if self.flipped else (row, column)
        return self.grid.place(self.row_numbers[row], self.columns[column])

    @property
    def titles(self) -> list[Cell]:
        """The text above the table's first row."""
        above = takewhile(lambda row: row.number < self.row_numbers[0], self.grid.rows(_TITLE_ROWS))
        return captions_in(above)

    def account_for_the_rest(self) -> None:
        """Name the filled cells outside the table, titles apart. Refuse if they are as likely to be the times."""
        unread = list(islice(self._unread(), _MOST_UNREAD))
        if not unread:
            return
        numbers = [number for number, _, cell in unread if is_value(cell)]
        rows_above = [count for number, count in Counter(numbers).items() if number < self.row_numbers[0] and count > 1]
        is_outweighed = len(rows_above) > 1 or len(numbers) > len(self.row_numbers) * len(self.columns)
        named = (f"{column_letters(column)}{row} ({shown(text(cell), 40)})" for row, column, cell in unread)
        listed = listing(named, 6, quote=str) + " at least" * (len(unread) == _MOST_UNREAD)
        listed += f", as far as row {unread[-1][0]}" * (len(unread) > 6)
        if is_outweighed and self.grid.sheet is None and any(map(is_value, self.cells[0])):
            raise InputError(
                f"it has several blocks of numbers with no headings: {self.area}, and also {listed}. Save the times as "
                "one table with a heading for each unit. Set-ups go on a sheet 'setups' of a workbook."
            )
        self.grid.warn(f"only the cells {self.area} were read, and not {listed}. The option --cells picks others.")

    def _unread(self) -> Iterator[tuple[int, int, Cell]]:
        """Yield the row, the column and the content of each cell that is neither in the table nor a title."""
        numbers, columns = set(self.row_numbers), set(self.columns)
        top, bottom = self.row_numbers[0], self.row_numbers[-1]
        headings = {parse_heading(cell).words for cell in self.cells[0]}
        for row in self.grid.rows(len(numbers) + 1000):
            if row.number in numbers and row.filled == len(columns) and all(row.cell(n) != "" for n in columns):
                continue
            for column, cell in enumerate(row.cells):
                if cell == "" or (row.number in numbers and column in columns):
                    continue
                is_heading = row.number not in numbers and is_label(cell) and parse_heading(cell).words in headings
                is_title = row.number < top and not is_value(cell) and not field_of(cell)
                is_units = top < row.number < bottom and not any(map(is_value, row.cells)) and gives_units(row)
                if not (is_title or is_units or (is_heading and row.number < bottom)):
                    yield row.number, column, cell


def captions_in(rows: Iterable[Row]) -> list[Cell]:
    """Return each row as one text, since a caption may run over cells (``Unit:``, ``min``), and also its parts.

    Beside a number, a word is no caption of its own: ``Shift``, ``8``, ``hours`` does not give a table's unit.
    """
    captions: list[Cell] = []
    for row in rows:
        parts = [text(cell) for cell in row.cells if cell != ""]
        captions += [" ".join(parts), *parts * (not any(map(is_value, row.cells)))]
    return captions


def gives_units(row: Row) -> bool:
    """Whether a row holds only what the columns are measured in, as in ``-, h, (min), kg``."""
    marks = [text(cell) for cell in row.cells[1:] if word(cell)]
    known = [mark[0] in "([" or mark.casefold() in (*TIME_UNITS, "kg", "t", "pcs") for mark in marks]
    return sum(known) * 2 >= len(known) if known else not word(row.cells[0])
