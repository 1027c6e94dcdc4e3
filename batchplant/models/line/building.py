"""What the sequencing models share: adding named blocks of constraints, scaling times, and the settings for a proof."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from batchplant.common.budget import Budget
from batchplant.models.highs.matrix import finest_step
from batchplant.models.highs.watch import OutOfTime
from batchplant.plant.arrays import PlantArrays

# With a good start at hand, the time that HiGHS gives to heuristics, restarts and strong branching is mostly lost.
_PROOF_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 1,
}


class Proof:
    """The settings with which HiGHS proves the optimum of a whole-number objective, and the bound that follows.

    `largest` is the most that one variable adds to the objective. A bound is lowered by the error that HiGHS may
    have at that size, so large numbers can cost a proof, but cannot make one.

    >>> Proof(1000).whole(8.999999), Proof(1000).whole(9.000001), Proof(1000).whole(9.1)
    (9, 9, 10)
    """

    def __init__(self, largest: float) -> None:
        # The error of a bound, either way, stays within HiGHS's tolerance times the largest term.
        self._precision = 1e-6 if largest < 1e5 else 1e-8
        self.tolerance = 1e-4 + 2 * self._precision * largest
        self.gap = max(0.0, 0.95 - 2 * self.tolerance)

    def whole(self, bound: float) -> int:
        """Return the whole number that a bound from HiGHS proves."""
        return math.ceil(bound - self.tolerance)

    def options(self, seed: int, nodes: int | None) -> dict[str, Any]:
        """Return the options for HiGHS."""
        most = 2**31 - 1
        return _PROOF_OPTIONS | {
            "mip_feasibility_tolerance": self._precision,
            "mip_max_nodes": most if nodes is None else min(nodes, most),
            "random_seed": seed % most,
        }


def time_scale(arrays: PlantArrays) -> tuple[float, float]:
    """Return a plant's typical time, and the least difference between its times that matters."""
    durations = arrays.processing, arrays.transfer, arrays.setup, arrays.pool_cleaning
    limits = arrays.max_hold, arrays.max_wait, arrays.release, arrays.due
    step = finest_step(np.concatenate([times.ravel() for times in (*durations, *limits)]))
    step = step if math.isfinite(step) else 1.0
    work = arrays.processing[arrays.processing > 0]
    return float(np.quantile(work, 0.5, method="lower")) if len(work) else step, step


def weighted_sum(coefficients: np.ndarray, variables: Iterable[Any]) -> Any:
    """Return Σ coefficient · variable, without the zeros. It is several times quicker than `sum`."""
    pairs = zip(coefficients.ravel().tolist(), variables, strict=True)
    return LinearExpression([MonomialTermExpression(pair) for pair in pairs if pair[0]])


def plain_sum(variables: Iterable[Any]) -> Any:
    """Return the sum of some variables."""
    return LinearExpression(list(variables))


def block(model: Any, budget: Budget, *sets: Any) -> Callable[[Callable[..., Any]], None]:
    """Decorate a rule to add a constraint block of its name. Where the rule returns None there is no row."""

    def add(rule: Callable[..., Any]) -> None:
        constraints = pyo.Constraint(*sets, doc=rule.__doc__)
        model.add_component(rule.__name__, constraints)
        for index in itertools.product(*sets):
            if budget.expired:
                raise OutOfTime
            if (relation := rule(*index)) is not None:
                constraints[index] = relation

    return add


def factor_to_fit(size: float, least: float, most: float) -> float:
    """Return the power of two nearest 1 that brings a size between two limits. Such a factor loses no digit.

    >>> factor_to_fit(5000, 1, 1024), factor_to_fit(100, 1, 1024), factor_to_fit(0.3, 1, 1024)
    (0.125, 1.0, 4.0)
    """
    if size > most:
        return 2.0 ** math.floor(math.log2(most / size))
    return 2.0 ** min(900, math.ceil(math.log2(least) - math.log2(size))) if 0 < size < least else 1.0
