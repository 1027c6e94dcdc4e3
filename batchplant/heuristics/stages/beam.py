"""Beam search for a plant of stages. Narrow passes tune its guide for the plant at hand, and wide ones then use it."""

import math
import threading
from typing import NamedTuple

import numpy as np

from batchplant.heuristics.stages.beam_pass import StagePass, greatest_width
from batchplant.heuristics.stages.guides import SPREAD, STAGE_SPREAD, Guides
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.state import NO_COST


class StageBeamTuning(NamedTuple):
    """All were found on generated plants."""

    all_in_slots: int = 400  # without dates, up to so many batches all have a slot from the start
    slots: int = 160  # for more batches
    dated_slots: int = 64
    tuning_share: float = 0.4  # of the time
    trials: int = 400  # narrow passes that the time for tuning is meant for
    generation: int = 16  # the trials from whose best the next settings are found
    parents: int = 4
    narrowing: float = 0.95  # of the spread, in each generation
    least_spread: float = 0.3
    most_choices: int = 4  # of units for each child, in a wide pass with dates or with more batches than `slots`
    width_per_choice: int = 200
    least_shared_width: int = 100  # for each worker


TUNING = StageBeamTuning()


class StageBeam:
    """Tunes by an evolution strategy, which goes on from one call of `run` to the next."""

    def __init__(self, search: StagedSearch) -> None:
        self._search, self._guides, self._lock = search, Guides(search), threading.Lock()
        stages = search.problem.ticks.stage_count
        self.mean, self._spread = (
            self._guides.first_vector,
            np.append(SPREAD, [STAGE_SPREAD] * stages),
        )
        self._scale, self._random = 1.0, np.random.default_rng(search.seed)
        self._tried: list[tuple[float, np.ndarray]] = []
        batches = search.problem.ticks.batch_count
        undated = batches if batches <= TUNING.all_in_slots else TUNING.slots
        self._slots = TUNING.dated_slots if self._guides.is_dated else undated
        self._has_choices = self._guides.is_dated or batches > TUNING.slots
        self._seconds_per_width = 0.0
        #: The least cost of any of its passes.
        self.best_cost = math.inf
        StagePass(search, 1, 1).load_kernel(self._guides.guide(self.mean))

    @staticmethod
    def suits(search: StagedSearch) -> bool:
        """Return whether some batch has not begun, and those that have can be placed."""
        placer = search.problem.placer
        return len(placer.begun) < placer.ticks.batch_count and placer.place(placer.begun).cost < NO_COST

    @property
    def excess(self) -> float:
        """By how much its best pass is worse than the best plan, as a share of what that plan's batches take."""
        search = self._search
        if search.found_by is None or self.best_cost <= search.cost:
            return 0.0
        return (self.best_cost - search.cost) / max(search.cost, self._guides.least_scale)

    def run(self, seconds: float) -> None:
        """Tune, and then make one pass as wide as the time allows."""
        until = self._search.budget.elapsed + seconds
        self.tune(TUNING.tuning_share * seconds)
        self._widen(until)

    def count_out(self, widest: int) -> None:
        """Tune in a number of passes that the greatest width decides, and then make one of that width."""
        search, widest = self._search, min(widest, greatest_width(self._search))
        narrow = StagePass(search, max(1, widest // TUNING.trials), self._slots)
        for _ in range(min(widest, TUNING.trials)):
            if not search.finished:
                self._try(narrow, narrow.widest)
        if widest:
            self._pass(StagePass(search, widest, self._slots, search.workers), self.mean, widest)

    def tune(self, seconds: float) -> None:
        """Try other settings on each worker, in narrow passes."""
        search, budget = self._search, self._search.budget
        until, widths = budget.elapsed + seconds, [1, 8, 32]
        while widths and not (search.finished or self._seconds_per_width * 20 * widths[0] > seconds):
            began, width = budget.elapsed, widths.pop(0)
            self._pass(StagePass(search, width, self._slots), self.mean, width)
            self._seconds_per_width = max(budget.elapsed - began, 1e-6) / width
        width = int(
            np.clip(self._fitting(seconds * search.workers / TUNING.trials), 1, greatest_width(search) / search.workers)
        )

        def work(_: int) -> None:
            narrow = StagePass(search, width, self._slots)
            while budget.elapsed + width * self._seconds_per_width < until and not search.finished:
                self._try(narrow, width)

        search.in_parallel(work)

    def _fitting(self, seconds: float) -> float:
        return seconds / max(self._seconds_per_width, 1e-6)

    def _widen(self, until: float) -> None:
        search = self._search
        left, most = until - search.budget.elapsed, greatest_width(search)
        width, until = self._fitting(left), until - 0.03 * left
        if search.finished or width < 1:
            return
        workers = search.workers if width >= TUNING.least_shared_width else 1
        wide = StagePass(search, int(min(3 * workers * width, most)), self._slots, workers)
        width = min(workers * width, most)
        choices = int(np.clip(width / TUNING.width_per_choice, 1, TUNING.most_choices if self._has_choices else 1))
        self._pass(wide, self.mean, int(width / choices), until, choices)

    def _try(self, narrow: StagePass, width: int) -> None:
        with self._lock:
            settings = self.mean + self._scale * self._spread * self._random.standard_normal(len(self.mean))
        if not self._pass(narrow, settings, width):
            return
        with self._lock:
            # A pass that came to a dead end is the better, the further it got.
            self._tried.append((min(narrow.cost, NO_COST * (2 - len(narrow.batches) / 1e5)), settings))
            if len(self._tried) >= TUNING.generation:
                self._tried.sort(key=lambda trial: trial[0])
                self.mean = np.mean([settings for _, settings in self._tried[: TUNING.parents]], axis=0)
                self._scale, self._tried = max(TUNING.least_spread, self._scale * TUNING.narrowing), []

    def _pass(
        self, arrays: StagePass, settings: np.ndarray, width: int, until: float = math.inf, choices: int = 1
    ) -> bool:
        guide = self._guides.guide(settings)._replace(choices=choices)
        if ended := arrays.run(guide, width, until):
            self._guides.learn(guide, arrays.batches, arrays.clocks)
            self.best_cost = min(self.best_cost, arrays.cost)
        return ended
