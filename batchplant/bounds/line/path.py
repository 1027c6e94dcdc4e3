"""The path bound. A sequence's value is a longest path through its events, so any mixture of paths gives no more.

For a fixed mixture, or *flow*, that is a plain sum over the sequence, whose least value is a bound for all sequences.
Gradient steps improve the flow. docs/methods.md describes the two forms that it takes.
"""

import math
import threading
import time
from functools import cache

from batchplant.bounds.line.ascent import BoundFamily
from batchplant.bounds.line.by_pair import PairBound
from batchplant.bounds.line.by_position import PositionBound
from batchplant.bounds.line.one_unit import Unit
from batchplant.plant.objectives import MAKESPAN
from batchplant.plant.plant import Plant
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch

NAME = "path-bound"
# Compiled code sees no clock, so no step may take longer than this, nor more than this share of a time limit.
_LONGEST_STEP, _LARGEST_STEP_SHARE = 0.06, 0.005
_SLICE_SECONDS = 0.002
_FIRST_CHECK, _FEWEST_STEPS, _MOST_STEPS = 16, 45, 50_000
# A form has converged once twice as many steps have closed less than this share of its gap.
_NEGLIGIBLE_GAIN, _LARGE_GAIN = 0.003, 0.03
# So many steps settle the prices enough to guide a search. They may take this share of a time limit.
_STEPS_FOR_PRICES, _SHARE_FOR_PRICES = 60, 0.07


class _Climb:
    """One form's progress. Its bound is certified each time that the steps have grown by √2."""

    def __init__(self, form: type[BoundFamily], search: LineSearch, most_steps: int) -> None:
        self._form, self._search, self._most_steps = form, search, most_steps
        self._relaxation: BoundFamily | None = None
        self._step_seconds = form.step_seconds(search.problem)
        self._bounds: list[int] = []  # the best so far, at each check
        self._steps, self._next_check, self._idle_checks = 0, min(_FIRST_CHECK, most_steps), 0
        #: The share of its gap that it closed in the latter half of its steps.
        self.gain, self.done = math.inf, False

    @property
    def effort(self) -> float:
        """The time that it has taken, as estimated from the size of the plant and not from the clock."""
        return self._steps * self._step_seconds

    def step(self) -> None:
        if self._relaxation is None:
            self._relaxation = self._form(self._search.problem)
        elif self._steps < self._next_check:
            self._relaxation.improve()
            self._steps += 1
        else:
            self._check(self._relaxation.certify())

    def rough_unit(self, seconds: float) -> Unit | None:
        """Take the first steps, unless they would need more than `seconds`, and return the form's one unit."""
        if self._form is not PairBound or _STEPS_FOR_PRICES * self._step_seconds > seconds:
            return None
        self.step()
        pair_bound = self._relaxation
        while self._next_check <= _STEPS_FOR_PRICES and not (self.done or self._search.finished):
            self.step()
        return pair_bound.unit if isinstance(pair_bound, PairBound) else None

    def _check(self, bound: int) -> None:
        search, bounds = self._search, self._bounds
        search.raise_bound(bound, NAME)
        bounds.append(max([bound, *bounds[-1:]]))
        self._next_check = min(self._most_steps, int(self._steps * math.sqrt(2)))
        if self._steps >= _FEWEST_STEPS:
            best, gained = bounds[-1], bounds[-1] - bounds[-3]
            self.gain = gained / max(1, min(search.cost - best, abs(best)))
            idle = self.gain <= _NEGLIGIBLE_GAIN or best + 4 * gained < search.bound
            self._idle_checks = self._idle_checks + 1 if idle else 0
        if self._idle_checks == 2 or self._steps == self._most_steps:
            self.done, self._relaxation = True, None


class PathBound:
    """Any worker may call `step`, and one at a time gets to work. With `most_steps`, nothing depends on the clock."""

    def __init__(self, search: LineSearch, most_steps: int | None = None) -> None:
        problem, self._search, self._lock = search.problem, search, threading.Lock()
        self._time_limit = search.budget.time_limit if most_steps is None else math.inf
        longest = min(_LONGEST_STEP, _LARGEST_STEP_SHARE * self._time_limit)
        most_steps = _MOST_STEPS if most_steps is None else min(most_steps, _MOST_STEPS)
        # A count of late batches is not linear in lateness, so paths say nothing about it.
        possible = not problem.objective.counts_late and problem.ticks.batch_count > 1 and most_steps > 0
        forms: list[type[BoundFamily]] = [PairBound, PositionBound] if possible else []
        forms = [form for form in forms if form.suits(problem) and form.step_seconds(problem) <= longest]
        with search.budget.paused():
            for form in forms:
                _load_kernels(form)
        self._climbs = [_Climb(form, search, most_steps) for form in forms]

    @property
    def done(self) -> bool:
        """Whether more steps would gain next to nothing."""
        return all(climb.done for climb in self._climbs)

    @property
    def has_work(self) -> bool:
        """Whether `step` would do anything now."""
        return not (self.done or self._lock.locked())

    @property
    def is_rising_fast(self) -> bool:
        """Whether the latest steps have closed a good part of the gap."""
        return any(climb.gain > _LARGE_GAIN and not climb.done for climb in self._climbs)

    def rough_unit(self) -> Unit | None:
        """Return one unit that stands for the line, to guide a search, if that takes little of the budget."""
        if not self._climbs or self._search.problem.objective != MAKESPAN:
            return None
        return self._climbs[0].rough_unit(_SHARE_FOR_PRICES * self._time_limit)

    def step(self) -> None:
        """Work for a few milliseconds, on the form that has had the least time."""
        if not self._lock.acquire(blocking=False):
            return
        try:
            deadline = time.perf_counter() + _SLICE_SECONDS
            while not self.done and time.perf_counter() < deadline:
                min((climb for climb in self._climbs if not climb.done), key=lambda climb: climb.effort).step()
        finally:
            self._lock.release()

    def run(self) -> None:
        """Work until the bound has converged, each form has taken its most steps, or the budget ends."""
        while not (self.done or self._search.finished):
            self.step()


def load_path_kernels() -> None:
    """Compile or load the kernels of both forms."""
    for form in PairBound, PositionBound:
        _load_kernels(form)


@cache
def _load_kernels(form: type[BoundFamily]) -> None:
    """Compile or load a form's kernels, by running it on a tiny plant."""
    relaxation = form(LineProblem(Plant.from_times([[1, 2], [2, 1]]), MAKESPAN))
    relaxation.improve()
    relaxation.certify()
