"""Simulated annealing on insertion moves, cooled geometrically over the whole budget."""

from functools import partial

import numpy as np

from batchplant.heuristics.line.greedy import typical_step
from batchplant.problems.line.search import LineSearch
from batchplant.search.pace import Pace

# Temperatures, as shares of what one typical processing time does to the objective.
_HOT, _COLD = 0.15, 0.01
_LEVELS = 200


def anneal(search: LineSearch) -> None:
    """Anneal from the best sequence so far. An iteration is one tried move."""
    kernels, budget, pace = search.problem.scalar_kernels, search.budget, Pace(search.budget)
    if kernels.line.batches < 2:
        return
    moves, best, values = kernels.moves, search.sequence.copy(), np.array([-1, -1])
    states = kernels.variant.zeros(moves.states_size(kernels.line))
    kernel = partial(moves.anneal, kernels.line, (best.copy(), best), states, values, search.random_state(0))
    with budget.paused():
        kernel(0.0, 0)
    scale, offered, tried = typical_step(search.problem), values[1], 0
    for level in range(1, _LEVELS + 1):
        cool = partial(kernel, scale * _HOT * (_COLD / _HOT) ** (level / _LEVELS))
        last = 2**62 if budget.iterations is None else budget.iterations * level // _LEVELS
        deadline = budget.time_limit * (level / _LEVELS if budget.iterations is None else 1)
        while tried < last and budget.elapsed < deadline and not search.finished:
            pace.run(cool, last - tried)
            tried += pace.taken
            if values[1] < offered:
                offered = values[1]
                search.offer(best, "annealing")
