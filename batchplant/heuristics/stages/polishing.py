"""Improving a good plan window by window, at temperatures that leave most of it as it is."""

from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

from batchplant.heuristics.annealing import Annealing, Cooling
from batchplant.heuristics.stages.placing_walk import PlacingTuning, PlacingWalk
from batchplant.heuristics.stages.unlimited_walks import SweepWalk, View, has_view
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch


class PolishingTuning(NamedTuple):
    """Where there is time, many short walks at different heats do better than a long one. Found on generated plants."""

    whole: Cooling = Cooling(0.08, 0.012)
    in_window: Cooling = Cooling(0.04, 0.01)
    after_windows: Cooling = Cooling(0.02, 0.005)
    heats: tuple[float, ...] = (1.0, 0.6, 2.5)  # multiply the first temperature of each walk in turn
    moves_per_pair: int = 40  # of batches, in one walk
    moves_per_second: int = 240_000
    most_walks: int = 60
    share_before_sweeps: float = 0.1


TUNING = PolishingTuning()


def can_sweep(problem: StagedProblem) -> bool:
    """Return whether `SweepWalk` suits a problem. It then gains far more than placing does."""
    return has_view(problem) and not problem.summed


def polish(search: StagedSearch, seconds: float, moves: int | None = None) -> None:
    """Search on from the best plan so far, for some seconds or else for some moves on each worker."""
    annealing, sweeps = Annealing(search, seconds, moves), can_sweep(search.problem)
    share = TUNING.share_before_sweeps * search.best.has_one_order if sweeps else 1.0
    effort = share * (seconds * TUNING.moves_per_second if moves is None else moves)
    walks = min(TUNING.most_walks, 1 + int(effort / (TUNING.moves_per_pair * search.problem.ticks.batch_count**2)))
    for heat in islice(cycle(TUNING.heats), walks if share else 0):
        annealing.run(partial(PlacingWalk, search, tuning=_placing_at(heat)), share / walks)
    if sweeps:
        annealing.run(partial(SweepWalk, View.of(search)), 1 - share)


def _placing_at(heat: float) -> PlacingTuning:
    whole, in_window, after_windows = (
        Cooling(heat * hot, cold) for hot, cold in (TUNING.whole, TUNING.in_window, TUNING.after_windows)
    )
    return PlacingTuning(whole, in_window, after_windows)
