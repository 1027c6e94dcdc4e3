"""The search for tardiness on a line of one unit. It swaps batches, for which insertions alone take too many steps."""

from functools import partial

import numpy as np

from batchplant.kernels.one_unit.dynasearch import BEST, COLUMN_SIZE, Descent, descend
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch
from batchplant.search.pace import Pace

NAME = "dynasearch"


def suits(problem: LineProblem) -> bool:
    """Return whether the objective is a sum of tardiness, and no order of the batches leaves their one unit idle."""
    ticks, objective = problem.ticks, problem.objective
    is_tardiness = objective.summed and objective.since == "due" and not objective.counts_late
    return is_tardiness and ticks.unit_count == 1 and not (ticks.setup.any() or ticks.release.any())


class Dynasearch:
    """One worker's search, from the best sequence so far."""

    def __init__(self, search: LineSearch, worker: int) -> None:
        ticks, objective = search.problem.ticks, search.problem.objective
        self._search, self._pace = search, Pace(search.budget)
        self._descent = Descent(
            np.column_stack([ticks.occupation, objective.weights(ticks), objective.finite_dates(ticks)]).astype(float),
            np.array([search.sequence] * 2, np.int64),
            np.zeros((COLUMN_SIZE, ticks.batch_count + 1)),
            np.array([np.inf]),
            search.random_state(worker),
        )
        with search.budget.paused():
            descend(self._descent, 0)

    def step(self, most_passes: int = 2**40) -> int:
        """Search for a few milliseconds, offer what is better than the best so far, and return the passes made."""
        search, descent = self._search, self._descent
        self._pace.run(partial(descend, descent), most_passes)
        if descent.best_cost[0] < search.cost:
            search.offer(descent.sequences[BEST], NAME)
        return self._pace.taken


def dynasearch(search: LineSearch, passes: int) -> None:
    """Make a number of passes, on one worker."""
    own = Dynasearch(search, 0)
    while passes > 0 and not search.finished:
        passes -= own.step(passes)
