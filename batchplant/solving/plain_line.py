"""A line with a few more rules, such as downtime or a free order, gets its sequences from the line without them."""

import math
from dataclasses import replace

import numpy as np

from batchplant.common.budget import Budget, BudgetShare
from batchplant.problems.line.problem import LineProblem, load_timing
from batchplant.problems.line.search import LineSearch
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.scheduler import Peers, Task
from batchplant.solving.line import auto

_BY_PRODUCT = ("processing", "transfer", "max_hold", "min_wait", "max_wait", "pool", "setup_kind", "due", "weight")


class PlainLine(Task):
    """Runs `auto` on the line of the batches that have not begun.

    It deserves most of the time while its sequences lose next to nothing to the other rules. The exception is a short
    line with a free order, where overtaking gains more than a better sequence would.
    """

    CLOSE, SHORT_LINE = 1.01, 30
    STRONG, WEAK = 12.0, 0.1
    ITERATIONS_PER_MOVE = 0.01
    can_pause, trial_share = False, 0.1
    search: StagedSearch

    def __init__(self, search: StagedSearch, peers: Peers) -> None:
        super().__init__(search, peers)
        problem, ticks = search.problem, search.problem.ticks
        self._waiting = np.flatnonzero((ticks.begun_unit < 0).all(axis=1))
        kept, batches = np.unique(ticks.products[self._waiting], return_counts=True)
        whole = problem.as_line
        fields = {name: getattr(whole, name)[kept] for name in _BY_PRODUCT}
        line = replace(whole, batches=batches, release=np.maximum(whole.release[kept], ticks.now), **fields)
        if not problem.is_small:
            with search.budget.paused():
                load_timing()
        line_problem = LineProblem(problem.plant, problem.objective, not problem.is_small, line)
        self._line = LineSearch(line_problem, search.budget, search.seed, search.workers)
        self._line.for_bound = search.for_bound

    @staticmethod
    def suits(search: StagedSearch) -> bool:
        ticks = search.problem.ticks
        return (
            ticks.unit_count == ticks.stage_count and bool(ticks.visits.all()) and ticks.begun_count < ticks.batch_count
        )

    @classmethod
    def gives_bound(cls, search: StagedSearch) -> bool:
        """Downtime can only delay a schedule, but overtaking may beat every sequence."""
        return search.problem.ticks.common_order and not search.problem.ticks.now[0]

    def promise(self) -> float:
        return self.STRONG if self.is_gaining else self.WEAK

    def work(self, worker: int, seconds: float) -> None:
        self._run(BudgetShare(self.search.budget, seconds, None))

    def count_out(self, iterations: int) -> None:
        self._run(BudgetShare(self.search.budget, None, int(iterations * self.ITERATIONS_PER_MOVE)))

    def _run(self, budget: Budget) -> None:
        search, line, ticks = self.search, self._line, self.search.problem.ticks
        line.budget = budget
        auto(line)
        name = "plain line" if ticks.has_calendar else "common order"
        placer, in_ticks = search.problem.placer, line.problem.scale.value
        sequence = placer.begun_first(self._waiting[search.problem.batches_of(line.best)])
        search.offer_batches(sequence, name)
        if self.gives_bound(search):
            search.raise_bound(math.ceil(in_ticks(line.bound)), name)
        is_close = placer.place(sequence).cost <= self.CLOSE * in_ticks(line.cost)
        is_short = not ticks.common_order and ticks.batch_count <= self.SHORT_LINE
        self.is_gaining, self.done = is_close and not is_short, not budget.expired
