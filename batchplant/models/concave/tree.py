"""Branch and bound over rate ranges, for problems that are too large to leave to one MILP.

A MILP keeps its chords while it branches. Here each branch narrows the ranges upstream, and draws them anew.
"""

from __future__ import annotations

import heapq
import itertools

import numpy as np

from batchplant.common.budget import Budget
from batchplant.models.concave.chords import Chords, ladders
from batchplant.models.concave.problem import Incumbent
from batchplant.models.concave.ranges import Ranges, Relaxation, propagate
from batchplant.models.concave.vertices import Vertices

_RUNGS = 4
_NARROWED, _PATIENCE = 16, 2  # at each node: the most rates to narrow, and after how many failures to stop
_NODES_BETWEEN_SEARCHES = 50
_OPEN_BYTES = 300_000_000


def branch(vertices: Vertices, incumbent: Incumbent, ranges: Ranges, budget: Budget) -> None:
    """Improve the incumbent and its bound, the weakest node first. No cheaper design may lie outside `ranges`."""
    ties, most_open = itertools.count(), _OPEN_BYTES // (16 * len(incumbent.rates) + 500)
    waiting, closed = [(incumbent.bound, next(ties), ranges)], incumbent.value
    for visited in itertools.count(1):
        if not 0 < len(waiting) < most_open or incumbent.proved or budget.expired:
            return
        if visited % _NODES_BETWEEN_SEARCHES == 0:
            vertices.search(incumbent, len(incumbent.rates), budget)
        inherited, _, ranges = heapq.heappop(waiting)
        bound, parts = _visit(vertices, incumbent, ranges, inherited, budget)
        if parts is None:
            closed = min(closed, bound)
        for part in parts or ():
            if (narrowed := propagate(incumbent.problem, part)) is not None:
                heapq.heappush(waiting, (bound, next(ties), narrowed))
        incumbent.raise_bound(min(closed, waiting[0][0]) if waiting else closed)


def _visit(
    vertices: Vertices, incumbent: Incumbent, ranges: Ranges, inherited: float, budget: Budget
) -> tuple[float, list[Ranges] | None]:
    """Return a node's bound and its two halves, or None for them where it is not to be split."""
    problem = incumbent.problem
    chords = Chords(problem, *ranges, ladders(problem, *ranges, _RUNGS))
    relaxation = Relaxation(chords, incumbent.value)
    bound = max([inherited, *relaxation.bounds(incumbent, budget)])
    if relaxation.fills is None or incumbent.settles(bound):
        return bound, None
    rates = chords.rates(relaxation.fills)
    incumbent.offer(vertices.descend(rates, budget))
    along_chords = np.bincount(chords.owner, chords.costs * relaxation.fills, len(rates))
    errors = np.maximum(problem.chord_slopes(chords.lower, rates) * (rates - chords.lower) - along_chords, 0)
    errors[problem.weight == 0] = 0
    if incumbent.settles(bound) or errors.sum() <= 1e-3 * incumbent.tolerance:
        return bound, None

    worst = np.argsort(-errors)[: min(_NARROWED, np.count_nonzero(errors))]
    lower, upper = relaxation.narrow(worst, incumbent.value, budget, patience=_PATIENCE)
    # A rate in the middle of a wide range is a choice left open, and settling it narrows the most others.
    low, high, at = chords.lower[worst], chords.upper[worst], rates[worst]
    split = worst[np.argmax(errors[worst] * np.minimum(at - low, high - at) / (high - low) * np.sqrt(high))]
    cut = (lower[split] + upper[split]) / 4 + np.clip(rates[split], lower[split], upper[split]) / 2
    if lower[split] == upper[split]:
        return bound, [(lower, upper)]
    is_split = np.arange(len(rates)) == split
    return bound, [(lower, np.where(is_split, cut, upper)), (np.where(is_split, cut, lower), upper)]
