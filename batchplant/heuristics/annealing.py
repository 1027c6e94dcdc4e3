"""Simulated annealing on insertion moves, cooled geometrically over the whole budget."""

from functools import partial

import numpy as np

from batchplant.heuristics.greedy import typical_step
from batchplant.kernels.search import Pace, Search

# Temperatures, as shares of what one typical processing time does to the objective.
_HOT, _COLD = 0.15, 0.01
_LEVELS = 200


def anneal(search: Search) -> None:
    """Anneal from the best sequence so far. An iteration is one tried move."""
    layout, budget, pace = search.problem.scalar_layout, search.budget, Pace(search.budget)
    if layout.line.batches < 2:
        return
    moves, best, values = layout.load("moves"), search.sequence.copy(), np.array([-1, -1])
    states = layout.variant.zeros(moves.states_size(layout.line))
    kernel = partial(moves.anneal, layout.line, (best.copy(), best), states, values, search.random_state(0))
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
