"""Reading a schedule back, also after a person has sorted, edited or cut down its table."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.files import PathLike
from batchplant.common.schema import FORMAT, check_format
from batchplant.io.delimited import text_grid, unprotected
from batchplant.io.documents import is_document, parse_document
from batchplant.io.source import Source, opened
from batchplant.io.workbooks.book import Workbook
from batchplant.plant import Plant, Schedule
from batchplant.plant.plant import require_plant
from batchplant.plant.schedule import COLUMNS, EVENTS
from batchplant.tables import vocabulary
from batchplant.tables.cells import NUMBER, TIME_UNITS, Cell, is_value, text
from batchplant.tables.grid import Grid, Row
from batchplant.tables.options import TableOptions, table_options
from batchplant.tables.quantities import Quantities, converted

_TITLE_ROWS = 30


class TankMismatch(InputError):
    """A schedule's file puts a batch in another tank than the timing rules do, which use tanks in turn.

    Attributes
    ----------
    schedule
        The times in the file, which can still be checked.

    Examples
    --------
    >>> issubclass(TankMismatch, InputError)
    True
    """

    schedule: Schedule


def read_schedule(path: PathLike, plant: Plant, **options: Any) -> Schedule:
    r"""Read a schedule from a result in JSON, or from a table with a row for each batch on each unit.

    Rows may be sorted and columns moved. The schedule is not checked: `check` says whether it can be run.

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
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "schedule.csv")
    >>> _ = path.write_text("product,unit,start\n1,U1,0\n1,U2,5\n")
    >>> bp.read_schedule(path, bp.Plant.from_times([[3, 1]])).makespan
    6.0
    >>> folder.cleanup()
    """
    require_plant(plant)
    settings = table_options(options)
    with opened(path) as file:
        if file.is_workbook:
            return schedule_in_workbook(plant, Workbook(file, settings))
        content = file.text(settings.encoding)
        if is_document(file, content):
            return schedule_in_document(plant, file, parse_document(file, content))
        return _ScheduleTable(plant, text_grid(file, content, settings)).schedule()


def schedule_in_workbook(plant: Plant, book: Workbook) -> Schedule:
    """Read the first sheet that has the headings of a schedule."""
    names = book.candidates(["schedule"])
    grid = next((grid for grid in map(book.grid, names) if _heading(grid)), None)
    return _ScheduleTable(plant, grid or book.grid(names[0])).schedule()


def schedule_in_document(plant: Plant, file: Source, data: Mapping[str, Any]) -> Schedule:
    """Read the rows under the key ``schedule``."""
    check_format(data.get("format", FORMAT))
    entries = data.get("schedule")
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("it has no list of rows under the key 'schedule'. Give a file that solve or evaluate wrote.")
    keys = list(dict.fromkeys(key for entry in entries for key in entry))
    for key in (key for key in keys if key not in COLUMNS):
        raise InputError(f"schedule: unknown key {shown(key)}. {suggestion(key, COLUMNS)}")

    def cell(value: object) -> Cell:
        if isinstance(value, str | float | bool):
            return value
        return "" if value is None else shown(value, 400)

    rows = [keys, *([cell(entry.get(key)) for key in keys] for entry in entries)]
    schedule = _ScheduleTable(plant, _Entries(file, enumerate(rows), TableOptions(decimal="point"))).schedule()
    listed = data.get("sequence")
    if isinstance(listed, list) and tuple(map(cell, listed)) != schedule.sequence:
        file.warn("its 'sequence' differs from the order of the rows in 'schedule'. The rows were read.")
    return schedule


class _Entries(Grid):
    """The rows of a JSON list."""

    def place(self, row: int, column: int | None = None) -> str:
        return f"schedule, entry {row}" + ("" if column is None else f", {self.rows(1)[0].cell(column)}")


def _heading(grid: Grid) -> Row | None:
    return next((row for row in grid.rows(_TITLE_ROWS) if {"product", "unit"} <= set(map(_column, row.cells))), None)


def _column(heading: Cell) -> str | None:
    key = vocabulary.key(heading).removesuffix(" time")
    key = {"pos": "position", "job": "product", "machine": "unit", "finish": "end"}.get(key, key)
    return key if key in COLUMNS else None


class _Names:
    """Finds the plant's name for a cell that a spreadsheet may have trimmed, or turned from ``007`` into 7."""

    def __init__(self, names: Iterable[str]) -> None:
        self.exact = {name: name for name in names}
        forms = Counter(map(self._form, self.exact))
        self._near = {self._form(name): name for name in self.exact if forms[self._form(name)] == 1}

    def find(self, cell: Cell) -> str | None:
        if isinstance(cell, str) and cell in self.exact:
            return cell
        return self.exact.get(text(cell)) or self._near.get(self._form(unprotected(text(cell))))

    @staticmethod
    def _form(name: str) -> str | float:
        try:
            return float(name) if NUMBER.fullmatch(name.strip()) else text(name).casefold()
        except ValueError:
            return name.strip()


class _ScheduleTable:
    """A table with a row for each batch on each unit."""

    def __init__(self, plant: Plant, grid: Grid) -> None:
        self._plant, self._grid = plant, grid
        if (heading := _heading(grid)) is None:
            raise InputError(
                f"no row has the headings 'product' and 'unit'. Give a table with the columns {', '.join(COLUMNS)}. "
                "If it has them, the option --separator names what separates its cells, and --sheet names its sheet."
            )
        self._heading = heading
        self._columns: dict[str, int] = {}
        for index, cell in enumerate(heading.cells):
            if (key := _column(cell)) and self._columns.setdefault(key, index) != index:
                raise self._error(heading, key, f"the heading {key!r} is a duplicate. Keep one.")
        absent = [key for key in COLUMNS if key not in self._columns]
        for cell in heading.cells:
            if (
                absent
                and cell != ""
                and not _column(cell)
                and (hint := suggestion(text(cell), absent)).startswith("Did")
            ):
                grid.warn(f"the column {shown(text(cell))} was not read. {hint}")
        self._rows = [row for row in grid.rows() if row.number > heading.number and self._is_entry(row)]
        if not self._rows:
            raise InputError("the schedule has no rows. Give one for each batch on each unit.")
        timed = [self._columns[event] for event in EVENTS if event in self._columns]
        self._quantities = Quantities(grid, (row.cell(column) for row in self._rows for column in timed))

    def schedule(self) -> Schedule:
        """Return the schedule, with the events that the table leaves out worked out from the others."""
        products = self._names("product", self._plant.product_names)
        number_of = {unit: number for number, unit in enumerate(self._plant.units)}
        units = [number_of[unit] for unit in self._names("unit", self._plant.units)]
        times = {event: self._numbers(event) for event in EVENTS if event in self._columns}
        if not times.keys() & {"fill", "start", "end"}:
            raise InputError("the schedule has no column 'fill', 'start' or 'end'. Add one.")
        by_position = "position" in self._columns
        labels = self._numbers("position").tolist() if by_position else _turns(products, units, times)
        index = self._batches(labels, products, units)
        if by_position:
            index = index[np.argsort([labels[row] for row in index[:, 0]])]
        else:
            index = index[np.lexsort(np.hstack([events[index] for events in times.values()]).T[::-1])]
        sequence = tuple(products[row] for row in index[:, 0])
        events = _all_events(self._plant, sequence, {event: values[index] for event, values in times.items()})
        schedule = Schedule(self._plant, sequence, **events)
        derived = [event for event in EVENTS if event not in times]
        worked_out = f"; {', '.join(derived)} worked out from the other times" if derived else ""
        self._grid.source.say(f"read {len(sequence):,} batches on {len(number_of)} units{worked_out}.")
        if "tank" in self._columns:
            self._compare_tanks(schedule, index)
        return schedule

    def _error(self, row: Row, key: str | None, message: object) -> InputError:
        return InputError(f"{self._grid.place(row.number, self._columns.get(key or ''))}: {message}")

    def _is_entry(self, row: Row) -> bool:
        product, unit = row.cell(self._columns["product"]), row.cell(self._columns["unit"])
        if product != "" and unit != "":
            if self._grid.separator == "," and len(row.cells) > len(self._heading.cells) and is_value(row.cells[-1]):
                raise self._error(row, None, "it has more cells than headings. Put decimal commas in quotes.")
            return row.cells != self._heading.cells
        is_total = any(map(vocabulary.is_total, row.cells))
        if not is_total and sum(map(is_value, row.cells)) > 2:
            raise self._error(row, "unit" if product != "" else "product", "it is empty. Give a name.")
        if any(map(is_value, row.cells)) and any(row.cell(column) != "" for column in self._columns.values()):
            self._grid.warn(f"{self._grid.place(row.number)} is no batch on a unit, and was left out.")
        return False

    def _names(self, key: str, known: Sequence[str]) -> list[str]:
        names, column, found = _Names(known), self._columns[key], []
        for row in self._rows:
            if (name := names.find(row.cells[column])) is None:
                typed = text(row.cells[column])
                raise self._error(row, key, f"the plant has no {key} {shown(typed)}. {suggestion(typed, known)}")
            found.append(name)
        return found

    def _numbers(self, key: str) -> np.ndarray:
        column, numbers = self._columns[key], []
        own = TIME_UNITS.get((self._plant.time_unit or "").casefold())
        heading_unit = vocabulary.heading_and_unit(self._heading.cells[column])[1] if own else None
        for row in self._rows:
            try:
                amount, unit = self._quantities.quantity(row.cell(column))
                if unit and not own:
                    raise InputError(f"{shown(text(row.cell(column)))} is a duration. Give a plain number.")
            except InputError as error:
                raise self._error(row, key, error) from None
            unit = unit or heading_unit
            numbers.append(converted(amount, unit, own) if unit and own else amount)
        return np.array(numbers)

    def _batches(self, labels: Sequence[Any], products: list[str], units: list[int]) -> np.ndarray:
        """Return the index of each batch's row on each unit."""
        names = self._plant.units
        batches: dict[Any, dict[int, int]] = {}
        for index, (label, unit) in enumerate(zip(labels, units, strict=True)):
            rows = batches.setdefault(label, {})
            other = rows.get(unit, next(iter(rows.values()), index))
            if unit in rows or products[other] != products[index]:
                raise self._error(
                    self._rows[index],
                    None,
                    f"position {label:g} has {shown(products[index])} on {shown(names[unit])}, but "
                    f"{self._grid.place(self._rows[other].number)} gives it {shown(products[other])} on "
                    f"{shown(names[units[other]])}. Give each position one product, and one row on each unit.",
                )
            rows[unit] = index
        for rows in (rows for rows in batches.values() if len(rows) < len(names)):
            first, absent = min(rows.values()), next(name for unit, name in enumerate(names) if unit not in rows)
            message = f"this batch of {shown(products[first])} has no row for the unit {shown(absent)}. Add one."
            raise self._error(self._rows[first], None, message)
        return np.array([[rows[unit] for unit in range(len(names))] for rows in batches.values()])

    def _compare_tanks(self, schedule: Schedule, index: np.ndarray) -> None:
        """Refuse a file that names other tanks than the rules give, since `check` would judge another plan than its."""
        tanks, blank = schedule.tanks(), None
        names = _Names({tank for line in tanks for tank in line if tank})
        for position, line in enumerate(index.tolist()):
            for unit, row in enumerate(self._rows[number] for number in line):
                cell, tank = row.cell(self._columns["tank"]), tanks[position][unit]
                if cell == "" or (text(cell).casefold() in ("-", "none", "nan", "null") and not names.find(cell)):
                    blank = blank or (tank and (row, tank))
                elif tank is None or names.find(cell) != tank:
                    mismatch = TankMismatch(
                        f"{self._grid.place(row.number, self._columns['tank'])}: batch {position + 1} "
                        f"({schedule.sequence[position]}) enters the tank {shown(text(cell))} after "
                        f"{self._plant.units[unit]}, but the rules give it {shown(tank) if tank else 'no tank'}. "
                        "Correct the name, or delete the tank column to check the times alone."
                    )
                    mismatch.schedule = schedule
                    raise mismatch
        if blank:
            self._grid.warn(f"{self._grid.place(blank[0].number)} names no tank. The rules give it {shown(blank[1])}.")


def _turns(products: list[str], units: list[int], times: Mapping[str, np.ndarray]) -> list[Any]:
    """Label each row with its batch where there are no positions: a product's batches keep their order in time."""
    labels: list[Any] = [None] * len(products)
    turns: Counter[tuple[str, int]] = Counter()
    for row in np.lexsort(list(times.values())[::-1]).tolist():
        turns[products[row], units[row]] += 1
        labels[row] = products[row], turns[products[row], units[row]]
    return labels


def _all_events(plant: Plant, sequence: Sequence[str], given: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    index = {name: row for row, name in enumerate(plant.product_names)}
    rows = [index[name] for name in sequence]
    processing, transfer = plant.times[rows], plant.arrays.transfer[rows]
    into, out_of = transfer[:, :-1], transfer[:, 1:]
    start = (
        given["start"] if "start" in given else given["fill"] + into if "fill" in given else given["end"] - processing
    )
    fill, end = given.get("fill", start - into), given.get("end", start + processing)
    if "leave" in given or "empty" in given:
        leave = given["leave"] if "leave" in given else given["empty"] - out_of
    else:
        leave = end.copy()
        for unit, storage in enumerate(plant.gaps):
            if storage.policy in ("NIS", "ZW"):
                leave[:, unit] = fill[:, unit + 1]
            elif storage.policy != "UIS" or storage.max_wait is not None:
                cause = f"the other times do not tell when a batch leaves {shown(storage.after)} for its storage"
                raise InputError(f"{cause}. Add the column 'leave' or 'empty'.")
    return {"fill": fill, "start": start, "end": end, "leave": leave, "empty": given.get("empty", leave + out_of)}
