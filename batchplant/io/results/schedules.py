"""Reading a schedule back from JSON, CSV or a workbook."""

from collections.abc import Mapping
from typing import Any

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.files import PathLike
from batchplant.common.schema import FORMAT, check_format
from batchplant.io.delimited import text_grid
from batchplant.io.documents import is_document, parse_document
from batchplant.io.results.table import SCHEDULE_FORM, ScheduleTable
from batchplant.io.source import Source, opened
from batchplant.io.workbooks.book import Workbook
from batchplant.plant import Plant, Schedule
from batchplant.plant.plant import require_plant
from batchplant.plant.schedule import CLOCK_COLUMNS, COLUMNS
from batchplant.tables.cells import Cell
from batchplant.tables.grid import Grid
from batchplant.tables.options import TableOptions, table_options
from batchplant.tables.sheet import heading_index


def read_schedule(path: PathLike, plant: Plant, **options: Any) -> Schedule:
    r"""Read a schedule from a result in JSON, or from a table with a row for each visit of a batch to a unit.

    Rows may be sorted and columns moved, and times may be numbers or clock times.
    The schedule is not checked: `check` says whether it can be run.

    Parameters
    ----------
    path
        A JSON, CSV or workbook file.
    plant
        The plant whose products and units it names.
    **options
        ``sheet``, ``cells``, ``encoding``, ``separator`` and ``decimal``, as in `read_plant`.

    Returns
    -------
    Schedule
        Times that the table leaves out are worked out from the others.

    Raises
    ------
    InputError
        If the file cannot be read, names what the plant lacks, or lacks a row.
    TankMismatch
        If it puts a batch in another tank than the rules do.

    Examples
    --------
    >>> import tempfile, pathlib, batchplant as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "schedule.csv").write_text("product,unit,start\n1,U1,0\n1,U2,5\n")
    ...     bp.read_schedule(f"{folder}/schedule.csv", bp.Plant.from_times([[3, 1]])).makespan
    6.0
    """
    return _read(path, plant, options, is_old=False)


def read_old_schedule(path: PathLike, plant: Plant, **options: Any) -> Schedule:
    """Read a schedule that was made before the plant gained or lost batches, or got another start.

    Its `plant` is a stand-in with the file's products and batches, and the units, stages and clock of `plant`.
    Its clock times are kept, so times before the new start are negative.
    """
    return _read(path, plant, options, is_old=True)


def _read(path: PathLike, plant: Plant, options: Mapping[str, Any], is_old: bool) -> Schedule:
    require_plant(plant)
    settings = table_options(options)
    with opened(path) as file:
        if file.is_workbook:
            return schedule_in_workbook(plant, Workbook(file, settings), is_old)
        content = file.text(settings.encoding)
        if is_document(file, content):
            return schedule_in_document(plant, file, parse_document(file, content), is_old)
        return ScheduleTable(plant, text_grid(file, content, settings), is_old).schedule()


def schedule_in_workbook(plant: Plant, book: Workbook, is_old: bool = False) -> Schedule:
    """Read the first sheet that has the headings of a schedule."""
    names = book.candidates(["schedule"])
    grid = next((grid for grid in map(book.grid, names) if heading_index(grid, SCHEDULE_FORM) is not None), None)
    return ScheduleTable(plant, grid or book.grid(names[0]), is_old).schedule()


def schedule_in_document(plant: Plant, file: Source, data: Mapping[str, Any], is_old: bool = False) -> Schedule:
    """Read the rows under the key ``schedule``."""
    check_format(data.get("format", FORMAT))
    entries = data.get("schedule")
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("it has no list of rows under the key 'schedule'. Give a file that solve or evaluate wrote.")
    keys = list(dict.fromkeys(key for entry in entries for key in entry))
    for key in (key for key in keys if key not in COLUMNS + CLOCK_COLUMNS):
        raise InputError(f"schedule: unknown key {shown(key)}. {suggestion(key, COLUMNS)}")

    def cell(value: object) -> Cell:
        if isinstance(value, str | float | bool):
            return value
        return "" if value is None else shown(value, 400)

    rows = [keys, *([cell(entry.get(key)) for key in keys] for entry in entries)]
    grid = _Entries(file, enumerate(rows), TableOptions(decimal="point"))
    schedule = ScheduleTable(plant, grid, is_old).schedule()
    listed = data.get("sequence")
    if isinstance(listed, list) and tuple(map(cell, listed)) != schedule.sequence:
        file.warn("its 'sequence' differs from the order of the rows in 'schedule'. The rows were read.")
    return schedule


class _Entries(Grid):
    """The rows of a JSON list."""

    def place(self, row: int, column: int | None = None) -> str:
        return f"schedule, entry {row}" + ("" if column is None else f", {self.rows(1)[0].cell(column)}")
