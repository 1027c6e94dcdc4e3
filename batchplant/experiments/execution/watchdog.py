"""Ending a worker process whose run has hung."""

import faulthandler
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from numba.core import event

_LONGEST_TIMEOUT = 1e6  # faulthandler takes little more on Windows


class Watchdog(event.Listener):
    """Ends the process, with a traceback on `report`, when a run has taken too long.

    It uses faulthandler's timer, which needs no interpreter lock and so also ends a loop in compiled code.
    The timer stands still while Numba compiles, be it our kernels or the user's.
    """

    def __init__(self, report: IO[bytes]) -> None:
        self._report = report
        self._lock = threading.Lock()
        self._left: float | None = None
        self._since = 0.0
        self._compilations = 0

    @contextmanager
    def watching(self, timeout: float | None) -> Iterator[None]:
        """Allow the block `timeout` seconds, or any time for None."""
        self._left = timeout
        with event.install_listener("numba:compiler_lock", self):
            self._start_timer()
            try:
                yield
            finally:
                self._left = None
                faulthandler.cancel_dump_traceback_later()

    def on_start(self, _: object) -> None:
        """Stop the timer as the outermost compilation begins."""
        with self._lock:
            self._compilations += 1
            if self._compilations == 1 and self._left is not None:
                faulthandler.cancel_dump_traceback_later()
                self._left -= time.monotonic() - self._since

    def on_end(self, _: object) -> None:
        """Let the timer go on as the outermost compilation ends."""
        with self._lock:
            self._compilations -= 1
            if self._compilations == 0:
                self._start_timer()

    def _start_timer(self) -> None:
        self._since = time.monotonic()
        if self._left is not None and self._left < _LONGEST_TIMEOUT:
            faulthandler.dump_traceback_later(max(self._left, 1e-3), exit=True, file=self._report)
