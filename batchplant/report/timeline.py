"""A schedule as what both Gantt charts draw: bars on rows of units and tanks, downtime and due dates."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from batchplant.plant import Plant, Result, Schedule
from batchplant.plant.checker import Rules
from batchplant.plant.clock import Clock
from batchplant.plant.schedule import EVENTS, batch_columns
from batchplant.report.dates import clock_for
from batchplant.report.downtime import down_spans, repeats_within
from batchplant.report.style import CYCLED_COLOURS, LOOKS, PRODUCT_COLOURS

BAR = np.dtype([("row", "i4"), ("position", "i4"), ("begin", "f8"), ("end", "f8")])
DUE_ROW = "Due"
# More repeats of downtime than this on one row would blur into a grey that hides the rest.
MOST_DRAWN_REPEATS = 400
# The time axis grows by at most this factor to reach due dates after the last batch.
MOST_STRETCH_FOR_DUE_DATES = 1.25

# A kind of bar, and when it begins and ends for each batch on a row.
_Spans = list[tuple[str, np.ndarray, np.ndarray]]


class ChartRow(NamedTuple):
    """A unit, by its index, or else a tank after the stage."""

    name: str
    stage: int
    unit: int | None = None


class StageBand(NamedTuple):
    """The rows of a stage. Its name is left empty where it is that of its unit."""

    name: str
    middle: float  # of its units
    lower_edge: float


class DueDate(NamedTuple):
    """A time at which batches are due, and how late the last batch of each of their products is, the latest first."""

    time: float
    late_by: dict[str, float]

    @property
    def missed_by(self) -> float:
        """How late the last of these batches is."""
        return max(self.late_by.values())


class Turns(NamedTuple):
    """The positions that a unit takes, in its order, with the length and the beginning of the set-up before each."""

    positions: np.ndarray
    setup: np.ndarray
    setup_begins: np.ndarray


@dataclass(frozen=True, eq=False)
class Timeline:
    """A schedule ready to draw."""

    schedule: Schedule
    rows: tuple[ChartRow, ...]  # in line order
    bars: dict[str, np.ndarray]  # `BAR` records, by kind. The kind "late" repeats the processing of late batches.
    stays: np.ndarray  # a record for each batch's time in a tank, from the start of filling to the end of draining
    colour: np.ndarray  # an index into `PRODUCT_COLOURS` for each position
    colour_names: tuple[str, ...]  # the product or family that each colour stands for, if it stands for one
    due: np.ndarray  # by position, and NaN for none
    late_by: np.ndarray  # by position
    due_dates: tuple[DueDate, ...]  # in order of time
    now: float | None
    end: float  # of the time axis

    @property
    def clock(self) -> Clock | None:
        """What turns times into dates, if the time axis shows dates."""
        return clock_for(self.schedule.plant, self.end)

    @property
    def row_names(self) -> list[str]:
        """The name of each row, and last that of the row of due dates if there are any."""
        return [row.name for row in self.rows] + [DUE_ROW] * bool(self.due_dates)

    def stages(self) -> Iterator[StageBand]:
        """Yield each stage that the plant lists."""
        stages = self.schedule.plant.stages
        for stage, members in groupby(range(len(self.rows)) if stages else (), lambda row: self.rows[row].stage):
            rows, name = list(members), stages[stage].name
            middle = rows[0] + (len(stages[stage].units) - 1) / 2
            yield StageBand("" if name == self.rows[rows[0]].name else name, middle, rows[-1] + 0.5)

    def downtime(self, begin: float, end: float) -> np.ndarray:
        """Return a `BAR` record, of no batch, for each stretch between two times in which a unit is down."""
        most = self._most_repeats()
        records = [
            (index, -1, from_, to)
            for index, row in enumerate(self.rows)
            if row.unit is not None
            for from_, to in down_spans(self.schedule.plant, row.unit, begin, end, most).tolist()
        ]
        return np.array(records, BAR)

    def downtime_label(self, span: float) -> str | None:
        """Return the legend's words for the downtime in a view of this length, or None if the plant has none."""
        repeats = repeats_within(self.schedule.plant, span)
        if (repeats > self._most_repeats()).any():
            return "downtime (frequent repeats not drawn)"
        return "downtime" if len(repeats) else None

    def _most_repeats(self) -> float:
        """Share out a row's repeats, since working hours are an entry for each night of the week."""
        arrays = self.schedule.plant.stage_arrays
        return MOST_DRAWN_REPEATS / max(1, int(arrays.down_units[arrays.down_every > 0].sum(axis=0).max()))


def as_schedule(thing: Result | Schedule) -> Schedule:
    """Return a schedule, or that of a result."""
    return thing.schedule if isinstance(thing, Result) else thing


def timeline(thing: Result | Schedule) -> Timeline:
    """Turn a schedule into rows and bars."""
    schedule, now = as_schedule(thing), thing.now if isinstance(thing, Result) else None
    rows = list(_rows(schedule, now))
    parts: dict[str, list[np.ndarray]] = {kind: [np.empty(0, BAR)] for kind in (*LOOKS, "stay")}
    for row, (_, positions, spans) in enumerate(rows):
        for kind, begin, end in spans:
            records = np.empty(len(positions), BAR)
            records["row"], records["position"], records["begin"], records["end"] = row, positions, begin, end
            parts[kind].append(records[end - begin > 1e-12 * np.abs(end)])
    bars = {kind: np.concatenate(arrays) for kind, arrays in parts.items()}
    stays, count, batches = bars.pop("stay"), len(schedule.sequence), batch_columns(schedule)
    due, late_by = np.array(batches.get("due", [np.nan] * count)), np.array(batches.get("late by", [0.0] * count))
    bars["late"] = bars["processing"][late_by[bars["processing"]["position"]] > 0]
    last = max(schedule.makespan, now or 0, *(records["end"].max(initial=0) for records in bars.values()))
    colour, colour_names = _colours(schedule)
    return Timeline(
        schedule=schedule,
        rows=tuple(row for row, _, _ in rows),
        bars={kind: records for kind, records in bars.items() if len(records)},
        stays=stays,
        colour=colour,
        colour_names=colour_names,
        due=due,
        late_by=late_by,
        due_dates=_due_dates(schedule.sequence, due, late_by),
        now=now,
        end=1.01 * float(due[due <= MOST_STRETCH_FOR_DUE_DATES * last].max(initial=last)) or 1.0,
    )


def turns_on_units(schedule: Schedule, now: float | None = None) -> list[Turns]:
    """Return the turns on each unit. A set-up is placed as early as it can run in one piece, outside downtime."""
    plant = schedule.plant
    rules, arrays = Rules(plant, schedule), plant.stage_arrays
    kinds, tolerance = arrays.setup_kind[plant.indices(schedule.sequence)], min(1e-12 * schedule.makespan, 1e-4)
    turns = []
    for unit in range(len(plant.units)):
        order = rules.order_on(unit)
        setup, begins, fill = np.zeros(len(order)), np.zeros(len(order)), schedule.fill[order, unit]
        setup[1:], begins[1:] = (
            arrays.setup[kinds[order[:-1]], kinds[order[1:]], unit],
            schedule.empty[order[:-1], unit],
        )
        if plant.all_downtime:
            begins = rules.setup_ends(unit, begins, setup, fill, tolerance) - setup
        if now is not None:
            # A new plan cannot place a set-up in the past. One that has no room after `now` was the old plan's.
            ends = rules.setup_ends(unit, np.maximum(begins, now), setup, fill, tolerance)
            begins = np.where(ends <= fill + tolerance, ends - setup, begins)
        turns.append(Turns(order, setup, begins))
    return turns


def _colours(schedule: Schedule) -> tuple[np.ndarray, tuple[str, ...]]:
    """Colour by product if there are few, else by family, and else in turn, so that neighbours differ."""
    plant = schedule.plant
    product = plant.indices(schedule.sequence)
    # A long legend helps only where a product comes back.
    if len(plant.products) <= (len(PRODUCT_COLOURS) if len(product) > len(plant.products) else CYCLED_COLOURS):
        return product, plant.product_names
    families = [entry.family or entry.name for entry in plant.products]
    if 1 < len(names := tuple(dict.fromkeys(families))) <= CYCLED_COLOURS:
        return np.array([names.index(family) for family in families])[product], names
    return np.cumsum(np.diff(product, prepend=product[0]) != 0) % CYCLED_COLOURS, ()


def _due_dates(sequence: tuple[str, ...], due: np.ndarray, late_by: np.ndarray) -> tuple[DueDate, ...]:
    dates: dict[float, dict[str, float]] = {}
    for position in sorted(np.flatnonzero(~np.isnan(due)).tolist(), key=lambda position: -late_by[position]):
        dates.setdefault(float(due[position]), {}).setdefault(sequence[position], float(late_by[position]))
    return tuple(DueDate(time, dates[time]) for time in sorted(dates))


def _rows(schedule: Schedule, now: float | None) -> Iterator[tuple[ChartRow, np.ndarray, _Spans]]:
    """Yield each row, the positions of the batches on it, and their spans. A stage's tanks follow its units."""
    plant, turns, tanks = schedule.plant, turns_on_units(schedule, now), schedule.tanks()
    onward = (schedule.onward("fill"), schedule.onward("start")) if plant.storage else ()
    for stage, units in enumerate(plant.stage_arrays.stage_units):
        users: dict[str, list[tuple[int, int]]] = {}
        for unit in units.tolist():
            order, setup, setup_begins = turns[unit]
            fill, start, end, leave, empty = (getattr(schedule, event)[order, unit] for event in EVENTS)
            spans = [
                ("set-up", setup_begins, setup_begins + setup),
                ("transfer", fill, start),
                ("processing", start, end),
                ("holding", end, leave),
                ("transfer", leave, empty),
            ]
            yield ChartRow(plant.units[unit], stage, unit), order, spans
            for position, row in enumerate(tanks):
                if (tank := row[unit]) is not None:
                    users.setdefault(tank, []).append((position, unit))

        cleaning = _cleaning_after(plant, stage) if users else {}
        for tank in sorted(users, key=lambda tank: re.sub(r"\d+", lambda digits: digits[0].zfill(9), tank)):
            at, source = np.array(users[tank]).T
            leave, full, next_fill, drained = (times[at, source] for times in (schedule.leave, schedule.empty, *onward))
            # An FIS tank may start to drain while it is still filling.
            draining = np.maximum(full, next_fill)
            spans = [
                ("stay", leave, drained),
                ("transfer", leave, full),
                ("holding", full, draining),
                ("transfer", draining, drained),
                ("cleaning", drained, drained + cleaning.get(schedule.sequence[at[0]], 0.0)),
            ]
            yield ChartRow(tank, stage), at, spans


def _cleaning_after(plant: Plant, stage: int) -> dict[str, float]:
    return {product: group.cleaning for group in plant.gaps[stage].tanks for product in group.products}
