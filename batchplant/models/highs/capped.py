"""A lopsided model within a box, restated in numbers of ordinary size that HiGHS can be trusted with."""

import math
from fractions import Fraction

import numpy as np

from batchplant.common.budget import Budget
from batchplant.models.highs.exact_rows import ExactRows, Inequality, VariableBox
from batchplant.models.highs.matrix import DWARFING, Matrix
from batchplant.models.highs.program import BOUND_ERROR, Program
from batchplant.models.highs.watch import OutOfTime

_CAP = 2.0**12  # what stands in for a dwarfing number, in ordinary sizes
_NEGLIGIBLE = 1e-8


def _capped(size: float) -> float:
    return math.copysign(_CAP, size) if abs(size) > DWARFING else size


class CappedProgram:
    """Each free variable is counted from its lower bound, and each number that still dwarfs the rest is capped.

    Capping a cost or a delay, such as a forbidden set-up, loses no solution and makes none dearer. Capping a big M
    may lose some. Then `is_relaxation` is False: the program still suggests solutions, but its bound means nothing.
    """

    def __init__(self, matrix: Matrix, exact: ExactRows, box: VariableBox, budget: Budget) -> None:
        self.is_relaxation, self._exact, self._box = True, exact, box
        self._origin = [low or 0 for low in box.lower]
        self._free = [j for j, (low, high) in enumerate(zip(*box, strict=True)) if low is None or low != high]
        self._place = {column: place for place, column in enumerate(self._free)}
        self._units = [int(Fraction(unit) * exact.one) for unit in matrix.column_units[self._free].tolist()]
        self._lower = [-math.inf if box.lower[column] is None else 0.0 for column in self._free]
        self._upper = [
            math.inf if box.upper[column] is None else (box.upper[column] - self._origin[column]) / unit
            for column, unit in zip(self._free, self._units, strict=True)
        ]
        self._is_integer = matrix.is_integer[self._free].tolist()
        self._largest_entry = 1.0

        self.program = Program()
        upper = np.array(self._upper)
        if (upper < -DWARFING).any():
            self.is_relaxation = False
        self.program.add_columns(self._lower, np.where(np.abs(upper) > DWARFING, np.inf, upper), self._is_integer)
        self._add_rows(budget)

        self._cost_unit, self._offset = Fraction(matrix.cost_unit), exact.value(self._origin)
        costs, unit = np.zeros(len(self._free)), int(self._cost_unit * exact.scale)
        for column, cost in exact.costs:
            if (place := self._place.get(column)) is not None:
                size = cost * self._units[place] / unit
                costs[place] = _capped(size)
                self.is_relaxation &= size == costs[place] or (size > 0 and self._lower[place] == 0)
        self.program.set_costs(costs)
        ranges = np.minimum(upper - self._lower, np.where(matrix.is_time[self._free], self._largest_entry, 1))
        #: By how much a bound from HiGHS may be too high, in the model's units.
        self.error = BOUND_ERROR * matrix.cost_unit * float((np.abs(costs) * ranges).max(initial=1))

    def value(self, objective: float) -> Fraction | float:
        """Return a value of this program's objective in the model's units."""
        return self._offset + self._cost_unit * Fraction(objective) if math.isfinite(objective) else objective

    def point(self, columns: np.ndarray) -> list[int]:
        """Return the point of the box that a solution of this program stands for."""
        point = self._origin.copy()
        for place, (column, value) in enumerate(zip(self._free, columns.tolist(), strict=True)):
            value = round(value) if self._is_integer[place] else max(value, self._lower[place])
            point[column] += int(Fraction(value) * self._units[place])
            if (high := self._box.upper[column]) is not None:
                point[column] = min(point[column], high)
        return point

    def choices(self, point: list[int]) -> dict[int, float]:
        """Return the integer variables of a point, as a start for this program."""
        whole = [(place, column) for place, column in enumerate(self._free) if self._is_integer[place]]
        return {place: (point[column] - self._origin[column]) / self._exact.one for place, column in whole}

    def _add_rows(self, budget: Budget) -> None:
        sides: list[float] = []
        starts, places = [0], list[int]()
        values: list[float] = []
        for row in self._exact.rows:
            if budget.expired:
                raise OutOfTime
            if restated := self._restated(row):
                sides.append(restated[1])
                places += restated[0]
                values += restated[0].values()
                starts.append(len(values))
        self._largest_entry = float(np.abs([*sides, *values]).max(initial=1))
        self.program.add_rows(sides, math.inf, starts, places, values)

    def _restated(self, row: Inequality) -> tuple[dict[int, float], float] | None:
        """Return a row's coefficients by place and its least value, or None to leave the row out."""
        needed = row.least - sum(coefficient * self._origin[column] for column, coefficient in row.terms)
        sizes, switches = {}, 0
        for column, coefficient in row.terms:
            if (place := self._place.get(column)) is None:
                continue
            sizes[place] = size = coefficient * self._units[place] / row.unit
            if size < -DWARFING:
                self.is_relaxation &= self._lower[place] == 0
                sizes[place] = -_CAP
                is_binary = self._is_integer[place] and (self._lower[place], self._upper[place]) == (0, 1)
                if is_binary and 2 * needed < coefficient * self._exact.one:
                    # The term is M (1 - y): a big M that lifts the row unless y is 1.
                    needed -= coefficient * self._exact.one
                    switches += 1
                    sizes[place] = -math.inf
        least = needed / row.unit if needed > row.leeway or needed < 0 else 0.0
        least = _capped(least) if least > 0 else least
        others = [(place, size) for place, size in sizes.items() if size > -math.inf]
        shortfall = least - sum(size * (self._lower if size > 0 else self._upper)[place] for place, size in others)
        if shortfall <= 0 or least < -DWARFING:
            return None
        for place, size in list(sizes.items()):
            if abs(size) > DWARFING:
                # A big M need only make up for the most by which the rest of its row can fall short.
                self.is_relaxation &= self._is_integer[place] and shortfall <= _CAP
                sizes[place] = math.copysign(min(_CAP, shortfall) if self._is_integer[place] else _CAP, size)
            elif abs(size) < _NEGLIGIBLE:  # which HiGHS would drop without a word
                least -= size * (self._upper if size > 0 else self._lower)[place]
                del sizes[place]
        least -= switches * min(_CAP, shortfall)
        return (sizes, least) if least > -math.inf else None
