"""The classic rules that judge sequences as they go, for a plant of stages. Each sequence is placed batch by batch."""

from functools import partial

import numpy as np

from batchplant.heuristics.by_cost import insert_in_turn, swap_adjacent
from batchplant.problems.stages.search import StagedSearch

# So many tries at a sequence that can be placed are made whatever the time, and so many for each group at most.
_LEAST_TRIES, _TRIES_PER_GROUP = 10, 40


def offer_rules(search: StagedSearch) -> None:
    """Offer a few orders: by date, by family within dates, and from quick starters to quick finishers."""
    ticks, line = search.problem.ticks, search.problem.as_line
    date = search.problem.objective.finite_dates(ticks)
    slope = line.processing @ (2 * np.arange(1, line.unit_count + 1) - line.unit_count - 1)
    per_weight = line.passage / np.maximum(ticks.weight, 1e-9)
    orders = {
        "earliest date": np.lexsort((per_weight, ticks.release, date)),
        "palmer": np.lexsort((-slope, ticks.release)),
        "shortest first": np.argsort(ticks.release + per_weight, kind="stable"),
    }
    if ticks.setup.any():
        orders["by family"] = np.lexsort((date, ticks.setup_kind))
    for name, order in orders.items():
        if search.found_by is None or not search.finished:
            search.offer_sequence(ticks.expand(order), name)
    by_date = search.problem.batches_of(ticks.expand(orders["earliest date"]))
    for group_of in ticks.setup_kind[ticks.products], np.arange(ticks.batch_count):
        if search.found_by is None:
            _route_around(search, by_date, group_of)


def _route_around(search: StagedSearch, batches: np.ndarray, group_of: np.ndarray) -> None:
    """Look for an order of groups of batches that can be placed, as when some changeovers fit in no opening.

    The first group that finds no room goes to the front, or to any other place. That is kept unless fewer batches fit.
    """
    placer, rng = search.problem.placer, np.random.default_rng(search.seed)
    order = best = np.array(list(dict.fromkeys(group_of[batches].tolist())))
    rank, most, stuck = np.zeros(group_of.max() + 1, int), -1, 0
    for tried in range(_TRIES_PER_GROUP * len(order)):
        rank[order] = np.arange(len(order))
        sequence = placer.begun_first(batches[np.argsort(rank[group_of[batches]], kind="stable")])
        if (count := placer.place(sequence).count) == len(sequence):
            search.offer_batches(sequence, "allowed order")
            return
        if count < len(placer.begun) or (tried >= _LEAST_TRIES and search.budget.expired):
            return
        if count >= most:
            best, most, stuck = order, count, rank[group_of[sequence[count]]]
        moved = stuck if rng.random() < 0.8 or not tried else rng.integers(len(best))
        order = np.insert(np.delete(best, moved), rng.integers(len(best)) if tried else 0, best[moved])


def neh(search: StagedSearch) -> None:
    """By falling total time, insert each batch at its first best position."""
    problem = search.problem
    waiting = problem.batches_of(problem.ticks.expand(np.argsort(-problem.as_line.passage, kind="stable")))
    waiting, cost = problem.placer.begun_first(waiting), partial(_cost, search)
    search.offer_batches(insert_in_turn(cost, waiting, search.budget, problem.ticks.begun_count), "neh")


def extensive_search(search: StagedSearch, start: np.ndarray, steps: int | None = None) -> np.ndarray:
    """Return a sequence of products after at most `steps` best adjacent swaps. Of equals, the first is taken."""
    ticks, sequence = search.problem.ticks, search.problem.placer.begun_first(search.problem.batches_of(start))
    return ticks.products[swap_adjacent(partial(_cost, search), sequence, steps, search.budget, ticks.begun_count)]


def _cost(search: StagedSearch, batches: np.ndarray) -> int:
    return search.problem.placer.place(batches).cost
