"""A flow problem with a separable concave cost, and the best answer to it so far."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from batchplant.common.errors import InputError

# The search ends at this gap, well inside the 1e-6 that counts as optimal.
TARGET_GAP = 2e-7


class NoFeasibleRates(Exception):
    """No rates within their limits meet the balances."""


class UnlimitedProfit(Exception):
    """The cost falls without end as some rates grow."""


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
        settled = {key: np.full(columns, getattr(self, key), float) for key in ("lower", "upper", "price", "weight")}
        settled |= {"matrix": matrix, "rhs": np.full(rows, self.rhs, float)}
        for key, value in settled.items():
            object.__setattr__(self, key, value)
        object.__setattr__(self, "activities", self.activities or tuple(map(str, range(columns))))
        object.__setattr__(self, "storages", self.storages or tuple(map(str, range(rows))))
        if self.power <= 0 or (self.weight * (1 - self.power) < 0).any():
            raise InputError("The cost is not concave. Give weights ≥ 0 with a power below 1, or ≤ 0 with one above.")
        if not ((self.lower >= 0) & (self.lower <= self.upper)).all():
            raise InputError("The limits of a rate are out of order. Give 0 ≤ lower ≤ upper.")
        if self.power >= 1 and np.isinf(self.upper[self.weight != 0]).any():
            raise InputError("A rate with a power of 1 or more has no upper limit. Give it one.")

    @cached_property
    def magnitudes(self) -> Any:
        """The matrix without its signs."""
        return abs(self.matrix)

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


@dataclass(eq=False)
class Incumbent:
    """The cheapest vertex found, and a lower bound on the cost of all rates."""

    problem: ConcaveProblem
    rates: np.ndarray
    bound: float = -math.inf
    on_progress: Callable[[float, float], object] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self.value = self.problem.cost(self.rates)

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
        self.rates, self.value, self.bound = rates, value, min(self.bound, value)
        self._report()
        return True

    def raise_bound(self, bound: float) -> None:
        """Keep a bound if it is higher."""
        if (bound := min(bound, self.value)) > self.bound:
            self.bound = bound
            self._report()

    def _report(self) -> None:
        if self.on_progress and math.isfinite(self.bound):
            self.on_progress(self.value, self.bound)
