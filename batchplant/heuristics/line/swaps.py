"""Dannenbring's extensive search (ES): swap the best pair of adjacent batches, until no swap helps."""

import itertools
from functools import partial

import numpy as np

from batchplant.common.budget import whole_number
from batchplant.heuristics.by_cost import swap_adjacent
from batchplant.problems.line.search import LineSearch
from batchplant.search.pace import Pace
from batchplant.search.state import warn_of_early_stop


def extensive_search(search: LineSearch, start: np.ndarray, steps: int | None = None) -> np.ndarray:
    """Return `start` after at most `steps` swaps. Of equally good swaps, the first is taken."""
    if not search.problem.compiled:
        return swap_adjacent(search.problem.cost, start, steps, search.budget)
    rounds = itertools.count() if steps is None else range(whole_number(steps, "The number of steps", 0))
    kernels, sequence, pace = search.problem.scalar_kernels, start.copy(), Pace(search.budget)
    moves = kernels.moves
    best_swap = partial(moves.best_swap, kernels.line, sequence, kernels.variant.zeros(moves.states_size(kernels.line)))
    with search.budget.paused():
        best_swap(0, 0)
    value, swaps = search.problem.cost(sequence) + search.problem.offset, len(sequence) - 1
    for _ in rounds:
        best, tried = (value, -1), 0
        while tried < swaps and not search.budget.expired:
            best = min(best, pace.run(partial(best_swap, tried), swaps - tried))
            tried += pace.taken
        value, position = best
        if position >= 0:
            sequence[[position, position + 1]] = sequence[[position + 1, position]]
        if tried < swaps:
            warn_of_early_stop("The search of adjacent swaps")
        if position < 0 or tried < swaps:
            break
    return sequence
