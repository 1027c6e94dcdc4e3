"""Proving in rounds.

A round looks for a sequence below a target. One that finds none proves a bound, and the next aims higher, so a search
too large to finish still gives a good bound. Rounds grow so quickly that the earlier ones cost little beside the last.
"""

import math

_GROWTH = 5.0  # how many times larger than the last a round should be
_LAST_GROWTH = 40.0  # and how many times larger it may be if it ends the proof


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

    def next_target(self, lower: int, upper: int) -> int:
        """The target to try next, given the bound and the value of the best sequence."""
        target = lower + 1
        if len(self._rounds) == 1:
            target += (upper - target) // 16
        elif self._rounds:
            last_target = self._rounds[-1][0]
            finishing = self._slope() * (upper - last_target) <= math.log(_LAST_GROWTH)
            target = upper if finishing else max(target, last_target + int(math.log(_GROWTH) / self._slope()))
        return min(target, upper)

    def _slope(self) -> float:
        """How quickly the logarithm of a round's size has been rising with its target."""
        (earlier_target, earlier_size), (target, size) = self._rounds[-2:]
        return math.log(max(1.5, size / earlier_size)) / max(1, target - earlier_target)
