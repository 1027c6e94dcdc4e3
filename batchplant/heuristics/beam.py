"""Iterative beam search: passes of growing width, pruned by the best sequence so far."""

import math
import threading
import time
from functools import partial

import numpy as np

from batchplant.heuristics.guides import Guide, guides_for
from batchplant.kernels.search import Pace, Search

NAME = "beam"
_MOST_BYTES = 200_000_000
_GROWTH = 4
_RACE_SHARE = 0.2  # of the time left, that one stage of the race may take


class BeamPass:
    """One pass at one width. A pass that never had to drop a node is a proof."""

    def __init__(self, search: Search, guide: Guide, width: int, prune: bool = True) -> None:
        layout = search.problem.layout
        line, variant, tree = layout.line, layout.variant, layout.load("nodes")
        self._search, self._pace, self._kernels, self._prune = (
            search,
            Pace(search.budget, 64),
            layout.load("beam"),
            prune,
        )
        self.width, self.seconds, size = width, 0.0, tree.node_size(line)
        self._run = np.zeros(self._kernels.RUN_SIZE, np.int64)
        self._run[[self._kernels.PARENTS, self._kernels.UPPER]] = 1, line.ceiling
        self._found = np.zeros(line.batches, np.int32)
        nodes, room = variant.zeros((2 * width + 1) * size), 2 * width + line.products
        self._sweep = partial(
            self._kernels.sweep,
            line,
            (nodes, size, width, guide.sides),
            (np.empty(room, np.float32), np.empty(room, np.int64), np.full(2 * variant.lanes, np.inf, np.float32)),
            variant.zeros(tree.scratch_size(line)),
            guide.weights,
            self._run,
            self._found,
        )
        with search.budget.paused():
            tree.make_root(line, np.array(search.problem.grid.batches, np.int64), nodes)
            self._sweep(0)

    @property
    def done(self) -> bool:
        """Whether the last level has been reached, or every node has been pruned."""
        return not self._run[self._kernels.PARENTS]

    @property
    def cost(self) -> float:
        """The cost of the sequence that the pass found: infinite if all were pruned."""
        run, kernels = self._run, self._kernels
        return int(run[kernels.UPPER]) - self._search.problem.offset if run[kernels.FOUND] else math.inf

    def step(self) -> bool:
        """Search for a few milliseconds, and say whether that gave a new best sequence."""
        search, run, kernels, began = self._search, self._run, self._kernels, time.perf_counter()
        if self._prune and not run[kernels.FOUND]:
            run[kernels.UPPER] = min(run[kernels.UPPER], search.cost + search.problem.offset)
        self._pace.run(self._sweep)
        self.seconds += time.perf_counter() - began
        improved = self.done and bool(run[kernels.FOUND]) and search.offer(self._found, NAME)
        if self.done and not run[kernels.TRUNCATED]:
            search.raise_bound(int(run[kernels.UPPER]) - search.problem.offset, NAME)
        return improved


class BeamSearch:
    """Stages of growing width. The guides race while passes are cheap, and the best gets what time is left.

    Any number of workers may call `step`; each takes the next waiting pass.
    """

    def __init__(self, search: Search, widest: int | None = None) -> None:
        layout = search.problem.layout
        node_bytes = layout.load("nodes").node_size(layout.line) * layout.line.table.itemsize
        self._search, self._lock = search, threading.Lock()
        self._widest = max(
            1, min(_MOST_BYTES // search.workers // (2 * node_bytes + 24), 2**62 if widest is None else widest)
        )
        self._guides = guides_for(search)
        self._scores = [0.0] * len(self._guides)
        self._racing = list(range(len(self._guides)))
        self._waiting: list[int] = []
        self._width, self._last_stage, self._seconds_per_width = 1, False, 0.0
        self._running = {0: (0, BeamPass(search, self._guides[0](search), 1, prune=False))}
        self.best_cost, self.done = math.inf, False

    def has_work(self, worker: int) -> bool:
        """Whether `step` would do anything for this worker."""
        return not self.done and (worker in self._running or bool(self._waiting) or not self._running)

    @property
    def in_last_stage(self) -> bool:
        """Whether the passes under way were sized to use the time that was left."""
        return self._last_stage

    def step(self, worker: int, seconds_left: float) -> bool:
        """Search for a few milliseconds, and say whether that gave a new best sequence.

        `seconds_left` is how much more time this worker means to give to beam search.
        """
        with self._lock:
            if not (self._waiting or self._running or self.done):
                self._plan_stage(seconds_left)
            if worker not in self._running and self._waiting:
                guide = self._waiting.pop(0)
                # Pruning helps a pass, but hides how good its guide is.
                beam = BeamPass(self._search, self._guides[guide](self._search), self._width, prune=self._last_stage)
                self._running[worker] = guide, beam
            if worker not in self._running:
                return False
        guide, beam = self._running[worker]
        improved = beam.step()
        if beam.done:
            with self._lock:
                self.best_cost, self._seconds_per_width = min(self.best_cost, beam.cost), beam.seconds / beam.width
                self._scores[guide] = beam.cost + (self._scores[guide] / 2 if self._width > _GROWTH else 0)
                del self._running[worker]
        return improved

    def _plan_stage(self, seconds_left: float) -> None:
        workers = self._search.workers
        fitting = seconds_left / self._seconds_per_width if self._search.budget.iterations is None else math.inf
        if self._width > 1:
            self._racing.sort(key=self._scores.__getitem__)
        if self._last_stage or (self._width == self._widest == 1):
            self.done = True
            return
        width = self._width * _GROWTH
        affordable = int(min(len(self._racing), _RACE_SHARE * fitting * workers / width))
        if affordable < 2 or width >= self._widest:
            width, self._last_stage = int(min(self._widest, fitting)), True
            affordable = workers * int(min(len(self._racing), fitting // max(1, width))) if width > self._width else 0
        self._racing = self._racing[:affordable]
        self._width, self._waiting, self.done = width, list(self._racing), not self._racing


def beam_search(search: Search, widest: int | None = None) -> None:
    """Search until the widest pass that fits the budget has ended."""
    beams = BeamSearch(search, widest)

    def work(worker: int) -> None:
        while not (search.finished or beams.done):
            if beams.has_work(worker):
                beams.step(worker, 0.75 * search.budget.remaining)
            else:
                time.sleep(0.001)

    search.in_parallel(work)
