"""The chords of a concave flow problem as a Pyomo MILP, in incremental form."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo

from batchplant.common.budget import Budget
from batchplant.models.concave.chords import Chords, LevelCuts, suits_highs
from batchplant.models.concave.problem import Incumbent
from batchplant.models.highs.program import TIGHT
from batchplant.models.highs.solver import Solver


def chord_model(chords: Chords, cuts: LevelCuts | None, cost_unit: float, budget: Budget) -> Any:
    """Return the MILP whose optimum is the least cost along the chords, and so a lower bound on the true cost.

    `fill[a, s]` is the used share of segment s of activity a, and `reached[a, s]` is 1 where that segment may be used.
    `rate[a]` is an expression in the network's own units. Each balance is divided by its largest coefficient.
    Once the budget has expired the model is left unfinished, and must not be solved.
    """
    problem = chords.problem
    names = [problem.activities[owner] for owner in chords.owner]
    keys = list(zip(names, (np.arange(len(names)) - chords.first[chords.owner] + 1).tolist(), strict=True))
    model = pyo.ConcreteModel("concave_flow")
    model.activities = pyo.Set(initialize=problem.activities)
    model.storages = pyo.Set(initialize=[problem.storages[row] for row in chords.rows])
    model.segments = pyo.Set(initialize=keys, dimen=2)
    model.later_segments = pyo.Set(initialize=[keys[index] for index in chords.follows], dimen=2)
    most = dict(zip(keys, chords.most.tolist(), strict=True))
    model.fill = pyo.Var(model.segments, bounds=lambda _, *key: (0, most[key]))
    model.reached = pyo.Var(model.later_segments, domain=pyo.Binary)
    fills = [model.fill[key] for key in keys]

    def weighted(matrix: Any, row: int) -> Any:
        span = slice(*matrix.indptr[row : row + 2])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
        return pyo.quicksum(value * fills[column] for value, column in terms)

    def block(name: str, kind: Any, index: Any, rule: Callable[[int, Any], Any]) -> None:
        model.add_component(name, component := kind(index))
        for place, key in enumerate(index):
            if budget.expired:
                return
            component[key] = rule(place, key)

    lower, rhs, later, reached = chords.lower.tolist(), chords.rhs.tolist(), model.later_segments, model.reached
    block("rate", pyo.Expression, model.activities, lambda a, _: lower[a] + weighted(chords.to_rates, a))
    block("balance", pyo.Constraint, model.storages, lambda j, _: weighted(chords.balances, j) == rhs[j])
    block("used_only_if_reached", pyo.Constraint, later, lambda _, s: model.fill[s] <= reached[s])
    block("reached_only_after_full", pyo.Constraint, later, lambda _, s: reached[s] <= model.fill[s[0], s[1] - 1])
    if cuts is not None:
        rows, least = cuts
        block("level_cut", pyo.Constraint, range(len(least)), lambda k, _: weighted(rows, k) >= float(least[k]))
    along_chords = pyo.quicksum(cost * fill for cost, fill in zip(chords.costs.tolist(), fills, strict=True))
    model.cost = pyo.Objective(expr=chords.base_cost + along_chords)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    model.scaling_factor[model.cost] = 1 / cost_unit
    return model


def solve_chords(chords: Chords, cuts: LevelCuts | None, incumbent: Incumbent, budget: Budget) -> list[np.ndarray]:
    """Solve the MILP from the incumbent, and return the rates of its solutions, the best last.

    The incumbent's bound is raised where the MILP `suits_highs`.
    """
    unit = max(chords.cost_unit(incumbent.value), 1e-12 * np.abs(chords.costs).max(initial=0))
    model = chord_model(chords, cuts, unit, budget)
    if budget.expired:
        return []
    start = chords.fills(incumbent.rates)
    for variable, fill in zip(model.fill.values(), start.tolist(), strict=True):
        variable.set_value(fill)
    for variable, fill in zip(model.reached.values(), start[chords.follows].tolist(), strict=True):
        variable.set_value(int(fill > 0))
    found = []

    def keep() -> None:
        found.append(chords.rates(np.array([variable.value for variable in model.fill.values()])))

    is_trusted = suits_highs(chords, incumbent.value)
    outcome = Solver(model).solve(
        budget, abs_gap=incumbent.tolerance / 2, warm_start=True, options=TIGHT, on_solution=keep, is_trusted=is_trusted
    )
    if outcome.value is not None:
        keep()
    if is_trusted:
        incumbent.raise_bound(outcome.bound - incumbent.tolerance / 4)  # lowered by what HiGHS's tolerances may add
    return found
