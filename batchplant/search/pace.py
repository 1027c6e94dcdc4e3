"""Running compiled code in short slices, since it sees neither the clock nor Ctrl-C."""

import time
from collections.abc import Callable
from typing import TypeVar

from batchplant.common.budget import Budget

Answer = TypeVar("Answer")


class Pace:
    """Learns how many steps of a kernel take a few milliseconds."""

    def __init__(self, budget: Budget, first_steps: int = 1) -> None:
        self._seconds = min(0.005, max(0.0005, budget.time_limit / 100))
        self._steps = first_steps
        self.taken = 0

    def run(self, kernel: Callable[[int], Answer], most: int = 2**40) -> Answer:
        """Call ``kernel(steps)`` for one slice of at most `most` steps. `taken` then says how many it was given."""
        steps, began = min(self._steps, most), time.perf_counter()
        answer, self.taken = kernel(steps), steps
        fitting = steps * self._seconds / max(time.perf_counter() - began, 1e-7)
        # A call that ends early says little, so the slices grow gradually and only so far.
        self._steps = int(max(1, min(fitting, 4 * self._steps, 200_000)))
        return answer
