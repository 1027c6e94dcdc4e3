"""The global minimum of a separable concave cost over a network's balances.

Chords lie below a concave curve, so the least cost along them is a true lower bound, and the true cost of any
vertex is an upper bound. The search narrows the rate ranges and refines the chords until the two meet.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from batchplant.common.budget import Budget, BudgetShare
from batchplant.common.errors import InputError
from batchplant.models.concave.chords import Chords, LevelCuts, ladders, suits_highs
from batchplant.models.concave.duality import Floor, polished, price_floor
from batchplant.models.concave.problem import ConcaveProblem, Incumbent, Ranges
from batchplant.models.concave.ranges import ChordRelaxation, affordable_rates, floor_slopes, propagate
from batchplant.models.concave.simplex import solve_precisely
from batchplant.models.concave.tree import branch, widened
from batchplant.models.concave.tuning import TUNING
from batchplant.models.concave.vertices import BADLY_SCALED, Vertices

UNSUITED_MILP = (
    "Its numbers span too many orders of magnitude for the bound of HiGHS's MILP to be trusted, so that of an LP "
    "is given. Leave out the segments to get a proof."
)


def solve_concave(
    problem: ConcaveProblem,
    budget: Budget,
    *,
    segments: int | None = None,
    may_branch: bool = True,
    on_progress: Callable[[float, float], object] | None = None,
) -> Incumbent:
    """Return the cheapest vertex found within the budget, with its `rates`, `value` and a true `bound`.

    Branching closes the gap that narrowing leaves. Without `may_branch` a MILP does, unless its numbers lie too
    far apart for HiGHS.
    With `segments`, solve one MILP with that many equal chords for each rate, and return the vertex that it leads to.
    `on_progress(value, bound)` is called when either improves. Raises `NoFeasibleRates` or `UnlimitedProfit`.
    """
    search = _RateSearch(problem, budget, on_progress)
    return search.refine(may_branch) if segments is None else search.solve_fixed(segments)


def concave_model(problem: ConcaveProblem, segments: int) -> Any:
    """Return the Pyomo MILP with this many equal chords for each rate, over the range that the balances allow.

    Only where they allow any rate is the range cut, at the rate that would cost more than a known design.
    """
    from batchplant.models.concave.milp import chord_model

    search = _RateSearch(problem, Budget(), None)
    chords = search.equal_chords(segments)
    return chord_model(chords, None, chords.cost_unit(search.incumbent.value), search.budget)


def _share_of(whole: Budget, share: float) -> Budget:
    return BudgetShare(whole, share * whole.remaining)


class _RateSearch:
    """The state of one solve: the best vertex and bound, and the ranges in which a cheaper design must lie."""

    def __init__(self, problem: ConcaveProblem, budget: Budget, on_progress: Any) -> None:
        self.problem, self.budget, self.vertices = problem, budget, Vertices(problem)
        self.incumbent = Incumbent(problem, self.vertices.first(floor_slopes(problem)), on_progress=on_progress)
        self._floors: list[Floor] = []
        self._draw_floors()
        self.ranges = problem.limits
        self._no_points = [np.zeros(0)] * len(problem.lower)
        self._learnt = list(self._no_points)

    @property
    def finished(self) -> bool:
        return self.incumbent.proved or self.incumbent.is_disproved or self.budget.expired

    def refine(self, may_branch: bool) -> Incumbent:
        """Narrow the ranges while that pays, and then branch. Without `may_branch`, a MILP goes first."""
        incumbent, count = self.incumbent, len(self.problem.lower)
        incumbent.offer(self.vertices.descend(incumbent.rates, self.budget))
        self.vertices.search(incumbent, count // 4, _share_of(self.budget, TUNING.first_search_share))
        self._cap_ranges(self._affordable())
        if not self.finished:
            self._narrow(self._relax(self._no_points), incumbent.value, TUNING.first_narrowing_share, both_ends=False)
        patience = count**3 // 1000
        while not self.finished:
            self._learn(incumbent.rates)
            steps = ladders(self.problem, self.ranges, TUNING.root_breakpoints)
            relaxation = self._relax([np.concatenate(pair) for pair in zip(steps, self._learnt, strict=True)])
            self.vertices.search(incumbent, patience, _share_of(self.budget, TUNING.search_share))
            patience = 0
            if not (relaxation.is_accurate and incumbent.tolerance):
                break  # HiGHS cannot close this gap, and narrowing would never end
            if self.finished:
                break
            gain = self._narrow(relaxation, incumbent.value, TUNING.narrowing_share, patience=TUNING.root_patience)
            if gain > TUNING.least_narrowing_gain:
                continue
            if self.finished or may_branch or not self._solve_milp(relaxation):
                break
        self._cap_ranges(self._affordable())
        branch(self.vertices, incumbent, self.ranges, self.budget)
        return incumbent

    def solve_fixed(self, segments: int) -> Incumbent:
        """Solve one MILP. The answer is its own vertex and bound, even where a cheaper vertex was seen on the way."""
        chords, incumbent = self.equal_chords(segments), self.incumbent
        if not len(chords.owner) or self.budget.expired:
            return incumbent
        self._relax(self._no_points)  # a fair design and bound, should the MILP run out of time
        cuts = None
        if segments * len(chords.owner) <= TUNING.most_to_cut:
            relaxation = ChordRelaxation(chords, incumbent.value)
            self._raise_bound(relaxation)
            cuts = relaxation.cuts
        found = self._solve_chords(chords, cuts)
        if not suits_highs(chords, incumbent.value):
            incumbent.obstacle = UNSUITED_MILP
        rates = self.vertices.near(found[-1], Budget()) if found else None
        if rates is None:
            return incumbent
        incumbent.offer(rates)  # which tests the bound against it
        return replace(incumbent, rates=rates, on_progress=None)

    def equal_chords(self, segments: int) -> Chords:
        """Return equal chords over the ranges that the balances allow, which a known cost closes where need be."""
        problem = self.problem
        self._set_ranges(self.ranges)
        self._narrow_by_balances()
        if np.isinf(self.ranges.upper).any():
            caps = affordable_rates(problem, max(self._floors, key=lambda floor: floor.bound), self.incumbent.value)
            self._cap_ranges(np.where(np.isinf(self.ranges.upper), caps, math.inf))
            self._narrow_by_balances()
        inner = [
            np.linspace(least, most, segments + 1) if weight and math.isfinite(most) else np.zeros(0)
            for least, most, weight in zip(*self.ranges, problem.weight, strict=True)
        ]
        return Chords(problem, self.ranges, inner)

    def _narrow_by_balances(self) -> None:
        chords = Chords(self.problem, self.ranges, self._no_points)
        self._narrow(ChordRelaxation(chords, self.incumbent.value), math.inf, TUNING.narrowing_share)

    def _draw_floors(self) -> None:
        """Get the first bounds, which need no finite ranges. Raises `UnlimitedProfit` where HiGHS has overlooked it."""
        problem, incumbent, slopes = self.problem, self.incumbent, floor_slopes(self.problem)
        base, is_small = problem.cost_below(problem.lower), len(slopes) <= TUNING.few_activities

        def draw(prices: np.ndarray) -> None:
            floor = price_floor(problem, Ranges(problem.lower, self._affordable()), slopes, prices, base)
            if floor.bound > -math.inf:
                self._floors.append(floor)

        draw(np.zeros(len(problem.rhs)))
        draw(self.vertices.prices)
        if not self._floors and not is_small:
            draw(polished(problem, slopes, self.vertices.prices))
        reached = base + slopes @ (incumbent.rates - problem.lower)
        is_loose = all(floor.bound < reached - 1e-3 * abs(incumbent.value) for floor in self._floors)
        if is_loose or is_small:
            budget = _share_of(self.budget, TUNING.precise_floor_share) if self._floors and not is_small else Budget()
            if found := solve_precisely(problem, widened(problem, problem.limits), slopes, budget):
                draw(found.prices)
                if is_loose:
                    incumbent.offer(self.vertices.near_precisely(np.clip(found.rates, *problem.limits), budget))
        if not self._floors:
            raise InputError(BADLY_SCALED)
        incumbent.safe_bound = self._floors[0].bound
        incumbent.raise_bound(max(floor.bound for floor in self._floors))

    def _affordable(self) -> np.ndarray:
        """Return upper limits that no design as cheap as the incumbent exceeds."""
        limits = [affordable_rates(self.problem, floor, self.incumbent.value) for floor in self._floors]
        return np.min([self.problem.upper, *limits], axis=0)

    def _cap_ranges(self, upper: np.ndarray) -> None:
        self._set_ranges(Ranges(self.ranges.lower, np.minimum(self.ranges.upper, upper)))

    def _set_ranges(self, ranges: Ranges) -> None:
        """Take in narrower ranges. The incumbent stays inside them, whatever the rounding."""
        rates = self.incumbent.rates
        ranges = Ranges(np.minimum(ranges.lower, rates), np.maximum(ranges.upper, rates))
        lower, upper = propagate(self.problem, ranges) or ranges
        self.ranges = Ranges(np.minimum(lower, rates), np.maximum(upper, rates))

    def _raise_bound(self, relaxation: ChordRelaxation) -> None:
        for bound in relaxation.bounds(self.incumbent, self.budget):
            self.incumbent.raise_bound(bound)

    def _relax(self, inner: list[np.ndarray]) -> ChordRelaxation:
        """Solve the LP of the chords with these breakpoints, and take its bound and the vertex near its solution."""
        relaxation = ChordRelaxation(Chords(self.problem, self.ranges, inner), self.incumbent.value)
        self._raise_bound(relaxation)
        if relaxation.fills is not None:
            self.incumbent.offer(self.vertices.descend(relaxation.chords.rates(relaxation.fills), self.budget))
        return relaxation

    def _narrow(self, relaxation: ChordRelaxation, cutoff: float, share: float, **options: Any) -> float:
        """Narrow the ranges, the worst first, and return by what share the chords' errors have fallen."""
        before = self._chord_errors()
        order = np.argsort(-before, kind="stable")[: np.count_nonzero(before > self.incumbent.tolerance / len(before))]
        self._set_ranges(relaxation.narrow(order, cutoff, _share_of(self.budget, share), **options))
        return 1 - self._chord_errors().sum() / before.sum() if 0 < before.sum() < math.inf else 0.0

    def _chord_errors(self) -> np.ndarray:
        """Return how far each cost lies above one chord over its range, at the middle."""
        (lower, upper), power = self.ranges, self.problem.power
        with np.errstate(invalid="ignore"):
            errors = self.problem.weight * (((lower + upper) / 2) ** power - (lower**power + upper**power) / 2)
        return np.where(np.isinf(upper), np.where(self.problem.weight == 0, 0, math.inf), np.maximum(errors, 0))

    def _learn(self, rates: np.ndarray) -> bool:
        """Add rates as breakpoints, and return whether any was new."""
        new, is_inside = False, (rates > self.ranges.lower) & (rates < self.ranges.upper)
        for column in np.flatnonzero(is_inside & (self.problem.weight != 0)):
            if not np.isclose(self._learnt[column], rates[column], rtol=1e-8, atol=0).any():
                self._learnt[column], new = np.append(self._learnt[column], rates[column]), True
        return new

    def _solve_chords(self, chords: Chords, cuts: LevelCuts | None) -> list[np.ndarray]:
        if self.budget.expired:
            return []
        with self.budget.paused():
            from batchplant.models.concave.milp import solve_chords
        return solve_chords(chords, cuts, self.incumbent, self.budget)

    def _solve_milp(self, relaxation: ChordRelaxation) -> bool:
        """Solve the MILP and learn from it. Return whether another round can do better."""
        incumbent, before = self.incumbent, (self.incumbent.value, self.incumbent.bound)
        if not suits_highs(relaxation.chords, incumbent.value):
            return False
        found = self._solve_chords(relaxation.chords, relaxation.cuts)
        new = False
        for rates in found[-3:]:
            # Even when time is up, the MILP's last solution is worth one LP.
            vertex = self.vertices.near(rates, Budget())
            incumbent.offer(vertex)
            incumbent.offer(self.vertices.descend(vertex, self.budget))
            new |= self._learn(rates)
        return new or before != (incumbent.value, incumbent.bound)
