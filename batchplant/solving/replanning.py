"""`replan`."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from batchplant.common.errors import InputError, recording_warnings, shown
from batchplant.common.units import in_units
from batchplant.exact.cp import can_model, fewest_moves, model_size
from batchplant.plant import Plant, Progress, Result, Schedule, check
from batchplant.plant.clock import as_date, as_span
from batchplant.plant.objectives import as_objective
from batchplant.plant.plant import require_plant
from batchplant.plant.replan_checker import check_kept
from batchplant.plant.schedule import EVENTS
from batchplant.problems.stages.old_plan import OldPlan, on_clock_of
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.search import StagedSearch
from batchplant.solving.begun_work import secure_begun_work
from batchplant.solving.results import build_result, value_of
from batchplant.solving.running import Effort, Run, UsersMethod, close, new_search

OLD_PLAN = "old plan"
# The share of the time limit that is kept for moving less at the same value.
_SETTLING_SHARE = 0.15
_MOST_SETTLING_SECONDS = 5.0
_TERMS_PER_SECOND = 5000  # the size of a model on which CP-SAT finds fewer moves


def replan(
    plant: Plant,
    schedule: Schedule | Result,
    now: float | date | timedelta | str,
    method: str | UsersMethod = "auto",
    objective: str | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    start: Iterable[object] | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Plan again from `now` on, and keep what has begun. Of equally good plans, it prefers the one that moves least.

    A visit that was filled before `now` keeps its unit and its `fill`, and its `leave` if that is before `now` too.
    Everything else happens at `now` or later. So does each set-up, unless the old schedule had it next on that unit.

    Parameters
    ----------
    plant
        The whole plant as it is now. It may have gained or lost batches, dates and downtime.
    schedule
        The old schedule, or the result that holds it.
    now
        A time, or a date if the plant has a `plan_start`.
    objective
        A name in `OBJECTIVES`. The default is that of the old result, and else ``makespan``.
    method, time_limit, iterations, seed, workers, start, progress, **options
        As for `solve`.

    Returns
    -------
    Result
        For the whole plant, with `moves` that say what changed. Its bound holds for all plans that keep the past.

    Raises
    ------
    InputError
        If what has begun cannot be finished within the rules. The message names the batch and the rule.

    Examples
    --------
    >>> from batchplant import evaluate
    >>> plant = Plant.from_times([[4], [3], [2]], products="ABC")
    >>> result = replan(plant, evaluate(plant, ["A", "B", "C"]), now=1, objective="flowtime")
    >>> result.sequence, str(result.moves[0])
    (['A', 'C', 'B'], 'C (batch 2) is complete 3 sooner')
    """
    run = Run(require_plant(plant), method, options, replans=True)
    if isinstance(schedule, Result):
        objective = objective or schedule.objective
        schedule = schedule.schedule
    if not isinstance(schedule, Schedule):
        raise InputError(f"The schedule is {shown(schedule)}. Give a Schedule or a Result.")
    with recording_warnings() as warnings:
        old = OldPlan(plant, on_clock_of(plant, schedule), _as_time(now, plant))
        first = run.start_of(plant, start)
        effort = Effort(time_limit, iterations, seed, workers, progress)
        search = new_search(plant, as_objective(objective or "makespan"), effort, True, old.arrays, run.name)
        assert isinstance(search, StagedSearch)
        secure_begun_work(search, old)
        _offer_old_plan(search, old)
        if first is not None:
            search.offer_sequence(first, "start")
        _search(run, search)
        given = run.schedule or _unchanged(search, old)
        if given is None:
            with search.budget.catching_interrupts():
                _move_least(search, old, with_cp=run.method.proves)
        result = build_result(search, run.name, warnings, given=given)
    if broken := check_kept(old.schedule, result.schedule, old.now):
        if run.schedule is not None:
            raise InputError(f"The method {run.name} returned a schedule that changes the past. {broken[0]}")
        raise RuntimeError(f"A new plan failed its check. This is a fault in batchplant. {broken[0]}")
    return replace(result, now=old.now, moves=old.moves(result.schedule))


def _as_time(now: Any, plant: Plant) -> float:
    try:
        time = math.nan if isinstance(now, bool) else plant.clock.number(as_date(now) or as_span(now) or now)
    except InputError as error:
        raise InputError(f"now: {error}") from None
    except (TypeError, ValueError):
        time = math.nan
    if not 0 <= time <= 1e18:
        raise InputError(f"now is {shown(now)}. Give a time from the plan's start on, or a date as 2027-01-04 06:00.")
    return time


def _offer_old_plan(search: StagedSearch, old: OldPlan) -> None:
    """Offer the old order on each unit with the new work last, and the old sequence placed anew."""
    problem, turn = search.problem, old.turn
    by_start = np.lexsort((turn.max(axis=1), old.fill.min(axis=1)))
    sequence = np.argsort(turn[:, 0]) if problem.ticks.common_order else by_start
    units = problem.placer.place(problem.placer.begun_first(sequence), old.unit).units
    if (units >= 0)[problem.ticks.visits[problem.ticks.products]].all():
        ahead = 2 * problem.ticks.horizon * (1 + np.argsort(sequence))[:, None]
        fill, leave = (np.minimum(_in_ticks(search, times), ahead) for times in (old.fill, old.leave))
        search.offer(Plan.from_times(problem.ticks, units, turn, fill, leave), OLD_PLAN)
    search.offer_batches(sequence, OLD_PLAN, old.unit)
    search.offer_batches(sequence, OLD_PLAN)


def _in_ticks(search: StagedSearch, times: np.ndarray) -> np.ndarray:
    scale = search.problem.scale
    return np.floor(in_units(times - scale.origin, scale.tick) + 1e-6)


def _search(run: Run, search: StagedSearch) -> None:
    limit = search.budget.time_limit
    search.budget.time_limit = limit * (1 - _SETTLING_SHARE)
    run(search)
    close(search, needs_candidate=run.schedule is None)
    search.budget.time_limit = limit


def _unchanged(search: StagedSearch, old: OldPlan) -> Schedule | None:
    """Return the old schedule if it can still be run, and nothing better was found."""
    problem, plant = search.problem, old.plant
    if check(plant, old.schedule):
        return None
    schedule = Schedule(plant, old.schedule.sequence, *(getattr(old.schedule, event) for event in EVENTS))
    best = value_of(problem.schedule(search.best), problem.objective, problem.scale)
    if value_of(schedule, problem.objective, problem.scale) > best:
        return None
    search.found_by = OLD_PLAN
    return schedule


def _move_least(search: StagedSearch, old: OldPlan, with_cp: bool) -> None:
    """Replace the best plan by one of the same cost that leaves more visits as they were."""
    problem, budget, old_fill = search.problem, search.budget, _in_ticks(search, old.fill)
    # A visit that could now be sooner gains nothing by it, unless the cost says so.
    held = np.where((search.best.unit == old.unit) & (old.unit >= 0), old_fill, 0)
    groups = [np.flatnonzero(held.any(axis=1))]
    not_before = np.zeros_like(held)
    while groups and not budget.expired:
        tried, group = not_before.copy(), groups.pop(0)
        tried[group] = held[group]
        if problem.cost(plan := replace(search.best, not_before=tried)) == search.cost:
            search.best, not_before = plan, tried
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    seconds = min(budget.remaining, _MOST_SETTLING_SECONDS)
    if with_cp and can_model(problem) and model_size(problem) <= _TERMS_PER_SECOND * seconds:
        fewer = fewest_moves(search, old.unit, np.where(old.unit >= 0, old_fill, 0), seconds)
        if fewer is not None and not search.offer(fewer, "cp") and problem.cost(fewer) == search.cost:
            search.best = fewer
