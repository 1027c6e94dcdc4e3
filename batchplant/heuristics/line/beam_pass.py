"""One pass of beam search."""

import math
import time
from functools import partial

import numpy as np

from batchplant.heuristics.line.guides import Guide
from batchplant.problems.line.search import LineSearch
from batchplant.search.pace import Pace

NAME = "beam"


class BeamPass:
    """One pass at one width. A pass that never had to drop a node is a proof.

    `ends` is how many batches to keep at the front and at the back of the best sequence so far.
    """

    def __init__(
        self, search: LineSearch, guide: Guide, width: int, prune: bool, ends: tuple[int, int] = (0, 0)
    ) -> None:
        kernels = search.problem.kernels
        line, variant, tree = kernels.line, kernels.variant, kernels.nodes
        self._search, self._kernels, self._prune = search, kernels.beam, prune
        self._pace = Pace(search.budget, 1 + min(64, 1_000_000 // (line.products * line.units)))
        self.width, self.seconds, size = width, 0.0, tree.node_size(line)
        self._run = np.zeros(self._kernels.RUN_SIZE, np.int64)
        self._run[[self._kernels.PARENTS, self._kernels.UPPER]] = 1, line.ceiling
        self._found = np.zeros(line.batches, np.int32)
        nodes, room = variant.zeros((2 * width + 1) * size), 2 * width + line.products
        self._sweep = partial(
            self._kernels.sweep,
            line,
            (nodes, size, width),
            (np.empty(room, np.float32), np.empty(room, np.int64), np.full(2 * variant.lanes, np.inf, np.float32)),
            variant.zeros(tree.scratch_size(line)),
            guide.weights,
            guide.prices,
            self._run,
            self._found,
        )
        front, back = ends
        # A pass that keeps some batches where they are sees only a part of the tree, and so proves nothing.
        self._run[[self._kernels.LEVEL, self._kernels.TRUNCATED]] = front + back, front + back > 0
        tree.make_root(line, np.array(search.problem.ticks.batches, np.int64), nodes)
        self._kernels.keep_ends(line, (nodes, size, width), search.sequence, front, back)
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

    def step(self) -> None:
        """Search for a few milliseconds."""
        search, run, kernels, began = self._search, self._run, self._kernels, time.perf_counter()
        if self._prune and not run[kernels.FOUND]:
            run[kernels.UPPER] = min(run[kernels.UPPER], search.cost + search.problem.offset)
        self._pace.run(self._sweep)
        self.seconds += time.perf_counter() - began
        if self.done and run[kernels.FOUND]:
            search.offer(self._found, NAME)
        if self.done and not run[kernels.TRUNCATED]:
            search.raise_bound(int(run[kernels.UPPER]) - search.problem.offset, NAME)
