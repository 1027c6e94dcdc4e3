"""Kim and Cho (1992): their new algorithm (NA), their closed form and their makespan table."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from batchplant.plant import Plant, Schedule
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.johnson import johnson_order

if TYPE_CHECKING:
    import pandas as pd


def _terms(arrays: PlantArrays) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """T, F and L: a product's total time, and its time on the first and on the last unit, transfers included."""
    total = arrays.processing.sum(axis=1) + arrays.transfer.sum(axis=1)
    return total, arrays.occupation[:, 0], arrays.occupation[:, -1]


def new_algorithm(arrays: PlantArrays) -> np.ndarray:
    """Johnson on ``P = T - L`` and ``T - F``. Exact for the makespan of two units under UIS, also with transfers."""
    total, first, last = _terms(arrays)
    return arrays.expand(johnson_order(total - last, total - first))


def pseudo_times(plant: Plant) -> np.ndarray:
    """Return the two-unit problem that the new algorithm solves (Table 6): a row per product, with P and ``T - F``.

    >>> pseudo_times(Plant.from_times([[2, 1, 4], [4, 2, 3]])).tolist()
    [[3.0, 5.0], [6.0, 5.0]]
    """
    total, first, last = _terms(plant.arrays)
    return np.column_stack([total - last, total - first])


def closed_form_makespan(plant: Plant, sequence: Iterable[object]) -> float:
    """Return equations (5) and (6): ``C₁ = T₁``, ``Cᵢ₊₁ = Cᵢ + Lᵢ₊₁ + max(0, Pᵢ₊₁ + Σ Fₖ - Cᵢ)``, with k up to i.

    This is a lower bound on the sequence's makespan, and exact for two units under UIS with no set-ups or releases.

    >>> closed_form_makespan(Plant.from_times([[25, 10], [30, 15], [19, 21], [17, 23]]), [1, 2, 3, 4])
    118.0
    """
    total, first, last = _terms(plant.arrays)
    completion = charged = 0.0
    for product in plant.indices(sequence):
        completion = max(completion, charged + total[product] - last[product]) + last[product]
        charged += first[product]
    return float(completion)


def makespan_table(schedule: Schedule) -> pd.DataFrame:
    """Return the paper's Tables 3, 5 and 7: a row per unit, with `start`, `end` and `empty` for each position."""
    import pandas as pd

    events = ("start", "end", "empty")
    columns = [(k, product, event) for k, product in enumerate(schedule.sequence, 1) for event in events]
    return pd.DataFrame(
        np.stack([getattr(schedule, event).T for event in events], axis=2).reshape(len(schedule.plant.units), -1),
        index=pd.Index(schedule.plant.units, name="unit"),
        columns=pd.MultiIndex.from_tuples(columns, names=["position", "product", "event"]),
    )
