"""The arrays that the kernels of the subset search work on. See `kernels/line/subsets.py` and `sum_table.py`."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchplant.kernels.sets import Keeping, number_sets
from batchplant.problems.line.problem import LineProblem

# A slice of work is about this many operations on one slot, which take a few milliseconds.
_SLICE = 1_000_000


class Onward(NamedTuple):
    """A table of bounds on going on from each set: the labels of a pass, or for a sum entries with no index."""

    starts: np.ndarray
    pool: np.ndarray
    most_in_set: int  # labels
    nbytes: int  # the memory that is filled


class LabelPass:
    """One pass over the sets, which keeps the labels that may beat ``cutoff()``. That may fall meanwhile.

    `room` is the memory, in bytes, for the pass and its table together.
    """

    def __init__(
        self,
        problem: LineProblem,
        workers: int,
        rules: Keeping,
        table: Onward | None,
        cutoff: Callable[[], int],
        room: int,
    ) -> None:
        kernels = problem.kernels
        self._line, self._kernels, variant = kernels.line, kernels.subsets, kernels.variant
        self._rules, self._cutoff, self._lock = rules, cutoff, threading.Lock()
        self._sets = [number_sets(problem.ticks.batches) for _ in range(workers)]
        table = table or Onward(np.zeros(0, np.int32), variant.zeros(0), 0, 0)
        self._table = table.starts, table.pool
        self._most_in_set = rules.most * (self._line.products if rules.by_product else 1)
        sizes = self._kernels.scratch_sizes(self._line, self._most_in_set, table.most_in_set)
        self._scratch = [tuple(map(variant.zeros, sizes)) for _ in range(workers)]
        self._runs = [np.zeros(self._kernels.RUN_SIZE, np.int64) for _ in range(workers)]
        starts, itemsize = np.zeros(self._sets[0].whole + 1, np.int32), self._line.table.itemsize
        self._size = max(1, (room - table.nbytes - starts.nbytes) // itemsize - workers * sum(sizes))
        self._claimed, self._least_claim = 1, max(sizes)  # which holds the labels of any one set
        # The system gives memory to the pool only as it is filled. The lanes may read a little beyond the last label.
        self._store = starts, variant.zeros(self._size + variant.lanes)
        #: Whether the room has run out, so that the pass cannot end.
        self.is_full = False

    @property
    def merged(self) -> bool:
        """Whether any labels were merged. If not, the pass is exact."""
        return any(run[self._kernels.MERGED] for run in self._runs)

    @property
    def count(self) -> int:
        """How many labels are stored."""
        return sum(int(run[self._kernels.STORED]) for run in self._runs)

    def as_table(self) -> Onward:
        """Return the labels, for the next pass."""
        starts, pool = self._store
        return Onward(starts, pool, self._most_in_set, starts.nbytes + self._claimed * pool.itemsize)

    def work(self, worker: int, first: int, end: int) -> int:
        """Label a slice of the sets from `first` to before `end`, and return the next one to do."""
        kernels, run = self._kernels, self._runs[worker]
        run[kernels.CUTOFF] = self._cutoff()
        arrays = self._sets[worker], self._rules, self._store, self._table, self._scratch[worker], run
        reached = kernels.label_sets(self._line, *arrays, first, end, _SLICE // self._line.slots)
        if run[kernels.FREE] > run[kernels.LIMIT]:
            self._claim(run)
        return reached

    def _claim(self, run: np.ndarray) -> None:
        """Give a worker its next piece of the pool. Pieces grow with the pool's use, so that little is left empty."""
        with self._lock:
            end = min(self._size, self._claimed + max(self._least_claim, self._claimed // 64 // len(self._runs)))
            self.is_full |= end == self._claimed
            run[[self._kernels.FREE, self._kernels.LIMIT]] = self._claimed, end
            self._claimed = end

    def best(self) -> tuple[int, np.ndarray]:
        """Return the least value of the whole set's labels, or the ceiling, and the sequence that comes nearest."""
        found = np.zeros(self._line.batches, np.int32)
        arrays = self._sets[0], self._rules.side, self._store, self._scratch[0], found
        return self._kernels.trace_back(self._line, *arrays), found


class SumTable:
    """The table of a summed objective. It is built by a sweep of `least_heads` and then one of `costs_to_come`."""

    def __init__(self, problem: LineProblem, workers: int) -> None:
        kernels, ticks = problem.kernels, problem.ticks
        line, variant = kernels.line, kernels.variant
        self._line, self._kernels = line, kernels.sum_table
        self._sets = [number_sets(ticks.batches) for _ in range(workers)]
        self._examples = np.zeros(line.kind_count - 1, np.int64)
        self._examples[ticks.setup_kind] = np.arange(line.products)
        entries = len(self._examples) * line.slots
        self._entries = variant.zeros((self._sets[0].whole + 1) * entries)
        row = -(-line.units // variant.lanes) * variant.lanes
        self._scratch = [
            (variant.zeros(line.slots), np.full(row, -line.ceiling, variant.dtype), variant.zeros(entries))
            for _ in range(workers)
        ]
        delays = np.zeros((line.products, line.units, row), variant.dtype)
        self._kernels.measure_delays(line, int(ticks.horizon) + 1, *map(variant.zeros, [line.slots] * 2), delays)
        self._delays = delays.reshape(-1), row

    def least_heads(self, worker: int, first: int, end: int) -> int:
        """Do a slice of the first sweep, and return the next set to do."""
        arrays = self._sets[worker], self._examples, self._entries, self._scratch[worker][0]
        return self._kernels.least_heads(self._line, *arrays, first, end, _SLICE // self._line.slots)

    def costs_to_come(self, worker: int, first: int, end: int) -> int:
        """Do a slice of the second sweep, and return the next set to do."""
        arrays = self._sets[worker], self._examples, self._entries, self._delays, self._scratch[worker]
        return self._kernels.costs_to_come(self._line, *arrays, first, end, _SLICE // self._line.slots)

    def as_table(self) -> Onward:
        """Return the finished table, for the passes."""
        return Onward(np.zeros(0, np.int32), self._entries, 0, self._entries.nbytes)

    def bound(self) -> int:
        """Return what the finished table says of all sequences."""
        return self._kernels.root_bound(self._line, self._sets[0].batches, self._entries)


def compile_kernels(problem: LineProblem) -> None:
    """Compile or load all kernels that the subset search will call, by calling each with nothing to do."""
    nothing = LabelPass(problem, 1, Keeping(0, 1, False), None, lambda: 0, 0)
    nothing.work(0, 0, 0)
    nothing.best()
    if problem.summed:
        table = SumTable(problem, 1)
        table.least_heads(0, 0, 0)
        table.costs_to_come(0, 0, 0)
        table.bound()
