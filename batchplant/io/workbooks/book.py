"""Opening xlsx, xls and ods workbooks."""

import io
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import time, timedelta
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.source import ZIP_MARK, Source
from batchplant.io.workbooks.archive import Archive, SheetFacts
from batchplant.tables import vocabulary
from batchplant.tables.cells import Cell, is_value, listing, word
from batchplant.tables.grid import Grid
from batchplant.tables.headings import field_of, heads_names
from batchplant.tables.names import Names
from batchplant.tables.options import TableOptions, option
from batchplant.tables.sheet import Form, heading_index

_TOP_ROWS = (500, 12_000, 120_000)
# The record DATEMODE of an xls file, with its length and the value 1.
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00"


class Workbook:
    """The sheets of a workbook. `names` lists those that a person sees."""

    def __init__(self, source: Source, options: TableOptions) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.source, self.options = source, options
        self._grids: dict[tuple[str, bool], Grid] = {}
        self._facts: dict[str, SheetFacts] = {}
        # Whether it began as one that `write_plant` wrote, in which names that look alike may be two things.
        self.is_ours = False
        with _refusing_damage():
            self._archive = Archive(source.data) if source.data.startswith(ZIP_MARK) else None
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        self.counts_from_1904 = self._archive.counts_from_1904 if self._archive else _XLS_1904 in source.data[:20_000]
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.all_names = [sheet.name for sheet in sheets]
        if not sheets:
            raise InputError("it has no sheet of cells. Add one with the table.")
        self.names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or self.all_names

    def grid(self, name: str, *, whole: bool = False) -> Grid:
        """Return one sheet, which is loaded when its rows are asked for. `whole` sets the option `cells` aside."""
        key = name, whole or not self.options.cells
        if key not in self._grids:
            options = replace(self.options, cells=None) if whole else self.options
            self._grids[key] = Grid(self.source, self._rows(name), options, sheet=name)
            self._grids[key].counts_from_1904 = self.counts_from_1904
        return self._grids[key]

    def assume(self, **options: Any) -> None:
        """Let all sheets be read as if these options had been given."""
        self.options = replace(self.options, **options)
        for grid in self._grids.values():
            grid.options = replace(grid.options, **options)

    def has_form(self, name: str, form: Form) -> bool:
        """Whether a row near the top of a sheet has the headings that a form needs."""
        with suppress(InputError):  # a fault in a sheet that is not read does no harm
            return heading_index(self.grid(name, whole=True), form) is not None
        return False

    @property
    def used(self) -> list[str]:
        """The sheets whose cells have been used."""
        return sorted({str(grid.sheet) for grid in self._grids.values() if grid.is_used}, key=self.all_names.index)

    def _rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        """Yield a sheet's rows. A long sheet is loaded in growing parts, so that one over a limit is refused early."""
        done = 0
        with _refusing_damage():
            for rows in _TOP_ROWS:
                if self._archive and (top := self._archive.top_of(name, rows)):
                    yield from islice(Workbook(Source("", top), self.options)._all_rows(name), done, None)
                    done = rows
            yield from islice(self._all_rows(name), done, None)

    def _all_rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        facts = self._facts[name] = self._archive.inspect(name) if self._archive else SheetFacts()
        sheet = self._book.get_sheet_by_name(name)
        margin: list[Cell] = [""] * (sheet.start[1] if sheet.start else 0)
        merged = _MergedCells(facts.merged or sheet.merged_cell_ranges or ())
        # The loader leaves out last rows that have nothing but faulty cells.
        rows = zip_longest(sheet.iter_rows() if sheet.start else (), range(max(facts.faults, default=-1) + 1))
        for index, (filled, _) in enumerate(rows):
            cells = margin + (filled or [])
            for column, fault in facts.faults.get(index, {}).items():
                _put(cells, column, fault)
            merged.fill(index, cells)
            yield index + 1, cells

    def first_table(self, preferred: Collection[str] = (), passed_over: Collection[str] = ()) -> Grid:
        """Return the sheet that the options name, or else the first with a table. Those `passed_over` come last."""
        names = sorted(self.candidates(preferred), key=passed_over.__contains__)
        tables = (name for name in names if has_table(self.grid(name)))
        return self.grid(names[0] if self.options.sheet else next(tables, names[0]))

    def account_for_sheets(self, advice: Callable[[Grid], str], named: Collection[str] = ()) -> None:
        """Warn of what is out of sight on the sheets that were used, and name every other sheet that is not empty.

        `advice` says what to do about one, unless a warning has `named` it. Sheets of notes are the user's own.
        """
        for name in named:
            self.grid(name, whole=True).is_used = False
        used = self.used
        for name in (name for name in self.all_names if name not in named):
            if name in used:
                self._warn_of_unseen(name)
            elif word(name) not in vocabulary.NOTES and not self.options.sheet:
                grid, remedy = self.grid(name, whole=True), ""
                with suppress(InputError):  # a fault in a sheet that is not read does no harm
                    if grid.is_blank_form or not grid.rows(1):
                        continue
                    remedy = advice(grid)
                hidden = "hidden " * (name not in self.names)
                self.source.warn(f"the {hidden}sheet {name!r} was not read. {remedy}".rstrip())

    def choice_of(self, grid: Grid) -> str:
        """Say how to read a sheet in place of the one that was read, if it has a table."""
        return f"To read its table instead, use {option('sheet', str(grid.sheet))}." if has_table(grid) else ""

    def _warn_of_unseen(self, name: str) -> None:
        facts = self._facts.get(name, SheetFacts())
        if facts.has_stale_formulas:
            self.source.warn(
                f"sheet {name!r}: the stored results of its formulas were read, though the file marks them as out of "
                "date. Open the file in a spreadsheet program, and save it."
            )
        if facts.hidden_rows:
            filled = {row.number for row in self.grid(name).rows(facts.hidden_rows[-1] + 1)}
            if hidden := [index + 1 for index in facts.hidden_rows if index + 1 in filled]:
                self.grid(name).warn(f"hidden rows count too: {listing(hidden)}. Delete any that should not.")

    def candidates(self, first: Collection[str] = ()) -> list[str]:
        """Return the sheet that the options name, or else all, with those named in `first` leading."""
        wanted = self.options.sheet
        if wanted is None:
            return sorted(self.names, key=lambda name: word(name) not in first)
        numbered = {str(number): name for number, name in enumerate(self.names, 1)}
        if (found := Names(self.all_names).find(wanted) or numbered.get(wanted.strip())) is None:
            raise InputError(f"there is no sheet {shown(wanted)}. {suggestion(wanted, self.all_names)}")
        return [found]


class _Merge(NamedTuple):
    """The content of a merged range, its last row, and the columns that get the content."""

    content: Cell
    bottom: int
    columns: range


class _MergedCells:
    """Gives the content of a merged range, which is stored in its first cell alone, to the data that it spans.

    Titles and headings are left as they are: merging those is a matter of looks.
    """

    def __init__(self, ranges: Iterable[tuple[tuple[int, int], tuple[int, int]]]) -> None:
        self._waiting = sorted(ranges, reverse=True)
        self._open: list[_Merge] = []

    def fill(self, row: int, cells: list[Cell]) -> None:
        """Fill in the cells of a row. Call this for each row in turn."""
        while self._waiting and self._waiting[-1][0][0] <= row:
            (_, left), (bottom, right) = self._waiting.pop()
            if left < len(cells) and cells[left] != "":
                label = next((cell for cell in cells[:left] if cell != ""), "")
                is_number = isinstance(cells[left], float | int | time | timedelta)
                spreads = label != "" and (is_number or (field_of(label) and not _is_heading_row(cells)))
                end = min(right + 1, len(cells)) if spreads else left + 1
                self._open.append(_Merge(cells[left], bottom, range(left, end)))
        self._open = [entry for entry in self._open if entry.bottom >= row]
        has_values = self._open and any(map(is_value, cells))
        for content, _, columns in self._open:
            for column in columns if has_values or len(columns) > 1 else ():
                _put(cells, column, content)


def _is_heading_row(cells: list[Cell]) -> bool:
    return any(map(heads_names, cells)) or sum(bool(field_of(cell)) for cell in cells) > 1


def _put(cells: list[Cell], column: int, content: Cell) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = content


def has_table(grid: Grid) -> bool:
    """Whether a sheet is more than a cover page or notes."""
    rows = [row for row in grid.rows(100) if row.filled > 1]
    valued = [row for row in rows if any(map(is_value, row.cells))]
    return len(rows) > 1 and (len(valued) > 1 or any(row.filled > 2 for row in valued))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in the compiled loader is no Exception
        raise InputError(
            f"it cannot be read as a workbook ({str(error)[:80] or type(error).__name__}). "
            "It may be damaged or have a password. Open it, and save it again as xlsx with none."
        ) from None
