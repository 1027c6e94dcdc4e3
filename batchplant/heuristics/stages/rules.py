"""The classic rules that judge sequences as they go, for a plant of stages. Each sequence is placed batch by batch."""

from functools import partial

import numpy as np

from batchplant.heuristics.by_cost import insert_in_turn, swap_adjacent
from batchplant.problems.stages.search import StagedSearch


def offer_rules(search: StagedSearch) -> None:
    """Offer a few orders of dispatch: by date, by family within dates, and from quick starters to quick finishers."""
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


def neh(search: StagedSearch) -> None:
    """By falling total time, insert each batch at its first best position."""
    problem = search.problem
    waiting = problem.batches_of(problem.ticks.expand(np.argsort(-problem.as_line.passage, kind="stable")))
    waiting, cost = search.begun_first(waiting), partial(_cost, search)
    search.offer_batches(insert_in_turn(cost, waiting, search.budget, problem.ticks.begun_count), "neh")


def extensive_search(search: StagedSearch, start: np.ndarray, steps: int | None = None) -> np.ndarray:
    """Return a sequence of products after at most `steps` best adjacent swaps. Of equals, the first is taken."""
    ticks, sequence = search.problem.ticks, search.begun_first(search.problem.batches_of(start))
    return ticks.products[swap_adjacent(partial(_cost, search), sequence, steps, search.budget, ticks.begun_count)]


def _cost(search: StagedSearch, batches: np.ndarray) -> int:
    return search.problem.place(batches)[0]
