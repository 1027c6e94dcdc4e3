"""When each batch is on each unit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from batchplant.common import html
from batchplant.common.errors import InputError
from batchplant.plant.plant import Plant

if TYPE_CHECKING:
    import pandas as pd

EVENTS = ("fill", "start", "end", "leave", "empty")
COLUMNS = ("position", "product", "unit", *EVENTS, "tank")


def plain_number(value: float) -> int | float:
    """Return a whole number as an int, so that it prints without a decimal point."""
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else float(value)


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """The five events of every batch on every unit, each a read-only array indexed [position, unit].

    A schedule need not obey the rules: `check` says whether it does.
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
        """When each batch has left the line, by position."""
        return self.empty[:, -1]

    @property
    def makespan(self) -> float:
        """When the last batch has left the line."""
        return float(self.completion.max())

    def tanks(self) -> list[list[str | None]]:
        """Name the tank that each batch enters after each unit, indexed [position][unit].

        A dedicated tank has its group's name, with ``#1``, ``#2``, ... in turn where the group has several.
        FIS tanks are named ``UNIT tank #1``, ...; a batch that goes straight on to the next unit takes none.
        """
        names: list[list[str | None]] = [[None] * len(self.plant.units) for _ in self.sequence]
        for unit, storage in enumerate(self.plant.gaps):
            if storage.count is not None:
                for position in np.flatnonzero(self.fill[:, unit + 1] > self.leave[:, unit]).tolist():
                    names[position][unit] = f"{storage.after} tank #{position % storage.count + 1}"
            group_of = {product: group for group in storage.tanks for product in group.products}
            uses = {group.name: 0 for group in storage.tanks}
            for position, product in enumerate(self.sequence if group_of else ()):
                if group := group_of.get(product):
                    turn = f" #{uses[group.name] % group.count + 1}" if group.count > 1 else ""
                    names[position][unit] = group.name + turn
                    uses[group.name] += 1
        return names

    def to_rows(self) -> list[dict[str, Any]]:
        """Return a row per batch and unit, with the keys in `COLUMNS`."""
        return [dict(zip(COLUMNS, row, strict=True)) for row in zip(*self._columns(), strict=True)]

    def to_frame(self) -> pd.DataFrame:
        """Return a DataFrame with a row per batch and unit."""
        import pandas as pd

        return pd.DataFrame(dict(zip(COLUMNS, self._columns(), strict=True)))

    def _columns(self) -> list[list[Any]]:
        batches, units = self.fill.shape
        times = np.stack([getattr(self, event).ravel() for event in EVENTS])
        whole = (np.abs(times) < 2**53).all() and (times == np.rint(times)).all()
        return [
            np.repeat(np.arange(1, batches + 1), units).tolist(),
            [product for product in self.sequence for _ in range(units)],
            list(self.plant.units) * batches,
            *(times.astype(np.int64) if whole else times).tolist(),
            [tank for row in self.tanks() for tank in row],
        ]

    def __repr__(self) -> str:
        return f"<Schedule: {len(self.sequence)} batches, makespan {plain_number(self.makespan)}>"

    def _repr_html_(self) -> str:
        return html.table(COLUMNS, zip(*self._columns(), strict=True))


def batch_columns(schedule: Schedule) -> dict[str, list[Any]]:
    """Return a short table by column: when each batch begins and is complete, and how late if any has a due date."""
    columns = {
        "position": list(range(1, len(schedule.sequence) + 1)),
        "product": list(schedule.sequence),
        "begins": schedule.fill[:, 0].tolist(),
        "complete": schedule.completion.tolist(),
    }
    due = schedule.plant.arrays.due[schedule.plant.indices(schedule.sequence)]
    if np.isfinite(due).any():
        late = schedule.completion - due
        columns["due"] = np.where(np.isfinite(due), due, np.nan).tolist()
        columns["late by"] = np.where(late > 1e-12 * due, late, 0).tolist()
    return columns
