"""NEH, and the iterated greedy search that goes on from it."""

from functools import partial

import numpy as np

from batchplant.heuristics.by_cost import insert_in_turn
from batchplant.kernels.loading import Kernels
from batchplant.kernels.tables import Tier
from batchplant.kernels.tuning import GreedyTuning
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch
from batchplant.search.pace import Pace
from batchplant.search.state import warn_of_early_stop

NAME = "iterated-greedy"
SMALL_PLANT = 25  # batches
_UNKNOWN = 2**62


def typical_step(problem: LineProblem) -> float:
    """How much one typical processing time changes the objective. Temperatures are shares of this."""
    ticks = problem.ticks
    if problem.objective.counts_late:
        return max(1.0, 3 * float(problem.objective.weights(ticks).mean()))
    step = max(1.0, float(ticks.batches @ ticks.occupation.mean(axis=1)) / ticks.batch_count)
    return step * max(1.0, float(ticks.batches @ problem.objective.weights(ticks)) / 4) if problem.summed else step


def _tuning(problem: LineProblem, tier: Tier) -> GreedyTuning:
    if problem.summed:
        return GreedyTuning(removed=6, patience=0, heat=0.1)
    if tier != Tier.PLAIN:
        return GreedyTuning(removed=4, patience=1, heat=0.05)
    if problem.ticks.batch_count <= SMALL_PLANT:  # where a gentle shake leads back to the same few sequences
        return GreedyTuning(removed=4, patience=1, heat=0.1)
    return GreedyTuning(removed=2, patience=2, heat=0.05)


def _longest_first(problem: LineProblem) -> np.ndarray:
    return problem.ticks.expand(np.argsort(-problem.ticks.passage, kind="stable"))


class IteratedGreedy:
    """One worker's search. It first builds NEH's sequence, unless it has adopted another by then."""

    def __init__(
        self, search: LineSearch, worker: int = 0, iterations: int | None = None, kernels: Kernels | None = None
    ) -> None:
        problem = search.problem
        kernels = kernels or problem.kernels
        with search.budget.paused():
            self._search, self._pace, self._kernels = search, Pace(search.budget), kernels.greedy
        self._trial, self._current, self._best = (_longest_first(problem) for _ in range(3))
        self._run = np.zeros(self._kernels.RUN_SIZE, np.int64)
        self._run[[self._kernels.CURRENT_VALUE, self._kernels.BEST_VALUE]] = self._offered = _UNKNOWN
        self._iterations = _UNKNOWN if iterations is None else min(iterations, _UNKNOWN)
        self._iterate = partial(
            self._kernels.iterate,
            kernels.line,
            (self._trial, self._current, self._best),
            self._run,
            kernels.variant.zeros(self._kernels.insertion.work_size(kernels.line)),
            search.random_state(worker),
            _tuning(problem, kernels.variant.tier),
            typical_step(problem),
            self._iterations,
        )
        with search.budget.paused():
            self._iterate(0)

    @property
    def constructing(self) -> bool:
        """Whether NEH's sequence is still being built."""
        return bool(self._run[self._kernels.PHASE] == self._kernels.CONSTRUCTING)

    @property
    def done(self) -> bool:
        """Whether all iterations have been made."""
        return not self.constructing and bool(self._run[self._kernels.ITERATIONS] >= self._iterations)

    @property
    def best_cost(self) -> int:
        """The cost of the best sequence that this worker has seen."""
        return int(self._run[self._kernels.BEST_VALUE]) - self._search.problem.offset

    @property
    def moves(self) -> int:
        """How many times a batch has been tried at a position, in descents."""
        return int(self._run[self._kernels.MOVES])

    def adopt_best(self) -> None:
        """Go on from the best sequence of any method."""
        kernels, search = self._kernels, self._search
        self._offered = search.cost + search.problem.offset
        self._trial[:] = self._current[:] = self._best[:] = search.sequence
        self._run[[kernels.PHASE, kernels.LENGTH, kernels.STALLED]] = kernels.DESCENDING, len(self._trial), 0
        self._run[[kernels.CURRENT_VALUE, kernels.BEST_VALUE]] = self._offered

    def step(self) -> None:
        """Search for a few milliseconds."""
        self._pace.run(self._iterate)
        if self._run[self._kernels.BEST_VALUE] >= self._offered:
            return
        self._offered = int(self._run[self._kernels.BEST_VALUE])
        self._search.offer(self._best, NAME)

    def construct(self) -> np.ndarray:
        """Return NEH's sequence. If time runs out, the batches not yet inserted follow in order."""
        while self.constructing and not self._search.budget.expired:
            self._pace.run(self._iterate)
        return self._trial.copy()

    @property
    def peak_value(self) -> int:
        """The greatest value that any insertion gave. If it reaches the ceiling, the lanes were too narrow."""
        return int(self._run[self._kernels.PEAK_VALUE])


def neh(search: LineSearch) -> np.ndarray:
    """Nawaz, Enscore and Ham (1983): by falling total time, insert each batch at its first best position."""
    if not search.problem.compiled:
        return insert_in_turn(search.problem.cost, _longest_first(search.problem), search.budget)
    builder = IteratedGreedy(search)
    sequence = builder.construct()
    if builder.peak_value >= search.problem.kernels.line.ceiling:
        builder = IteratedGreedy(search, kernels=search.problem.wide_kernels)
        sequence = builder.construct()
    if builder.constructing:
        warn_of_early_stop("NEH")
    return sequence


def iterated_greedy(search: LineSearch, iterations: int | None, seconds: float = np.inf) -> None:
    """Run a search on each worker, from the best sequence so far if there is one."""
    searches = [IteratedGreedy(search, worker, iterations) for worker in range(search.workers)]
    if search.found_by is None:
        search.offer(searches[0].construct(), "neh")
    deadline = search.budget.elapsed + seconds

    def work(worker: int) -> None:
        searches[worker].adopt_best()
        while not (search.finished or searches[worker].done or search.budget.elapsed >= deadline):
            searches[worker].step()

    search.in_parallel(work)
