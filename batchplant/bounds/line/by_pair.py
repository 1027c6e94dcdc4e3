"""The path bound with a flow for each pair of products, wherever they are. It sees blocking, tanks and set-ups."""

import math

import numpy as np

from batchplant.bounds.line.ascent import Ascent, Start, shares, typical_difference, whole_shares
from batchplant.bounds.line.one_unit import OneUnitBound, Unit
from batchplant.kernels.flows import pairs
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import MAKESPAN
from batchplant.problems.line.problem import LineProblem

_TEMPERATURE, _PRICE_STEP, _LARGEST_LOGIT = 0.1, 0.4, 8.0
_MOST_PAIRS, _MOST_SETUP_ENTRIES = 5_000_000, 10_000_000


class PairBound:
    """The paths are shared out over the units, and each product hands them on at its `fill` or at its `leave`.

    That gives a least delay from each product to each next one, as if the line had zero wait, and the makespan is at
    least the shortest tour. Each batch chooses its successor freely, with a price for each product in place of the rule
    that it is chosen so often, and a price for each group in place of the rule that it is entered from outside.
    """

    def __init__(self, problem: LineProblem) -> None:
        self._problem, ticks = problem, problem.ticks
        products, units, self._scale = ticks.product_count, ticks.unit_count, typical_difference(ticks)
        self._longest = (
            (ticks.release + ticks.passage).max() + ticks.setup.max() + ticks.pool_cleaning.max(initial=0) + 1
        )
        table, kinds = _table(ticks, 4 * self._longest), ticks.setup_kind.astype(np.int64)
        setups = ticks.setup[:, kinds].transpose(0, 2, 1)
        self._exact = table.astype(np.int64), np.ascontiguousarray(setups, np.int64), kinds
        rough = (table / self._scale).astype(np.float32)
        rough[pairs.TANK] = table[pairs.TANK]
        self._rough = rough, np.ascontiguousarray(setups / self._scale, np.float32), kinds
        groups = kinds if ticks.setup.any() else np.arange(products, dtype=np.int64)
        self._batches, self._groups = np.append(ticks.batches, 1).astype(np.int64), np.append(groups, groups.max() + 1)
        self._tour = self._batches, self._groups, ticks.release / self._scale, ticks.passage / self._scale
        self._scratch = np.zeros((3, units, products), np.float32), np.zeros(products + 1, np.float32)
        fill = ticks.earliest_fill.mean(axis=1)
        last = np.median(ticks.passage - (ticks.earliest_fill + ticks.occupation).mean(axis=1))
        self._ascent = Ascent(
            Start(np.zeros(units), 0.1, -_LARGEST_LOGIT, _LARGEST_LOGIT),
            Start(np.full((units, products), 0.5), 0.2, 0, 1),
            Start(np.append(-fill, last) / self._scale, _PRICE_STEP),
            Start(np.zeros(groups.max() + 2), _PRICE_STEP * (groups.max() + 1 < ticks.batch_count), 0),
        )
        #: The one unit that stands for the line, as of the latest `certify`.
        self.unit: Unit | None = None
        self._one_unit = OneUnitBound(problem) if problem.objective != MAKESPAN or ticks.release.any() else None

    @staticmethod
    def suits(problem: LineProblem) -> bool:
        """Return whether one batch holds up the next, or weights differ, which the bound by position hardly sees."""
        ticks, weight = problem.ticks, problem.objective.weights(problem.ticks)
        held_up = np.isfinite(ticks.max_wait).any() or (ticks.pool_count == 1).any() or ticks.setup.any()
        entries = len(ticks.setup) * ticks.processing.size
        fits = ticks.product_count**2 <= _MOST_PAIRS and entries <= _MOST_SETUP_ENTRIES
        return bool(fits and (held_up or len(np.unique(weight[weight > 0])) > 1))

    @staticmethod
    def step_seconds(problem: LineProblem) -> float:
        """Return a rough time for `improve`."""
        products, units = problem.ticks.processing.shape
        return 1e-9 * (20_000 + products * (products + 50) * (units + 2) * 1.6)

    def improve(self) -> None:
        """Take one gradient step."""
        by_unit, at_fill, price, entry_price = self._ascent.variables
        by_unit.gradient[:], at_fill.gradient[:], price.gradient[:], entry_price.gradient[:] = 0, 0, self._batches, 1
        flow = shares(by_unit.value).astype(np.float32)
        pairs.choose_successors(
            self._rough,
            self._tour,
            flow,
            np.multiply(flow[:, None], at_fill.value, dtype=np.float32),
            (price.value, entry_price.value),
            _TEMPERATURE * self._ascent.heat,
            self._scratch,
            (by_unit.gradient, at_fill.gradient, price.gradient, entry_price.gradient),
        )
        by_unit.gradient[:] -= flow @ by_unit.gradient
        self._ascent.step()

    def certify(self) -> int:
        """Return the cost of every batch's cheapest successor, and the prices, in whole numbers."""
        by_unit, at_fill, price, entry_price = (variables.average for variables in self._ascent.variables)
        ticks = self._problem.ticks
        # A delay is at most five times `_longest` on each path, so with so many paths no entry overflows.
        paths, products = 2 ** min(30, 58 - math.frexp(self._longest)[1]), ticks.product_count
        flow = whole_shares(by_unit, paths)
        delays = np.zeros((products + 1, products + 1), np.int64)
        at_fill = (flow[:, None] * at_fill.clip(0, 1)).astype(np.int64)
        pairs.all_delays(self._exact, flow, at_fill, np.zeros(self._scratch[0].shape, np.int64), delays)
        delays[-1, :-1], delays[:-1, -1] = (
            paths * ticks.release.astype(np.int64),
            paths * ticks.passage.astype(np.int64),
        )
        alone = np.flatnonzero(self._batches == 1)
        delays[alone, alone] = 2**62
        price = ((price * self._scale).clip(-4 * self._longest, 4 * self._longest) * paths).astype(np.int64)
        entry_price = ((entry_price * self._scale).clip(0, self._longest) * paths).astype(np.int64)
        delays -= price
        # Each delay is at least `after` of one product plus `before` of the next, so their sum acts as work.
        after, before = delays[:-1, :-1].min(axis=1).astype(object), price[:-1].astype(object)
        self.unit = Unit(-before, before + after, delays[:-1, -1].astype(object) + int(price[-1]) - after, paths)
        on_one_unit = 0 if self._one_unit is None else self._one_unit.bound(self.unit)
        delays -= (self._groups[:, None] != self._groups) * entry_price[self._groups]
        total = self._batches.astype(object) @ (delays.min(axis=1) + price).astype(object) + sum(entry_price.tolist())
        return max(int(-(-total // paths)), on_one_unit) if self._problem.objective == MAKESPAN else on_one_unit


def _table(ticks: PlantArrays, unlimited: float) -> np.ndarray:
    """Lay a plant out as `kernels.flows.pairs` reads it."""
    table = np.zeros((pairs.TANK_FREE + 1, ticks.product_count, ticks.unit_count))
    table[pairs.FILL] = fill = ticks.earliest_fill
    table[pairs.EMPTY] = fill + ticks.occupation
    table[pairs.LEAVE] = table[pairs.EMPTY] - ticks.transfer[:, 1:]
    table[pairs.HOLD] = np.minimum(ticks.max_hold, unlimited)
    table[pairs.WAIT, :, :-1] = np.minimum(ticks.max_wait - ticks.min_wait, unlimited)
    # Only a single tank ties a batch to the very next one.
    table[pairs.TANK, :, :-1] = np.where(np.append(ticks.pool_count, 0)[ticks.pool] == 1, ticks.pool, -1)
    table[pairs.TANK_FREE, :, :-1] = (
        fill[:, 1:] + ticks.transfer[:, 1:-1] + np.append(ticks.pool_cleaning, 0)[ticks.pool]
    )
    return np.ascontiguousarray(table.transpose(0, 2, 1))
