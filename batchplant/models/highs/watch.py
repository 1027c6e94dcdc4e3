"""Running HiGHS on a thread of its own, since Python handles Ctrl-C only between its own instructions."""

import atexit
import logging
import math
import queue
import threading
import weakref
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.errors import disproved

OnProgress = Callable[[float | None, float], object]
OnSolution = Callable[[np.ndarray], object]

POLL_SECONDS = 0.05
# HiGHS does not look at a request to stop during some phases. After this long the caller goes on without it.
_GRACE_SECONDS = 0.4

_Callback = highspy.cb.HighsCallbackType
_LISTENED_TO = (
    _Callback.kCallbackSimplexInterrupt,
    _Callback.kCallbackIpmInterrupt,
    _Callback.kCallbackMipInterrupt,
    _Callback.kCallbackMipImprovingSolution,
)
_abandoned: weakref.WeakSet[threading.Thread] = weakref.WeakSet()  # a thread that has ended drops out


class OutOfTime(Exception):
    """The budget expired before a model was complete."""


class Watch:
    """Passes solutions and bounds from HiGHS's thread to the caller's, and keeps the best."""

    def __init__(self, is_mip: bool, on_progress: OnProgress | None, on_solution: OnSolution | None, is_trusted: bool):
        self.is_mip, self.on_progress, self.on_solution = is_mip, on_progress, on_solution
        self._is_trusted, self._is_disproved = is_trusted, False
        self.value, self.bound = math.inf, -math.inf
        self.columns: np.ndarray | None = None
        self.thread: threading.Thread | None = None
        self._news: queue.SimpleQueue[tuple[float, np.ndarray | None] | BaseException | None] = queue.SimpleQueue()
        self._reported, self._sent_bound, self._stopping = (self.value, self.bound), -math.inf, False

    def run(self, highs: Any, budget: Budget, until: Callable[[], bool]) -> bool:
        """Run HiGHS, and return whether it has ended. If not, `thread` ends by itself soon."""
        self.thread = thread = threading.Thread(target=self._solve, args=(highs,), name="HiGHS", daemon=True)
        ended = False
        with budget.catching_interrupts():
            thread.start()
            try:
                ended = self._follow(budget, until)
                if not ended:
                    self._stop(highs)
                    ended = self._follow(Budget(_GRACE_SECONDS))
            finally:
                if ended:
                    thread.join()
                else:
                    _abandoned.add(thread)
                    self._stop(highs)
        return ended

    def _solve(self, highs: Any) -> None:
        try:
            highs.setCallback(self._hear, None)
            for kind in _LISTENED_TO:
                highs.startCallback(kind)
            highs.run()
            highs.setCallback(None, None)
            highs.resetThreadScheduler(False)  # each thread has its own
        except BaseException as error:
            self._news.put(error)
        else:
            self._news.put(None)

    def _hear(self, kind: int, _message: str, heard: Any, answer: Any, _data: object) -> None:
        if kind == _Callback.kCallbackMipImprovingSolution:
            self._news.put((heard.objective_function_value, np.array(heard.mip_solution)))
            return
        answer.user_interrupt = self._stopping
        if kind == _Callback.kCallbackMipInterrupt and heard.mip_dual_bound > self._sent_bound:
            self._sent_bound = heard.mip_dual_bound
            self._news.put((self._sent_bound, None))

    def _stop(self, highs: Any) -> None:
        self._stopping = True
        highs.setOptionValue("time_limit", 0.0)  # presolve looks at nothing else

    def _follow(self, budget: Budget, until: Callable[[], bool] = lambda: False) -> bool:
        """Pass news on until the solver ends, which returns True, or the budget expires."""
        while not (budget.expired or until()):
            try:
                news = self._news.get(timeout=min(POLL_SECONDS, budget.remaining))
            except queue.Empty:
                continue
            if news is None:
                return True
            if isinstance(news, BaseException):
                raise news
            number, columns = news
            if columns is None:
                self.bound = number if number < math.inf else self.bound  # infeasibility is left to the final status
            elif number < self.value:
                self.value, self.columns = number, columns
                if self.on_solution:
                    self.on_solution(columns)
            self.report()
        return False

    def report(self) -> None:
        """Check the bound against the best solution, and call `on_progress` if there is something new."""
        if self.bound > self.value + 1e-6 + 1e-9 * abs(self.value) and not self._is_disproved:
            self._is_disproved = True
            if self._is_trusted:
                disproved("A bound from HiGHS was above the value of its own solution, and is dropped.")
        if self._is_disproved:
            self.bound = -math.inf
        elif self.bound > self.value:  # the same number, summed in another order
            self.bound = self.value
        if self.on_progress and self._reported != (self.value, self.bound):
            self._reported = self.value, self.bound
            self.on_progress(*self.best)

    @property
    def best(self) -> tuple[float | None, float]:
        """The value, if there is a solution, and the bound."""
        return None if self.columns is None else self.value, self.bound


@atexit.register
def _let_abandoned_solves_end() -> None:
    """Wait for HiGHS, which has been asked to stop.

    Python kills a thread that calls back or returns while the interpreter shuts down. Inside C++, that aborts the
    process with "terminate called without an active exception".
    """
    for thread in list(_abandoned):
        thread.join(_GRACE_SECONDS)
        if thread.is_alive():
            logging.getLogger("batchplant").warning("Waiting for HiGHS to stop. Ctrl-C leaves at once.")
            thread.join()
