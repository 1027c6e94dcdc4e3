"""How long a run may go on, and Ctrl-C or SIGTERM as a request to stop."""

import math
import numbers
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from batchplant.common.errors import InputError, shown

# `timeout` sends its signal twice: to the program, and then to its process group.
_SECONDS_OF_ONE_REQUEST = 1.0
# The budgets that are catching interrupts on the main thread, the innermost last.
_listening: list["Budget"] = []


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
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        _listening.append(self)
        try:
            with _handling(signal.SIGINT, _interrupt):
                yield
        finally:
            _listening.pop()

    def _interrupt(self) -> None:
        urgent = self.interrupted or self._pauses
        self.interrupted = self._stopped = True
        if urgent:
            raise KeyboardInterrupt


@contextmanager
def terminating_as_ctrl_c() -> Iterator[None]:
    """Let SIGTERM, and Ctrl-Break on Windows, act as Ctrl-C, even where Ctrl-C itself is ignored.

    Only the command line does this. A program that calls the library must still end when it is told to, as the
    workers of a ``multiprocessing.Pool`` are.
    """
    process, last_request = os.getpid(), -math.inf

    def on_request(number: int, _: object) -> None:
        nonlocal last_request
        if os.getpid() != process:  # a fork made by a user's method
            os._exit(128 + number)
        if time.monotonic() - last_request > _SECONDS_OF_ONE_REQUEST:
            last_request = time.monotonic()
            _interrupt()

    with ExitStack() as stack:
        for name in "SIGTERM", "SIGBREAK":
            if hasattr(signal, name) and threading.current_thread() is threading.main_thread():
                stack.enter_context(_handling(getattr(signal, name), on_request))
        yield


def _interrupt(*_: object) -> None:
    if not _listening:
        raise KeyboardInterrupt
    _listening[-1]._interrupt()


@contextmanager
def _handling(number: int, handler: Callable[..., None]) -> Iterator[None]:
    """Handle a signal for the length of a block, unless it is ignored or is handled outside Python."""
    previous = signal.getsignal(number)
    if previous in (None, signal.SIG_IGN):
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)


class BudgetShare(Budget):
    """A part of another budget, which ends, pauses and hears Ctrl-C with it."""

    def __init__(self, whole: Budget, seconds: float | None, iterations: int | None = None) -> None:
        super().__init__(seconds, iterations)
        self._whole = whole

    @property
    def remaining(self) -> float:
        """Seconds left of both."""
        return min(super().remaining, self._whole.remaining)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop both clocks."""
        with self._whole.paused(), super().paused():
            yield

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Let Ctrl-C end the whole budget, and not this part alone."""
        with self._whole.catching_interrupts():
            yield
