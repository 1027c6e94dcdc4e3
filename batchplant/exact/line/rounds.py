"""Proving in rounds.

A round looks for a sequence below a target. One that finds none proves a bound, and the next aims higher, so a search
too large to finish still gives a good bound. Rounds grow so quickly that the earlier ones cost little beside the last.
"""

import math

from batchplant.exact.line.tuning import TUNING
from batchplant.problems.line.search import LineSearch


class Bracket:
    """The values between which the optimum lies, as the kernels count them. `method` gets the credit for a bound."""

    def __init__(self, search: LineSearch, method: str) -> None:
        self._search, self._method, self._offset = search, method, search.problem.offset
        #: The least that a kernel has found. Where it leaves tanks out, that may be below the sequence's true value.
        self.found = search.problem.kernels.line.ceiling

    @property
    def upper(self) -> int:
        return min(self.found, self._search.cost + self._offset)

    @property
    def lower(self) -> int:
        return self._search.bound + self._offset

    def raise_lower(self, value: int) -> None:
        self._search.raise_bound(value - self._offset, self._method)


class Rounds:
    """Chooses each round's target from how the size of the earlier ones grew with theirs."""

    def __init__(self) -> None:
        self._rounds: list[tuple[int, int]] = []  # target and size

    def record(self, target: int, size: int) -> None:
        """Note a finished round. Its size may be any measure of its work."""
        self._rounds.append((target, max(1, size)))

    def expected_size(self, target: int) -> float:
        """A guess at the size of a round with this target. It is infinite until two rounds have ended."""
        if len(self._rounds) < 2:
            return math.inf
        last_target, size = self._rounds[-1]
        return size * math.exp(min(200.0, self._slope() * (target - last_target)))

    def next_target(self, bracket: Bracket) -> int:
        """The target to try next."""
        target, upper = bracket.lower + 1, bracket.upper
        if len(self._rounds) == 1:
            target += (upper - target) // 16
        elif self._rounds:
            last_target = self._rounds[-1][0]
            if self._slope() * (upper - last_target) <= math.log(TUNING.last_round_growth):
                return upper
            target = max(target, last_target + int(math.log(TUNING.round_growth) / self._slope()))
        return min(target, upper)

    def _slope(self) -> float:
        """How quickly the logarithm of a round's size has been rising with its target."""
        (earlier_target, earlier_size), (target, size) = self._rounds[-2:]
        return math.log(max(1.5, size / earlier_size)) / max(1, target - earlier_target)
