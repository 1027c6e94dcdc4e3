"""A linear model in Python's unlimited integers, where a huge number cannot hide a small one."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from batchplant.common.budget import Budget
from batchplant.models.highs.matrix import Matrix
from batchplant.models.highs.watch import OutOfTime

Terms = list[tuple[int, int]]  # (column, coefficient)

# A row may be missed by this share of the finest time step, so that thirds add up to a whole.
_LEEWAY = Fraction(1, 10**9)
# Contradictory rows can push each other's bounds a little at a time for very long.
_MOST_VISITS_PER_ROW = 100


class Inequality(NamedTuple):
    """``Σ coefficient · variable ≥ least``. `unit` is the row's ordinary size."""

    terms: Terms
    least: int
    leeway: int = 0
    unit: int = 1


class VariableBox(NamedTuple):
    """A range for each variable, in which `ExactRows.one` stands for 1 and None for no limit."""

    lower: list[Any]
    upper: list[Any]

    def copy(self) -> VariableBox:
        """Return a box that can be narrowed without changing this one."""
        return VariableBox(self.lower.copy(), self.upper.copy())


def as_written(number: float) -> Fraction:
    """Return the decimal that a float stands for, without the rounding of a short sum.

    >>> as_written(0.1 + 0.2), as_written(1e15 + 0.5)
    (Fraction(3, 10), Fraction(2000000000000001, 2))
    """
    if number.is_integer():
        return Fraction(int(number))
    short = f"{number:.14g}"
    is_rounding = abs(number) < 1e13 and abs(float(short) - number) <= 4 * math.ulp(number)
    return Fraction(short if is_rounding else repr(number))


class ExactRows:
    """The rows and the objective of a `Matrix`, which narrow boxes. A row's or objective's value is in `1 / scale`."""

    def __init__(self, matrix: Matrix, budget: Budget) -> None:
        parts = matrix.rows.data, matrix.least, matrix.most, matrix.lower, matrix.upper, matrix.costs, matrix.constants
        numbers = np.unique(np.concatenate(parts))
        exact = {number: as_written(number) for number in numbers[np.isfinite(numbers)].tolist()}
        denominator = math.lcm(*{fraction.denominator for fraction in exact.values()})
        self._whole = {number: int(fraction * denominator) for number, fraction in exact.items()}
        self.one = denominator << 100
        self.scale = denominator * self.one
        self.is_integer: list[bool] = matrix.is_integer.tolist()
        self.budget = budget
        self.work = 0  # entries visited so far
        self.box = self._box_of(matrix)
        self._group_of, self._group_size = _choices_of_one(matrix)

        self.rows: list[Inequality] = []
        for row in range(len(matrix.least)):
            if budget.expired:
                raise OutOfTime
            self._add_row(matrix, row)
        costs = [(column, self._whole[cost]) for column, cost in enumerate(matrix.costs.tolist()) if cost]
        self.costs, common = self._without_common_part(costs)
        self.constant = common + self.one * sum(self._whole[constant] for constant in matrix.constants)
        self._cutoff = len(self.rows)
        self._all = [*self.rows, Inequality([], 0)]
        # By column, the rows that gain from its rising lower bound, and from its falling upper bound.
        self._watching: list[tuple[list[int], list[int]]] = [([], []) for _ in self.is_integer]
        for number, row_terms in enumerate([row.terms for row in self.rows]):
            for column, coefficient in row_terms:
                self._watching[column][coefficient > 0].append(number)
        for column, cost in self.costs:
            self._watching[column][cost < 0].append(self._cutoff)

    def value(self, point: list[int]) -> Fraction:
        """Return the objective at a point."""
        return Fraction(self.constant + sum(cost * point[column] for column, cost in self.costs), self.scale)

    def holds_at(self, point: list[int]) -> bool:
        """Say whether a point keeps every row."""
        self.work += 4 * len(self.rows)
        return all(sum(a * point[j] for j, a in row.terms) >= row.least - row.leeway for row in self.rows)

    def cheapest_corner(self, box: VariableBox) -> tuple[list[int], Fraction | float]:
        """Return the corner of a box with the least objective, and a bound for all of the box."""
        point = [low if low is not None else high or 0 for low, high in zip(*box, strict=True)]
        for column, cost in self.costs:
            if (end := box[cost < 0][column]) is None:
                return point, -math.inf
            point[column] = end
        return point, self.value(point)

    def narrow(self, box: VariableBox, at_most: Fraction | float, changed: Iterable[int] | None = None) -> bool:
        """Shrink a box, keeping each solution of an objective up to `at_most`. Return False if it has none.

        `changed` lists the columns whose range has changed since the box was last narrowed.
        """
        self._all[self._cutoff] = Inequality([], 0)
        if at_most < math.inf:
            room = math.ceil(at_most * self.scale) - self.constant
            self._all[self._cutoff] = Inequality([(column, -cost) for column, cost in self.costs], -room)
        if changed is None:
            waiting = set(range(len(self._all)))
        else:
            waiting = {self._cutoff, *(row for column in changed for rows in self._watching[column] for row in rows)}
        queue = deque(sorted(waiting))
        for visit in range(1, _MOST_VISITS_PER_ROW * len(self._all)):
            if not queue or (visit % 256 == 0 and self.budget.expired):  # a box left wider is still valid
                break
            waiting.remove(number := queue.popleft())
            if (woken := self._narrow_by(self._all[number], box)) is None:
                return False
            for other in woken:
                if other not in waiting:
                    waiting.add(other)
                    queue.append(other)
        return True

    def _narrow_by(self, row: Inequality, box: VariableBox) -> list[int] | None:
        """Apply one row. Return the rows that may now narrow the box further, or None if this one cannot hold."""
        lower, upper, one = box.lower, box.upper, self.one
        terms, spare, unlimited = row.terms, -row.least, []
        self.work += len(terms) + 1
        for column, coefficient in terms:
            end = upper[column] if coefficient > 0 else lower[column]
            if end is None:
                unlimited.append((column, coefficient))
            else:
                spare += coefficient * end
        if unlimited:
            terms = unlimited if len(unlimited) == 1 else []
        elif spare < -row.leeway:
            return None
        else:
            spare = max(spare, 0)
        woken, allowed = [], spare + row.leeway
        for column, coefficient in terms:
            low, high = lower[column], upper[column]
            size = abs(coefficient)
            if low is not None and high is not None:
                if size * (high - low) <= allowed:
                    continue
            elif (far := low if coefficient > 0 else high) is not None and -coefficient * far <= allowed:
                continue
            # How far the variable may be from the end of its range that is best for this row, rounded outwards.
            reach = allowed // (size * one) * one if self.is_integer[column] else -(-spare // size)
            if coefficient > 0:
                lower[column] = (high or 0) - reach
            else:
                upper[column] = (low or 0) + reach
            if (low, high) != (lower[column], upper[column]):
                woken += self._watching[column][coefficient < 0]
        return woken

    def _box_of(self, matrix: Matrix) -> VariableBox:
        def ends(bounds: np.ndarray, inward: Any) -> list[int | None]:
            bounds = np.where(matrix.is_integer, inward(bounds), bounds)
            return [int(as_written(bound) * self.one) if math.isfinite(bound) else None for bound in bounds.tolist()]

        return VariableBox(ends(matrix.lower, np.ceil), ends(matrix.upper, np.floor))

    def _add_row(self, matrix: Matrix, row: int) -> None:
        entries = slice(*matrix.rows.indptr[row : row + 2])
        columns, values = matrix.rows.indices[entries].tolist(), matrix.rows.data[entries].tolist()
        terms, common = [(column, self._whole[value]) for column, value in zip(columns, values, strict=True)], 0
        unit = int(Fraction(matrix.row_units[row]) * self.scale)
        if matrix.has_time[row]:
            terms, common = self._without_common_part(terms)
            leeway = int(unit * _LEEWAY * Fraction(matrix.time_step / matrix.typical_time))
        else:
            leeway = 0 if all(value.is_integer() for value in values) else int(unit * _LEEWAY)
        for sign, side in (1, matrix.least[row]), (-1, matrix.most[row]):
            if math.isfinite(side):
                least = sign * (self._whole[side] * self.one - common)
                self.rows.append(Inequality([(column, sign * value) for column, value in terms], least, leeway, unit))

    def _without_common_part(self, terms: Terms) -> tuple[Terms, int]:
        """Take out what every choice of a group adds alike, such as the epoch in calendar dates. Also return that."""
        common = 0
        for group, count in Counter(self._group_of.get(column) for column, _ in terms).items():
            if group is not None and count == self._group_size[group]:
                part = min((value for column, value in terms if self._group_of.get(column) == group), key=abs)
                terms = [(column, value - part * (self._group_of.get(column) == group)) for column, value in terms]
                common += part * self.one
        return [term for term in terms if term[1]], common


def _choices_of_one(matrix: Matrix) -> tuple[dict[int, int], dict[int, int]]:
    """Find disjoint groups of integer columns that sum to 1. Return each column's group, and each group's size."""
    group_of: dict[int, int] = {}
    sizes = {}
    for row in np.flatnonzero((matrix.least == 1) & (matrix.most == 1)).tolist():
        entries = slice(*matrix.rows.indptr[row : row + 2])
        columns = matrix.rows.indices[entries].tolist()
        is_choice = (matrix.rows.data[entries] == 1).all() and matrix.is_integer[columns].all()
        if is_choice and group_of.keys().isdisjoint(columns):
            group_of |= dict.fromkeys(columns, row)
            sizes[row] = len(columns)
    return group_of, sizes
