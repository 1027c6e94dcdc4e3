"""What a schedule is judged by. The kernels, bounds, models and reports ask these records, and never a name."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.plant.arrays import Arrays


@dataclass(frozen=True)
class Objective:
    """A cost of the batches' *lateness*: the time by which each is complete after some date, or 0.

    Attributes
    ----------
    name
        What users type, and what files hold.
    label
        What summaries and charts show.
    since
        The date from which lateness counts: the plan's start, or each product's release or due date.
    summed
        Whether the cost adds up the batches. If not, it is that of the worst one.
    weighted
        Whether each batch counts by its product's weight.
    counts_late
        Whether a late batch costs the same however late it is. The cost is then no time.
    """

    name: str
    label: str
    since: Literal["start", "release", "due"]
    summed: bool = False
    weighted: bool = False
    counts_late: bool = False

    def __str__(self) -> str:
        return self.name

    def dates(self, arrays: Arrays) -> np.ndarray:
        """Return the date from which each product's lateness counts. It is infinite for one that is never late."""
        return {"start": np.zeros_like(arrays.release), "release": arrays.release, "due": arrays.due}[self.since]

    def finite_dates(self, arrays: Arrays) -> np.ndarray:
        """Return the `dates`, with the horizon in place of those that no schedule reaches."""
        return np.minimum(self.dates(arrays), arrays.horizon)

    def weights(self, arrays: Arrays) -> np.ndarray:
        """Return what each product's lateness is multiplied by. One that is never late has 0."""
        weight = arrays.weight if self.weighted else np.ones_like(arrays.weight)
        return np.where(self.dates(arrays) == np.inf, 0, weight)

    def cost(self, arrays: Arrays, products: np.ndarray, completion: np.ndarray) -> float:
        """Return the cost of batches, given as product indices, that are complete at the given times."""
        lateness = np.maximum(0, completion - self.dates(arrays)[products])
        if not self.summed:
            return float(lateness.max())
        return math.fsum(self.weights(arrays)[products] * (lateness > 0 if self.counts_late else lateness))


MAKESPAN = Objective("makespan", "Makespan", "start")
FLOWTIME = Objective("flowtime", "Flowtime", "release", summed=True)
_RECORDS = (
    MAKESPAN,
    FLOWTIME,
    Objective("max-tardiness", "Max-tardiness", "due"),
    Objective("tardiness", "Tardiness", "due", summed=True, weighted=True),
    Objective("weighted-flowtime", "Weighted flowtime", "release", summed=True, weighted=True),
    Objective("late-batches", "Late batches", "due", summed=True, weighted=True, counts_late=True),
)
OBJECTIVES: tuple[str, ...] = tuple(objective.name for objective in _RECORDS)


def as_objective(name: object) -> Objective:
    """Return the objective with this name, in any letter case. This is the one place that reads an objective's text."""
    for objective in _RECORDS:
        if str(name).strip().casefold().replace("_", "-") == objective.name:
            return objective
    raise InputError(f"The objective {shown(name)} is unknown. {suggestion(name, OBJECTIVES)}")


def weighted_twin(objective: Objective) -> Objective:
    """Return the weighted sum that is most like an objective, to offer where that leaves the weights unused."""
    return next(other for other in _RECORDS if other.weighted and other.since == objective.since)
