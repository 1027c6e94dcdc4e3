"""The two questions that are put to the model: the best plan, and the equally good one that moves least."""

import math
from dataclasses import replace

import numpy as np

from batchplant.common.errors import NoSchedule, disproved, warn
from batchplant.exact.cp.scope import can_model, require_model
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.search import StagedSearch

NAME = "cp"
# Where `iterations` is meant for another method, this many are enough for most small models.
LEAST_ITERATIONS = 2000
# A coarse model saves no time on so few batches, and has nothing to show once the bound is this share of the cost.
_FEW_BATCHES, _CLOSE = 4, 1 - 1e-7


def solve_cp(
    search: StagedSearch, seconds: float = math.inf, iterations: int | None = None, until_found: bool = False
) -> None:
    """Offer a search the plans and the bound that CP-SAT finds, starting from its best plan if it has one.

    Where times have too many digits for CP-SAT, it solves a coarse model first, and then the exact one. With
    `until_found`, stop at the first plan. Raise an `InputError` unless `can_model`, or if there is no schedule.
    """
    problem, budget = search.problem, search.budget
    require_model(problem)

    def is_found() -> bool:
        return until_found and search.found_by is not None

    if search.finished or is_found():
        return
    with budget.paused():
        from batchplant.exact.cp import constraints, digits, objective, solver, variables
    until = budget.elapsed + seconds

    def is_done() -> bool:
        return search.finished or is_found() or budget.elapsed >= until

    def offer(values: list[int]) -> None:
        if not is_found():
            search.offer(v.read(values).plan, NAME)

    skips_coarse = problem.ticks.batch_count <= _FEW_BATCHES or search.bound >= _CLOSE * search.cost
    for exact in [True] if skips_coarse else [False, True]:
        try:
            v = variables.ScheduleModel(search, int(problem.ticks.horizon), until)
            constraints.add_rules(v)
            v.model.minimize(objective.add_cost(v, search.bound, search.cost))
            v.hint(search)
            model = digits.SafeModel(v, exact)
        except variables.OutOfTimeError:
            return
        except digits.TooLargeError:
            warn("CP-SAT gave no proof: the plant's times have too many digits for a model of this size. Round them.")
            return
        proof = solver.run_solver(model, search, iterations, offer, is_done)
        if proof.is_infeasible:
            return _no_schedule(search)
        search.raise_bound(proof.bound, NAME)
        if model.is_exact or not proof.is_complete or is_done():
            return


def _no_schedule(search: StagedSearch) -> None:
    if search.found_by is not None:
        disproved("CP-SAT found no schedule although one is known, and its answer is dropped.")
        return
    begun = "the work that has begun, " * bool(search.problem.ticks.begun_count)
    raise NoSchedule(
        f"No schedule exists: {begun}the downtime and the limits on waiting and holding cannot all be kept. "
        "Shorten a downtime, or let batches wait longer."
    )


def fewest_moves(search: StagedSearch, old_unit: np.ndarray, old_fill: np.ndarray, seconds: float) -> Plan | None:
    """Return a plan that costs no more than the best, and changes the unit or `fill` of as few old visits as it can.

    The arrays are indexed [batch, stage], with the unit -1 where the old plan had no visit, and `fill` in ticks.
    Return None if there can be no model, or if nothing is found within `seconds` and the budget.
    """
    problem, budget = search.problem, search.budget
    if search.found_by is None or budget.expired or not can_model(problem, pooling=False):
        return None
    with budget.paused():
        from batchplant.exact.cp import constraints, digits, objective, solver, variables
    until = budget.elapsed + seconds
    horizon = int(problem.ticks.horizon + max(old_fill[old_unit >= 0].max(initial=0), np.max(search.best.not_before)))
    try:
        v = variables.ScheduleModel(search, horizon, until, tells_twins_apart=True)
        constraints.add_rules(v)
        v.model.add(objective.add_cost(v, 0, search.cost) <= search.cost)
        v.model.minimize(objective.add_moves(v, old_unit, old_fill))
        v.hint(search)
        model = digits.SafeModel(v, exact=True)
    except (variables.OutOfTimeError, digits.TooLargeError):
        return None
    found: list[Plan] = []

    def keep(values: list[int]) -> None:
        plan, fill = v.read(values)
        stays = (old_unit >= 0) & (plan.unit == old_unit) & (fill == old_fill)
        plan = replace(plan, not_before=np.where(stays, old_fill, 0.0))
        if problem.cost(plan) <= search.cost:
            found.append(plan)

    iterations = None if budget.iterations is None else LEAST_ITERATIONS
    solver.run_solver(model, search, iterations, keep, lambda: budget.expired or budget.elapsed >= until)
    return found[-1] if found else None
