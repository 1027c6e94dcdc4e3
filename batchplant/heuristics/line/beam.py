"""Iterative beam search, in two phases.

First comes a *race*: each guide (a way to rank partial sequences) makes a pass, and the better ones go on to wider
passes. Then narrow passes *rebuild* the best sequence: they keep its first and last batches, and order the rest anew.
"""

import math
import threading
import time
from typing import NamedTuple

import numpy as np

from batchplant.bounds.line.one_unit import Unit
from batchplant.heuristics.line.beam_pass import BeamPass
from batchplant.heuristics.line.guides import guides_for
from batchplant.problems.line.search import LineSearch


class BeamTuning(NamedTuple):
    """How beam search spends time and memory. Shares are of the time that is left for it. `guides` has the guides."""

    most_bytes: int = 200_000_000
    growth: int = 4  # of the width, from one stage of the race to the next
    stage_share: float = 0.1  # for one stage of the race
    winner_share: float = 0.3  # for the winner's widest pass
    rebuild_share: float = 0.04  # for a typical rebuild
    rebuilders: int = 3  # how many of the best guides rebuild
    kept: tuple[float, float] = 0.02, 0.7  # the least and the greatest part of the sequence that a rebuild keeps


_TUNING = BeamTuning()


class BeamSearch:
    """Any number of workers may call `step`; each takes the next waiting pass.

    With `widest` given, the race goes up to that width whatever the clock says, and nothing is rebuilt.
    `unit` is what the path bound has learnt about the products, and adds guides.
    """

    def __init__(self, search: LineSearch, widest: int | None = None, unit: Unit | None = None) -> None:
        kernels = search.problem.kernels
        with search.budget.paused():
            node_bytes = kernels.nodes.node_size(kernels.line) * kernels.line.table.itemsize
        self._search, self._lock, self._timed = search, threading.Lock(), widest is None
        self._widest = _TUNING.most_bytes // search.workers // (2 * node_bytes + 24)
        self._widest = max(1, self._widest if widest is None else min(self._widest, widest))
        self._guides = guides_for(search, unit)
        self._scores = [0.0] * len(self._guides)
        self._ranking = list(range(len(self._guides)))
        self._runners = len(self._guides)
        self._waiting: list[int] = []
        self._width, self._seconds_per_width = 1, 0.0
        self._random = np.random.default_rng(search.seed)
        with search.budget.paused():
            self._running = {0: (0, BeamPass(search, self._guides[0], 1, prune=False))}
        #: The best that the race has found by itself, whether it is in its last stage, and whether it is still on.
        self.best_cost, self.in_last_stage, self.racing = math.inf, False, True

    @property
    def done(self) -> bool:
        """Whether there is nothing more to do."""
        return not (self.racing or self._timed)

    def has_work(self, worker: int) -> bool:
        """Whether `step` would do anything for this worker."""
        if not self.racing:
            return self._timed
        return worker in self._running or bool(self._waiting) or not self._running

    def step(self, worker: int, seconds_left: float) -> None:
        """Search for a few milliseconds.

        `seconds_left` is how much more time this worker means to give to beam search.
        """
        with self._lock:
            if worker not in self._running:
                self._begin_pass(worker, seconds_left)
            if worker not in self._running:
                return
        guide, beam = self._running[worker]
        beam.step()
        if beam.done:
            with self._lock:
                del self._running[worker]
                if self.racing:
                    self.best_cost, self._seconds_per_width = min(self.best_cost, beam.cost), beam.seconds / beam.width
                    self._scores[guide] = beam.cost + (self._scores[guide] / 2 if self._width > _TUNING.growth else 0)

    def _begin_pass(self, worker: int, seconds_left: float) -> None:
        search = self._search
        fitting = seconds_left / self._seconds_per_width if self._timed and self._seconds_per_width else math.inf
        if self.racing and not (self._waiting or self._running):
            self._plan_stage(fitting)
        if self._waiting:
            guide = self._waiting.pop(0)
            # Pruning shortens a pass, but hides how good its guide is.
            self._running[worker] = guide, BeamPass(search, self._guides[guide], self._width, prune=False)
        elif not self.racing and self._timed:
            guide = self._ranking[self._random.integers(min(_TUNING.rebuilders, len(self._guides)))]
            width = int(min(self._widest, 1 + _TUNING.rebuild_share * fitting * 2 ** self._random.uniform(-2, 1)))
            self._running[worker] = guide, BeamPass(search, self._guides[guide], width, True, self._ends_to_keep())

    def _plan_stage(self, fitting: float) -> None:
        """Choose the next width and who runs at it. `fitting` is the width of one pass that would use all the time."""
        workers, width = self._search.workers, self._width * _TUNING.growth
        if self._width > 1:
            self._ranking[: self._runners] = sorted(self._ranking[: self._runners], key=self._scores.__getitem__)
        runners = int(min(self._runners, _TUNING.stage_share * fitting * workers / width))
        if self.in_last_stage:
            runners = 0
        elif runners < 2 or width >= self._widest:
            affordable, self.in_last_stage = _TUNING.winner_share * fitting, True
            width = int(min(self._widest, affordable))
            runners = max(1, int(min(self._runners, workers * affordable / width))) if width > self._width else 0
        self._width, self._runners, self._waiting, self.racing = width, runners, self._ranking[:runners], runners > 0

    def _ends_to_keep(self) -> tuple[int, int]:
        problem = self._search.problem
        kept = int(problem.ticks.batch_count * self._random.uniform(*_TUNING.kept))
        front = kept if problem.summed else int(kept * self._random.choice([0, 1, self._random.random()]))
        # With set-ups, the tree must begin at the front.
        return (1, kept - 1) if kept and not front and problem.kernels.line.has_setups else (front, kept - front)


def beam_search(search: LineSearch, widest: int | None = None, unit: Unit | None = None) -> None:
    """Search until the time is up, or until the passes of the given width have ended."""
    beams = BeamSearch(search, widest, unit)

    def work(worker: int) -> None:
        while not (search.finished or beams.done):
            if beams.has_work(worker):
                beams.step(worker, search.budget.remaining)
            else:
                time.sleep(0.001)

    search.in_parallel(work)
