"""NEH and the search of adjacent swaps in plain Python, on any function that gives a sequence its cost.

Both leave the first `fixed` entries of a sequence where they are.
"""

import itertools
from collections.abc import Callable

import numpy as np

from batchplant.common.budget import Budget, whole_number
from batchplant.search.state import warn_of_early_stop

Cost = Callable[[np.ndarray], int]


def insert_in_turn(cost: Cost, waiting: np.ndarray, budget: Budget, fixed: int = 0) -> np.ndarray:
    """Insert each entry at its first best position. If time runs out, those not yet inserted follow in order."""
    sequence = waiting[:fixed]
    for entry in waiting[fixed:]:
        costs = []
        for position in range(fixed, len(sequence) + 1):
            if budget.expired:
                warn_of_early_stop("NEH")
                return np.append(sequence, waiting[len(sequence) :])
            costs.append(cost(np.insert(sequence, position, entry)))
        sequence = np.insert(sequence, fixed + int(np.argmin(costs)), entry)
    return sequence


def swap_adjacent(cost: Cost, sequence: np.ndarray, steps: int | None, budget: Budget, fixed: int = 0) -> np.ndarray:
    """Return a sequence after at most `steps` best adjacent swaps. Of equals, the first is taken."""
    least = cost(sequence)
    for _ in itertools.count() if steps is None else range(whole_number(steps, "The number of steps", 0)):
        best = sequence
        for position in range(fixed, len(sequence) - 1):
            if budget.expired:
                warn_of_early_stop("The search of adjacent swaps")
                return best
            swapped = sequence.copy()
            swapped[[position, position + 1]] = sequence[[position + 1, position]]
            if (tried := cost(swapped)) < least:
                best, least = swapped, tried
        if best is sequence:
            break
        sequence = best
    return sequence
