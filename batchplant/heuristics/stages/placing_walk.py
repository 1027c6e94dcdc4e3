"""The walk that suits any plant: it changes the sequence in which batches are placed, and their units."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from batchplant.heuristics.annealing import Cooling, Walk
from batchplant.kernels.stages.annealing import BEST, Placings, Slopes, Window, anneal
from batchplant.plant.objectives import MAKESPAN
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch


class PlacingTuning(NamedTuple):
    """Temperatures are shares of what one typical step does to the objective. All were tuned on generated plants.

    A sequence of more than two windows is first annealed in a window that rolls from its start to its end. A move there
    is timed to just past the window, and so costs the same however long the sequence is.
    """

    whole: Cooling = Cooling(0.3, 0.02)
    in_window: Cooling = Cooling(0.15, 0.015)
    after_windows: Cooling = Cooling(0.07, 0.015)
    window: int = 18  # batches
    stride: int = 6
    look_ahead: int = 3
    rolling_share: float = 0.5  # of the effort
    steps_in_window: int = 200  # at one temperature


def slopes_and_scale(problem: StagedProblem) -> tuple[Slopes, float]:
    """Return what is annealed, and how much it changes when one batch is lost on the way."""
    ticks = problem.ticks
    time = max(1.0, float(ticks.batches @ problem.as_line.occupation.mean(axis=1)) / ticks.batch_count)
    weight = max(1.0, float(ticks.batches @ ticks.weight) / ticks.batch_count)
    if problem.objective.counts_late:
        slope = 0.3 / (time * ticks.batch_count)
        return Slopes(slope, 0.3 * weight / time, slope), weight
    if problem.summed:
        return Slopes(0.0, weight, 1.0), time * weight * math.sqrt(ticks.batch_count)
    return Slopes(0.0 if problem.objective == MAKESPAN else 1 / ticks.batch_count, 1.0, 0.0), time


class PlacingWalk(Walk[Plan]):
    """Swaps or shifts batches, or sends a visit to another unit."""

    move = "placing"

    def __init__(self, search: StagedSearch, random: np.ndarray, tuning: PlacingTuning = PlacingTuning()) -> None:  # noqa: B008
        self._problem, self._tuning = problem, _ = search.problem, tuning
        placer, batches = problem.placer, problem.ticks.batch_count
        states = np.tile(placer.first_state, (batches + 1, 1))
        self._placings = Placings(
            np.tile(placer.begun_first(search.batch_sequence), (3, 1)),
            np.tile(search.best.unit.astype(np.int64), (3, 1, 1)),
            states,
            states.copy(),
            problem.new_route(),
            random,
            np.array([np.inf]),
        )
        slopes, self._scale = slopes_and_scale(problem)
        self._kernel = partial(anneal, placer.shop, self._placings, slopes)
        with search.budget.paused():
            self._kernel(Window(0, 0, 0), 0.0, 0)
        self._time_again(0, batches)
        lowest = placer.fixed_count
        self._can_move = self.best_cost < np.inf and lowest < batches
        self._whole = self._window = Window(lowest, batches, batches)
        is_long = batches - lowest > 2 * tuning.window
        self._firsts = range(lowest, (batches - tuning.window + tuning.stride) * is_long, tuning.stride)
        self._windows_seen = 0

    def advance(self, done: float, steps: int) -> None:
        """Try a move in each step."""
        tuning, share = self._tuning, self._tuning.rolling_share * bool(self._firsts)
        if done < share:
            number, part = divmod(done / share * len(self._firsts), 1)
            first, batches = self._firsts[int(number)], self._whole.past
            past = min(first + tuning.window, batches)
            window, heat = Window(first, past, min(past + tuning.look_ahead, batches)), tuning.in_window.at(part)
        else:
            window, heat = (
                self._whole,
                (tuning.after_windows if share else tuning.whole).at((done - share) / (1 - share)),
            )
        if self._can_move:
            self._enter(window)
            self._kernel(window, self._scale * heat, steps)

    def _enter(self, window: Window) -> None:
        """A window needs the states up to its own end. All are renewed now and then, for the estimates."""
        if window != self._window:
            self._windows_seen += 1
            self._time_again(self._window.first, window.timed if self._windows_seen % 8 else self._whole.timed)
            self._window, self.most_steps = (
                window,
                Walk.most_steps if window == self._whole else self._tuning.steps_in_window,
            )

    def _time_again(self, first: int, past: int) -> None:
        self._kernel(Window(first, past, past), -1.0, 1)

    @property
    def best_cost(self) -> float:
        """The kernel's own value of `best`."""
        return float(self._placings.best_cost[0])

    def best(self) -> Plan | None:
        """Return the best plan so far."""
        return self._problem.placer.plan(self._placings.sequences[BEST], self._placings.units[BEST])
