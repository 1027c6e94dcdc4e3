"""Finishing the batches that are under way when a plant is planned again. "Cannot be finished" needs a proof."""

import itertools
import math
from dataclasses import replace

import numpy as np

from batchplant.common.errors import NoSchedule
from batchplant.exact.cp import can_model, solve_cp
from batchplant.kernels.stages.placing import ANY_UNIT
from batchplant.plant.stage_arrays import StageArrays
from batchplant.problems.stages.old_plan import OldPlan
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.state import NO_COST

_MOST_ROUTES = 500
_SHARE_TO_IMPROVE = 0.05


def secure_begun_work(search: StagedSearch, old: OldPlan) -> None:
    """Make sure that the searches can place the batches under way, or refuse those that are proved to be stuck.

    Where they cannot be placed one after another, CP-SAT finishes them on their own, and the rest is planned around.
    """
    problem, placer = search.problem, search.problem.placer
    if placer.place(placer.begun).cost < NO_COST:
        return
    _require_each_alone(problem, old)
    batches = _latest_batches(problem.ticks, old.in_progress())
    alone = _with_only(problem.ticks, batches)
    try:
        solved = _solved(search, alone)
    except NoSchedule:
        # Another batch in between could shorten a changeover, so only the plant with none proves anything.
        try:
            _solved(search, replace(alone, setup=0 * alone.setup))
        except NoSchedule:
            old.refuse_together()
        return
    if solved.found_by is not None:
        if search.budget.iterations is None:
            solve_cp(solved, _SHARE_TO_IMPROVE * min(search.budget.remaining, 60))
        ticks = problem.ticks
        unit, turn, events = (
            ticks.begun_unit.copy(),
            ticks.begun_rank.copy(),
            np.array([ticks.begun_fill, ticks.begun_leave]),
        )
        unit[batches], turn[batches] = solved.best.unit, turn.max() + 1 + solved.best.turn
        events[:, batches] = solved.problem.scale.true_times(np.array(solved.problem.events(solved.best)))
        problem.pin_begun(unit, turn, events)


def _require_each_alone(problem: StagedProblem, old: OldPlan) -> None:
    """Name a batch that could not be finished even with the plant to itself."""
    ticks = problem.ticks
    for batch in old.in_progress().tolist():
        usable = ticks.allowed[ticks.products[batch]]
        choices = [
            [ANY_UNIT] if begun >= 0 else units[usable[units]].tolist() or [ANY_UNIT]
            for begun, units in zip(ticks.begun_unit[batch], ticks.stage_units, strict=True)
        ]
        few = math.prod(map(len, choices)) <= _MOST_ROUTES
        if few and all(problem.placer.route_alone(batch, route) is None for route in itertools.product(*choices)):
            old.refuse(batch, *old.limit_in_force(batch), "no unit can take it on in time")


def _latest_batches(ticks: StageArrays, under_way: np.ndarray) -> np.ndarray:
    """Return those under way, the last on each unit, and all that have followed any of these on some unit."""
    batch, stage = np.nonzero(ticks.begun_unit >= 0)
    unit, rank = ticks.begun_unit[batch, stage], ticks.begun_rank[batch, stage]
    since, chosen = np.full(ticks.unit_count, -1), under_way
    np.maximum.at(since, unit, rank)
    while True:
        own = np.isin(batch, chosen)
        np.minimum.at(since, unit[own], rank[own])
        if np.array_equal(wider := np.unique(batch[rank >= since[unit]]), chosen):
            return chosen
        chosen = wider


def _with_only(ticks: StageArrays, batches: np.ndarray) -> StageArrays:
    begun = {name: getattr(ticks, name)[batches] for name in ("begun_unit", "begun_fill", "begun_leave", "begun_rank")}
    return replace(ticks, batches=np.bincount(ticks.products[batches], minlength=ticks.product_count), **begun)


def _solved(search: StagedSearch, arrays: StageArrays) -> StagedSearch:
    """Return the search of other arrays, after CP-SAT has looked for a first plan."""
    problem = StagedProblem(search.problem.plant, search.problem.objective, arrays)
    other = StagedSearch(problem, search.budget, search.seed, search.workers)
    if can_model(problem):
        solve_cp(other, until_found=True)
    return other
