"""Bounds from one imaginary unit that is no slower than the line. They bring dates and weights to the pair bound."""

from typing import NamedTuple

import numpy as np

from batchplant.bounds.line.bottleneck import one_unit
from batchplant.problems.line.problem import LineProblem

_RATE_PARTS = 2**16  # a rate is a whole number of such parts of a weight
_ROUNDS, _FEWEST_PERIODS, _MOST_PERIODS, _MOST_CELLS = 12, 8, 48, 24_000


class Unit(NamedTuple):
    """Each product's times as Python integers, in `parts` of a tick.

    A batch starts here `head` after its release at the soonest, and is complete no sooner than `rest` after its `work`.
    """

    head: np.ndarray
    work: np.ndarray
    rest: np.ndarray
    parts: int


class _Rankings(NamedTuple):
    """Each is [product, 1], with time counted from the soonest start. A batch is late if its work ends after `due`."""

    soonest: np.ndarray
    work: np.ndarray
    due: np.ndarray
    weight: np.ndarray


class OneUnitBound:
    """For a sum, the unit is rented out at a rate for each period, and each batch starts when that suits it best.

    No two batches of a true schedule overlap, so together they pay at most the rent of all periods (Fisher, 1973).
    Each call of `bound` improves on the rates that the last one found.
    """

    def __init__(self, problem: LineProblem) -> None:
        ticks, self._summed = problem.ticks, problem.summed
        self._batches, self._rows = ticks.batches, ticks.expand(np.arange(ticks.product_count))
        exact = ticks.release, problem.objective.finite_dates(ticks), problem.objective.weights(ticks)
        self._release, self._due, self._weight = (values.astype(np.int64).astype(object) for values in exact)
        periods = min(_MOST_PERIODS, max(_FEWEST_PERIODS, _MOST_CELLS // ticks.product_count))
        self._rates, self._momentum, self._square = np.zeros((3, periods))
        self._rounds = 0

    def bound(self, unit: Unit) -> int:
        """Return a cost, in ticks, that no sequence beats."""
        if unit.work.min() < 0:
            return 0
        head, tail = unit.head + self._release * unit.parts, unit.rest - self._due * unit.parts
        if not self._summed:
            head, work, tail = head[self._rows], unit.work[self._rows], tail[self._rows]
            return -(-max(one_unit(head, work, tail), one_unit(tail, work, head)) // unit.parts)
        columns = head - head.min(), unit.work, -tail - head.min(), self._weight * _RATE_PARTS
        orders, batches = _Rankings(*(column[:, None] for column in columns)), self._batches.astype(object)
        period = (orders.soonest.max() + batches @ unit.work) // len(self._rates) + 1
        best = self._choose_rates(_Rankings(*(column.astype(float) for column in orders)), float(period))
        rates = np.array([int(rate) for rate in best], object)
        total = batches @ _best_starts(orders, rates, period)[1] - rates.sum() * period
        return int(-(-total // (unit.parts * _RATE_PARTS)))

    def _choose_rates(self, orders: _Rankings, period: float) -> np.ndarray:
        """Raise the rates up to each period that is overbooked by then, by Adam's rule, and return the best tried."""
        edges, best, best_value = period * np.arange(1, len(self._rates) + 1), self._rates, -np.inf
        first_step = 0.8 * float(self._batches @ orders.weight[:, 0]) / len(edges)
        for _ in range(_ROUNDS):
            starts, costs = _best_starts(orders, self._rates, period)
            if (value := self._batches @ costs - self._rates.sum() * period) > best_value:
                best, best_value = self._rates, value
            excess = (self._batches @ np.minimum(np.maximum(edges - starts[:, None], 0), orders.work) - edges) / period
            self._rounds += 1
            self._momentum += 0.3 * (excess - self._momentum)
            self._square += max(0.1, 1 / self._rounds) * (excess**2 - self._square)
            steps = first_step / (1 + self._rounds / 10) * self._momentum / np.sqrt(self._square + 1e-9)
            drops = self._rates - np.append(self._rates[1:], 0)
            self._rates = np.maximum(0, drops + steps)[::-1].cumsum()[::-1]
        return best


def _best_starts(orders: _Rankings, rates: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each product's best start, and its lateness cost and rent then. It is exact on Python integers.

    The cost is linear between the starts tried: those at which the work begins or ends with a period, or is just due.
    """
    edges = np.arange(len(rates) + 1).astype(rates.dtype) * period
    starts = np.maximum(
        orders.soonest, np.hstack([edges + 0 * orders.work, edges - orders.work, orders.due - orders.work])
    )
    rent_at_edge, rates = np.append(0, rates.cumsum()) * period, np.append(rates, 0)

    def rent_until(times: np.ndarray) -> np.ndarray:
        index = np.minimum(times // period, len(edges) - 1).astype(int)
        return rent_at_edge[index] + rates[index] * (times - edges[index])

    ends = starts + orders.work
    costs = orders.weight * np.maximum(0, ends - orders.due) + rent_until(ends) - rent_until(starts)
    cheapest = np.arange(len(costs)), costs.argmin(axis=1)
    return starts[cheapest], costs[cheapest]
