"""The two questions that are put to the model: the best plan, and the equally good one that moves least."""

import math
from dataclasses import replace

import numpy as np

from batchplant.common.errors import InputError, NoSchedule, disproved
from batchplant.common.limits import CP_TERMS
from batchplant.exact.cp.scope import model_size, require_model
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch

NAME = "cp"
# Where `iterations` is meant for another method, this many are enough for most small models.
LEAST_ITERATIONS = 2000


def solve_cp(
    search: StagedSearch, seconds: float = math.inf, iterations: int | None = None, until_found: bool = False
) -> None:
    """Offer a search the plans and the bound that CP-SAT finds, starting from its best plan if it has one.

    With `until_found`, stop at the first plan. Raise an `InputError` unless `can_model`, or if the model
    proves that there is no schedule.
    """
    problem, budget = search.problem, search.budget
    require_model(problem)

    def is_done() -> bool:
        return search.finished or (until_found and search.found_by is not None)

    if is_done():
        return
    with budget.paused():
        from batchplant.exact.cp import constraints, objective, solver, variables
    until = min(budget.elapsed + seconds, budget.time_limit)
    try:
        v = variables.Variables(search, int(problem.ticks.horizon), until)
        constraints.add_rules(v)
        v.model.minimize(objective.add_cost(v, search.bound, search.cost))
        if search.found_by is not None:
            v.hint(search.best)
    except variables.OutOfTimeError:
        return

    def offer(values: list[int]) -> None:
        if not (until_found and is_done()) and _holds_unrounded(problem, plan := v.read(values)[0]):
            search.offer(plan, NAME)

    outcome = solver.run_solver(v.model, search, until, iterations, offer, is_done)
    if not outcome.is_infeasible:
        search.raise_bound(outcome.bound, NAME)
    elif search.found_by is not None:
        disproved("CP-SAT found no schedule although one is known, and its answer is dropped.")
    else:
        begun = "the work that has begun, " * bool(problem.ticks.begun_count)
        raise NoSchedule(
            f"No schedule exists: {begun}the downtime and the limits on waiting and holding cannot all be kept. "
            "Shorten a downtime, or let batches wait longer."
        )


def fewest_moves(search: StagedSearch, old_unit: np.ndarray, old_fill: np.ndarray, seconds: float) -> Plan | None:
    """Return a plan that costs no more than the best, and changes the unit or `fill` of as few old visits as it can.

    The arrays are indexed [batch, stage], with the unit -1 where the old plan had no visit, and `fill` in ticks.
    Return None if the model is over the limit of size, or if nothing is found within `seconds` and the budget.
    """
    problem, budget = search.problem, search.budget
    if search.found_by is None or budget.expired or model_size(problem, pooling=False) > CP_TERMS.most:
        return None
    with budget.paused():
        from batchplant.exact.cp import constraints, objective, solver, variables
    until = min(budget.elapsed + seconds, budget.time_limit)
    horizon = int(problem.ticks.horizon + max(old_fill[old_unit >= 0].max(initial=0), np.max(search.best.not_before)))
    try:
        v = variables.Variables(search, horizon, until, tells_twins_apart=True)
        constraints.add_rules(v)
        objective.add_cost(v, 0, search.cost)
        v.model.minimize(objective.add_moves(v, old_unit, old_fill))
        v.hint(search.best)
    except variables.OutOfTimeError:
        return None
    found: list[Plan] = []

    def keep(values: list[int]) -> None:
        plan, fill = v.read(values)
        stays = (old_unit >= 0) & (plan.unit == old_unit) & (fill == old_fill)
        plan = replace(plan, not_before=np.where(stays, old_fill, 0.0))
        if problem.cost(plan) <= search.cost and _holds_unrounded(problem, plan):
            found[:] = [plan]

    iterations = None if budget.iterations is None else LEAST_ITERATIONS
    solver.run_solver(v.model, search, until, iterations, keep, lambda: budget.expired)
    return found[0] if found else None


def _holds_unrounded(problem: StagedProblem, plan: Plan) -> bool:
    """Whether a plan can be run on the plant's true times. Rounded ones allow a little more."""
    if not problem.scale.exact_times:
        try:
            problem.true_value(plan)
        except InputError:
            return False
    return True
