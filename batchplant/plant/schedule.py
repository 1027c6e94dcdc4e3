"""When each batch is on each unit."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from batchplant.common import html
from batchplant.common.errors import InputError
from batchplant.plant.clock import date_text
from batchplant.plant.plant import Plant
from batchplant.plant.storage import gap_suffix, shared_tank_names

if TYPE_CHECKING:
    import pandas as pd

EVENTS = ("fill", "start", "end", "leave", "empty")
COLUMNS = ("position", "product", "unit", *EVENTS, "tank")
# With a `plan_start`, rows also have each event as a clock time.
CLOCK_COLUMNS = tuple(f"{event}_at" for event in EVENTS)


def plain_number(value: float) -> int | float:
    """Return a whole number as an int, so that it prints without a decimal point."""
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else float(value)


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """The five events of every visit of a batch to a unit. It need not obey the rules: `check` says whether it does.

    Parameters
    ----------
    plant
        The plant that it is for.
    sequence
        The product of each batch. Batches are numbered in the common order, or else by their first `fill`.
    fill, start, end, leave, empty
        When the transfer in begins, processing begins and ends, the transfer out begins, and the unit is empty.
        Each is a read-only array indexed [position, unit], with NaN where a batch does not visit a unit.

    Raises
    ------
    InputError
        If an array has another shape.

    Examples
    --------
    >>> Schedule(Plant.from_times([[3]]), ["1"], fill=[[0]], start=[[0]], end=[[3]], leave=[[3]], empty=[[3]]).makespan
    3.0
    """

    plant: Plant
    sequence: tuple[str, ...]
    fill: np.ndarray
    start: np.ndarray
    end: np.ndarray
    leave: np.ndarray
    empty: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "sequence", tuple(self.sequence))
        shape = len(self.sequence), len(self.plant.units)
        for event in EVENTS:
            times = np.array(getattr(self, event), dtype=float)
            if times.shape != shape:
                raise InputError(f"Schedule, {event}: the shape is {times.shape}. Give {shape}, positions by units.")
            times.setflags(write=False)
            object.__setattr__(self, event, times)

    @property
    def completion(self) -> np.ndarray:
        """When each batch has left the plant, by position."""
        return self.empty[:, -1] if self.plant.is_line else np.fmax.reduce(self.empty, axis=1)

    @property
    def makespan(self) -> float:
        """When the last batch has left the plant."""
        return float(self.completion.max())

    def onward(self, event: str) -> np.ndarray:
        """Return an event of each visit's next visit, indexed [position, unit], and NaN where there is none."""
        times, later = np.full(self.fill.shape, np.nan), np.full(len(self.sequence), np.nan)
        for units in reversed(self.plant.stage_arrays.stage_units):
            times[:, units] = np.where(np.isnan(self.fill[:, units]), np.nan, later[:, None])
            here = np.fmin.reduce(getattr(self, event)[:, units], axis=1)
            later = np.where(np.isnan(here), later, here)
        return times

    def tanks(self) -> list[list[str | None]]:
        """Name the tank that each batch enters after each unit, indexed [position][unit].

        A dedicated tank has its group's name, with ``#1``, ``#2``, ... where the group has several.
        A name that several gaps use gets ``(after STAGE)``.
        FIS tanks are named ``STAGE tank #1``, ...; a batch that goes straight on to the next unit takes none.
        A line uses its tanks in turn, and any other plant the one that has been free longest.
        """
        names: list[list[str | None]] = [[None] * len(self.plant.units) for _ in self.sequence]
        if not any(storage.count or storage.tanks for storage in self.plant.storage):
            return names
        next_fill, drained, in_turn = self.onward("fill"), self.onward("start"), self.plant.is_line
        shared = shared_tank_names(self.plant.storage)
        for units, storage in zip(self.plant.stage_arrays.stage_units, self.plant.gaps, strict=False):
            positions, columns = np.nonzero(~np.isnan(next_fill[:, units]))
            visits = list(zip(positions.tolist(), units[columns].tolist(), strict=True))
            visits = visits if in_turn else sorted(visits, key=lambda visit: (self.leave[visit], drained[visit]))
            group_of = {product: group for group in storage.tanks for product in group.products}
            free: dict[str, list[tuple[float, int]]] = {}
            for turn, visit in enumerate(visits if storage.count or group_of else ()):
                group, waits = group_of.get(self.sequence[visit[0]]), next_fill[visit] > self.leave[visit]
                name, count = (group.name, group.count) if group else (f"{storage.after} tank", storage.count or 1)
                name += gap_suffix(storage.after) if name in shared else ""
                if name not in free:
                    free[name] = [(-np.inf, tank) for tank in range(1, min(count, len(visits)) + 1)]
                if group or waits or in_turn:
                    until, tank = free[name][0]
                    heapq.heapreplace(free[name], (turn if in_turn else max(until, drained[visit]), tank))
                    if group or waits:
                        names[visit[0]][visit[1]] = name if group and count == 1 else f"{name} #{tank}"
        return names

    def to_rows(self) -> list[dict[str, Any]]:
        """Return a dictionary for each visit, as in the JSON of a result. Clock times are text."""
        columns = self._columns(date_text)
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def to_frame(self) -> pd.DataFrame:
        """Return a DataFrame with a row for each visit."""
        import pandas as pd

        return pd.DataFrame(self._columns(lambda moment: moment))

    def _columns(self, shown_as: Callable[[datetime], Any]) -> dict[str, list[Any]]:
        in_line_order = np.argsort(self.plant.stage_arrays.stage_of, kind="stable")
        positions, columns = np.nonzero(~np.isnan(self.fill[:, in_line_order]) | self.plant.is_line)
        units, tanks = in_line_order[columns], self.tanks()
        times = np.stack([getattr(self, event)[positions, units] for event in EVENTS])
        whole = (np.abs(times) < 2**53).all() and (times == np.rint(times)).all()
        table = [
            (positions + 1).tolist(),
            np.array(self.sequence, dtype=object)[positions].tolist(),
            np.array(self.plant.units, dtype=object)[units].tolist(),
            *(times.astype(np.int64) if whole else times).tolist(),
            np.array(tanks, dtype=object)[positions, units].tolist(),
        ]
        if self.plant.plan_start is None:
            return dict(zip(COLUMNS, table, strict=True))
        clock = {time: shown_as(self.plant.clock.at(time)) for time in np.unique(times[np.isfinite(times)]).tolist()}
        table += [[clock.get(time) for time in row] for row in times.tolist()]
        return dict(zip(COLUMNS + CLOCK_COLUMNS, table, strict=True))

    def __repr__(self) -> str:
        return f"<Schedule: {len(self.sequence)} batches, makespan {plain_number(self.makespan)}>"

    def _repr_html_(self) -> str:
        columns = self._columns(date_text)
        return html.table(list(columns), zip(*columns.values(), strict=True))


def batch_columns(schedule: Schedule) -> dict[str, list[Any]]:
    """Return a short table by column: when each batch begins and is complete, and how late if any has a due date."""
    columns = {
        "position": list(range(1, len(schedule.sequence) + 1)),
        "product": list(schedule.sequence),
        "begins": np.fmin.reduce(schedule.fill, axis=1).tolist(),
        "complete": schedule.completion.tolist(),
    }
    due = schedule.plant.stage_arrays.due[schedule.plant.indices(schedule.sequence)]
    if np.isfinite(due).any():
        late = schedule.completion - due
        columns["due"] = np.where(np.isfinite(due), due, np.nan).tolist()
        columns["late by"] = np.where(late > 4 * np.spacing(schedule.completion), late, 0).tolist()
    return columns
