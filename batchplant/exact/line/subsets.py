"""The subset search: dynamic programming over the sets of batches, shared by any number of threads.

A *pass* goes through the sets from the smallest up, and keeps *labels* for each: the states after those of its orders
that no other dominates, and that a *table* of bounds for the other batches does not rule out. A pass that has to merge
labels gives a bound. One that merges none gives the optimum.

`agenda` says which passes are made.
"""

import math
import threading
import time

from batchplant.exact.line.agenda import Agenda
from batchplant.exact.line.sweep import Sweep
from batchplant.exact.line.tuning import TUNING
from batchplant.problems.line.search import LineSearch

_SLICE_SECONDS = 0.004


class SubsetSearch:
    """Each worker calls `step` until `done`. Nothing is compiled or allocated before the first step."""

    def __init__(self, search: LineSearch) -> None:
        self._problem, self._line = search.problem, search.problem.kernels.line
        self._changed = threading.Condition()
        self._agenda = Agenda(search, TUNING.subset_bytes)
        self._sweeps = self._agenda.sweeps()
        self._sweep: Sweep | None = None
        self.seconds = self._sweep_began = 0.0
        table_bytes, advances = self._first_table()
        #: Whether the proof is complete, or there is no memory to go on, or to begin.
        self.done = table_bytes > 0.9 * TUNING.subset_bytes or self._line.slots > TUNING.most_slots
        #: A guess at the time that the first table takes.
        self.table_seconds = math.inf if self.done else advances * (self._line.slots + 6) * TUNING.seconds_per_slot

    def _first_table(self) -> tuple[float, float]:
        """Return the bytes that the first table needs, and how many labels it advances."""
        line, batches = self._line, self._problem.ticks.batches
        sets = math.exp(min(100.0, sum(map(math.log1p, batches.tolist()))))
        present = float((batches / (batches + 1)).sum())  # products in the average set
        if self._problem.summed:
            kinds = line.kind_count - 1
            numbers, advances = float(kinds * line.slots), 2 * present * min(kinds, present)
        else:
            groups = present if line.has_setups else 1
            numbers, advances = 1 + groups * (line.slots + 2), present * max(1, groups / 2)
        return sets * (numbers * line.table.itemsize + 8), sets * advances

    def expected_seconds(self) -> float:
        """A guess at the time that a proof still needs."""
        sweep = self._sweep
        if self.done or not self._agenda.aims_at_proof:
            return math.inf
        expected = max(TUNING.first_sweeps * self.table_seconds - self.seconds, self.seconds / 4)
        if sweep is not None and sweep.progress > 0.1:
            expected = max(expected, (self.seconds - self._sweep_began) * (1 / sweep.progress - 1))
        return expected

    def step(self, worker: int) -> None:
        """Search for a few milliseconds."""
        end = time.perf_counter() + _SLICE_SECONDS
        while time.perf_counter() < end and self._work_on_a_stretch(worker):
            pass

    def _work_on_a_stretch(self, worker: int) -> bool:
        with self._changed:
            if not self.done and (self._sweep is None or self._sweep.ended):
                self._sweep = None  # so that the agenda can free its arrays
                self._sweep, self._sweep_began = next(self._sweeps, None), self.seconds
                self.done = self._sweep is None
            sweep = self._sweep
            if sweep is None:
                return False
            if (stretch := sweep.take()) is None:
                self._changed.wait(0.001)
                return True
        began = time.perf_counter()
        reached = sweep.work(worker, stretch.start, stretch.stop)
        with self._changed:
            self.seconds += time.perf_counter() - began
            sweep.hand_back(stretch, reached)
            self._changed.notify_all()
        return True
