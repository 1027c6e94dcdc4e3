"""Search for the makespan of a zero-wait line, which is the length of a tour through the batches and the empty line."""

from functools import partial

import numpy as np

from batchplant.bounds.line.tour import is_zero_wait_makespan
from batchplant.kernels import variants
from batchplant.kernels.tables import Tier, Variant
from batchplant.kernels.tuning import TourTuning
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch
from batchplant.search.pace import Pace

NAME = "tour-search"
_MOST_BATCHES = 1500
_TUNING = TourTuning()
_ANY_VARIANT = Variant(Tier.PLAIN, summed=False, dtype="int64")


def is_tour(problem: LineProblem) -> bool:
    """Whether the problem is a tour, and small enough for a matrix of all pairs of batches."""
    return is_zero_wait_makespan(problem) and 3 <= problem.ticks.batch_count <= _MOST_BATCHES


class Arcs:
    """The delays between batches, less the prices of the best assignment. Node N is the empty line.

    No tour is shorter than `bound`. These reduced costs show which arcs are good better than delays do.
    """

    def __init__(self, search: LineSearch) -> None:
        with search.budget.paused():
            from scipy.optimize import linear_sum_assignment
        ticks = search.problem.ticks
        self.product = np.append(ticks.expand(np.arange(ticks.product_count)), ticks.product_count)
        cost = np.array(list(ticks.delay_rows()), np.int64)[np.ix_(self.product, self.product)]
        nodes = np.arange(len(cost))
        cost[nodes, nodes] = ticks.horizon + 1
        successor = linear_sum_assignment(cost)[1]
        assigned = int(cost[nodes, successor].sum())
        cost -= cost[nodes, successor][:, None]
        # Shortest paths over exchanges of successors give the prices. Any prices would do for the search.
        price, changed = np.zeros(len(cost), np.int64), nodes
        for _ in nodes:  # no shortest path is longer, unless rounding misled the assignment
            if not len(changed) or search.budget.expired:
                break
            lower = np.minimum(price, (cost[changed] + price[successor[changed], None]).min(axis=0))
            changed, price = np.flatnonzero((lower < price)[successor]), lower
        self.cost = cost + price[successor, None] - price
        # SciPy assigns in floats, and the time may run out, so only what the prices prove in integers counts.
        self.bound = assigned + int(self.cost.min(axis=1).sum())
        self.near = np.argsort(self.cost, axis=1, kind="stable")[:, : min(_TUNING.neighbours, len(cost) - 1)].copy()


class TourSearch:
    """One worker's search, from the best sequence so far."""

    def __init__(self, search: LineSearch, arcs: Arcs, worker: int) -> None:
        self._search, self._arcs, self._pace = search, arcs, Pace(search.budget, 16)
        self._kernels = kernels = variants.load("tour", _ANY_VARIANT)
        position = np.append(np.argsort(search.sequence, kind="stable"), len(arcs.cost) - 1)
        self._tours = np.ones((kernels.ROWS, len(position)), np.int16)  # so that every node is WAITING
        self._tours[[kernels.POSITION, kernels.CURRENT_POSITION]] = position
        self._tours[[kernels.TRIAL, kernels.CURRENT, kernels.BEST, kernels.PENDING]] = np.argsort(position)
        self._run, self._offered = np.zeros(kernels.RUN_SIZE, np.int64), 0
        self._run[kernels.PENDING_COUNT] = len(position)
        typical = float(np.take_along_axis(arcs.cost, arcs.near[:, -1:], axis=1).mean())
        arrays = arcs.cost, arcs.near, self._tours, self._run, search.random_state(worker)
        self._iterate = partial(kernels.iterate, *arrays, _TUNING, typical)
        with search.budget.paused():
            self._iterate(0)

    @property
    def iterations(self) -> int:
        """How many iterations have been made."""
        return int(self._run[self._kernels.ITERATIONS])

    def step(self, most: int = 2**40) -> None:
        """Search for a few milliseconds."""
        self._pace.run(self._iterate, most)
        if self._run[self._kernels.BEST_LENGTH] >= self._offered:
            return
        self._offered, tour = int(self._run[self._kernels.BEST_LENGTH]), self._tours[self._kernels.BEST]
        self._search.offer(self._arcs.product[np.roll(tour, -tour.argmax())[1:]], NAME)


def search_tours(search: LineSearch, searches: list[TourSearch], iterations: int, seconds: float) -> None:
    """Let each worker's search go on until it has made so many iterations, or the time is up."""
    deadline = search.budget.elapsed + seconds

    def work(worker: int) -> None:
        tours = searches[worker]
        while not search.finished and tours.iterations < iterations and search.budget.elapsed < deadline:
            tours.step(iterations - tours.iterations)

    search.in_parallel(work)
