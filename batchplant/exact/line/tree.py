"""Depth-first branch and bound in rounds, shared by any number of threads."""

import threading
import time

from batchplant.exact.line.paths import Explorer, Path
from batchplant.exact.line.rounds import Bracket, Rounds
from batchplant.problems.line.search import LineSearch
from batchplant.search.pace import Pace

NAME = "bnb"


class TreeSearch:
    """Each worker calls `step` until `done`. A worker with no path takes half of another's open moves."""

    def __init__(self, search: LineSearch, most_nodes: int | None = None) -> None:
        problem, kernels, workers = search.problem, search.problem.kernels, search.workers
        with search.budget.paused():
            self._search, self._kernels = search, kernels.tree
        self._explorers = [Explorer(problem) for _ in range(workers)]
        self._paces = [Pace(search.budget) for _ in range(workers)]
        self._spare = [Path(problem, workers) for _ in range(workers)]
        self._waiting: list[Path] = []
        self._busy: dict[int, int] = {}  # each worker's least open bound, as it was when its slice began
        self._changed = threading.Condition()
        self._most_nodes = 2**62 if most_nodes is None else most_nodes
        self._bracket, self._rounds = Bracket(search, NAME), Rounds()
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

    def expected_seconds(self) -> float:
        """A guess at the time that a proof still needs, from how the rounds have grown."""
        nodes = max(self._rounds.expected_size(self._bracket.upper), 2.0 * self._round_nodes)
        return nodes * max(self.seconds, 1e-9) / max(1, self.nodes)

    def step(self, worker: int) -> None:
        """Search for a few milliseconds."""
        kernels, explorer = self._kernels, self._explorers[worker]
        with self._changed:
            if not self._waiting and not self.done:
                self._changed.wait(0.001)
            if not self._waiting or self.done:
                return
            path, upper, began = self._waiting.pop(), self._bracket.upper, time.perf_counter()
            self._busy[worker] = path.open_bound
            entries = [kernels.CUTOFF, kernels.LEAST_CUT, kernels.FOUND_VALUE, kernels.VISITED]
            path.run[entries] = min(self._target, upper), self._least_cut, upper, 0
        self._paces[worker].run(explorer.kernel(path), max(1, self._most_nodes - self.nodes))
        _, least_cut, found_value, visited = path.run[entries].tolist()
        if found_value < upper:
            self._search.offer(explorer.found, NAME)
        with self._changed:
            self._least_cut = min(self._least_cut, least_cut)
            self._bracket.found = min(self._bracket.found, found_value)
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
        open_bounds = *self._busy.values(), *(part.open_bound for part in self._waiting)
        self._bracket.raise_lower(min(self._least_cut, self._bracket.upper, *open_bounds))
        if self._bracket.lower >= self._bracket.upper:
            self._exhausted = True
        elif not (self._waiting or self._busy):
            self._rounds.record(self._target, self._round_nodes)
            # A round falls short of its target only where memory cut a path off, and a higher one would too.
            self._exhausted = self._bracket.lower < self._target
            self._begin_round()

    def _begin_round(self) -> None:
        self._target = self._rounds.next_target(self._bracket)
        self._least_cut, self._round_nodes = self._bracket.upper, 0
        self._waiting.append(self._spare.pop())
        self._waiting[0].start_at_root(self._bracket.lower)
