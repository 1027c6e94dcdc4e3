"""Opening xlsx, xls and ods workbooks."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.source import ZIP_MARK, Source
from batchplant.io.workbooks.archive import Archive
from batchplant.tables.cells import Cell, is_value
from batchplant.tables.grid import Grid
from batchplant.tables.options import TableOptions, option

_TOP_ROWS = (500, 12_000, 120_000)


class Workbook:
    """The sheets of a workbook. `names` lists those that a person sees."""

    def __init__(self, source: Source, options: TableOptions) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.source, self.options = source, options
        with _refusing_damage():
            self._archive = Archive(source.data) if source.data.startswith(ZIP_MARK) else None
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.all_names = [sheet.name for sheet in sheets]
        if not sheets:
            raise InputError("it has no sheet of cells. Add one with the table.")
        self.names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or self.all_names

    def grid(self, name: str) -> Grid:
        """Return one sheet, which is loaded when its rows are asked for."""
        return Grid(self.source, self._rows(name), self.options, sheet=name)

    def _rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        """The loader takes a sheet whole, so a long one is first given to it cut short: the top may be enough."""
        done = 0
        with _refusing_damage():
            for rows in _TOP_ROWS:
                if self._archive and (top := self._archive.top_of(name, rows)):
                    yield from islice(Workbook(Source("", top), self.options)._all_rows(name), done, None)
                    done = rows
            yield from islice(self._all_rows(name), done, None)

    def _all_rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        faults = self._archive.inspect(name) if self._archive else {}
        sheet = self._book.get_sheet_by_name(name)
        if sheet.start is None:
            return
        margin: list[Cell] = [""] * sheet.start[1]
        for number, filled in enumerate(sheet.iter_rows(), 1):
            cells = margin + filled
            for column, fault in faults.get(number, {}).items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = fault
            yield number, cells

    def first_table(self, preferred: Iterable[str] = ()) -> Grid:
        """Load the sheet that the options name, or else the first with a table, and warn if others have one too."""
        grids = map(self.grid, self.candidates(preferred))
        tables = (grid for grid in grids if self.options.sheet or has_table(grid))
        first = next(tables, None) or self.grid(self.candidates(preferred)[0])
        with suppress(InputError):  # a fault in a sheet that is not read does no harm
            if other := next(tables, None):
                remedy = f"To read that, use {option('sheet', str(other.sheet))}."
                self.source.warn(f"the sheet {first.sheet!r} was read, but {other.sheet!r} has a table too. {remedy}")
        return first

    def candidates(self, first: Iterable[str] = ()) -> list[str]:
        """Return the sheet that the options name, or else all, with those named in `first` leading."""
        wanted = self.options.sheet
        if wanted is None:
            preferred = set(first)
            return sorted(self.names, key=lambda name: name.strip().casefold() not in preferred)
        known = {str(number): name for number, name in enumerate(self.names, 1)}
        known |= {name.strip().casefold(): name for name in self.all_names}
        if wanted.strip().casefold() not in known:
            raise InputError(f"there is no sheet {shown(wanted)}. {suggestion(wanted, self.all_names)}")
        return [known[wanted.strip().casefold()]]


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
