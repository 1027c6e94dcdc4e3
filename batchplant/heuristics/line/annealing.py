"""The annealing of a line: a batch moves to another position."""

from functools import partial

import numpy as np

from batchplant.heuristics.annealing import NAME, Annealing, Cooling, Walk
from batchplant.heuristics.line.greedy import typical_step
from batchplant.problems.line.search import LineSearch

# As shares of what one typical processing time does to the objective.
_COOLING = Cooling(0.15, 0.01)


class InsertionWalk(Walk[np.ndarray]):
    """Times each move between the heads and tails of the sequence."""

    move = "insertion"

    def __init__(self, search: LineSearch, random: np.ndarray) -> None:
        kernels, self._problem = search.problem.scalar_kernels, search.problem
        self._best, self._values, self._scale = search.sequence.copy(), np.array([-1, -1]), typical_step(search.problem)
        sequences = self._best.copy(), self._best
        with search.budget.paused():
            states = kernels.variant.zeros(kernels.moves.states_size(kernels.line))
            self._kernel = partial(kernels.moves.anneal, kernels.line, sequences, states, self._values, random)
            self._kernel(0.0, 0)

    def advance(self, done: float, steps: int) -> None:
        """Try a move in each step."""
        self._kernel(self._scale * _COOLING.at(done), steps)

    @property
    def best_cost(self) -> float:
        """The kernel's own value of `best`."""
        return int(self._values[1]) - self._problem.offset

    def best(self) -> np.ndarray:
        """Return the best sequence so far."""
        return self._best


def anneal(search: LineSearch, seconds: float, moves: int | None = None) -> None:
    """Anneal from the best sequence so far, for some seconds or else for some moves on each worker."""
    if search.problem.ticks.batch_count == 1:
        search.raise_bound(search.cost, NAME)
    Annealing(search, seconds, moves).run(partial(InsertionWalk, search))
