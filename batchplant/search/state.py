"""What the methods of one run share: the budget, the best answer so far, the best bound, the trace and the workers."""

import itertools
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Generic, Protocol, TypeVar

import numpy as np

from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import disproved, warn
from batchplant.plant.result import Progress

Candidate = TypeVar("Candidate")
_Judged = TypeVar("_Judged", contravariant=True)
NO_COST = 2**62
_MOST_WORKERS = 256


def worker_count(workers: int | None) -> int:
    """Return the number of threads to use, which is that of the cores unless one is given."""
    if workers is not None:
        return min(_MOST_WORKERS, whole_number(workers, "The number of workers", 1))
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Judge(Protocol[_Judged]):
    """Gives each candidate its cost, a whole number."""

    def cost(self, candidate: _Judged, /) -> int:
        """Time a candidate and return its cost."""

    def in_plant_units(self, cost: int, /) -> float:
        """Return a cost as a value of the objective."""


class Search(Generic[Candidate]):
    """Methods `offer` candidates and `raise_bound`, from any thread. No method reports its own objective value."""

    def __init__(
        self,
        judge: Judge[Candidate],
        first: Candidate,
        budget: Budget,
        seed: int = 0,
        workers: int = 1,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.budget, self.seed, self.workers = budget, seed, workers
        self.best, self.cost = first, NO_COST  # until the first offer
        self.found_by: str | None = None
        self.found_at, self.found_on = 0.0, 0  # the time, and the thread
        #: Whether only the bound is asked for.
        self.for_bound = False
        self.bound, self.bound_by = 0, "bound"
        self.has_root_bound = False
        self.trace: list[Progress] = []
        self._judge, self._progress = judge, progress
        self._bounds: dict[str, int] = {}  # the best of each method
        self._distrusted: set[str] = set()
        self._lock, self._streams = threading.Lock(), itertools.count(_MOST_WORKERS)

    @property
    def proved(self) -> bool:
        """Whether no candidate can cost less than the best one."""
        return self.bound >= self.cost

    @property
    def finished(self) -> bool:
        """Whether there is nothing left to gain, or no time left."""
        return self.proved or self.budget.expired

    def offer(self, candidate: Candidate, method: str) -> bool:
        """Time a candidate, keep it if it is the best so far, and say whether it was."""
        cost = self._judge.cost(candidate)
        with self._lock:
            if cost >= self.cost:
                return False
            self.best, self.cost, self.found_by, self.found_at = candidate, cost, method, self.budget.elapsed
            self.found_on = threading.get_ident()
            self._record(method)
        return True

    def raise_bound(self, bound: int, method: str) -> None:
        """Note that no candidate costs less than `bound`."""
        with self._lock:
            if method not in self._distrusted and bound > self._bounds.get(method, 0):
                self._bounds[method] = int(bound)
                if bound > self.bound:
                    self.bound, self.bound_by = int(bound), method
                    self._record(method)

    def random_state(self, stream: int) -> np.ndarray:
        """Return the state of a kernel's random numbers, which differs for each seed and stream."""
        return np.random.default_rng([self.seed, stream]).integers(1, 2**32, 1)

    def fresh_random_state(self) -> np.ndarray:
        """Return a `random_state` that no earlier call has returned."""
        return self.random_state(next(self._streams))

    def in_parallel(self, work: Callable[[int], None]) -> None:
        """Call ``work(worker)`` for each worker. Kernels release the GIL, so threads use all cores."""

        def guarded(worker: int) -> None:
            try:
                work(worker)
            except BaseException:
                self.budget.stop()
                raise

        with ThreadPoolExecutor(self.workers) as pool:
            others = [pool.submit(copy_context().run, guarded, worker) for worker in range(1, self.workers)]
            guarded(0)
            for other in others:
                other.result()

    def _record(self, method: str) -> None:
        while self.bound > self.cost:
            self._drop_bound()
        if self.found_by is not None:
            value, bound = (self._judge.in_plant_units(cost) for cost in (self.cost, self.bound))
            self.trace.append(Progress(self.budget.elapsed, value, bound, method))
            if self._progress is not None:
                self._progress(self.trace[-1])

    def _drop_bound(self) -> None:
        """Forget all that the method behind a disproved bound has claimed, and fall back on the next best."""
        disproved(f"The bound from {self.bound_by} was above the value of a schedule, and is dropped.")
        self._distrusted.add(self.bound_by)
        del self._bounds[self.bound_by]
        self.bound_by, self.bound = max(self._bounds.items(), key=lambda entry: entry[1], default=("bound", 0))
        safe = self._judge.in_plant_units(self.bound)
        self.trace = [point for point in self.trace if point.lower_bound <= safe]


def warn_of_early_stop(rule: str) -> None:
    """Say that a rule, whose sequence is defined without a clock, did not get to its end."""
    warn(f"{rule} was stopped before its end. Raise the time limit for its true sequence.")
