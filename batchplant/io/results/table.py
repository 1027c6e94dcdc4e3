"""A schedule's table, with a row for each visit, also after a person has sorted, edited or cut it down."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.delimited import unprotected
from batchplant.plant import Plant, Schedule, check
from batchplant.plant.clock import as_datetime
from batchplant.plant.events import batch_labels, completed_schedule, order_in_time, stand_in
from batchplant.plant.schedule import CLOCK_COLUMNS, COLUMNS, EVENTS
from batchplant.plant.storage import gap_suffix
from batchplant.tables.amounts import Amounts
from batchplant.tables.cells import is_left_open, is_value, text
from batchplant.tables.dates import is_date, read_dates
from batchplant.tables.grid import Grid
from batchplant.tables.headings import is_total
from batchplant.tables.names import Names
from batchplant.tables.sheet import Form, Sheet, aliases_of, heading_index

_OTHER_NAMES = {"pos": "position", "finish": "end", "finish time": "end"} | {f"{key} time": key for key in EVENTS}
SCHEDULE_FORM = Form(aliases_of(COLUMNS + CLOCK_COLUMNS) | _OTHER_NAMES, needs=("product", "unit"))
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


class ScheduleTable:
    """A table with a row for each visit. One that `is_old` may have other batches than the plant makes now."""

    def __init__(self, plant: Plant, grid: Grid, is_old: bool = False) -> None:
        self._plant, self._grid, self._is_old = plant, grid, is_old
        if heading_index(grid, SCHEDULE_FORM) is None:
            raise InputError(
                f"no row has the headings 'product' and 'unit'. Give a table with the columns {', '.join(COLUMNS)}. "
                "If it has them, the option --separator names what separates its cells, and --sheet names its sheet."
            )
        whole = Sheet.load(grid, SCHEDULE_FORM, plant.time_unit)
        sheet = replace(whole, body=[row for at, row in enumerate(whole.body) if _is_entry(whole, at)])
        sheet.use(has_option=False)  # on the command line, --column is about the plant's file
        self._sheet, self._rows, self._columns = sheet, sheet.body, sheet.keyed
        if not self._rows:
            raise InputError("the schedule has no rows. Give one for each batch on each unit.")
        timed = [self._columns[event] for event in EVENTS if event in self._columns]
        # A plant with no unit of time takes the one that the schedule states.
        stated = next(filter(None, [*(column.heading.unit for column in timed), sheet.amounts.in_titles]), None)
        self._amounts = Amounts(grid, timed, plant.time_unit or stated)
        self._amounts.in_titles = sheet.amounts.in_titles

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
        positions = [labels[row] for row in any_row]
        order = np.argsort(positions) if by_position else order_in_time(plant, [*events.values()])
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
        event = both[(~agree).T.argmax() % len(both)]
        place = self._columns[keys[event]].place((~agree).any(axis=0).argmax())
        return times, f"{place}: {keys[event]} and {event} disagree, as do {(~agree).sum() - 1} more pairs."

    def _names(self, key: str, known: Sequence[str], may_be_new: bool = False) -> list[str]:
        names, column, found = Names(known), self._columns[key], []
        for at, cell in enumerate(column.cells):
            name = names.find(cell) or names.find(unprotected(text(cell)))
            if name is None and not may_be_new:
                raise column.error(at, f"the plant has no {key} {shown(text(cell))}. {suggestion(text(cell), known)}")
            found.append(name or unprotected(text(cell)))
        return found

    @cached_property
    def _dates(self) -> dict[str, dict[int, date]]:
        """The dates in each column of times. Under an event's own heading, the first row tells if there are any."""
        dated = {k: c for k, c in self._columns.items() if k in CLOCK_COLUMNS or (k in EVENTS and is_date(c.cells[0]))}
        return read_dates(dated, near=self._plant.plan_start)

    def _numbers(self, key: str) -> np.ndarray:
        column, dates = self._columns[key], self._dates.get(key, {})

        def number(at: int) -> float:
            if at not in dates and key not in CLOCK_COLUMNS:
                return self._amounts.time(column, at) if key in EVENTS else self._amounts.number(column, at)
            try:
                return self._plant.clock.number(as_datetime(dates.get(at, column.cells[at])))
            except InputError as error:
                raise column.error(at, error) from None

        return np.array([*map(number, range(len(self._rows)))])

    def _batches(self, labels: Sequence[Any], products: list[str], units: list[int]) -> np.ndarray:
        """Return the index of each batch's row on each unit, and -1 where it has none."""
        names = self._plant.units
        batches: dict[Any, dict[int, int]] = {}
        for index, (label, unit) in enumerate(zip(labels, units, strict=True)):
            rows = batches.setdefault(label, {})
            other = rows.get(unit, next(iter(rows.values()), index))
            if unit in rows or products[other] != products[index]:
                raise self._sheet.error(
                    self._rows[index],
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
            raise self._sheet.error(self._rows[first], message)

    def _compare_tanks(self, schedule: Schedule, index: np.ndarray) -> None:
        """Refuse a file that names other tanks than the rules give, since `check` would judge another plan than its."""
        tanks, column, blank = schedule.tanks(), self._columns["tank"], None
        stages = [self._plant.all_stages[stage].name for stage in self._plant.stage_arrays.stage_of]
        # Older files do not name the gap of tanks that share a name. The row's unit says which it is.
        short = {name: name.replace(gap_suffix(stages[u]), "") for row in tanks for u, name in enumerate(row) if name}
        names = Names({*short, *short.values()})
        for position, line in enumerate(index.tolist()):
            for unit, at in ((unit, at) for unit, at in enumerate(line) if at >= 0):
                cell, tank = column.cells[at], tanks[position][unit]
                found = cell != "" and (names.find(cell) or names.find(unprotected(text(cell))))
                if is_left_open(cell) and not found:
                    blank = blank or (tank and f"{column.place(at)} names no tank. The rules give it {shown(tank)}.")
                elif tank is None or found not in (tank, short[tank]):
                    mismatch = TankMismatch(
                        f"{column.place(at)}: batch {position + 1} "
                        f"({schedule.sequence[position]}) enters the tank {shown(text(cell))} after "
                        f"{self._plant.units[unit]}, but the rules give it {shown(tank) if tank else 'no tank'}. "
                        "Correct the name, or delete the tank column to check the times alone."
                    )
                    mismatch.schedule = schedule
                    raise mismatch
        if blank:
            self._grid.source.warn(blank)


def _is_entry(sheet: Sheet, at: int) -> bool:
    """Whether a row is a visit. One that is not, but has numbers, is refused or warned of."""
    row, empty = sheet.body[at], [sheet.keyed[key] for key in SCHEDULE_FORM.needs if sheet.keyed[key].cells[at] == ""]
    if not empty:
        if sheet.grid.separator == "," and len(row.cells) > len(sheet.heading.cells) and is_value(row.cells[-1]):
            raise sheet.error(row, "it has more cells than headings. Put decimal commas in quotes.")
        return row.cells != sheet.heading.cells
    if not any(map(is_total, row.cells)) and sum(map(is_value, row.cells)) > 2:
        raise empty[0].error(at, "it is empty. Give a name.")
    if any(map(is_value, row.cells)) and any(column.cells[at] != "" for column in sheet.keyed.values()):
        sheet.grid.source.warn(f"{sheet.grid.place(row.number)} is no batch on a unit, and was left out.")
    return False
