"""The chords under each concave cost, and the level cuts that tie them together across a storage."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from batchplant.common.budget import Budget
from batchplant.models.concave.problem import ConcaveProblem, Ranges
from batchplant.models.concave.tuning import TUNING

_SHAVED = 1e-11  # each term of a cut is eased by this share, so that rounding cannot make it too strong
_CLOSEST_POINTS = 1e-7  # as a share of the range


class LevelCuts(NamedTuple):
    """The inequalities ``rows · fills ≥ least``."""

    rows: Any
    least: np.ndarray


class Chords:
    """Each rate as its lower limit plus segments, which fill in order: ``x = lower + Σ width·fill``, fill in [0, 1].

    Segments of all activities are numbered in one run. A rate with no upper limit has a linear cost,
    and one segment that may be overfilled. Each row of `balances` is scaled to a largest entry of 1.
    """

    def __init__(self, problem: ConcaveProblem, ranges: Ranges, inner: Sequence[Any]) -> None:
        self.problem = problem
        self.lower, self.upper = lower, upper = ranges
        finite = upper[np.isfinite(upper)]
        reach = np.where(np.isfinite(upper), upper, lower + (finite.max(initial=0) or 1.0))
        points = [_points(*limits) for limits in zip(lower, reach, inner, strict=True)]
        counts = np.array([len(each) - 1 for each in points])
        self.first = np.r_[0, counts.cumsum()]
        self.owner = np.repeat(np.arange(len(lower)), counts)
        left, right = np.concatenate([each[:-1] for each in points]), np.concatenate([each[1:] for each in points])
        self.offset, self.width = left - lower[self.owner], right - left
        self.most = np.where(np.isfinite(upper[self.owner]), 1.0, math.inf)
        self.costs = problem.slopes_below(left, right, self.owner) * self.width
        self.base_cost = problem.cost_below(lower)
        self.rounding = problem.rounding + np.finfo(float).eps * counts.max()  # of a sum over an activity's segments
        self.follows = np.flatnonzero(self.offset > 0)  # the segments that have one before them

        shape = len(lower), len(left)
        self.to_rates = sparse.csr_array((self.width, np.arange(len(left)), self.first), shape=shape)
        amounts = problem.matrix @ self.to_rates
        largest = np.zeros(amounts.shape[0])
        np.maximum.at(largest, amounts.tocoo().row, np.abs(amounts.data))
        self.rows = np.flatnonzero(largest)
        unit = largest[self.rows]
        self.balances = sparse.csr_array(sparse.diags_array(1 / unit) @ amounts[self.rows])
        self.rhs = (problem.rhs - problem.matrix @ lower)[self.rows] / unit
        # What rounding in the line above may amount to.
        self.play = 2 * problem.rounding * problem.throughputs(lower)[self.rows] / unit

    def rates(self, fills: np.ndarray) -> np.ndarray:
        """Return the rates at these fills, without the solver's noise."""
        return self.lower + self.to_rates @ np.where(fills > 1e-9, np.minimum(fills, self.most), 0)

    def fills(self, rates: np.ndarray) -> np.ndarray:
        """Return the fills that give these rates."""
        return np.clip(((rates - self.lower)[self.owner] - self.offset) / self.width, 0, self.most)

    def cost_unit(self, value: float) -> float:
        """Return a unit of cost in which the solver's tolerances are far below the gap that counts at this value."""
        return float(abs(value) * 1e-4 or np.abs(self.costs).max(initial=0) * 1e-7 or 1.0)

    def level_cuts(self, fills: np.ndarray, budget: Budget) -> LevelCuts:
        """Return cuts that these fills break, and that all in-order fills keep.

        Flows u on one side of a balance carry the flows v on the other. For a level θ, and parts θₖ that sum to it,
        ``Σ min(u, θ) ≥ min(Σ v, θ) ≥ Σ min(vₖ, θₖ)``, and each min is the sum of a rate's first segments.
        So a small flow downstream must use the steep first chords upstream, however wide the ranges are.
        """
        found = [
            cut
            for row in range(len(self.rows))
            for sign in (1, -1)
            if not budget.expired
            for cut in self._cuts_of_one_side(row, sign, fills)
        ]
        if not found:
            return LevelCuts(sparse.csr_array((0, len(fills))), np.zeros(0))
        columns, values, least = zip(*found, strict=True)
        starts = np.r_[0, np.cumsum([len(each) for each in columns])]
        rows = sparse.csr_array((np.concatenate(values), np.concatenate(columns), starts), (len(found), len(fills)))
        return LevelCuts(rows, np.array(least))

    def _cuts_of_one_side(self, row: int, sign: int, fills: np.ndarray) -> Iterator[tuple[Any, Any, float]]:
        span = slice(*self.balances.indptr[row : row + 2])
        segments, sizes = self.balances.indices[span], sign * self.balances.data[span]
        carrying, carrying_sizes = segments[sizes > 0], sizes[sizes > 0]
        starts = self.offset[carrying] * carrying_sizes / self.width[carrying]
        # Shaved, so that rounding cannot pull in the segment that starts at the level.
        levels = np.unique(starts[starts > 1e-6]) * (1 - 1e-12)
        if not len(levels):
            return
        levels = levels[:: -(-len(levels) // TUNING.most_levels)]
        fixed = sign * self.rhs[row] - self.play[row]
        is_carried = (sizes < 0) & np.isfinite(self.most[segments])
        order = np.lexsort((segments[is_carried], -fills[segments[is_carried]].round(9)))
        carried, carried_sizes = segments[is_carried][order], -sizes[is_carried][order]
        # The level is spent first on the fixed flow, and then on the fullest segments.
        before = max(fixed, 0) + np.r_[0, carried_sizes.cumsum()][:-1]
        parts = np.clip(levels[:, None] - before, 0, carried_sizes) * (1 - _SHAVED)
        below = (starts < levels[:, None]) * carrying_sizes
        least = np.clip(fixed, -levels, levels) - _SHAVED * np.minimum(abs(fixed), levels)
        violation = (least + parts @ fills[carried] - below @ fills[carrying]) / levels
        last_level = 0.0
        for index in np.flatnonzero(violation > TUNING.least_violation):
            if (level := levels[index]) > last_level * (1 + 1e-9):
                values, last_level = np.concatenate([below[index], -parts[index]]) / level, level
                used = (values > 0) | (values < -1e-9)
                yield np.concatenate([carrying, carried])[used], values[used], least[index] / level


def _points(lower: float, upper: float, inner: Any) -> np.ndarray:
    if not lower < upper:
        return np.array([lower])
    if not len(inner):
        return np.array([lower, upper])
    apart = max(_CLOSEST_POINTS * (upper - lower), 1e-12 * upper)
    points = np.unique(inner)
    points = points[(points > lower + apart) & (points < upper - apart)]
    return np.concatenate([[lower], points[:1], points[1:][points[1:] - points[:-1] > apart], [upper]])


def ladders(problem: ConcaveProblem, ranges: Ranges, rungs: int) -> list[Any]:
    """Return breakpoints at powers of 2 in each activity's main product, so that rivals share their levels."""
    points: list[Any] = []
    for least, most, amount in zip(*ranges, problem.main_products[1], strict=True):
        if not least < most < math.inf:
            points.append(np.zeros(0))
            continue
        top = math.floor(math.log2(0.9 * (most - least) * amount))
        steps = 2.0 ** np.arange(top - rungs + 1, top + 1, dtype=float) / amount
        points.append(least + steps[steps > least / 8])  # far from 0, the curve is nearly straight
    return points


def suits_highs(chords: Chords, value: float) -> bool:
    """Return whether the MILP's numbers lie close enough together for HiGHS's own bound to be taken.

    That bound has no duals to check it by. It is taken only where each flow in a balance, and the cost to be
    proved, stand well clear of HiGHS's absolute tolerances.
    """
    needs = np.abs(chords.rhs)[np.abs(chords.rhs) > 16 * chords.play]
    can_move = chords.upper > chords.lower * (1 + 1e-10)  # the range of the others is a margin for rounding
    flows = np.abs(chords.balances.data[can_move[chords.owner[chords.balances.indices]]])
    least_flow = min(flows.min(initial=1), needs.min(initial=1))
    largest_cost = max(np.abs(chords.costs).max(initial=0), abs(chords.base_cost))
    return bool(least_flow >= 1e-6 and largest_cost < 1e3 * abs(value))
