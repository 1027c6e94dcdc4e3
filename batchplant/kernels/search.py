"""What the methods of one run share: the problem, the budget, the best sequence and the best bound."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.errors import warn
from batchplant.kernels.problem import Problem
from batchplant.plant.result import Progress

Answer = TypeVar("Answer")


class Search:
    """Methods `offer` sequences and `raise_bound`, from any thread. No method reports its own objective value."""

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        seed: int = 0,
        workers: int = 1,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.problem, self.budget, self.seed, self.workers = problem, budget, seed, workers
        self.sequence = problem.grid.expand(np.arange(problem.grid.product_count))
        self.cost = 2**62  # until the first offer
        self.bound = 0
        self.found_by: str | None = None
        self.found_at = 0.0
        self.bound_by = "bound"
        self.has_root_bound = False
        self.trace: list[Progress] = []
        self._progress = progress
        self._lock = threading.Lock()

    @property
    def proved(self) -> bool:
        """Whether no sequence can cost less than the best one."""
        return self.bound >= self.cost

    @property
    def finished(self) -> bool:
        """Whether there is nothing left to gain, or no time left."""
        return self.proved or self.budget.expired

    def offer(self, sequence: np.ndarray, method: str) -> bool:
        """Time a sequence, keep it if it is the best so far, and say whether it was."""
        sequence, batches = np.array(sequence, dtype=np.int32), self.problem.grid.batches
        if not np.array_equal(np.bincount(sequence, minlength=len(batches)), batches):
            raise RuntimeError(f"The method {method} lost a batch. This is a fault in batchplant.")
        cost = self.problem.cost(sequence)
        with self._lock:
            if cost >= self.cost:
                return False
            self.sequence, self.cost, self.found_by, self.found_at = sequence, cost, method, self.budget.elapsed
            self._record(method)
        return True

    def raise_bound(self, bound: int, method: str) -> None:
        """Note that no sequence costs less than `bound`."""
        with self._lock:
            if bound > self.bound:
                self.bound, self.bound_by = int(bound), method
                self._record(method)

    def random_state(self, stream: int) -> np.ndarray:
        """Return the state of a kernel's random numbers, which differs for each seed and stream."""
        return np.random.default_rng([self.seed, stream]).integers(1, 2**32, 1)

    def in_parallel(self, work: Callable[[int], None]) -> None:
        """Call ``work(worker)`` for each worker. Kernels release the GIL, so threads use all cores."""

        def guarded(worker: int) -> None:
            try:
                work(worker)
            except BaseException:
                self.budget.stop()
                raise

        with ThreadPoolExecutor(self.workers) as pool:
            others = [pool.submit(guarded, worker) for worker in range(1, self.workers)]
            guarded(0)
            for other in others:
                other.result()

    def _record(self, method: str) -> None:
        if self.bound > self.cost:
            raise RuntimeError(f"The bound from {self.bound_by} exceeds a real cost. This is a fault in batchplant.")
        if self.found_by is not None:
            value, bound = (self.problem.in_plant_units(cost) for cost in (self.cost, self.bound))
            self.trace.append(Progress(self.budget.elapsed, value, bound, method))
            if self._progress is not None:
                self._progress(self.trace[-1])


def warn_of_early_stop(rule: str) -> None:
    """Say that a rule, whose sequence is defined without a clock, did not get to its end."""
    warn(f"{rule} was stopped before its end. Raise the time limit for its true sequence.")


class Pace:
    """Cuts a kernel's work into slices of a few milliseconds, since compiled code sees neither clock nor Ctrl-C."""

    def __init__(self, budget: Budget, first_steps: int = 1) -> None:
        self._seconds = min(0.005, max(0.0005, budget.time_limit / 100))
        self._steps = first_steps
        self.taken = 0

    def run(self, kernel: Callable[[int], Answer], most: int = 2**40) -> Answer:
        """Call ``kernel(steps)``, and learn how many steps fill a slice. `taken` says how many it was given."""
        steps, began = min(self._steps, most), time.perf_counter()
        answer, self.taken = kernel(steps), steps
        fitting = steps * self._seconds / max(time.perf_counter() - began, 1e-7)
        # A call that ends early says little, so the slices grow gradually and only so far.
        self._steps = int(max(1, min(fitting, 4 * self._steps, 200_000)))
        return answer
