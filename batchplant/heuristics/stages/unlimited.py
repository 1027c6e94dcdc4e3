"""The search for a plant with a free order, unlimited storage and no calendar, on all workers."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from batchplant.heuristics.stages.annealing import NAME, anneal
from batchplant.heuristics.stages.unlimited_walks import (
    LanesWalker,
    PlanWalker,
    SequenceWalker,
    StageWalker,
    View,
    Walker,
)
from batchplant.kernels.unlimited.table import MOST_TICKS, MOST_UNITS
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.pace import Pace

_SECONDS_BETWEEN_OFFERS = 0.25
_MOVES_AT_ONE_TEMPERATURE = 128
_FEW_BATCHES = 30  # up to here, several short walks do better than one long one


def applies(problem: StagedProblem) -> bool:
    """Return whether `search_unlimited` can take a problem."""
    ticks = problem.ticks
    if ticks.common_order or ticks.has_calendar or not ticks.has_unlimited_storage or ticks.batch_count < 2:
        return False
    # The kernels pack a time and a unit, or a time and a batch, into one integer.
    fits = ticks.horizon <= min(MOST_TICKS, 2**61 / ticks.batch_count)
    return fits and max(map(len, ticks.stage_units)) <= MOST_UNITS


def search_unlimited(search: StagedSearch, seconds: float, moves: int | None = None) -> None:
    """Search on from the best plan so far, for some seconds or else for some moves on each worker."""
    if search.found_by is None or search.finished:
        return
    view, seconds = View.of(search.problem), min(seconds, search.budget.remaining)
    if moves is not None or seconds < math.inf:
        _run_rounds(_Rounds(search, seconds, moves), view)
        return
    seconds = 10.0  # cooling needs an end
    while not search.finished:
        _run_rounds(_Rounds(search, seconds, None), view)
        seconds *= 2


def _run_rounds(rounds: "_Rounds", view: View) -> None:
    """Share out the effort between the walks, as was found best on generated plants."""
    table, (stages, batches) = view.table, view.table.visits.shape
    single_units, is_short = len(table.stay) == stages, batches <= _FEW_BATCHES
    then: Sequence[type[Walker]]
    if table.summed:
        first, then = (1.0, []) if view.is_plain and not (is_short or single_units) else (0.7, [PlanWalker])
    elif single_units:  # a batch that overtakes in one stage alone is seldom worth it here
        first, then = (0.1, [PlanWalker] * 4) if is_short else (0.3, [StageWalker, PlanWalker])
    elif is_short:
        first, then = 0.4, [StageWalker] * 3
    else:
        first, then = 0.7 if view.is_plain else 0.3, [StageWalker]

    sequences = LanesWalker if view.is_plain else SequenceWalker
    if table.has_setups:  # first come, first served would scatter the batches that belong together
        rounds.place_whole_batches(first)
    elif table.summed:
        rounds.run(sequences, view, first)
    else:  # a plant is easier from one end than from the other, so a short trial of each decides
        easier = min(view, view.mirror, key=lambda side: rounds.run(sequences, side, first / 8))
        rounds.run(sequences, easier, first * 3 / 4)
    for kind in then:
        rounds.run(kind, view, (1 - first) / len(then))


class _Rounds:
    """Shares out the effort. In a round, each worker anneals from the best plan so far."""

    def __init__(self, search: StagedSearch, seconds: float, moves: int | None) -> None:
        self._search, self._seconds, self._moves = search, seconds, moves
        self._until, self._begun = search.budget.elapsed, 0

    def place_whole_batches(self, share: float) -> None:
        """Run the general annealing with a share of the effort."""
        self._until += share * self._seconds
        anneal(self._search, share * self._seconds, self._moves and math.ceil(share * self._moves))

    def run(self, kind: type[Walker], view: View, share: float) -> float:
        """Run a round with a share of the effort, and return the least cost that it met."""
        search = self._search
        self._until, self._begun = self._until + share * self._seconds, self._begun + 1
        if search.finished or self._moves == 0:
            return math.inf
        # The streams differ from round to round, and from one call of the search to the next.
        stream = int(np.random.default_rng([search.cost, self._begun]).integers(2**40))
        if self._moves is None:
            stream += int(1e6 * search.budget.elapsed)
        walkers = [kind(view, search.random_state(stream + worker), search.best) for worker in range(search.workers)]
        with search.budget.paused():
            walkers[0].advance(0.0, 0)
        if self._moves is None:
            search.in_parallel(lambda worker: self._cool_by_clock(walkers[worker]))
        else:
            steps = math.ceil(share * self._moves / kind.moves_per_step)
            search.in_parallel(lambda worker: self._cool_by_count(walkers[worker], steps))
        best = min(walkers, key=lambda walker: walker.best_cost)
        self._offer(best)
        return best.best_cost

    def _cool_by_clock(self, walker: Walker) -> None:
        search, budget = self._search, self._search.budget
        pace, began = Pace(budget), budget.elapsed
        offer_at = began + _SECONDS_BETWEEN_OFFERS
        while (now := budget.elapsed) < self._until and not search.finished:
            pace.run(partial(walker.advance, (now - began) / (self._until - began)))
            if walker.best_cost <= search.bound or now > offer_at:
                self._offer(walker)
                offer_at = budget.elapsed + max(_SECONDS_BETWEEN_OFFERS, 20 * (budget.elapsed - now))

    def _cool_by_count(self, walker: Walker, steps: int) -> None:
        """Neither the clock nor the other workers have a say here, so that a run can be repeated."""
        search, at_once = self._search, _MOVES_AT_ONE_TEMPERATURE // walker.moves_per_step
        for taken in range(0, steps, at_once):
            if walker.best_cost <= search.bound or search.budget.expired:
                return
            walker.advance(taken / steps, min(at_once, steps - taken))

    def _offer(self, walker: Walker) -> None:
        if walker.best_cost < self._search.cost:
            self._search.offer(walker.best_plan(), NAME)
