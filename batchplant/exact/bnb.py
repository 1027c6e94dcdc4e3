"""Branch and bound in rounds, shared by any number of threads.

A round looks for a sequence below a target. One that finds none proves a bound, and the next aims higher, so a tree too
large to finish still gives a good bound. Rounds grow quickly enough that the earlier ones cost little beside the last.
"""

import math
import threading
import time

from batchplant.exact.paths import Explorer, Path
from batchplant.line.search import LineSearch
from batchplant.search.pace import Pace

NAME = "bnb"
_GROWTH = 5.0  # how many times larger than the last a round should be
_LAST_GROWTH = 40.0  # and how many times larger it may be if it ends the proof


class BranchAndBound:
    """Each worker calls `step` until `done`. A worker with no path takes half of another's open moves."""

    def __init__(self, search: LineSearch, most_nodes: int | None = None) -> None:
        problem, workers = search.problem, search.workers
        self._search, self._kernels = search, problem.kernels.tree
        self._explorers = [Explorer(problem, workers) for _ in range(workers)]
        self._paces = [Pace(search.budget) for _ in range(workers)]
        self._spare = [Path(problem, workers) for _ in range(workers)]
        self._waiting: list[Path] = []
        self._busy: dict[int, int] = {}  # each worker's least open bound, as it was when its slice began
        self._changed = threading.Condition()
        self._most_nodes = 2**62 if most_nodes is None else most_nodes
        self._found_value = problem.kernels.line.ceiling
        self._rounds: list[tuple[int, int]] = []  # target and nodes
        self._target = self._least_cut = self._round_nodes = 0
        self._exhausted = False
        self.nodes, self.seconds = 0, 0.0
        with search.budget.paused():
            self._explorers[0].kernel(self._spare[0])(0)
            self._spare[0].start_at_root(0)
        self._begin_round()

    @property
    def done(self) -> bool:
        """Whether the whole tree is searched, or the limit on nodes is reached."""
        return self._exhausted or self.nodes >= self._most_nodes

    @property
    def _upper(self) -> int:
        return min(self._found_value, self._search.cost + self._search.problem.offset)

    @property
    def _lower(self) -> int:
        return self._search.bound + self._search.problem.offset

    @property
    def is_near_bound(self) -> bool:
        """Whether the gap is so small that any round may turn out to be the last."""
        return self._upper - self._lower <= 0.01 * self._upper

    def expected_seconds(self) -> float:
        """A guess at the time that a proof still needs, from how the rounds have grown."""
        if len(self._rounds) < 2:
            return math.inf
        target, nodes = self._rounds[-1]
        expected = nodes * math.exp(min(200.0, self._slope() * (self._upper - target)))
        return max(expected, 2.0 * self._round_nodes) * self.seconds / max(1, self.nodes)

    def step(self, worker: int) -> None:
        """Search for a few milliseconds."""
        kernels, explorer = self._kernels, self._explorers[worker]
        with self._changed:
            if not self._waiting and not self.done:
                self._changed.wait(0.001)
            if not self._waiting or self.done:
                return
            path, upper, began = self._waiting.pop(), self._upper, time.perf_counter()
            self._busy[worker] = path.open_bound
            entries = [kernels.CUTOFF, kernels.LEAST_CUT, kernels.FOUND_VALUE, kernels.VISITED]
            path.run[entries] = min(self._target, upper), self._least_cut, upper, 0
        self._paces[worker].run(explorer.kernel(path), max(1, self._most_nodes - self.nodes))
        _, least_cut, found_value, visited = path.run[entries].tolist()
        if found_value < upper:
            self._search.offer(explorer.found, NAME)
        with self._changed:
            self._least_cut, self._found_value = min(self._least_cut, least_cut), min(self._found_value, found_value)
            self.nodes, self._round_nodes = self.nodes + visited, self._round_nodes + visited
            self.seconds += time.perf_counter() - began
            del self._busy[worker]
            self._hand_back(path)
            self._changed.notify_all()

    def _hand_back(self, path: Path) -> None:
        (self._waiting if path.open_count else self._spare).append(path)
        if self._spare and path.open_count > 1:
            self._waiting.insert(0, self._spare.pop())
            path.share_with(self._waiting[0])
        bound = min(self._least_cut, self._upper, *self._busy.values(), *(part.open_bound for part in self._waiting))
        self._search.raise_bound(bound - self._search.problem.offset, NAME)
        if self._lower >= self._upper:
            self._exhausted = True
        elif not (self._waiting or self._busy):
            self._rounds.append((self._target, max(1, self._round_nodes)))
            # A round falls short of its target only where memory cut a path off, and a higher one would too.
            self._exhausted = self._lower < self._target
            self._begin_round()

    def _slope(self) -> float:
        """How quickly the logarithm of a round's nodes has been rising with its target."""
        (earlier_target, earlier_nodes), (target, nodes) = self._rounds[-2:]
        return math.log(max(1.5, nodes / earlier_nodes)) / max(1, target - earlier_target)

    def _begin_round(self) -> None:
        target, expected = self._lower + 1, 1000.0
        if len(self._rounds) == 1:
            target += (self._upper - target) // 16
        elif self._rounds:
            last_target, nodes = self._rounds[-1]
            finishing = self._slope() * (self._upper - last_target) <= math.log(_LAST_GROWTH)
            target = self._upper if finishing else max(target, last_target + int(math.log(_GROWTH) / self._slope()))
            expected = nodes * (_LAST_GROWTH if finishing else _GROWTH)
        self._target, self._least_cut, self._round_nodes = min(target, self._upper), self._upper, 0
        for explorer in self._explorers:
            explorer.forget(expected)
        self._waiting.append(self._spare.pop())
        self._waiting[0].start_at_root(self._lower)


def branch_and_bound(search: LineSearch, most_nodes: int | None = None) -> BranchAndBound:
    """Search the tree on all workers, until it is proved or the budget ends."""
    tree = BranchAndBound(search, most_nodes)

    def work(worker: int) -> None:
        while not (search.finished or tree.done):
            tree.step(worker)

    search.in_parallel(work)
    return tree
