"""The arrays that the tree kernel works on."""

import math
from functools import partial

import numpy as np

from batchplant.kernels.tables import due_dates, least_setups, weights
from batchplant.line.problem import LineProblem

_PATH_BYTES = 160_000_000
_MEMORY_BYTES = 200_000_000


class Path:
    """A part of the tree: the nodes down to the present one, and the stack of open moves beside them."""

    def __init__(self, problem: LineProblem, workers: int) -> None:
        kernels = problem.kernels
        self._kernels, self._tree, self._line = kernels.tree, kernels.nodes, kernels.line
        self._batches = np.array(problem.ticks.batches, np.int64)
        self._size = self._tree.node_size(self._line)
        level_bytes = self._size * self._line.table.itemsize + 32 * self._line.products
        levels = max(2, min(self._line.batches + 2, _PATH_BYTES // workers // level_bytes))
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
    """One worker's kernel, with its scratch space and its memory of the nodes that it has seen."""

    def __init__(self, problem: LineProblem, workers: int) -> None:
        kernels = problem.kernels
        line, variant = kernels.line, kernels.variant
        self.found = np.zeros(line.batches, np.int32)
        radix, entries = _radix(problem, line.kind_count) if problem.summed else (np.zeros(0, np.int64), 0)
        entries = min(entries, _MEMORY_BYTES // workers // (8 + line.slots * line.table.itemsize))
        self._keys, self._seen = (
            np.zeros((entries // 8 * 2 + 1) * 4 if entries else 0, np.int64),
            variant.zeros((entries + 4) * line.slots),
        )
        self._used, self._line, self._kernel = 0, line, kernels.tree.explore
        self._scratch = variant.zeros(kernels.nodes.scratch_size(line))
        self._tables = _ranks(problem), np.zeros(line.products + line.batches, np.int64), radix

    def forget(self, expected_nodes: float) -> None:
        """Empty the memory for a new round. Using no more of it than the round needs keeps it in the cache."""
        self._used = min(len(self._keys), 4 * (int(min(expected_nodes, 2**40)) * 2 + 1001))
        self._keys[: self._used] = 0

    def kernel(self, path: Path) -> partial[None]:
        """Return a function that explores this path for a given number of nodes."""
        tables = *self._tables, self._keys[: self._used], self._seen
        return partial(self._kernel, self._line, path.arrays, self._scratch, tables, self.found)


def _radix(problem: LineProblem, kinds: int) -> tuple[np.ndarray, int]:
    """Place values that turn the batches left into one number, and how many nodes are worth remembering."""
    counts = [kinds + 1, *(problem.ticks.batches + 1).tolist()]
    if math.prod(counts) >= 2**62:
        return np.zeros(len(counts) - 1, np.int64), 0
    return np.cumprod(counts[:-1], dtype=np.int64), 16 * math.prod(counts)


def _ranks(problem: LineProblem) -> np.ndarray:
    """The table that `sum_bounds.remaining_cost` reads."""
    if not problem.summed:
        return np.zeros((0, 0, 0), np.int64)
    ticks = problem.ticks
    fill, work = ticks.earliest_fill, ticks.occupation + least_setups(ticks)
    weight = weights(ticks, problem.objective)[:, None]
    columns = [
        np.argsort(work, axis=0),
        np.argsort(np.where(weight > 0, work / np.maximum(weight, 1), np.inf), axis=0),
        np.broadcast_to(np.argsort(due_dates(ticks, problem.objective))[:, None], work.shape),
        np.diff(fill, axis=1, append=fill[:, -1:]),
        ticks.passage[:, None] - fill - ticks.occupation,
    ]
    return np.ascontiguousarray(np.stack(columns, axis=2).transpose(1, 0, 2), dtype=np.int64)
