"""A linear model as plain arrays in its own units, and how far its numbers are apart."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

#: A number this many times the typical one dwarfs it. HiGHS has called wrong answers optimal from 1e6 on.
DWARFING = 2.0**15


def finest_step(values: np.ndarray) -> float:
    """Return the greatest common divisor of whole numbers, or else the least gap between any two of the sizes and 0.

    >>> finest_step(np.array([6.0, 10.0, 1e15])), finest_step(np.array([0.5, 0.75, 3.0]))
    (2.0, 0.25)
    """
    sizes = np.unique(np.abs(values[np.isfinite(values) & (values != 0)]))
    if (sizes == np.rint(sizes)).all():
        return float(math.gcd(*map(int, sizes.tolist()))) or math.inf
    gaps = np.diff(sizes, prepend=0)
    return float(gaps[gaps > 1e-13 * sizes].min())  # a smaller gap is the rounding of a sum


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise ``costs @ x + sum(constants)`` with ``least <= rows @ x <= most`` and ``lower <= x <= upper``.

    The constants are kept apart, since adding them as floats could lose the small ones. `typical_time` is the size
    of an ordinary time, and `time_step` the least difference of times that matters.
    """

    rows: csr_array
    least: np.ndarray
    most: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_integer: np.ndarray
    is_declared_time: np.ndarray
    costs: np.ndarray
    constants: list[float]
    typical_time: float
    time_step: float

    def __post_init__(self) -> None:
        self.rows.sum_duplicates()  # or SciPy would sort the entries later, under arrays that are aligned with them

    @cached_property
    def is_time(self) -> np.ndarray:
        """[columns]: the declared times, and each other continuous variable that shares a row with one."""
        sizes = abs(self.rows)
        beside_a_time = sizes.T @ (sizes @ self.is_declared_time > 0) > 0
        is_share = (self.lower == 0) & (self.upper <= 1)
        return self.is_declared_time | (beside_a_time & ~self.is_integer & ~is_share)

    @cached_property
    def column_units(self) -> np.ndarray:
        """[columns]: an ordinary size for each variable."""
        return np.where(self.is_time, self.typical_time, 1.0)

    @cached_property
    def has_time(self) -> np.ndarray:
        """[rows]: whether a row is about times."""
        return abs(self.rows) @ self.is_time > 0

    @cached_property
    def row_units(self) -> np.ndarray:
        """[rows]: an ordinary size for each row. That is its least term in a time, if it has one, or its least term."""
        row_of, sizes = self._terms
        counts = self.is_time[self.rows.indices] | ~self.has_time[row_of]
        units = np.full(len(self.least), np.inf)
        np.minimum.at(units, row_of[counts], sizes[counts])
        return np.where(np.isfinite(units), units, 1.0)

    @cached_property
    def cost_unit(self) -> float:
        """An ordinary size for a term of the objective."""
        sizes = np.abs(self.costs) * self.column_units
        if (of_times := sizes[self.is_time & (sizes > 0)]).size:
            return float(of_times.min())
        return float(np.quantile(sizes[sizes > 0], 0.25, method="lower")) if sizes.any() else 1.0

    @cached_property
    def cost_step(self) -> float:
        """The least difference between two values of the objective that matters."""
        step = min(finest_step(self.costs[self.is_time]) * self.time_step, finest_step(self.costs[~self.is_time]))
        return step if math.isfinite(step) else 1.0

    @cached_property
    def largest_entry(self) -> float:
        """The largest coefficient, side of a row or bound, as a multiple of the ordinary size."""
        row_of, sizes = self._terms
        sides = np.abs([self.least, self.most]) / self.row_units
        bounds = np.abs([self.lower, self.upper]) / self.column_units
        parts = sizes / self.row_units[row_of], sides, bounds
        return max(float(part.max(initial=1, where=np.isfinite(part))) for part in parts)

    @cached_property
    def largest_cost(self) -> float:
        """The largest cost, as a multiple of the ordinary size."""
        return float((np.abs(self.costs) * self.column_units).max(initial=0)) / self.cost_unit

    @property
    def largest_term(self) -> float:
        """About the most that one variable adds to the objective, in the model's units."""
        ranges = np.where(self.is_time, self.largest_entry * self.typical_time, 1.0)
        return max(float((np.abs(self.costs) * ranges).max(initial=0)), 1e-4 * abs(sum(self.constants)))

    @property
    def is_lopsided(self) -> bool:
        """Whether some number dwarfs the ordinary ones, so that nothing that HiGHS says of this model is a proof."""
        return max(self.largest_entry, self.largest_cost) > DWARFING

    @cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray]:
        """The row of each entry, and its size when its variable is of ordinary size."""
        row_of = np.repeat(np.arange(len(self.least)), np.diff(self.rows.indptr))
        return row_of, np.abs(self.rows.data) * self.column_units[self.rows.indices]
