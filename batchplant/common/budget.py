"""How long a run may go on, and Ctrl-C as a request to stop."""

import math
import numbers
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from batchplant.common.errors import InputError, shown


def whole_number(value: object, what: str, least: int) -> int:
    """Return an argument as an int, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{what} is {shown(value)}. Give a whole number of at least {least}.")
    return int(value)


class Budget:
    """Wall time and iterations that a run may use. The clock starts when the budget is made."""

    def __init__(self, time_limit: float | None = None, iterations: int | None = None) -> None:
        if time_limit is not None and not (isinstance(time_limit, numbers.Real) and float(time_limit) >= 0):
            raise InputError(f"The time limit is {shown(time_limit)}. Give a number of seconds, 0 or more.")
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        self.iterations = None if iterations is None else whole_number(iterations, "The number of iterations", 0)
        self.interrupted = False
        self._stopped, self._pauses, self._lock = False, 0, threading.Lock()
        # When the clock began and, while it is paused, when it stood still. They change together, as one tuple.
        self._clock: tuple[float, float | None] = time.perf_counter(), None

    @property
    def elapsed(self) -> float:
        """Seconds used so far."""
        began, paused_at = self._clock
        return (time.perf_counter() if paused_at is None else paused_at) - began

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, and 0 once stopped."""
        return 0.0 if self._stopped else max(0.0, self.time_limit - self.elapsed)

    @property
    def expired(self) -> bool:
        """Whether the run should return what it has."""
        return self.remaining <= 0

    def stop(self) -> None:
        """End the run early. Any thread may call this."""
        self._stopped = True

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave imports and compilation out of the time used. They cannot be asked to stop, so Ctrl-C raises."""
        with self._lock:
            self._pauses += 1
            self._clock = self._clock[0], self._clock[0] + self.elapsed
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                if not self._pauses:
                    self._clock = time.perf_counter() - self.elapsed, None

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn the first Ctrl-C into `interrupted` and an expired budget. A second one raises as usual."""
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or previous in (None, signal.SIG_IGN):
            yield
            return

        def on_interrupt(*_: object) -> None:
            urgent = self.interrupted or self._pauses
            self.interrupted = self._stopped = True
            if urgent:
                raise KeyboardInterrupt

        signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
