"""Improving a good plan window by window, at temperatures that leave most of it as it is."""

from functools import partial

from batchplant.heuristics.annealing import Annealing, Cooling
from batchplant.heuristics.stages.placing_walk import PlacingTuning, PlacingWalk
from batchplant.heuristics.stages.unlimited_walks import OvertakingWalk, SweepWalk, View, has_view
from batchplant.problems.stages.search import StagedSearch

COOL = PlacingTuning(Cooling(0.08, 0.015), Cooling(0.04, 0.01), Cooling(0.02, 0.005))


def polish(search: StagedSearch, seconds: float, moves: int | None = None) -> None:
    """Search on from the best plan so far, for some seconds or else for some moves on each worker."""
    annealing, can_overtake = Annealing(search, seconds, moves), has_view(search.problem)
    placing = 0.0 if can_overtake and not search.best.has_one_order else 0.5 if can_overtake else 1.0
    if placing:
        annealing.run(partial(PlacingWalk, search, tuning=COOL), placing)
    if can_overtake:
        annealing.run(partial(OvertakingWalk if search.problem.summed else SweepWalk, View.of(search)), 1 - placing)
