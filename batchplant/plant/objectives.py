"""What a sequence is judged by."""

import math
from typing import Literal, get_args

import numpy as np

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.plant.arrays import PlantArrays

Objective = Literal["makespan", "flowtime", "max-tardiness", "tardiness"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)


def as_objective(name: object) -> Objective:
    """Return the objective with this name, in any letter case."""
    for objective in OBJECTIVES:
        if str(name).strip().casefold().replace("_", "-") == objective:
            return objective
    raise InputError(f"The objective {shown(name)} is unknown. {suggestion(name, OBJECTIVES)}")


def objective_value(objective: Objective, arrays: PlantArrays, sequence: np.ndarray, completion: np.ndarray) -> float:
    """Return the objective of batches, given as product indices, that are complete at the given times."""
    if objective == "makespan":
        return float(completion.max())
    if objective == "flowtime":
        return math.fsum(completion - arrays.release[sequence])
    tardiness = np.maximum(0, completion - arrays.due[sequence])
    return float(tardiness.max()) if objective == "max-tardiness" else math.fsum(arrays.weight[sequence] * tardiness)
