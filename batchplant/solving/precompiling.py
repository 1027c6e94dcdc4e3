"""Compiling kernels ahead of their use. They depend only on a plant's kind, so tiny plants stand in for all others."""

from collections.abc import Callable
from functools import partial

import numpy as np

from batchplant.bounds.line.path import load_path_kernels
from batchplant.common.budget import Budget
from batchplant.exact.line.bnb import BranchAndBound
from batchplant.exact.line.passes import compile_kernels
from batchplant.heuristics.line import annealing, beam, dynasearch, greedy, swaps, tour
from batchplant.heuristics.stages import unlimited_walks as walks
from batchplant.heuristics.stages.beam import StageBeam
from batchplant.heuristics.stages.placing_walk import PlacingWalk
from batchplant.heuristics.stages.rules import offer_rules
from batchplant.heuristics.stages.tour_walk import TourWalk
from batchplant.kernels.tables import Tier, Variant
from batchplant.plant import Plant
from batchplant.plant.objectives import FLOWTIME, MAKESPAN, Objective
from batchplant.problems.line.problem import LineProblem, load_timing
from batchplant.problems.line.search import LineSearch
from batchplant.problems.stages.problem import FEW_BATCHES, StagedProblem
from batchplant.problems.stages.search import StagedSearch

#: What is compiled, in words, and the function that does it.
Steps = dict[str, Callable[[], None]]

_TIMES = np.random.default_rng(0).integers(1, 99, (FEW_BATCHES + 1, 3))
_TIERS = {
    Tier.PLAIN: "plain UIS",
    Tier.BLOCKING: "plain NIS",
    Tier.BUFFERED: "UIS with transfers, set-ups or dates",
    Tier.GENERAL: "tanks or limits on waiting",
}


def steps_for_plant(plant: Plant, objective: Objective) -> Steps:
    """Return the steps that compile all that any method needs for one plant and objective."""
    if plant.is_line:
        return _steps_for_line(plant, objective)
    line = plant.replace(order="common", downtime=(), working_hours=None)  # whose best sequence `auto` starts from
    return _stage_steps() | (_steps_for_line(line, objective) if line.is_line else {})


def steps_for_kinds(everything: bool) -> Steps:
    """Return the steps for `auto` on all plants with numbers of the usual size, or else for every kernel."""
    steps = _shared_steps() | {"zero wait": _compile_tour, "tardiness on one unit": _compile_dynasearch}
    for tier in Tier:
        for summed, dtypes in (False, ("uint16", "int32", "int64")), (True, ("int32", "int64")):
            for dtype in dtypes if everything else dtypes[:1]:
                steps |= _search_step(Variant(tier, summed, dtype))
            if everything:
                steps |= _moves_step(Variant(tier, summed, "int64"))
    return steps | _stage_steps()


def compile_tree(tier: str, summed: str, dtype: str) -> None:
    """Compile the tree alone, for a kind of plant that is given in words."""
    BranchAndBound(_stand_in(Variant(Tier[tier], summed == "True", dtype)))


def compile_stage_beam() -> None:
    """Compile the beam for plants of stages alone, on a plant so small that nothing else is."""
    StageBeam(StagedSearch(StagedProblem(Plant.from_times(_TIMES[:2], order="free"), MAKESPAN), Budget()))


def _steps_for_line(plant: Plant, objective: Objective) -> Steps:
    problem = LineProblem(plant, objective, compiled=False)
    steps = _shared_steps() | _search_step(problem.kernels.variant) | _moves_step(problem.scalar_kernels.variant)
    steps |= {"tardiness on one unit": _compile_dynasearch} if dynasearch.suits(problem) else {}
    return steps | ({"zero wait": _compile_tour} if tour.is_tour(problem) else {})


def _shared_steps() -> Steps:
    return {"the timing of lines": load_timing, "the path bound": load_path_kernels}


def _search_step(variant: Variant) -> Steps:
    return {f"search and proof for {_in_words(variant)}": partial(_compile_searches, variant)}


def _moves_step(variant: Variant) -> Steps:
    return {f"annealing and swaps for {_in_words(variant)}": partial(_compile_moves, variant)}


def _stage_steps() -> Steps:
    return {"plants of stages": _compile_stages}


def _in_words(variant: Variant) -> str:
    bits = 8 * np.dtype(variant.dtype).itemsize
    return f"{_TIERS[variant.tier]}, {'a sum' if variant.summed else 'a maximum'}, {bits} bits"


def _search_on(plant: Plant, objective: Objective) -> LineSearch:
    search = LineSearch(LineProblem(plant, objective, compiled=False), Budget(iterations=0))
    search.offer(search.sequence, "input order")
    return search


def _stand_in(variant: Variant) -> LineSearch:
    plant = Plant.from_times(_TIMES, {Tier.BLOCKING: "nis", Tier.GENERAL: "fis:1"}.get(variant.tier, "uis"))
    if variant.tier == Tier.BUFFERED:
        plant = plant.replace(products=[product.replace(transfer=[1, 1, 1, 1]) for product in plant.products])
    search = _search_on(plant, FLOWTIME if variant.summed else MAKESPAN)
    search.problem.kernels = search.problem.kernels_in(variant.dtype)
    return search


def _compile_searches(variant: Variant) -> None:
    search = _stand_in(variant)
    for method in greedy.IteratedGreedy, beam.BeamSearch, BranchAndBound:
        method(search)
    compile_kernels(search.problem)


def _compile_moves(variant: Variant) -> None:
    search = _stand_in(variant)
    search.problem.compiled = True
    annealing.InsertionWalk(search, search.random_state(0))
    swaps.extensive_search(search, search.sequence, 0)


def _compile_tour() -> None:
    search = _search_on(Plant.from_times(_TIMES, "zw"), MAKESPAN)
    tour.TourSearch(search, tour.Arcs(search), 0)


def _compile_dynasearch() -> None:
    dynasearch.Dynasearch(_search_on(Plant.from_times(_TIMES[:, :1]), FLOWTIME), 0)


def _compile_stages() -> None:
    search = StagedSearch(StagedProblem(Plant.from_times(_TIMES, order="free"), MAKESPAN), Budget())
    offer_rules(search)
    compile_stage_beam()
    PlacingWalk(search, search.random_state(0))
    view = walks.View.of(search)
    for walk in walks.EntryWalk, walks.LanesWalk, walks.SweepWalk, walks.OvertakingWalk:
        for side in view, view.mirror:
            walk(side, search.random_state(0)).advance(0.0, 0)
    for longest in 1, 2**15:  # set-ups have 16 bits or 64
        table = view.table._replace(setups=view.table.setups + longest)
        TourWalk(walks.View(search, table), search.random_state(0)).advance(0.0, 0)
