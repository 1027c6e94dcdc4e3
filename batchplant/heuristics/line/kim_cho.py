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
    """Return the times of the two-unit problem that Kim and Cho's new algorithm solves (their Table 6).

    With T a product's total time, and F and L its times on the first and the last unit, transfers included, the two
    times are ``P = T - L`` and ``T - F``.

    Parameters
    ----------
    plant
        The line. Only its processing and transfer times are read.

    Returns
    -------
    numpy.ndarray
        A row for each product, with its two times.

    Examples
    --------
    >>> pseudo_times(Plant.from_times([[2, 1, 4], [4, 2, 3]])).tolist()
    [[3.0, 5.0], [6.0, 5.0]]
    """
    total, first, last = _terms(plant.arrays)
    return np.column_stack([total - last, total - first])


def closed_form_makespan(plant: Plant, sequence: Iterable[object]) -> float:
    """Return the makespan of a sequence by Kim and Cho's closed form, their equations (5) and (6).

    That is ``C₁ = T₁`` and ``Cᵢ₊₁ = Cᵢ + Lᵢ₊₁ + max(0, Pᵢ₊₁ + Σ Fₖ - Cᵢ)``, with k up to i, in the symbols of
    `pseudo_times`.

    Parameters
    ----------
    plant
        The line. Only its processing and transfer times are read.
    sequence
        Product names in order, each once for each of its batches.

    Returns
    -------
    float
        A lower bound on the sequence's makespan. It is exact for two units under UIS with no set-ups or releases.

    Raises
    ------
    InputError
        If the sequence does not have every batch once.

    Examples
    --------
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
    """Return a schedule's times in the form of Kim and Cho's Tables 3, 5 and 7.

    Parameters
    ----------
    schedule
        The timed sequence.

    Returns
    -------
    pandas.DataFrame
        A row for each unit. Each position has three columns: when processing starts, when it ends, and when the unit
        is empty. The columns are indexed by position (from 1), product and event.

    Examples
    --------
    >>> from batchplant import evaluate
    >>> table = makespan_table(evaluate(Plant.from_times([[2, 1], [4, 2]]), [1, 2]).schedule)
    >>> table.xs("end", axis=1, level="event").to_numpy().tolist()
    [[2.0, 6.0], [3.0, 8.0]]
    """
    import pandas as pd

    events = ("start", "end", "empty")
    columns = [(k, product, event) for k, product in enumerate(schedule.sequence, 1) for event in events]
    return pd.DataFrame(
        np.stack([getattr(schedule, event).T for event in events], axis=2).reshape(len(schedule.plant.units), -1),
        index=pd.Index(schedule.plant.units, name="unit"),
        columns=pd.MultiIndex.from_tuples(columns, names=["position", "product", "event"]),
    )
