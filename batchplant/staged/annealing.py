"""Simulated annealing of any plant of stages, on all workers."""

import math
from functools import partial

import numpy as np

from batchplant.kernels.staged import annealing as kernels
from batchplant.kernels.staged.annealing import BEST, Energy, Walk
from batchplant.search.pace import Pace
from batchplant.staged.problem import StagedProblem
from batchplant.staged.search import StagedSearch

NAME = "annealing"
# Temperatures, as shares of what one typical step does to the objective. They were tuned on generated plants.
HOT, COLD = 0.3, 0.01
_SECONDS_BETWEEN_OFFERS = 0.1


def _energy(problem: StagedProblem) -> tuple[Energy, float]:
    """Return what is annealed, and how much it changes when one batch is lost on the way."""
    ticks = problem.ticks
    time = max(1.0, float(ticks.batches @ problem.as_line.occupation.mean(axis=1)) / ticks.batch_count)
    weight = max(1.0, float(ticks.batches @ ticks.weight) / ticks.batch_count)
    if problem.objective == "late-batches":
        slope = 0.3 / (time * ticks.batch_count)
        return Energy(slope, 0.3 * weight / time, slope), weight
    if problem.summed:
        return Energy(0.0, weight, 1.0), time * weight * math.sqrt(ticks.batch_count)
    return Energy(0.0 if problem.objective == "makespan" else 1 / ticks.batch_count, 1.0, 0.0), time


class _Worker:
    """Anneals from the best plan so far."""

    def __init__(self, search: StagedSearch, worker: int) -> None:
        problem = search.problem
        self._search, self._pace, batches = search, Pace(search.budget), problem.ticks.batch_count
        sequence = search.begun_first(search.batch_sequence)
        states = np.repeat(problem.first_state, batches + 1, axis=0)
        self._walk = Walk(
            np.tile(sequence.astype(np.int64), (3, 1)),
            np.tile(search.best.unit.astype(np.int64), (3, 1, 1)),
            states,
            states.copy(),
            np.zeros((3, problem.ticks.stage_count)),
            search.random_state(worker + 1000 * len(search.trace)),
            np.array([np.inf]),
        )
        energy, self._scale = _energy(problem)
        self._kernel = partial(kernels.anneal, problem.shop, self._walk, energy)
        self._window = problem.ticks.begun_count * problem.ticks.common_order, batches, batches
        self._offered, self._offered_at = np.inf, 0.0
        with search.budget.paused():
            self._kernel(self._window, 0.0, 0)
        self._kernel((0, batches, batches), -1.0, 1)

    def run(self, seconds: float, moves: int | None) -> None:
        """Cool geometrically over the moves if they are given, and else over the seconds."""
        search, budget = self._search, self._search.budget
        began, tried = budget.elapsed, 0
        while not search.finished and self._walk.best_cost[0] < np.inf and self._window[0] < self._window[1]:
            done = (budget.elapsed - began) / max(seconds, 1e-9) if moves is None else tried / max(moves, 1)
            if done >= 1 or moves == 0:
                break
            cool = partial(self._kernel, self._window, self._scale * HOT * (COLD / HOT) ** done)
            if moves is None:
                self._pace.run(cool)
            else:  # the same steps at each temperature, whatever the clock says
                cool(steps := min(moves - tried, 200))
                tried += steps
            if self._walk.best_cost[0] <= search.bound or budget.elapsed > self._offered_at + _SECONDS_BETWEEN_OFFERS:
                self._offer()
        self._offer()

    def _offer(self) -> None:
        walk, search = self._walk, self._search
        if walk.best_cost[0] < min(self._offered, search.cost):
            self._offered = walk.best_cost[0]
            if (plan := search.problem.decode(walk.sequences[BEST], walk.units[BEST])) is not None:
                search.offer(plan, NAME)
        self._offered_at = search.budget.elapsed


def anneal(search: StagedSearch, seconds: float, moves: int | None = None) -> None:
    """Anneal from the best plan so far, for some seconds or else for some moves on each worker."""
    if search.found_by is not None and not search.finished:
        workers = [_Worker(search, worker) for worker in range(search.workers)]
        search.in_parallel(lambda worker: workers[worker].run(min(seconds, search.budget.remaining), moves))
