"""Iterative beam search: passes of growing width, pruned by the best sequence so far."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from batchplant.heuristics.guides import Guide, guides_for
from batchplant.kernels.search import Pace, Search

NAME = "beam"
_MOST_BYTES = 200_000_000
_GROWTH = 4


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

    @property
    def depth(self) -> float:
        """The share of the levels that has been done."""
        return int(self._run[self._kernels.LEVEL]) / len(self._found)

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


def widest(search: Search) -> int:
    """The greatest width that the cap on memory allows each worker."""
    layout = search.problem.layout
    node_bytes = layout.load("nodes").node_size(layout.line) * layout.line.table.itemsize
    return max(1, _MOST_BYTES // search.workers // (2 * node_bytes + 24))
