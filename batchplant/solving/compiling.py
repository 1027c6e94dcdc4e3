"""Leaving the compilation of a user's own Numba code out of a run's time, as that of the kernels is."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from numba.core import event

from batchplant.common.budget import Budget


class _Pauser(event.Listener):
    """Pauses a budget while the thread that made this holds Numba's compiler lock, to compile or to load a cache."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._thread = budget, threading.get_ident()
        self._pauses: list[ExitStack] = []

    def on_start(self, _: object) -> None:
        # Every thread's events arrive here, and another thread's compilation does not hold this run up.
        if threading.get_ident() == self._thread:
            self._pauses.append(ExitStack())
            self._pauses[-1].enter_context(self._budget.paused())

    def on_end(self, _: object) -> None:
        if threading.get_ident() == self._thread and self._pauses:
            self._pauses.pop().close()


@contextmanager
def paused_while_compiling(budget: Budget) -> Iterator[None]:
    """Stop the budget's clock whenever the block has Numba compile."""
    with event.install_listener("numba:compiler_lock", _Pauser(budget)):
        yield
