"""The annealing of a plant of stages: which walks follow each other, and with what share of the effort."""

from functools import partial
from typing import NamedTuple

from batchplant.heuristics.annealing import Annealing
from batchplant.heuristics.stages.placing_walk import PlacingWalk
from batchplant.heuristics.stages.unlimited_walks import (
    EntryWalk,
    LanesWalk,
    OvertakingWalk,
    SweepWalk,
    UnlimitedWalk,
    View,
    has_view,
)
from batchplant.problems.stages.search import StagedSearch

_FEW_BATCHES = 30  # up to here, several short walks do better than one long one


class _Programme(NamedTuple):
    """The share of the effort for the sequence in which batches enter, and the walks that share the rest."""

    first: float
    then: list[type[UnlimitedWalk]]


def anneal(search: StagedSearch, seconds: float, moves: int | None = None) -> None:
    """Search on from the best plan so far, for some seconds or else for some moves on each worker."""
    annealing = Annealing(search, seconds, moves)
    if search.problem.is_small or not has_view(search.problem):  # a small plant is not worth more compiling
        annealing.run(partial(PlacingWalk, search))
        return
    view = View.of(search)
    first, then = _programme(view)
    entering = LanesWalk if view.is_plain else EntryWalk
    if view.table.has_setups:  # first come, first served would scatter the batches that belong together
        annealing.run(partial(PlacingWalk, search), first)
    elif view.table.summed:
        annealing.run(partial(entering, view), first)
    else:  # a plant is easier from one end than from the other, so a short trial of each decides
        easier = min(view, view.mirror, key=lambda side: annealing.run(partial(entering, side), first / 8))
        annealing.run(partial(entering, easier), first * 3 / 4)
    for walk in then:
        annealing.run(partial(walk, view), (1 - first) / len(then))


def _programme(view: View) -> _Programme:
    """What was found best on generated plants with unlimited storage and a free order."""
    table, (stages, batches) = view.table, view.table.visits.shape
    single_units, is_short = len(table.stay) == stages, batches <= _FEW_BATCHES
    if table.summed:
        sequence_is_enough = view.is_plain and not (is_short or single_units)
        return _Programme(1.0, []) if sequence_is_enough else _Programme(0.7, [OvertakingWalk])
    if single_units:  # a batch that overtakes in one stage alone is seldom worth it here
        return _Programme(0.1, [OvertakingWalk] * 4) if is_short else _Programme(0.3, [SweepWalk, OvertakingWalk])
    if is_short:
        return _Programme(0.4, [SweepWalk] * 3)
    return _Programme(0.7 if view.is_plain else 0.3, [SweepWalk])
