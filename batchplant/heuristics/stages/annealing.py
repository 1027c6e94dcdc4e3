"""The annealing of a plant of stages: which walks follow each other, and with what share of the effort."""

from functools import partial
from typing import NamedTuple

from batchplant.heuristics.annealing import Annealing
from batchplant.heuristics.stages.placing_walk import PlacingWalk
from batchplant.heuristics.stages.plan_walk import PlanWalk
from batchplant.heuristics.stages.tour_walk import TourWalk
from batchplant.heuristics.stages.unlimited_walks import (
    EntryWalk,
    LanesWalk,
    OvertakingWalk,
    SweepWalk,
    UnlimitedWalk,
    View,
    has_view,
)
from batchplant.problems.stages.problem import FEW_BATCHES
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.state import NO_COST

_FEW_BATCHES = 30  # up to here, several short walks do better than one long one
# Up to so many batches, this share of the effort goes to `PlanWalk`. Its moves are slow, so a count gives it fewer.
_OVERTAKING_SHARES = (FEW_BATCHES, 0.7), (20, 0.15), (100, 0.02)
_WALKS_ON_A_SMALL_PLAN, _SLOWER_MOVES = 3, 10
# The melting of a plan with set-ups: how long one melt takes, how many there are, and how hot the first and last are.
_SECONDS_PER_VISIT, _MOVES_PER_SECOND = 0.002, 100_000
_MOST_BATCHES_TO_MELT, _LEAST_MELTS, _MOST_MELTS = 60, 3, 16
_HOT, _WARM, _SHARE_HOT = 1.8, 0.8, 0.6


class _Programme(NamedTuple):
    """The share of the effort for the sequence in which batches enter, and the walks that share the rest."""

    first: float
    then: list[type[UnlimitedWalk]]


def anneal(search: StagedSearch, seconds: float, moves: int | None = None) -> None:
    """Search on from the best plan so far, for some seconds or else for some moves on each worker."""
    annealing = Annealing(search, seconds, moves)
    if search.problem.is_small or not has_view(search.problem):  # a small plant is not worth more compiling
        _anneal_any_plant(annealing, search, moves is not None)
        return
    view = View.of(search)
    effort = min(seconds, search.budget.remaining) if moves is None else moves / _MOVES_PER_SECOND
    if TourWalk.suits(view):
        annealing.run(partial(TourWalk, view))
    elif (melts := _melts(view, effort)) >= _LEAST_MELTS:
        for melt in range(melts):
            annealing.run(partial(SweepWalk, view, melting=_HOT if melt < _SHARE_HOT * melts else _WARM), 1 / melts)
    else:
        _follow_programme(annealing, search, view)


def _anneal_any_plant(annealing: Annealing, search: StagedSearch, is_counted: bool) -> None:
    """Anneal the sequence in which batches are placed, and then let them overtake where that may pay."""
    share = _share_of_overtaking(search)
    if share < 1:
        annealing.run(partial(PlacingWalk, search), 1 - share)
    if share > 0:
        walks = _WALKS_ON_A_SMALL_PLAN if search.problem.is_small else 1
        for _ in range(walks):
            annealing.run(partial(PlanWalk, search), share / walks / (_SLOWER_MOVES if is_counted else 1))


def _share_of_overtaking(search: StagedSearch) -> float:
    """It is all of the effort if the best plan's batches cannot be placed one after another."""
    ticks, placer = search.problem.ticks, search.problem.placer
    if ticks.common_order or min(ticks.batch_count, ticks.stage_count) < 2 or search.found_by is None:
        return 0.0
    share = next((share for most, share in _OVERTAKING_SHARES if ticks.batch_count <= most), 0.0)
    is_stuck = share and placer.place(placer.begun_first(search.batch_sequence), search.best.unit).cost == NO_COST
    return 1.0 if is_stuck else share


def _melts(view: View, seconds: float) -> int:
    """How often there is time to melt a short plan with set-ups. Each sets in its own way, and the best is kept."""
    table, (stages, batches) = view.table, view.table.visits.shape
    if table.summed or not table.has_setups or batches > _MOST_BATCHES_TO_MELT or len(table.stay) == stages:
        return 0
    return int(min(_MOST_MELTS, seconds / (_SECONDS_PER_VISIT * table.visits.sum())))


def _follow_programme(annealing: Annealing, search: StagedSearch, view: View) -> None:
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
