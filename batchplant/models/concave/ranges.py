"""Lower bounds from the chords as an LP, and the ranges in which the rates of a cheaper design must lie."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from batchplant.common.budget import Budget
from batchplant.models.concave.chords import Chords, LevelCuts
from batchplant.models.concave.duality import Floor, dual_floor
from batchplant.models.concave.problem import ConcaveProblem, Incumbent, Ranges
from batchplant.models.concave.tuning import TUNING
from batchplant.models.highs.program import Program

_MARGIN = 1e-6  # a narrowed range keeps this share of its old width on each side
_LARGEST = 1e12  # HiGHS gets no cost or row limit beyond this. Bounds are worked out from the true ones.
_DUAL = {"presolve": "off"}
_PRIMAL = _DUAL | {"simplex_strategy": 4}  # after a change of objective, the last basis is still feasible


def floor_slopes(problem: ConcaveProblem) -> np.ndarray:
    """Return slopes that lie under each cost from its lower limit on, with no need of a finite range."""
    return problem.price if problem.power < 1 else problem.slopes_below(problem.lower, problem.upper)


def affordable_rates(problem: ConcaveProblem, floor: Floor, value: float) -> np.ndarray:
    """Return upper limits: beyond one, that activity alone would lift the cost from a floor to above `value`.

    The floor must have been drawn with `floor_slopes`.
    """
    gap, reduced = max(value - floor.bound, 0) + 1e-9 * abs(value), floor.reduced
    lower, curved = problem.lower, problem.weight * (problem.power < 1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        by_price = np.where(reduced > 0, lower + gap / reduced, math.inf)
        by_curve = np.where(curved > 0, (lower**problem.power + gap / curved) ** (1 / problem.power), math.inf)
    return np.minimum(problem.upper, np.minimum(by_price, by_curve) * (1 + _MARGIN))


def propagate(problem: ConcaveProblem, ranges: Ranges) -> Ranges | None:
    """Narrow ranges by each balance alone: one flow is at most what the others leave. None means that none fits."""
    entries = problem.matrix.tocoo()
    row, column, amount = entries.row, entries.col, entries.data
    lower, upper = ranges

    def by_row(values: np.ndarray) -> np.ndarray:
        return np.bincount(row, values, len(problem.rhs))[row]

    for _ in range(60):
        width = upper - lower
        reach, needed = np.abs(amount) * width[column], (problem.rhs - problem.matrix @ lower)[row] * np.sign(amount)
        gives, takes = by_row(np.where(amount > 0, reach, 0)), by_row(np.where(amount < 0, reach, 0))
        same, opposite = np.where(amount > 0, gives, takes), np.where(amount > 0, takes, gives)
        rounding = 8 * problem.rounding * problem.throughputs(lower)[row]
        with np.errstate(invalid="ignore"):
            most = needed + opposite * (1 + 1e-12) + rounding
            least = np.where(np.isinf(same), 0, needed - (same * (1 + 1e-12) - reach) - rounding)
        new_lower, new_upper = lower.copy(), upper.copy()
        np.minimum.at(new_upper, column, lower[column] + most / np.abs(amount))
        np.maximum.at(new_lower, column, lower[column] + least / np.abs(amount))
        lower, upper = new_lower, new_upper
        if (lower > upper).any():
            return None
        if not (upper - lower < 0.95 * width).any():
            break
    return Ranges(lower, upper)


class ChordRelaxation:
    """The chords as an LP, in which a rate may be any mix of its breakpoints.

    A column is the weight of one breakpoint, which takes one row for each activity where fills would take one for
    each segment. Each bound is worked out again from the duals, so that it holds whatever the solver's tolerances.
    """

    def __init__(self, chords: Chords, value: float) -> None:
        self.chords, self._unit = chords, chords.cost_unit(value)
        count = len(chords.owner)
        self.fills: np.ndarray | None = None
        self.is_accurate = False  # whether the last of `bounds` came near the value of HiGHS's solution
        self.cuts = LevelCuts(sparse.csr_array((0, count)), np.zeros(0))
        owned = sparse.csr_array((np.ones(count), np.arange(count), chords.first), shape=chords.to_rates.shape)
        self._to_fills = sparse.triu(owned.T @ owned, format="csr")
        self._from_fills = self._to_fills.T.tocsr()
        self._program = Program()
        self._program.add_columns(np.zeros(count), chords.most)
        self._matrix: Any = sparse.csr_array((0, count))
        self._least = self._most = np.zeros(0)
        self._add(chords.balances, chords.rhs - chords.play, chords.rhs + chords.play)
        first_of_many = chords.first[:-1][np.diff(chords.first) > 1]
        self._add(-sparse.eye_array(count, format="csr")[first_of_many], np.full(len(first_of_many), -1.0))

    def bounds(self, incumbent: Incumbent, budget: Budget) -> Iterator[float]:
        """Solve and add level cuts in turn, while that closes some of the gap, and yield each bound."""
        chords, last = self.chords, -math.inf
        for _ in range(TUNING.cut_rounds):
            least_cost = self._minimum(chords.costs / self._unit, budget, _DUAL)
            if least_cost is None:
                self.is_accurate = False
                yield math.inf if self._is_proved_empty(budget) else -math.inf
                return
            bound = chords.base_cost + self._unit * least_cost
            lost = math.inf if self.fills is None else abs(chords.base_cost + chords.costs @ self.fills - bound)
            self.is_accurate = lost < max(incumbent.tolerance / 2, 0.05 * (incumbent.value - bound))
            yield bound
            has_stalled = bound - last < TUNING.least_cut_gain * (incumbent.value - bound)
            if self.fills is None or incumbent.settles(bound) or has_stalled:
                return
            cuts, least = chords.level_cuts(self.fills, budget)
            if not len(least):
                return
            self._add(cuts, least)
            self.cuts = LevelCuts(sparse.vstack([self.cuts.rows, cuts], format="csr"), np.r_[self.cuts.least, least])
            last = bound

    def narrow(
        self, order: np.ndarray, cutoff: float, budget: Budget, *, both_ends: bool = True, patience: float = math.inf
    ) -> Ranges:
        """Return the least and greatest rate of these activities among designs that cost at most `cutoff`.

        It gives up after `patience` activities in a row that hardly narrow.
        """
        chords, failures = self.chords, 0
        lower, upper, width = chords.lower.copy(), chords.upper.copy(), chords.upper - chords.lower
        if math.isfinite(cutoff):
            unit = max(self._unit, 1e-7 * np.abs(chords.costs).max(initial=0))
            allowed = cutoff - chords.base_cost + 1e-9 * abs(cutoff)
            # Rounded down, since an activity's costs may cancel when they are added up to its breakpoints.
            costs = chords.costs - chords.rounding * np.abs(chords.costs)
            self._add(sparse.csr_array(-costs[None, :] / unit), np.array([-allowed / unit]))
        seen_low, seen_high = np.full(len(lower), math.inf), np.full(len(lower), -math.inf)
        for activity in order:
            if budget.expired or failures >= patience:
                break
            own = np.where(chords.owner == activity, chords.width, 0)
            base, span = chords.lower[activity], own.sum()
            for sign in (-1, 1) if both_ends else (-1,):
                if self.fills is not None:
                    rates = chords.rates(self.fills)
                    seen_low, seen_high = np.minimum(seen_low, rates), np.maximum(seen_high, rates)
                # A rate that an earlier solve showed near its limit cannot be narrowed there.
                room = seen_low[activity] - base if sign > 0 else chords.upper[activity] - seen_high[activity]
                if room < 0.02 * width[activity]:
                    continue
                least = self._minimum(sign * own / span, budget, _PRIMAL)
                if least is None or math.isinf(share := sign * least):
                    continue
                if sign > 0 and share > _MARGIN:
                    lower[activity] = min(upper[activity], max(base, np.nextafter(base + span * (share - _MARGIN), 0)))
                elif sign < 0:
                    most = np.nextafter(base + span * (share + _MARGIN), math.inf) if share > 0 else base
                    upper[activity] = min(upper[activity], most)
            has_narrowed = upper[activity] - lower[activity] < TUNING.hardly_narrowed * width[activity]
            failures = 0 if has_narrowed else failures + 1
        return Ranges(lower, upper)

    def _add(self, rows: Any, least: np.ndarray, most: np.ndarray | None = None) -> None:
        """Add rows that are written in fills."""
        rows, most = rows @ self._to_fills, np.full(len(least), math.inf) if most is None else most
        self._program.add_rows(*_row_limits(least, most), rows.indptr, rows.indices, rows.data)
        self._matrix = sparse.vstack([self._matrix, rows], format="csr")
        self._transposed = self._matrix.T
        self._magnitudes = abs(self._transposed)
        self._least, self._most = np.r_[self._least, least], np.r_[self._most, most]

    def _minimum(self, costs: np.ndarray, budget: Budget, options: dict[str, Any]) -> float | None:
        """Return a lower bound on a linear cost of the fills, or None where HiGHS finds that there are none."""
        costs, sizes = self._from_fills @ costs, self._from_fills @ np.abs(costs)
        self._program.set_costs(np.clip(costs, -_LARGEST, _LARGEST))
        outcome = self._program.solve(budget, duals=True, options=options)
        if outcome.row_duals is None:
            return None if outcome.status == "infeasible" else -math.inf
        self.fills = self._to_fills @ outcome.columns
        return self._dual_bound(costs, sizes, outcome.row_duals)

    def _dual_bound(self, costs: np.ndarray, sizes: np.ndarray, duals: np.ndarray) -> float:
        """Return the bound that any duals give on costs whose terms have these sizes."""
        duals = np.where(np.isinf(self._most), np.maximum(duals, 0), duals)
        rounding = self.chords.rounding + np.finfo(float).eps * len(self.cuts.least)
        errors = rounding * (sizes + self._magnitudes @ np.abs(duals))
        worth = duals * np.where(duals < 0, self._most, self._least)
        return dual_floor(costs - self._transposed @ duals, errors, self.chords.most, worth).bound

    def _is_proved_empty(self, budget: Budget) -> bool:
        """Return whether the rows have no solution, by the duals of the LP that breaks them least."""
        rows, count = self._matrix.shape
        identity, program = sparse.eye_array(rows), Program()
        eased = sparse.hstack([self._matrix, identity, -identity], format="csr")
        program.add_columns(np.zeros(count + 2 * rows), np.r_[self.chords.most, np.full(2 * rows, math.inf)])
        program.add_rows(*_row_limits(self._least, self._most), eased.indptr, eased.indices, eased.data)
        program.set_costs(np.r_[np.zeros(count), np.ones(2 * rows)])
        duals = program.solve(budget, duals=True, options=_DUAL).row_duals
        return duals is not None and self._dual_bound(np.zeros(count), np.zeros(count), duals) > 0


def _row_limits(least: np.ndarray, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.minimum(least, _LARGEST), np.maximum(most, -_LARGEST)
