"""The classic rules that judge sequences as they go, for a plant of stages. Each sequence is placed batch by batch."""

import itertools

import numpy as np

from batchplant.common.budget import whole_number
from batchplant.plant.objectives import counted_from
from batchplant.search.state import warn_of_early_stop
from batchplant.staged.search import StagedSearch


def offer_rules(search: StagedSearch) -> None:
    """Offer a few orders of dispatch: by date, by family within dates, and from quick starters to quick finishers."""
    ticks, line = search.problem.ticks, search.problem.as_line
    date = np.minimum(counted_from(search.problem.objective, ticks), ticks.horizon)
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
    waiting, placed = search.begun_first(waiting), problem.ticks.begun_count
    sequence = waiting[:placed]
    for batch in waiting[placed:]:
        costs = []
        for position in range(placed, len(sequence) + 1):
            if search.budget.expired:
                warn_of_early_stop("NEH")
                search.offer_batches(np.append(sequence, waiting[len(sequence) :]), "neh")
                return
            costs.append(problem.place(np.insert(sequence, position, batch))[0])
        sequence = np.insert(sequence, placed + int(np.argmin(costs)), batch)
    search.offer_batches(sequence, "neh")


def extensive_search(search: StagedSearch, start: np.ndarray, steps: int | None = None) -> np.ndarray:
    """Return a sequence of products after at most `steps` best adjacent swaps. Of equals, the first is taken."""
    problem = search.problem
    sequence = search.begun_first(problem.batches_of(start))
    cost = problem.place(sequence)[0]
    for _ in itertools.count() if steps is None else range(whole_number(steps, "The number of steps", 0)):
        best = sequence
        for position in range(problem.ticks.begun_count, len(sequence) - 1):
            if search.budget.expired:
                warn_of_early_stop("The search of adjacent swaps")
                return problem.ticks.products[best]
            swapped = sequence.copy()
            swapped[[position, position + 1]] = sequence[[position + 1, position]]
            if (tried := problem.place(swapped)[0]) < cost:
                best, cost = swapped, tried
        if best is sequence:
            break
        sequence = best
    return problem.ticks.products[sequence]
