"""The simplex method in 60 digits, for the LPs that HiGHS cannot be trusted with.

HiGHS has absolute tolerances, so beside a price or rate of 1e13 it overlooks one of 1. Here a number counts as 0
only where its own terms cancel, so scale does not matter. It is far slower, and serves where HiGHS has failed.
"""

import decimal
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from batchplant.common.budget import Budget
from batchplant.models.concave.duality import price_floor
from batchplant.models.concave.problem import ConcaveProblem, NoFeasibleRates, Ranges, UnlimitedProfit

_CONTEXT = decimal.Context(prec=60, rounding=decimal.ROUND_HALF_EVEN, Emin=-9999, Emax=9999, traps=[])
_ZERO, _ENDLESS = Decimal(0), Decimal("inf")
# A sum is 0 where it is below this share of its terms: by the rounding of the 60 digits, or by that of the input.
_OWN_NOISE, _INPUT_NOISE = Decimal("1e-40"), Decimal("1e-15")

Sparse = dict[int, Decimal]


class PricedVertex(NamedTuple):
    """The rates of an optimal vertex, and the duals of the balances."""

    rates: np.ndarray
    prices: np.ndarray


def solve_precisely(problem: ConcaveProblem, ranges: Ranges, slopes: np.ndarray, budget: Budget) -> PricedVertex | None:
    """Minimise ``slopes·x`` over the balances and these ranges. Return None if the budget expires first.

    `NoFeasibleRates` is raised only with a proof from the duals. Balances that miss by no more than the rounding
    of their numbers have no such proof, and the rates returned then miss them by as much.
    """
    count, rows = len(slopes), len(problem.rhs)
    with decimal.localcontext(_CONTEXT):
        simplex = _Simplex(problem, ranges)
        if not simplex.minimise([_ZERO] * count + [Decimal(1)] * rows, budget):
            return None
        if any(simplex.values[count:]) and price_floor(problem, ranges, 0 * slopes, simplex.duals(), 0).bound > 0:
            raise NoFeasibleRates
        simplex.upper[count:] = simplex.lower[count:] = simplex.values[count:]
        if not simplex.minimise(_decimals(slopes) + [_ZERO] * rows, budget):
            return None
        return PricedVertex(simplex.rates(), simplex.duals())


def _decimals(values: np.ndarray) -> list[Decimal]:
    """Return numbers as they would be typed, so that 0.1 and 0.2 add up to 0.3."""
    return [Decimal(repr(value)) for value in values.tolist()]


def _sum(terms: Iterable[Decimal], noise: Decimal) -> Decimal:
    total = size = _ZERO
    for term in terms:
        total, size = total + term, size + abs(term)
    return total if abs(total) > noise * size else _ZERO


def _add_multiple(target: Sparse, factor: Decimal, source: Sparse) -> None:
    for index, value in source.items():
        change = factor * value
        total = target.get(index, _ZERO) + change
        if abs(total) > _OWN_NOISE * abs(change):
            target[index] = total
        else:
            target.pop(index, None)


class _Simplex:
    """The revised simplex method with bounded variables. After the rates comes a variable for each row's imbalance."""

    def __init__(self, problem: ConcaveProblem, ranges: Ranges) -> None:
        matrix, self._count = problem.matrix.tocsc(), len(problem.lower)
        entries = list(zip(matrix.indices.tolist(), _decimals(matrix.data), strict=True))
        self._columns = [dict(entries[slice(*matrix.indptr[column : column + 2])]) for column in range(self._count)]
        self.lower, self.upper = _decimals(ranges.lower), _decimals(ranges.upper)
        self.values = list(self.lower)
        self._rhs = _decimals(problem.rhs)
        self._basis = [self._count + row for row in range(len(self._rhs))]
        self._inverse: list[Sparse] = []  # the rows of the basis's inverse
        self._prices: Sparse = {}
        for row, terms in enumerate(self._row_terms(range(self._count))):
            left = _sum(terms, _OWN_NOISE)
            sign = Decimal(-1 if left < 0 else 1)
            self._columns.append({row: sign})
            self._inverse.append({row: sign})
            self.lower.append(_ZERO)
            self.upper.append(_ENDLESS if left else _ZERO)
            self.values.append(abs(left))

    def minimise(self, costs: list[Decimal], budget: Budget) -> bool:
        """Pivot to the optimum, and return whether it was reached in time."""
        self._prices = {}
        for column, row in zip(self._basis, self._inverse, strict=True):
            _add_multiple(self._prices, costs[column], row)
        stalled = 0
        for _ in range(1000 + 50 * len(costs)):
            if budget.expired:
                break
            # Bland's rule, the first column that pays, cannot cycle. The one that pays most is quicker.
            paying = self._paying_columns(costs)
            for reduced, column in paying if stalled > len(self._basis) else sorted(paying, key=lambda p: -abs(p[0])):
                effects = self._effects(column)
                terms = [costs[column], *(-costs[self._basis[row]] * effect for row, effect in effects.items())]
                if _sum(terms, _INPUT_NOISE) * reduced > 0:
                    stalled = 0 if self._move(column, reduced, effects) else stalled + 1
                    break
            else:
                return True
        return False

    def duals(self) -> np.ndarray:
        """Return the price of each balance."""
        return np.array([float(self._prices.get(row, _ZERO)) for row in range(len(self._rhs))])

    def rates(self) -> np.ndarray:
        """Return the rates. One that differs from a limit only by the rounding of the input is at that limit."""
        values = list(self.values)
        outside = set(range(self._count)) - set(self._basis)
        sizes = [sum(map(abs, terms)) for terms in self._row_terms(outside)]
        for column, row in zip(self._basis, self._inverse, strict=True):
            noise = _INPUT_NOISE / 4 * sum(abs(value) * sizes[index] for index, value in row.items())
            nearest = min(self.lower[column], self.upper[column], key=lambda limit: abs(limit - values[column]))
            if abs(nearest - values[column]) <= noise:
                values[column] = nearest
        return np.array([float(value) for value in values[: self._count]])

    def _row_terms(self, columns: Iterable[int]) -> list[list[Decimal]]:
        """Return the terms of ``rhs - matrix·x`` for each row, over some columns."""
        terms = [[value] for value in self._rhs]
        for column in columns:
            for row, amount in self._columns[column].items():
                terms[row].append(-amount * self.values[column])
        return terms

    def _paying_columns(self, costs: list[Decimal]) -> list[tuple[Decimal, int]]:
        """Return the reduced cost and index of each column that can move in the direction that lowers the cost."""
        prices, basic, found = self._prices, set(self._basis), []
        for column, entries in enumerate(self._columns):
            if column not in basic and self.lower[column] < self.upper[column]:
                reduced = costs[column]
                for row, amount in entries.items():
                    if row in prices:
                        reduced -= prices[row] * amount
                if reduced and (reduced < 0) == (self.values[column] == self.lower[column]):
                    found.append((reduced, column))
        return found

    def _effects(self, column: int) -> Sparse:
        """Return by how much each basic variable falls when this column rises by 1."""
        entries, effects = self._columns[column], {}
        for place, row in enumerate(self._inverse):
            shared = row.keys() & entries.keys()
            if shared and (effect := _sum((row[index] * entries[index] for index in shared), _INPUT_NOISE)):
                effects[place] = effect
        return effects

    def _move(self, entering: int, reduced: Decimal, effects: Sparse) -> bool:
        """Move a column until it or a basic variable meets a limit, and return whether the step was above 0."""
        sign, values = -1 if reduced > 0 else 1, self.values
        changes = {entering: Decimal(sign)} | {self._basis[row]: -sign * effect for row, effect in effects.items()}
        limits = {column: (self.upper if change > 0 else self.lower)[column] for column, change in changes.items()}
        step, leaving = min(((limits[column] - values[column]) / change, column) for column, change in changes.items())
        if step == _ENDLESS:
            raise UnlimitedProfit(sorted(column for column in changes if column < self._count))
        for column, change in changes.items():
            distance = _sum((values[column], step * change, -limits[column]), _OWN_NOISE)
            has_arrived = column == leaving or (limits[column] != _ENDLESS and not distance)
            values[column] = limits[column] if has_arrived else values[column] + step * change
        if leaving != entering:
            place = self._basis.index(leaving)
            pivot_row = {index: value / effects[place] for index, value in self._inverse[place].items()}
            for row, effect in effects.items():
                if row != place:
                    _add_multiple(self._inverse[row], -effect, pivot_row)
            _add_multiple(self._prices, reduced, pivot_row)
            self._basis[place], self._inverse[place] = entering, pivot_row
        return step > 0
