"""A schedule's table, with a row for each visit, also after a person has sorted, edited or cut it down."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.delimited import unprotected
from batchplant.io.results.events import batch_labels, completed_schedule, order_in_time, stand_in
from batchplant.plant import Plant, Schedule, check
from batchplant.plant.clock import as_datetime
from batchplant.plant.schedule import CLOCK_COLUMNS, COLUMNS, EVENTS
from batchplant.tables import vocabulary
from batchplant.tables.cells import NUMBER, TIME_UNITS, Cell, is_value, text
from batchplant.tables.columns import Column
from batchplant.tables.dates import is_date, read_dates
from batchplant.tables.grid import Grid, Row
from batchplant.tables.quantities import Quantities, converted

_TITLE_ROWS = 30
# Each event's time in each row of the table.
_Times = dict[str, np.ndarray]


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


def heading_row(grid: Grid) -> Row | None:
    return next((row for row in grid.rows(_TITLE_ROWS) if {"product", "unit"} <= set(map(_column, row.cells))), None)


def _column(heading: Cell) -> str | None:
    key = vocabulary.key(heading).removesuffix(" time")
    key = {"pos": "position", "job": "product", "machine": "unit", "finish": "end"}.get(key, key)
    return key if (key := key.replace(" ", "_")) in COLUMNS + CLOCK_COLUMNS else None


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


class ScheduleTable:
    """A table with a row for each visit. One that `is_old` may have other batches than the plant makes now."""

    def __init__(self, plant: Plant, grid: Grid, is_old: bool = False) -> None:
        self._plant, self._grid, self._is_old = plant, grid, is_old
        if (heading := heading_row(grid)) is None:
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
        products = self._names("product", self._plant.product_names, may_be_new=self._is_old)
        number_of = {unit: number for number, unit in enumerate(self._plant.units)}
        units = [number_of[unit] for unit in self._names("unit", self._plant.units)]
        numbers = {event: self._numbers(event) for event in EVENTS if event in self._columns}
        times, disagreement = self._by_the_clock(numbers)
        if not times.keys() & {"fill", "start", "end"}:
            raise InputError("the schedule has no column 'fill', 'start' or 'end'. Add one.")
        schedule, index = self._timed(products, units, times)
        if disagreement:
            # Either set may be the edited one, so a file passes the check only if both would.
            taken = "The clock times were read. For the numbers, delete the columns that end in _at."
            if not self._is_old and not check(self._plant, schedule):
                by_numbers = self._timed(products, units, times | numbers)
                if check(self._plant, by_numbers[0]):
                    schedule, index = by_numbers
                    taken = "The numbers were read, as they break a rule. For the clock times, delete their columns."
            self._grid.warn(f"{disagreement} {taken}")
        derived = [event for event in EVENTS if event not in times]
        worked_out = f"; {', '.join(derived)} worked out from the other times" if derived else ""
        self._grid.source.say(f"read {len(index):,} batches on {len(number_of)} units{worked_out}.")
        if "tank" in self._columns and not self._is_old:
            self._compare_tanks(schedule, index)
        return schedule

    def _timed(self, products: list[str], units: list[int], times: _Times) -> tuple[Schedule, np.ndarray]:
        """Return the schedule, and the row of each of its visits."""
        plant, by_position = self._plant, "position" in self._columns
        stages = plant.stage_arrays.stage_of[units].tolist()
        labels = self._numbers("position").tolist() if by_position else batch_labels(products, stages, times)
        index = self._batches(labels, products, units)
        events = {event: np.where(index < 0, np.nan, values[index]) for event, values in times.items()}
        any_row = index.max(axis=1)
        order = (
            np.argsort([labels[row] for row in any_row]) if by_position else order_in_time(plant, [*events.values()])
        )
        sequence = [products[row] for row in any_row[order]]
        given = {event: values[order] for event, values in events.items()}
        maker = stand_in(plant, sequence) if self._is_old else plant
        return completed_schedule(maker, sequence, given, plant.gaps), index[order]

    def _by_the_clock(self, numbers: _Times) -> tuple[_Times, str]:
        """Return the times that the clock columns give, and where these first disagree with the numbers.

        Where the two agree, the numbers are kept for their digits. They may count from another start than the plant's.
        """
        if self._plant.plan_start is None and numbers:
            return numbers, ""
        keys = {event: key for event, key in zip(EVENTS, CLOCK_COLUMNS, strict=True) if key in self._columns}
        clock = {event: self._numbers(key) for event, key in keys.items()}
        times = {event: (numbers | clock)[event] for event in EVENTS if event in numbers | clock}
        both = [event for event in clock if event in numbers]
        if not both:
            return times, ""
        second = self._plant.clock.number(timedelta(seconds=1))
        by_clock, by_number = (np.array([side[event] for event in both]) for side in (clock, numbers))
        # A spreadsheet that saves CSV drops the seconds.
        step = 60 if np.allclose(np.round(by_clock / second) % 60, 0) else 1
        steps_apart = (by_clock - by_number) / (step * second)
        usual = float(np.median(np.trunc(steps_apart + np.copysign(0.01, steps_apart))))
        shift = self._plant.clock.number(timedelta(seconds=round(usual) * step))
        agree = np.abs(by_clock - by_number - shift) < 0.99 * step * second
        times |= dict(zip(both, np.where(agree, by_number + shift, by_clock), strict=True))
        if agree.all():
            if shift:
                tell = self._grid.source.say if self._is_old else self._grid.warn
                tell("its numbers count from another start than the plant's, so its clock times were read.")
            return times, ""
        row, event = self._rows[(~agree).any(axis=0).argmax()], both[(~agree).T.argmax() % len(both)]
        place = self._grid.place(row.number, self._columns[keys[event]])
        return times, f"{place}: {keys[event]} and {event} disagree, as do {(~agree).sum() - 1} more pairs."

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

    def _names(self, key: str, known: Sequence[str], may_be_new: bool = False) -> list[str]:
        names, column, found = _Names(known), self._columns[key], []
        for row in self._rows:
            name, typed = names.find(row.cells[column]), text(row.cells[column])
            if name is None and not may_be_new:
                raise self._error(row, key, f"the plant has no {key} {shown(typed)}. {suggestion(typed, known)}")
            found.append(name or unprotected(typed))
        return found

    @cached_property
    def _dates(self) -> dict[str, dict[int, date]]:
        """The dates in each column of times. Under an event's own heading, the first row tells if there are any."""
        cells = {key: [row.cell(column) for row in self._rows] for key, column in self._columns.items()}
        keys = [key for key in cells if key in CLOCK_COLUMNS or (key in EVENTS and is_date(cells[key][0]))]
        columns = [Column(key, cells[key], partial(self._place, key)) for key in keys]
        return dict(zip(keys, read_dates(columns, near=self._plant.plan_start), strict=True))

    def _place(self, key: str, at: int) -> str:
        return self._grid.place(self._rows[at].number, self._columns[key])

    def _numbers(self, key: str) -> np.ndarray:
        column, numbers = self._columns[key], []
        own = TIME_UNITS.get((self._plant.time_unit or "").casefold())
        heading_unit = vocabulary.heading_and_unit(self._heading.cells[column])[1] if own else None
        dates = self._dates.get(key, {})
        for at, row in enumerate(self._rows):
            try:
                if at in dates or key in CLOCK_COLUMNS:
                    numbers.append(self._plant.clock.number(as_datetime(dates.get(at, row.cell(column)))))
                    continue
                amount, unit = self._quantities.quantity(row.cell(column))
                if unit and not own:
                    raise InputError(f"{shown(text(row.cell(column)))} is a duration. Give a plain number.")
            except InputError as error:
                raise self._error(row, key, error) from None
            unit = unit or heading_unit
            numbers.append(converted(amount, unit, own) if unit and own else amount)
        return np.array(numbers)

    def _batches(self, labels: Sequence[Any], products: list[str], units: list[int]) -> np.ndarray:
        """Return the index of each batch's row on each unit, and -1 where it has none."""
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
        table = np.array([[rows.get(unit, -1) for unit in range(len(names))] for rows in batches.values()])
        if not self._is_old:
            self._refuse_missing_rows(table, products)
        return table

    def _refuse_missing_rows(self, index: np.ndarray, products: list[str]) -> None:
        plant, number_of = self._plant, {name: number for number, name in enumerate(self._plant.product_names)}
        wanted = plant.stage_arrays.visits[[number_of[products[row]] for row in index.max(axis=1)]]
        found = np.column_stack([(index[:, units] >= 0).any(axis=1) for units in plant.stage_arrays.stage_units])
        for batch, stage in np.argwhere(wanted & ~found)[:1]:
            first = index[batch][index[batch] >= 0].min()
            absent = f"{'stage' if plant.stages else 'unit'} {shown(plant.all_stages[stage].name)}"
            message = f"this batch of {shown(products[first])} has no row for the {absent}. Add one."
            raise self._error(self._rows[first], None, message)

    def _compare_tanks(self, schedule: Schedule, index: np.ndarray) -> None:
        """Refuse a file that names other tanks than the rules give, since `check` would judge another plan than its."""
        tanks, blank = schedule.tanks(), None
        names = _Names({tank for line in tanks for tank in line if tank})
        for position, line in enumerate(index.tolist()):
            for unit, row in ((unit, self._rows[number]) for unit, number in enumerate(line) if number >= 0):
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
