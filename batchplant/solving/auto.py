"""`auto`: choose methods by the plant's structure."""

import math

import numpy as np

from batchplant.bounds.line.bottleneck import apply_lower_bound
from batchplant.bounds.line.path import PathBound
from batchplant.bounds.line.tour import apply_tour_bound
from batchplant.exact.line.bnb import branch_and_bound
from batchplant.exact.line.heads import search_heads
from batchplant.heuristics.line import beam, greedy, kim_cho, rules, tour
from batchplant.plant.objectives import MAKESPAN
from batchplant.problems.line.search import LineSearch
from batchplant.problems.line.small import is_small
from batchplant.solving.portfolio import Portfolio

# Up to here the tree is so small that a search beforehand would cost more than it saves.
_FEW_BATCHES = 10


def offer_rules(search: LineSearch) -> None:
    """Offer the sorting rules that suit the objective. They need no kernel but the timing."""
    ticks, objective = search.problem.ticks, search.problem.objective
    if objective != MAKESPAN:
        by_date = np.lexsort((ticks.passage, objective.finite_dates(ticks)))
        search.offer(ticks.expand(by_date), "earliest date")
        return
    if ticks.unit_count == 2:
        search.offer(rules.johnson(ticks), "johnson")
    search.offer(kim_cho.new_algorithm(ticks), "kim-cho")
    search.offer(rules.rapid_access(ticks), "ra")


def warm_start(search: LineSearch, with_beam: bool = False) -> None:
    """Find a good sequence for an exact method to start from, in a small part of the budget."""
    offer_rules(search)
    batches, units = search.problem.ticks.batch_count, search.problem.ticks.unit_count
    if batches <= _FEW_BATCHES:
        return
    # The effort is fixed by the size, so that a run on iterations does not depend on the clock.
    width = min(batches * 4, 20_000_000 // (batches**2 * units))
    if with_beam and width and not search.finished:
        beam.beam_search(search, width)
    if not search.finished:
        greedy.iterated_greedy(search, min(100 * batches, 200_000 // batches), search.budget.remaining / 10)


def prove(search: LineSearch, most_nodes: int | None = None) -> None:
    """Branch and bound, which on a small line needs no compiled code unless its heads outgrow the memory."""
    # The two may end on different sequences, so a run that must repeat cannot depend on the runs before it.
    if is_small(search.problem.plant) and not (search.problem.compiled and search.budget.iterations is None):
        search_heads(search, most_nodes)
        if most_nodes is not None:
            return
    if not search.finished:
        branch_and_bound(search, most_nodes)


def auto(search: LineSearch, for_bound: bool = False) -> None:
    """Stop at a proof, or when the budget ends. With `for_bound`, bounds and proofs get most of the time."""
    apply_lower_bound(search)
    offer_rules(search)
    if search.finished:
        return
    if search.problem.ticks.batch_count <= _FEW_BATCHES:
        prove(search)
    elif tour.is_tour(search.problem):
        _solve_as_tour(search)
    else:
        apply_tour_bound(search, search.budget.remaining / (1 if for_bound else 3))
        if search.budget.iterations is None:
            Portfolio(search, for_bound).run()
        else:
            _in_turn(search, search.budget.iterations)


def _in_turn(search: LineSearch, iterations: int) -> None:
    """With iterations for a budget no choice may depend on the clock, so each method runs once."""
    bound = PathBound(search, iterations)
    beam.beam_search(search, iterations, bound.rough_unit())
    if not search.finished:
        greedy.iterated_greedy(search, iterations)
    if not search.finished:
        bound.run()
    if not search.finished:
        branch_and_bound(search, 100 * iterations)


def _solve_as_tour(search: LineSearch) -> None:
    budget, arcs = search.budget, tour.Arcs(search)
    if search.problem.is_exact:
        search.raise_bound(arcs.bound, "assignment")
    searches = [tour.TourSearch(search, arcs, worker) for worker in range(search.workers)]
    if budget.iterations is None:
        tour.search_tours(search, searches, 8 * len(arcs.cost) ** 2, budget.remaining / 2)
    else:
        tour.search_tours(search, searches, budget.iterations + 1, budget.remaining)
    if not search.finished:
        with budget.paused():
            from batchplant.models.line.tour import solve_tour
        solve_tour(search)
    if budget.iterations is None and budget.remaining < math.inf:
        tour.search_tours(search, searches, 2**62, budget.remaining)
