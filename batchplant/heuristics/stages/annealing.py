"""Simulated annealing of any plant of stages, on all workers."""

import math
from functools import partial

import numpy as np

from batchplant.heuristics.stages.dispatching import offer_dispatched
from batchplant.kernels.stages import annealing as kernels
from batchplant.kernels.stages.annealing import BEST, Energy, Walk
from batchplant.plant.objectives import MAKESPAN
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.pace import Pace

NAME = "annealing"
# First and last temperatures, as shares of what one typical step does to the objective. Tuned on generated plants.
_WHOLE, _IN_WINDOW, _AFTER_WINDOWS = (0.3, 0.02), (0.15, 0.015), (0.07, 0.015)
# A long sequence is first annealed in a window that rolls from its start to its end, with half of the effort.
# A move there is timed to just past the window, and so costs the same however long the sequence is.
_WINDOW, _STRIDE, _LOOK_AHEAD, _ROLLING_SHARE = 18, 6, 3, 0.5
_SECONDS_WITHOUT_LIMIT = 60.0  # of one cooling
_SECONDS_BETWEEN_OFFERS = 0.1


def _energy(problem: StagedProblem) -> tuple[Energy, float]:
    """Return what is annealed, and how much it changes when one batch is lost on the way."""
    ticks = problem.ticks
    time = max(1.0, float(ticks.batches @ problem.as_line.occupation.mean(axis=1)) / ticks.batch_count)
    weight = max(1.0, float(ticks.batches @ ticks.weight) / ticks.batch_count)
    if problem.objective.counts_late:
        slope = 0.3 / (time * ticks.batch_count)
        return Energy(slope, 0.3 * weight / time, slope), weight
    if problem.summed:
        return Energy(0.0, weight, 1.0), time * weight * math.sqrt(ticks.batch_count)
    return Energy(0.0 if problem.objective == MAKESPAN else 1 / ticks.batch_count, 1.0, 0.0), time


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
        self._offered, self._next_offer = np.inf, 0.0
        with search.budget.paused():
            self._kernel(self._window, 0.0, 0)
        self._kernel((0, batches, batches), -1.0, 1)
        self.can_move = self._walk.best_cost[0] < np.inf and self._window[0] < batches
        self._began = self._seconds = 0.0
        self._moves: int | None = None
        self._tried = 0

    def run(self, seconds: float, moves: int | None) -> None:
        """Anneal for the moves if they are given, and else for the seconds."""
        lowest, batches, _ = self._window
        self._began, self._seconds, self._moves, self._tried = self._search.budget.elapsed, seconds, moves, 0
        firsts = range(lowest, batches - _WINDOW + _STRIDE, _STRIDE) if batches - lowest > 2 * _WINDOW else range(0)
        for number, first in enumerate(firsts):
            if self._search.finished:
                break
            window = first, min(first + _WINDOW, batches), min(first + _WINDOW + _LOOK_AHEAD, batches)
            self._cool(window, _ROLLING_SHARE * (number + 1) / len(firsts), *_IN_WINDOW)
            # The next window needs the states up to its own end. All are renewed now and then, for the estimates.
            timed = batches if number % 8 == 0 or first == firsts[-1] else min(window[2] + _STRIDE, batches)
            self._kernel((first, timed, timed), -1.0, 1)
        self._cool(self._window, 1.0, *(_AFTER_WINDOWS if firsts else _WHOLE))
        self._offer()

    @property
    def _spent(self) -> float:
        """The share of the effort that has been used."""
        if self._moves is None:
            return (self._search.budget.elapsed - self._began) / self._seconds if self._seconds else 1.0
        return self._tried / self._moves if self._moves else 1.0

    def _cool(self, window: tuple[int, int, int], until: float, hot: float, cold: float) -> None:
        """Cool geometrically until a share of the effort is spent."""
        search, since = self._search, self._spent
        while (spent := self._spent) < until and not search.finished:
            temperature = self._scale * hot * (cold / hot) ** ((spent - since) / (until - since))
            if self._moves is None:
                self._pace.run(partial(self._kernel, window, temperature), 2**40 if window == self._window else 200)
            else:  # the same steps at each temperature, whatever the clock says
                self._kernel(window, temperature, steps := min(self._moves - self._tried, 100))
                self._tried += steps
            if self._walk.best_cost[0] <= search.bound or search.budget.elapsed > self._next_offer:
                self._offer()

    def _offer(self) -> None:
        walk, search = self._walk, self._search
        if walk.best_cost[0] < min(self._offered, search.cost):
            self._offered = walk.best_cost[0]
            if (plan := search.problem.decode(walk.sequences[BEST], walk.units[BEST])) is not None:
                search.offer(plan, NAME)
        self._next_offer = search.budget.elapsed + _SECONDS_BETWEEN_OFFERS


def anneal(search: StagedSearch, seconds: float, moves: int | None = None) -> None:
    """Anneal from the best plan so far, for some seconds or else for some moves on each worker."""
    if search.found_by is not None and not search.finished:
        began = search.budget.elapsed
        if not search.problem.is_small:
            offer_dispatched(search, seconds / 10 if moves is None else math.inf)
        seconds = max(0.0, seconds - (search.budget.elapsed - began))
        workers = [_Worker(search, worker) for worker in range(search.workers)]
        seconds = min(seconds, search.budget.remaining)

        def work(worker: int) -> None:
            if not workers[worker].can_move:
                return
            while seconds == math.inf and moves is None and not search.finished:
                workers[worker].run(_SECONDS_WITHOUT_LIMIT, None)
            workers[worker].run(seconds, moves)

        search.in_parallel(work)
