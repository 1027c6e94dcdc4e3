"""The arrays that the tree kernel works on."""

from functools import partial

import numpy as np

from batchplant.exact.line.tuning import TUNING
from batchplant.kernels.tables import least_setups
from batchplant.problems.line.problem import LineProblem


class Path:
    """A part of the tree: the nodes down to the present one, and the stack of open moves beside them."""

    def __init__(self, problem: LineProblem, workers: int) -> None:
        kernels = problem.kernels
        self._kernels, self._tree, self._line = kernels.tree, kernels.nodes, kernels.line
        self._batches = np.array(problem.ticks.batches, np.int64)
        self._size = self._tree.node_size(self._line)
        level_bytes = self._size * self._line.table.itemsize + 32 * self._line.products
        levels = max(2, min(self._line.batches + 2, TUNING.tree_bytes // workers // level_bytes))
        self._nodes = kernels.variant.zeros(levels * self._size)
        self._stack = np.zeros((levels * self._line.products, 4), np.int64)
        self.run = np.zeros(self._kernels.RUN_SIZE, np.int64)
        self.arrays = self._nodes, self._size, self._stack, self.run

    def start_at_root(self, bound: int) -> None:
        """Make this the whole tree."""
        self._nodes[: self._size] = 0
        self._tree.make_root(self._line, self._batches, self._nodes)
        self._stack[0] = 0, 0, 0, bound
        self.run[self._kernels.TOP] = 1

    @property
    def open_count(self) -> int:
        """How many moves are waiting."""
        return int(self.run[self._kernels.TOP])

    @property
    def open_bound(self) -> int:
        """The least bound of the waiting moves."""
        return int(self._stack[: self.open_count, self._kernels.BOUND].min(initial=2**62))

    def share_with(self, other: "Path") -> None:
        """Hand every second waiting move to a path that has none."""
        moves = self._stack[: self.open_count].copy()
        used = moves[-1, self._kernels.DEPTH] * self._size
        other._nodes[:used] = self._nodes[:used]
        for path, share in (self, moves[1::2]), (other, moves[::2]):
            path._stack[: len(share)] = share
            path.run[self._kernels.TOP] = len(share)


class Explorer:
    """One worker's kernel, with its scratch space."""

    def __init__(self, problem: LineProblem) -> None:
        kernels = problem.kernels
        self._line, self._kernel = kernels.line, kernels.tree.explore
        self.found = np.zeros(self._line.batches, np.int32)
        self._scratch = kernels.variant.zeros(kernels.nodes.scratch_size(self._line))
        self._tables = _ranks(problem), np.zeros(self._line.products + self._line.batches, np.int64)

    def kernel(self, path: Path) -> partial[None]:
        """Return a function that explores this path for a given number of nodes."""
        return partial(self._kernel, self._line, path.arrays, self._scratch, self._tables, self.found)


def _ranks(problem: LineProblem) -> np.ndarray:
    """The table that `sum_bounds.remaining_cost` reads."""
    if not problem.summed:
        return np.zeros((0, 0, 0), np.int64)
    ticks = problem.ticks
    fill, work = ticks.earliest_fill, ticks.occupation + least_setups(ticks)
    weight = problem.objective.weights(ticks)[:, None]
    columns = [
        np.argsort(work, axis=0),
        np.argsort(np.where(weight > 0, work / np.maximum(weight, 1), np.inf), axis=0),
        np.broadcast_to(np.argsort(problem.objective.finite_dates(ticks))[:, None], work.shape),
        np.diff(fill, axis=1, append=fill[:, -1:]),
        ticks.passage[:, None] - fill - ticks.occupation,
    ]
    return np.ascontiguousarray(np.stack(columns, axis=2).transpose(1, 0, 2), dtype=np.int64)
