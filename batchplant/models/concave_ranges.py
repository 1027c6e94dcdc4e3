"""Lower bounds from the chords as an LP, and the ranges in which the rates of a cheaper design must lie."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from batchplant.common.budget import Budget
from batchplant.models.concave_chords import Chords
from batchplant.models.concave_problem import ConcaveProblem, Incumbent
from batchplant.models.program import Program

Ranges = tuple[np.ndarray, np.ndarray]

_MARGIN = 1e-6  # a narrowed range keeps this share of its old width on each side
_CUT_ROUNDS = 12
_DUAL = {"presolve": "off"}
_PRIMAL = _DUAL | {"simplex_strategy": 4}  # after a change of objective, the last basis is still feasible


def _reduced_costs(costs: np.ndarray, transposed: Any, magnitudes: Any, duals: np.ndarray) -> np.ndarray:
    reduced = costs - transposed @ duals
    return np.where(np.abs(reduced) > 1e-12 * (np.abs(costs) + magnitudes @ np.abs(duals)), reduced, 0)


def price_bound(problem: ConcaveProblem, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """Return a lower bound from the duals of the LP under `floor_slopes`, and that LP's reduced costs."""
    reduced = _reduced_costs(floor_slopes(problem), problem.matrix.T, problem.magnitudes.T, prices)
    room = problem.upper - problem.lower
    # The LP was not unbounded, so a negative cost on a rate with no limit is rounding.
    reduced = np.where(np.isinf(room), np.maximum(reduced, 0), reduced)
    left = problem.rhs - problem.matrix @ problem.lower
    return float(problem.cost(problem.lower) + prices @ left + reduced[reduced < 0] @ room[reduced < 0]), reduced


def floor_slopes(problem: ConcaveProblem) -> np.ndarray:
    """Return slopes that lie under each cost from its lower limit on, with no need of a finite range."""
    return problem.price if problem.power < 1 else problem.chord_slopes(problem.lower, problem.upper)


def affordable_rates(problem: ConcaveProblem, reduced: np.ndarray, gap: float) -> np.ndarray:
    """Return upper limits: beyond one, that activity alone would use up the `gap` from `price_bound` to a design."""
    lower, curved = problem.lower, problem.weight * (problem.power < 1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        by_price = np.where(reduced > 0, lower + gap / reduced, math.inf)
        by_curve = np.where(curved > 0, (lower**problem.power + gap / curved) ** (1 / problem.power), math.inf)
    return np.minimum(problem.upper, np.minimum(by_price, by_curve) * (1 + _MARGIN))


def propagate(problem: ConcaveProblem, ranges: Ranges, rates: np.ndarray) -> Ranges:
    """Narrow ranges by each balance alone: one flow is at most what all the others leave. `rates` stay inside."""
    entries = problem.matrix.tocoo()
    row, column, amount = entries.row, entries.col, entries.data
    lower, upper = np.minimum(ranges[0], rates), np.maximum(ranges[1], rates)

    def by_row(values: np.ndarray) -> np.ndarray:
        return np.bincount(row, values, len(problem.rhs))[row]

    for _ in range(60):
        width = upper - lower
        reach, needed = np.abs(amount) * width[column], (problem.rhs - problem.matrix @ lower)[row] * np.sign(amount)
        gives, takes = by_row(np.where(amount > 0, reach, 0)), by_row(np.where(amount < 0, reach, 0))
        same, opposite = np.where(amount > 0, gives, takes), np.where(amount > 0, takes, gives)
        rounding = 1e-9 * problem.throughputs(lower)[row]
        with np.errstate(invalid="ignore"):
            most = needed + opposite * (1 + 1e-12) + rounding
            least = np.where(np.isinf(same), 0, needed - (same * (1 + 1e-12) - reach) - rounding)
        new_lower, new_upper = lower.copy(), upper.copy()
        np.minimum.at(new_upper, column, lower[column] + most / np.abs(amount))
        np.maximum.at(new_lower, column, lower[column] + least / np.abs(amount))
        lower, upper = np.minimum(new_lower, rates), np.maximum(new_upper, rates)
        if not (upper - lower < 0.95 * width).any():
            break
    return lower, upper


class Relaxation:
    """The chords as an LP, in which segments may fill before the one in front is full.

    Each bound is worked out again from the solver's duals, so that it holds whatever the solver's tolerances.
    """

    def __init__(self, chords: Chords, value: float) -> None:
        self.chords, self._unit = chords, chords.cost_unit(value)
        count, follows = len(chords.owner), chords.follows
        self.fills: np.ndarray | None = None
        self._program = Program()
        self._program.add_columns(np.zeros(count), chords.most)
        self._matrix: Any = sparse.csr_array((0, count))
        self._least = self._most = self._duals = np.zeros(0)
        identity = sparse.eye_array(count, format="csr")
        self._add(chords.balances, chords.rhs - chords.play, chords.rhs + chords.play)
        self._add(identity[follows - 1] - identity[follows], np.zeros(len(follows)))
        self._first_cut = len(self._least)

    @property
    def cuts(self) -> tuple[Any, np.ndarray]:
        """The level cuts that were added, and their right-hand sides."""
        return self._matrix[self._first_cut :], self._least[self._first_cut :]

    def bound(self, budget: Budget, incumbent: Incumbent) -> None:
        """Solve and add level cuts in turn, and give each bound to the incumbent."""
        chords, last = self.chords, -math.inf
        for _ in range(_CUT_ROUNDS):
            bound = chords.base_cost + self._unit * self._minimum(chords.costs / self._unit, budget, _DUAL)
            incumbent.raise_bound(bound)
            if self.fills is None or incumbent.proved or bound - last < 0.003 * (incumbent.value - bound):
                return
            cuts, least = chords.level_cuts(self.fills)
            if not len(least):
                return
            self._add(cuts, least)
            last = bound

    def narrow(self, order: np.ndarray, cutoff: float, budget: Budget, *, both_ends: bool = True) -> Ranges:
        """Return the least and greatest rate of these activities among designs that cost at most `cutoff`."""
        chords = self.chords
        lower, upper, width = chords.lower.copy(), chords.upper.copy(), chords.upper - chords.lower
        if math.isfinite(cutoff):
            allowed = (cutoff - chords.base_cost + 1e-9 * abs(cutoff)) / self._unit
            self._add(sparse.csr_array(-chords.costs[None, :] / self._unit), np.array([-allowed]))
        seen_low, seen_high = np.full(len(lower), math.inf), np.full(len(lower), -math.inf)
        for sign in (-1, 1) if both_ends else (-1,):
            for activity in order:
                if budget.expired:
                    break
                base, span = chords.lower[activity], chords.width[chords.owner == activity].sum()
                # A rate that an earlier solve showed near its limit cannot be narrowed there.
                room = seen_low[activity] - base if sign > 0 else chords.upper[activity] - seen_high[activity]
                if room < 0.02 * width[activity]:
                    continue
                costs = np.where(chords.owner == activity, sign * chords.width / span, 0)
                share = sign * self._minimum(costs, budget, _PRIMAL)
                if sign > 0:
                    lower[activity] = base + span * max(share - _MARGIN, 0)
                else:
                    upper[activity] = min(upper[activity], base + span * (share + _MARGIN) if share else base)
                if self.fills is not None:
                    rates = chords.rates(self.fills)
                    seen_low, seen_high = np.minimum(seen_low, rates), np.maximum(seen_high, rates)
        return lower, upper

    def _add(self, rows: Any, least: np.ndarray, most: np.ndarray | None = None) -> None:
        most = np.full(len(least), math.inf) if most is None else most
        self._program.add_rows(least, most, rows.indptr, rows.indices, rows.data)
        self._matrix = sparse.vstack([self._matrix, rows], format="csr")
        self._transposed = self._matrix.T
        self._magnitudes = abs(self._transposed)
        self._least, self._most = np.r_[self._least, least], np.r_[self._most, most]

    def _minimum(self, costs: np.ndarray, budget: Budget, options: dict[str, Any]) -> float:
        """Return a lower bound on a linear cost, by weak duality: minus infinity where the solver gave nothing."""
        self._program.set_costs(costs)
        outcome = self._program.solve(budget, duals=True, options=options)
        if outcome.row_duals is None:
            return -math.inf
        self.fills = outcome.columns
        duals = np.where(np.isinf(self._most), np.maximum(outcome.row_duals, 0), outcome.row_duals)
        reduced = _reduced_costs(costs, self._transposed, self._magnitudes, duals)
        losing = reduced < 0
        return float(duals @ np.where(duals < 0, self._most, self._least) + reduced[losing] @ self.chords.most[losing])
