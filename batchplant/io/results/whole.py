"""A `Result` in a file."""

from __future__ import annotations

import math
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any

from pydantic import ConfigDict, Field

from batchplant.common.errors import InputError, recording_warnings
from batchplant.common.files import PathLike, write_text
from batchplant.common.schema import Number, Schema, check_format
from batchplant.io.documents import is_document, json_text, parse_document
from batchplant.io.results.floor import floor_sheets
from batchplant.io.results.schedules import schedule_in_document, schedule_in_workbook
from batchplant.io.source import opened
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import (
    key_in,
    listed_names,
    name_in,
    names_in,
    open_records,
    record_rows,
    sheets_by_topic,
    spelt,
)
from batchplant.io.writers import Rows, extension, write_csv, write_workbook
from batchplant.plant import Plant, Progress, Result, Schedule, check
from batchplant.plant.fingerprint import fingerprint
from batchplant.plant.objectives import as_objective
from batchplant.plant.result import Move, stored_form
from batchplant.plant.schedule import CLOCK_COLUMNS
from batchplant.tables.options import TableOptions

if TYPE_CHECKING:
    from batchplant.models import Solution


class _Summary(Schema):
    """What a result holds besides its schedule."""

    model_config = ConfigDict(allow_inf_nan=False)

    method: str
    objective: str
    value: float
    lower_bound: float
    runtime: Number
    seed: int
    found_by: str | None = None
    proved_by: str | None = None
    interrupted: bool = False
    trace: tuple[Progress, ...] = ()
    warnings: tuple[str, ...] = ()
    now: float | None = None
    moves: tuple[Move, ...] = ()
    time_limit: float | None = None
    iterations: int | None = None
    workers: int | None = None
    versions: dict[str, str] = Field(default_factory=dict)


def write_result(result: Result | Solution | Schedule, path: PathLike) -> None:
    """Write a result to a file.

    Parameters
    ----------
    result
        What `solve` or `evaluate` returned. Or a MILP's `Solution` or a `Schedule`, for `read_schedule` to read back.
    path
        ``.json`` and ``.xlsx`` keep the whole result, with its warnings. ``.csv`` keeps the schedule alone.
        A workbook also has the plan by batch and by unit, with clock times if the plant has a `plan_start`.

    Raises
    ------
    InputError
        If the extension is another, or the file cannot be written. An existing file is then left as it was.

    Examples
    --------
    >>> import tempfile, pathlib, batchplant as bp
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "schedule.csv")
    >>> plant = bp.Plant.from_times([[3, 1], [2, 4]])
    >>> bp.write_result(bp.evaluate(plant, [2, 1]), path)
    >>> path.read_text().splitlines()[0]
    'position,product,unit,fill,start,end,leave,empty,tank'
    >>> folder.cleanup()
    """
    kind, (schedule, data) = extension(path, (".json", ".csv", ".xlsx")), stored_form(result)
    if kind == ".json":
        write_text(path, json_text(data))
        return
    columns = list(data["schedule"][0])
    if kind == ".csv":
        write_csv([columns, *(list(row.values()) for row in data["schedule"])], path)
        return
    visits = (
        [datetime.fromisoformat(cell) if key in CLOCK_COLUMNS else cell for key, cell in row.items()]
        for row in data["schedule"]
    )
    sheets: dict[str, Rows] = {"schedule": [columns, *visits], **floor_sheets(schedule)}
    if isinstance(result, Result) and result.now is not None:
        moves = [move._asdict() | {"new_units": None} for move in result.moves]
        heading, *rows = record_rows(moves, Move._fields)
        units = (listed_names(move.new_units) or None for move in result.moves)
        sheets["moves"] = [heading, *([*row[:-1], names] for row, names in zip(rows, units, strict=True))]
    if schedule.plant.plan_start is not None:
        data["plan_start"] = schedule.plant.plan_start
        data |= {"now_at": schedule.plant.clock.at(data["now"])} if "now" in data else {}
    # A cell holds 15 digits, and a seed may have more.
    data |= {key: str(data[key]) for key in ("seed", "iterations") if abs(data.get(key) or 0) >= 10**15}
    if "versions" in data:
        data["versions"] = ", ".join(map(" ".join, data["versions"].items())) or None
    facts = [[key, spelt(v) if isinstance(v, str) else v] for key, v in data.items() if not isinstance(v, list)]
    sheets["summary"] = [["key", "value"], *facts]
    if "trace" in data:
        sheets["trace"] = record_rows(data["trace"], Progress._fields)
    if data.get("warnings"):
        sheets["warnings"] = [["warning"], *([spelt(message)] for message in data["warnings"])]
    write_workbook(sheets, path)


def read_result(path: PathLike, plant: Plant) -> Result:
    """Read a result back from JSON or xlsx.

    Its schedule is checked, and its value is worked out again. Its lower bound is taken on trust, unless its
    fingerprint shows that it was solved for another plant. The bound is then 0, with a warning.

    Parameters
    ----------
    path
        A file that `write_result` or ``--out`` wrote.
    plant
        The plant that was solved.

    Returns
    -------
    Result
        The result, with its trace and its warnings.

    Raises
    ------
    InputError
        If the file cannot be read, its schedule breaks a rule of `plant`, or its value is not that of its schedule.

    Examples
    --------
    >>> import tempfile, pathlib, batchplant as bp
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "result.json")
    >>> plant = bp.Plant.from_times([[3, 1], [2, 4]])
    >>> bp.write_result(bp.evaluate(plant, [2, 1]), path)
    >>> bp.read_result(path, plant).sequence
    ['2', '1']
    >>> folder.cleanup()
    """
    with opened(path) as file:
        if file.is_workbook:
            book = Workbook(file, TableOptions())
            data = _summary_in(book)
            schedule = schedule_in_workbook(plant, book)
        elif is_document(file, content := file.text()):
            data = parse_document(file, content)
            schedule = schedule_in_document(plant, file, data)
        else:
            data = {}
        if "lower_bound" not in data:
            raise InputError("it holds a schedule, but no bound for a plant. Use read_schedule for it.")
        summary = _Summary.from_dict({key: data[key] for key in _Summary.model_fields if key in data})
        for violation in check(plant, schedule)[:1]:
            raise InputError(f"it is no result of this plant. {violation} Use read_schedule and check to see more.")
        batches = plant.indices(schedule.sequence)
        value = as_objective(summary.objective).cost(plant.stage_arrays, batches, schedule.completion)
        if data.get("fingerprint") and data["fingerprint"] != fingerprint(schedule, summary.now):
            other = "another plant" if summary.now is None else "another plant, or with other work begun"
            with recording_warnings() as heard:
                file.warn(f"it was solved for {other}, so its bound and any proof are dropped. Solve this plant again.")
            warnings = (*summary.warnings, *heard)
            summary = summary.replace(value=value, lower_bound=0, proved_by=None, trace=(), warnings=warnings)
        if not math.isclose(value, summary.value, rel_tol=1e-9) or summary.lower_bound > summary.value:
            raise InputError(
                f"it gives the value {summary.value:.12g} and the bound {summary.lower_bound:.12g}, but its "
                f"schedule's {summary.objective} is {value:.12g}. Solve or evaluate the plant again."
            )
        return Result(schedule, **dict(summary.replace(found_by=summary.found_by or summary.method)))


def objective_in(path: PathLike) -> str | None:
    """Return the objective that a file of a result names. One that holds a schedule alone has none."""
    with suppress(InputError), opened(path) as file:
        if file.is_workbook:
            return _summary_in(Workbook(file, TableOptions())).get("objective")
        if is_document(file, content := file.text()):
            return parse_document(file, content).get("objective")
    return None


def _summary_in(book: Workbook) -> dict[str, Any]:
    sheets = sheets_by_topic(book, {topic: topic for topic in ("summary", "trace", "moves", "warnings")})
    if "summary" not in sheets:
        raise InputError("no sheet is named 'summary'. Use read_schedule for a schedule alone.")
    pairs = (row.cells[:2] for row in book.grid(sheets["summary"]).rows(100) if len(row.cells) > 1)
    data: dict[str, Any] = {key_in(key): name_in(value) if isinstance(value, str) else value for key, value in pairs}
    check_format(data.get("format", 1))
    listed = str(data.get("versions") or "").split(", ")
    data["versions"] = {name: version for name, _, version in (entry.partition(" ") for entry in listed) if version}
    if "trace" in sheets:
        sheet = open_records(book, sheets["trace"], Progress._fields, None)
        data["trace"] = [record for _, record in sheet.records(Progress._fields, ["method"])]
    if "moves" in sheets:
        sheet = open_records(book, sheets["moves"], Move._fields, None)
        columns = sheet.columns(key_in, Move._fields)
        sheet.require(sheet.heading, columns, "new_units")
        data["moves"] = [
            {"position": None} | record | {"new_units": names_in(row.cell(columns["new_units"]))}
            for row, record in sheet.records(Move._fields, ["product", "change", "new_units"])
        ]
    if "warnings" in sheets:
        data["warnings"] = [name_in(row.cell(0)) for row in book.grid(sheets["warnings"]).rows()[1:]]
    return data
