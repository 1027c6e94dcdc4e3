"""What a schedule is judged by."""

import math
from typing import Literal, get_args

import numpy as np

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.plant.arrays import Arrays

Objective = Literal["makespan", "flowtime", "max-tardiness", "tardiness", "weighted-flowtime", "late-batches"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
# The objectives that add up over the batches, those that use `weight`, and those that use `due`.
SUMS = ("flowtime", "tardiness", "weighted-flowtime", "late-batches")
WEIGHTED = ("tardiness", "weighted-flowtime", "late-batches")
WITH_DUE_DATES = ("max-tardiness", "tardiness", "late-batches")


def as_objective(name: object) -> Objective:
    """Return the objective with this name, in any letter case."""
    for objective in OBJECTIVES:
        if str(name).strip().casefold().replace("_", "-") == objective:
            return objective
    raise InputError(f"The objective {shown(name)} is unknown. {suggestion(name, OBJECTIVES)}")


def counted_from(objective: Objective, arrays: Arrays) -> np.ndarray:
    """Return each product's date from which the objective counts: 0 for the makespan, its release, or its due date."""
    if objective == "makespan":
        return np.zeros_like(arrays.release)
    return arrays.due if objective in WITH_DUE_DATES else arrays.release


def objective_value(objective: Objective, arrays: Arrays, sequence: np.ndarray, completion: np.ndarray) -> float:
    """Return the objective of batches, given as product indices, that are complete at the given times."""
    late = np.maximum(0, completion - counted_from(objective, arrays)[sequence])
    if objective not in SUMS:
        return float(late.max())
    weight = arrays.weight[sequence] if objective in WEIGHTED else 1.0
    return math.fsum(weight * (late > 0 if objective == "late-batches" else late))
