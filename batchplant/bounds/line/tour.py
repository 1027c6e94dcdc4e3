"""A bound on the makespan of a large zero-wait line, from the assignment of a successor to each batch.

With zero wait the makespan is a sum of delays from one batch to the next. Give each product any price. Every batch
is some batch's successor exactly once, so no sequence is shorter than

    Σ batches[i] · (min over j of (delay[i, j] + price[j]) - price[i]).

The best prices give the assignment bound. The delays are never all in memory: a sweep works them out a few rows at
a time and keeps each row's cheapest successors, and the prices are then improved on those alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchplant.common.budget import Budget
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import MAKESPAN
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch

NAME = "assignment"
_KEPT = 32  # successors for each product
_ENTRIES_AT_ONCE = 65_536  # so that a block stays in the processor's cache
_MOST_SWEEPS, _STEPS = 30, 60
_LEAST_GAIN = 2e-5  # a share of the bound, below which another sweep is not worth its time


def is_zero_wait_makespan(problem: LineProblem) -> bool:
    """Say whether a problem's cost is the length of a tour through the batches and the empty line."""
    arrays = problem.arrays
    return problem.objective == MAKESPAN and arrays.is_zero_wait and not arrays.release.any()


def pausing_slack(ticks: PlantArrays) -> int:
    """Return by how much a sequence may cost less than its tour: rounding to ticks lets a batch pause for a few."""
    return int(ticks.batches @ (ticks.max_hold[:, :-1] + ticks.max_wait - ticks.min_wait).sum(axis=1))


def apply_tour_bound(search: LineSearch, seconds: float) -> None:
    """Raise the bound of a zero-wait makespan for up to so many seconds. For any other problem, do nothing."""
    if not is_zero_wait_makespan(search.problem):
        return
    ticks, deadline = search.problem.ticks, search.budget.elapsed + seconds
    for bound in assignment_bounds(ticks, search.budget, deadline):
        search.raise_bound(bound - pausing_slack(ticks), NAME)
        if search.proved:
            return


def assignment_bounds(ticks: PlantArrays, budget: Budget, deadline: float = np.inf) -> Iterator[int]:
    """Yield bounds on the shortest tour, until they stop rising or the budget expires or reaches the deadline."""

    def is_over() -> bool:
        return budget.expired or budget.elapsed >= deadline

    delays, visits = _Delays(ticks), np.append(ticks.batches, 1).astype(np.int64)
    prices, best = delays.first_prices(), 0
    for _ in range(_MOST_SWEEPS):
        blocks = []
        for rows in delays.blocks():
            if is_over():
                return
            blocks.append(delays.cheapest(rows, prices))
        cheapest = _Cheapest(*map(np.concatenate, zip(*blocks, strict=True)))
        raised = np.zeros(len(visits), np.int64)
        for surcharges in _surcharges(cheapest, visits):
            raised = surcharges
            if is_over():
                break
        raised = np.minimum(np.rint(raised).astype(np.int64), delays.most_price - prices)
        prices = prices + raised
        # A surcharge only makes a successor dearer, so those that were not kept still cost at least `others`.
        least = np.minimum((cheapest.costs + raised[cheapest.successors]).min(axis=1), cheapest.others)
        bound = sum(map(int.__mul__, visits.tolist(), (least - prices).tolist()))
        yield bound
        if 0 <= bound - best <= _LEAST_GAIN * bound:
            return
        best, prices = max(best, bound), prices - prices.min()


class _Cheapest(NamedTuple):
    """For some products, the successors of least delay plus price, and the least such cost of all the others."""

    successors: np.ndarray
    costs: np.ndarray
    others: np.ndarray


class _Delays:
    """Works out rows of `PlantArrays.delay_rows` in the narrowest integers. The last node is the empty line."""

    def __init__(self, ticks: PlantArrays) -> None:
        fill, self._kind = ticks.earliest_fill, ticks.setup_kind
        empty = fill + ticks.occupation
        longest = int(empty.max() + ticks.setup.max())
        self.most_price = 2 * longest
        self._type = next(kind for kind in (np.int16, np.int32, np.int64) if 4 * longest + 1 < np.iinfo(kind).max)
        self._fill, self._empty = np.ascontiguousarray(fill.T, self._type), empty.astype(self._type)
        self._setup = ticks.setup if ticks.setup.any() else None
        self._is_single = np.append(ticks.batches, 1) == 1
        self._products = ticks.product_count

    def first_prices(self) -> np.ndarray:
        """Guess the prices. A product that reaches its units late can follow any other closely, so it is in demand."""
        return np.append(self._fill.mean(axis=0) - self._fill.mean(axis=0).min(), 0).astype(np.int64)

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield the nodes, a few at a time. The empty line is a block of its own."""
        step = max(1, _ENTRIES_AT_ONCE // self._products)
        for first in range(0, self._products, step):
            yield np.arange(first, min(first + step, self._products))
        yield np.array([self._products])

    def cheapest(self, rows: np.ndarray, prices: np.ndarray) -> _Cheapest:
        """Return the cheapest successors of a block of nodes."""
        costs = np.zeros((len(rows), self._products + 1), np.promote_types(self._type, np.int32))
        if rows[0] < self._products:
            costs[:, :-1], costs[:, -1] = self._between_products(rows), self._empty[rows, -1]
        costs += prices.astype(costs.dtype)
        single = np.flatnonzero(self._is_single[rows])
        costs[single, rows[single]] = 2 * self.most_price + 1  # a lone batch does not follow itself
        kept = min(_KEPT, self._products)
        order = costs.argpartition(kept, axis=1)[:, : kept + 1]
        least = np.take_along_axis(costs, order, axis=1).astype(np.int64)
        return _Cheapest(order[:, :kept].copy(), least[:, :kept], least[:, kept])

    def _between_products(self, rows: np.ndarray) -> np.ndarray:
        delays = np.zeros((len(rows), self._products), self._type)
        on_unit = np.empty_like(delays)
        for unit, fill in enumerate(self._fill):
            np.subtract(self._empty[rows, unit, None], fill, out=on_unit)
            if self._setup is not None:
                on_unit += self._setup[self._kind[rows], :, unit].astype(self._type).take(self._kind, axis=1)
            np.maximum(delays, on_unit, out=delays)
        return delays


def _surcharges(cheapest: _Cheapest, visits: np.ndarray) -> Iterator[np.ndarray]:
    """Yield ever better surcharges for the successors that are in too much demand (Sinkhorn's method).

    Each product spreads its batches over its successors, the cheaper the more. The spread narrows step by step.
    """
    lowest = cheapest.costs.min(axis=1)
    costs, others = (cheapest.costs - lowest[:, None]).astype(float), (cheapest.others - lowest).astype(float)
    surcharges, reach = np.zeros(len(visits)), max(1.0, float(np.median(others)))
    for softness in np.geomspace(reach / 4, reach / 100, _STEPS):
        charged = costs + surcharges[cheapest.successors]
        least = np.minimum(charged.min(axis=1), others)
        shares = np.exp(np.maximum((least[:, None] - charged) / softness, -50).astype(np.float32))
        shares *= (visits / (shares.sum(axis=1) + np.exp((least - others) / softness)))[:, None]
        demand = np.bincount(cheapest.successors.ravel(), shares.ravel(), len(visits))
        surcharges = np.maximum(0, surcharges + 1.5 * softness * np.log(np.maximum(demand / visits, 0.01)))
        yield surcharges
