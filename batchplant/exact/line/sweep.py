"""Running a kernel over all sets of batches, on any number of workers."""

from collections import deque
from collections.abc import Callable

import numpy as np

from batchplant.kernels.sets import number_sets

#: Called with a worker, the first set and the end of a stretch. It does a slice of it, and returns the next set to do.
Work = Callable[[int, int, int], int]


def _waves(batches: np.ndarray) -> list[list[range]]:
    """Split the sets into stretches, and those into waves. A set's subsets are in its stretch or in earlier waves.

    A stretch is the sets that differ only in the first few products. Its wave is how many batches it has of the others.
    """
    sets = number_sets(batches)
    sizes = np.append(sets.radix, sets.whole + 1)
    few = int(np.searchsorted(sizes, 2 * sets.whole**0.5).clip(max=len(sets.radix)))
    length, wave = int(sizes[few]), np.zeros(1, np.int64)
    for count in batches[few:]:
        wave = np.add.outer(np.arange(count + 1), wave).ravel()
    waves: list[list[range]] = [[] for _ in range(wave[-1] + 1)]
    for stretch, number in enumerate(wave.tolist()):
        waves[number].append(range(stretch * length, (stretch + 1) * length))
    return waves


class Sweep:
    """Hands out stretches, each wave only when the one before is done. The caller holds a lock for all but `work`."""

    def __init__(self, batches: np.ndarray, work: Work, must_stop: Callable[[], bool] = lambda: False) -> None:
        self.work, self._must_stop, waves = work, must_stop, _waves(batches)
        self._later = deque(waves)
        self._waiting: deque[range] = deque()
        self._busy, self._done, self._all = 0, 0, waves[-1][-1].stop

    @property
    def progress(self) -> float:
        """The share of the sets that are done."""
        return self._done / self._all

    @property
    def ended(self) -> bool:
        """Whether every stretch is done, or the sweep had to stop."""
        return not (self._later or self._waiting or self._busy)

    def take(self) -> range | None:
        """Return a stretch to work on, or None if all that remain must wait for another worker."""
        if self._later and not (self._waiting or self._busy):
            self._waiting.extend(self._later.popleft())
        if not self._waiting:
            return None
        self._busy += 1
        return self._waiting.popleft()

    def hand_back(self, stretch: range, reached: int) -> None:
        """Note that a stretch is done up to before the set `reached`."""
        self._busy, self._done = self._busy - 1, self._done + reached - stretch.start
        if reached < stretch.stop:
            self._waiting.appendleft(range(reached, stretch.stop))
        if self._must_stop():
            self._later.clear()
            self._waiting.clear()
