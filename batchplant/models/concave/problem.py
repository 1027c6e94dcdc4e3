"""A flow problem with a separable concave cost, and the best answer to it so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from batchplant.common.errors import InputError, disproved

# The search ends at this gap, well inside the 1e-6 that counts as optimal.
TARGET_GAP = 2e-7


class Ranges(NamedTuple):
    """The least and the greatest value of each rate."""

    lower: np.ndarray
    upper: np.ndarray


class NoFeasibleRates(Exception):
    """No rates within their limits meet the balances. `nearest` solves `with_imbalances`, where that is known."""

    def __init__(self, nearest: np.ndarray | None = None) -> None:
        super().__init__()
        self.nearest = nearest


class UnlimitedProfit(Exception):
    """The cost falls without end as the rates of some `columns` grow together."""

    def __init__(self, columns: list[int]) -> None:
        super().__init__(columns)
        self.columns = columns


@dataclass(frozen=True, eq=False)
class ConcaveProblem:
    """Minimise ``Σ price·x + weight·x^power`` subject to ``matrix x = rhs`` and ``0 ≤ lower ≤ x ≤ upper``.

    A power below 1 takes weights of 0 or more. A power above 1 takes weights of 0 or less, and finite limits.
    Columns are activities and rows are storages; their names label the Pyomo model.
    """

    matrix: Any
    rhs: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    price: np.ndarray
    weight: np.ndarray
    power: float = 0.5
    activities: tuple[str, ...] = ()
    storages: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        matrix = sparse.csr_array(self.matrix, dtype=float, copy=True)
        matrix.eliminate_zeros()
        rows, columns = matrix.shape
        settled: dict[str, Any] = {"matrix": matrix, "rhs": np.full(rows, self.rhs, float)}
        settled |= {key: np.full(columns, getattr(self, key), float) for key in ("lower", "upper", "price", "weight")}
        settled["activities"] = self.activities or tuple(map(str, range(columns)))
        settled["storages"] = self.storages or tuple(map(str, range(rows)))
        for key, value in settled.items():
            object.__setattr__(self, key, value)
        if self.power <= 0 or (self.weight * (1 - self.power) < 0).any():
            raise InputError("The cost is not concave. Give weights ≥ 0 with a power below 1, or ≤ 0 with one above.")
        if not ((self.lower >= 0) & (self.lower <= self.upper)).all():
            raise InputError("The limits of a rate are out of order. Give 0 ≤ lower ≤ upper.")
        if self.power >= 1 and np.isinf(self.upper[self.weight != 0]).any():
            raise InputError("A rate with a power of 1 or more has no upper limit. Give it one.")

    @property
    def limits(self) -> Ranges:
        """The ranges that the problem itself allows."""
        return Ranges(self.lower, self.upper)

    @cached_property
    def magnitudes(self) -> Any:
        """The matrix without its signs."""
        return abs(self.matrix)

    @cached_property
    def row_rounding(self) -> np.ndarray:
        """What rounding, of the input and of the sum, may amount to in each balance, as a share of its terms."""
        return 2e-14 + np.finfo(float).eps * np.diff(self.matrix.indptr)

    @cached_property
    def rounding(self) -> float:
        """The same for any row or column. Every bound is lowered by this share of each of its terms."""
        longest_column = np.bincount(self.matrix.indices).max(initial=0)
        return float(self.row_rounding.max(initial=2e-14) + np.finfo(float).eps * longest_column)

    @cached_property
    def main_products(self) -> tuple[np.ndarray, np.ndarray]:
        """For each activity, the storage that it gives most to (or else takes most from), and that amount."""
        entries = self.matrix.tocoo()
        order = np.lexsort((np.abs(entries.data), entries.data > 0))
        storage, amount = np.zeros(len(self.lower), dtype=int), np.ones(len(self.lower))
        for index in order:
            storage[entries.col[index]], amount[entries.col[index]] = entries.row[index], abs(entries.data[index])
        return storage, amount

    def cost(self, rates: np.ndarray) -> float:
        """Return the true cost."""
        return float(self.price @ rates + self.weight @ rates**self.power)

    def cost_below(self, rates: np.ndarray) -> float:
        """Return the true cost, rounded down."""
        terms = np.concatenate([self.price * rates, self.weight * rates**self.power])
        return math.fsum(terms.tolist()) - self.rounding * float(np.abs(terms).sum())

    def shortfalls(self, rates: np.ndarray) -> np.ndarray:
        """Return what each balance lacks, or 0 where that is only the rounding of its own flows."""
        left = self.rhs - self.matrix @ rates
        return np.where(np.abs(left) > self.row_rounding * self.throughputs(rates), left, 0)

    def throughputs(self, rates: np.ndarray) -> np.ndarray:
        """Return what passes through each storage: the mean of its inflow and outflow."""
        return (self.magnitudes @ rates + np.abs(self.rhs)) / 2

    def chord_slopes(self, left: np.ndarray, right: np.ndarray, columns: Any = slice(None)) -> np.ndarray:
        """Return the slope of each cost between two rates. Where they are equal, only the price counts."""
        with np.errstate(divide="ignore", invalid="ignore"):
            # Written so that nothing cancels when the two rates are close.
            rise = right**self.power * -np.expm1(self.power * np.log1p((left - right) / right))
            curve = np.where((left < right) & np.isfinite(right), rise / (right - left), 0.0)
        return self.price[columns] + self.weight[columns] * curve

    def slopes_below(self, left: np.ndarray, right: np.ndarray, columns: Any = slice(None)) -> np.ndarray:
        """Return `chord_slopes`, rounded down where a price and a curve may have cancelled."""
        slopes = self.chord_slopes(left, right, columns)
        return slopes - self.rounding * np.abs(slopes - self.price[columns])


@dataclass(eq=False)
class Incumbent:
    """The cheapest vertex found, and a lower bound on the cost of all rates.

    A bound above a cost that was found is a fault. It is reported and dropped, `safe_bound` takes its place, and
    no later bound is taken. `obstacle` says what other than time has kept the bound from meeting the value.
    """

    problem: ConcaveProblem
    rates: np.ndarray
    bound: float = -math.inf
    on_progress: Callable[[float, float], object] | None = field(default=None, repr=False)
    safe_bound: float = -math.inf
    obstacle: str | None = None
    is_disproved: bool = False

    def __post_init__(self) -> None:
        self.value = self.problem.cost(self.rates)
        self._check_bound()

    @property
    def tolerance(self) -> float:
        """How far below the value a bound may be and still be a proof."""
        return TARGET_GAP * abs(self.value)

    @property
    def proved(self) -> bool:
        """Whether the bound has met the value."""
        return self.settles(self.bound)

    def settles(self, bound: float) -> bool:
        """Return whether a bound leaves no room for a cheaper design."""
        return bound >= self.value - self.tolerance

    def offer(self, rates: np.ndarray | None) -> bool:
        """Keep a vertex if it is cheaper, and return whether it was."""
        if rates is None or (value := self.problem.cost(rates)) >= self.value - 1e-13 * abs(self.value):
            return False
        self.rates, self.value = rates, value
        self._check_bound()
        self._report()
        return True

    def raise_bound(self, bound: float) -> None:
        """Keep a bound if it is higher."""
        if bound > self.bound and not self.is_disproved:
            self.bound = bound
            self._check_bound()
            self._report()

    def _check_bound(self) -> None:
        if (bound := self.bound) > self.value:
            self.bound, self.is_disproved = self.safe_bound if self.safe_bound <= self.value else -math.inf, True
            disproved(
                f"A lower bound of {bound:.17g} was dropped, since a design costs {self.value:.17g}. "
                "That is a fault in batchplant or HiGHS. The design is checked, and its gap is to a weaker bound."
            )

    def _report(self) -> None:
        if self.on_progress and math.isfinite(self.bound):
            self.on_progress(self.value, self.bound)
