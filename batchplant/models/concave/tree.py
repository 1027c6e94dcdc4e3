"""Branch and bound over the ranges of the rates.

A MILP keeps its chords while it branches. Here each branch narrows the ranges and draws the chords anew, and every
bound is worked out from duals. Where HiGHS fails on a node, the precise simplex method takes it over.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from batchplant.common.budget import Budget
from batchplant.models.concave.chords import Chords, ladders
from batchplant.models.concave.duality import price_errors, price_floor
from batchplant.models.concave.problem import ConcaveProblem, Incumbent, NoFeasibleRates, Ranges, UnlimitedProfit
from batchplant.models.concave.ranges import ChordRelaxation, propagate
from batchplant.models.concave.simplex import solve_precisely
from batchplant.models.concave.tuning import TUNING
from batchplant.models.concave.vertices import Vertices

BEYOND_PRECISION = (
    "Its costs or flows cancel, or differ in size, by more than 16 digits can resolve. "
    "Bring the largest prices and rates nearer to the rest."
)


class _OpenNode(NamedTuple):
    bound: float
    age: int  # of equal bounds, the oldest goes first
    ranges: Ranges


def branch(vertices: Vertices, incumbent: Incumbent, ranges: Ranges, budget: Budget) -> None:
    """Improve the incumbent and its bound, the weakest node first. No cheaper design may lie outside `ranges`."""
    ages, most_open = itertools.count(), TUNING.most_open_bytes // (16 * len(incumbent.rates) + 500)
    waiting, closed = [_OpenNode(incumbent.bound, next(ages), ranges)], math.inf
    for visited in itertools.count(1):
        if len(waiting) >= most_open or incumbent.proved or incumbent.is_disproved or budget.expired:
            return
        if not waiting or incumbent.settles(waiting[0].bound):
            incumbent.obstacle = BEYOND_PRECISION  # a part that cannot be split further has too low a bound
            return
        if visited % TUNING.nodes_between_searches == 0:
            vertices.search(incumbent, len(incumbent.rates), budget)
        inherited, _, ranges = heapq.heappop(waiting)
        bound, parts = _visit(vertices, incumbent, ranges, inherited, budget)
        if parts is None:
            closed = min(closed, bound)
        for part in parts or ():
            if (narrowed := propagate(incumbent.problem, part)) is not None:
                heapq.heappush(waiting, _OpenNode(bound, next(ages), narrowed))
        incumbent.raise_bound(min(closed, waiting[0].bound) if waiting else closed)


def _visit(
    vertices: Vertices, incumbent: Incumbent, ranges: Ranges, inherited: float, budget: Budget
) -> tuple[float, list[Ranges] | None]:
    """Return a node's bound and its two halves, or None for them where it is not to be split."""
    problem = incumbent.problem
    chords = Chords(problem, ranges, ladders(problem, ranges, TUNING.node_breakpoints))
    relaxation = ChordRelaxation(chords, incumbent.value)
    bound = max([inherited, *relaxation.bounds(incumbent, budget)])
    if incumbent.settles(bound):
        return bound, None
    if relaxation.fills is None or not relaxation.is_accurate:
        return _visit_precisely(vertices, incumbent, ranges, bound, budget)
    rates = chords.rates(relaxation.fills)
    incumbent.offer(vertices.descend(rates, budget))
    along_chords = np.bincount(chords.owner, chords.costs * relaxation.fills, len(rates))
    errors = np.maximum(problem.chord_slopes(chords.lower, rates) * (rates - chords.lower) - along_chords, 0)
    errors[problem.weight == 0] = 0
    if incumbent.settles(bound):
        return bound, None
    if not _is_worth_splitting(incumbent, rates, errors):
        return _visit_precisely(vertices, incumbent, ranges, bound, budget)

    worst = np.argsort(-errors)[: min(TUNING.most_narrowed_at_node, np.count_nonzero(errors))]
    lower, upper = narrowed = relaxation.narrow(worst, incumbent.value, budget, patience=TUNING.node_patience)
    # A rate in the middle of a wide range is a choice left open, and settling it narrows the most others.
    low, high, at = chords.lower[worst], chords.upper[worst], rates[worst]
    split = worst[np.argmax(errors[worst] * np.minimum(at - low, high - at) / (high - low) * np.sqrt(high))]
    cut = (lower[split] + upper[split]) / 4 + np.clip(rates[split], lower[split], upper[split]) / 2
    return bound, [narrowed] if lower[split] == upper[split] else _halves(narrowed, split, cut)


def _visit_precisely(
    vertices: Vertices, incumbent: Incumbent, ranges: Ranges, inherited: float, budget: Budget
) -> tuple[float, list[Ranges] | None]:
    """Do as `_visit` does without HiGHS: one chord for each rate, and a split where the worst of them is used."""
    problem, (lower, upper) = incumbent.problem, ranges
    slopes, base = problem.slopes_below(lower, upper), problem.cost_below(lower)
    bound, shaved = inherited, slopes
    for _ in range(2):
        try:
            found = solve_precisely(problem, widened(problem, ranges), shaved, budget)
        except NoFeasibleRates:
            return math.inf, None
        except UnlimitedProfit:
            break
        if found is None:
            break
        bound = max(bound, price_floor(problem, ranges, slopes, found.prices, base).bound)
        rates = np.clip(found.rates, lower, upper)
        if not incumbent.settles(bound):
            incumbent.offer(vertices.near_precisely(rates, budget))
        if incumbent.settles(bound):
            break
        errors = (problem.chord_slopes(lower, rates) - problem.chord_slopes(lower, upper)) * (rates - lower)
        errors[(rates - lower <= 1e-9 * rates) | (upper - rates <= 1e-9 * rates)] = 0
        if _is_worth_splitting(incumbent, rates, errors):
            split = int(np.argmax(errors))
            return bound, _halves(ranges, split, rates[split])
        # The chords are exact here, so only rounding keeps the bound low: a reduced cost of 0 is rounded down, and
        # counts over its whole range. Duals for slightly lower costs have room for that.
        shaved = slopes - 2 * price_errors(problem, slopes, found.prices) * np.isfinite(upper)
    return bound, None


def widened(problem: ConcaveProblem, ranges: Ranges) -> Ranges:
    """Return ranges that are wider by a rounding error, whose LP has duals that round well.

    Where a supplier's limit just meets a demand, the next supplier's price is a valid dual. If that is a penalty
    of 1e13, rounding it down would cost the proof. With a little room, the dual is the price that is paid.
    """
    return Ranges(ranges.lower * (1 - problem.rounding / 4), ranges.upper * (1 + problem.rounding / 4))


def _is_worth_splitting(incumbent: Incumbent, rates: np.ndarray, errors: np.ndarray) -> bool:
    """Return whether the chords' errors at these rates count, beside the gap to close and the rounding of the cost."""
    problem = incumbent.problem
    return errors.sum() > max(1e-3 * incumbent.tolerance, problem.rounding * (np.abs(problem.price) @ rates))


def _halves(ranges: Ranges, split: int, cut: float) -> list[Ranges]:
    (lower, upper), is_split = ranges, np.arange(len(ranges.lower)) == split
    return [Ranges(lower, np.where(is_split, cut, upper)), Ranges(np.where(is_split, cut, lower), upper)]
