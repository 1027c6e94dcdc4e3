"""What a model needs to hold, worked out before any is built."""

from importlib.util import find_spec

import numpy as np

from batchplant.common.errors import InputError
from batchplant.common.limits import CP_TERMS
from batchplant.plant.stage_arrays import StageArrays
from batchplant.problems.stages.problem import StagedProblem


def can_model(problem: StagedProblem, pooling: bool = True) -> bool:
    """Whether OR-Tools is installed, and the model is within the limit of size. Nothing is imported or built."""
    return _has_or_tools() and model_size(problem, pooling) <= CP_TERMS.most


def require_model(problem: StagedProblem) -> None:
    """Unless `can_model`, raise an `InputError` that says why not."""
    if not _has_or_tools():
        raise InputError(
            "The method cp needs OR-Tools, which is not installed. In batchplant's folder, run: pip install '.[cp]'. "
            "Where it has no wheel for your Python or processor, use the method 'auto', which does without it."
        )
    CP_TERMS.enforce(model_size(problem))


def _has_or_tools() -> bool:
    try:
        return find_spec("ortools") is not None
    except ImportError:
        return False


def has_setups(ticks: StageArrays) -> np.ndarray:
    """[M]: whether a unit needs a set-up between any products that may use it."""
    kinds = (np.unique(ticks.setup_kind[allowed]) for allowed in ticks.allowed.T)
    return np.array([ticks.setup[own[:, None], own, unit].any() for unit, own in enumerate(kinds)])


def pooled_stages(ticks: StageArrays) -> np.ndarray:
    """[S]: whether a stage's units are so alike that the model need only count how many are in use."""
    stays = ticks.least_processing + ticks.transfer_in + ticks.transfer_out
    by_unit, setups = (ticks.allowed, ticks.processing, ticks.down_units), has_setups(ticks)
    alike = [
        len(units) > 1 and not setups[units].any() and all((of[:, units] == of[:, units[:1]]).all() for of in by_unit)
        for units in ticks.stage_units
    ]
    # A visit that takes no time would not be counted, and yet it needs a unit that is free.
    take_time = ((stays > 0) | ~ticks.visits).all(axis=0)
    return np.array(alike) & take_time & (ticks.begun_unit < 0).all(axis=0) & (not ticks.common_order)


def model_size(problem: StagedProblem, pooling: bool = True) -> int:
    """Return about how many terms a model has: choices of unit, pairs of batches on a unit, and downtimes to avoid."""
    ticks = problem.ticks
    users, setups = ticks.batches @ ticks.allowed, has_setups(ticks)
    pairs = users**2 * (setups.astype(int) + ticks.common_order)
    terms = users * (5 + 2 * ticks.down_units.sum(axis=0) * (1 + setups)) + pairs
    copies = np.where(pooled_stages(ticks) & pooling, np.bincount(ticks.stage_of), 1)
    return int((terms // copies[ticks.stage_of]).sum()) + ticks.common_order * ticks.batch_count**2
