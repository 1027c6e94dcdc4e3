"""The path bound with a flow for each position, whichever batch is there. It sees sums, dates and set-ups."""

import math
from typing import Any

import numpy as np

from batchplant.bounds.line.ascent import Ascent, Start, typical_difference, whole_shares
from batchplant.bounds.line.bottleneck import soonest_completions
from batchplant.bounds.line.event_graph import EventGraph
from batchplant.kernels.flows import positions
from batchplant.kernels.flows.shared import FORBIDDEN
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import FLOWTIME, MAKESPAN
from batchplant.problems.line.problem import LineProblem

_PATHS = 2**24  # for each completion that counts in full
_MOST_MOVES, _MOST_SETUP_TERMS = 2_000_000, 25_000_000
_MOST_CHOICES, _MOST_EVENTS = 4_000_000, 400_000
_TEMPERATURE, _PRICE_STEP, _LARGEST_LOGIT = 0.1, 3.0, 12.0


class PositionBound:
    """Paths end at each position's completion, and are traced back by a share at each event.

    Their total length is a sum of costs by position and product, and by position and pair of set-up kinds. Any walk
    through the positions may choose the products, with a price for each in place of the rule that it is made so often.
    """

    def __init__(self, problem: LineProblem) -> None:
        ticks, self._summed = problem.ticks, problem.summed
        count, self._scale = ticks.batch_count, typical_difference(ticks)
        weight = problem.objective.weights(ticks).astype(np.int64)
        # Paths may end at any batch, so one that does not count is made one that is never late.
        due = np.where(weight > 0, problem.objective.finite_dates(ticks), ticks.horizon)
        graph = EventGraph(ticks, due)
        kinds = _kinds_told_apart(ticks)
        kind_of = ticks.setup_kind if kinds > 1 else np.zeros_like(ticks.setup_kind)
        order = np.argsort(kind_of, kind="stable")
        self._kind_of = kind_of[order].astype(np.int64)
        self._first_of_kind = np.searchsorted(self._kind_of, np.arange(kinds + 1)).astype(np.int64)
        self._events, self._batches = graph.events, ticks.batches[order]
        self._lengths = np.ascontiguousarray(graph.lengths[:, order], np.int64)
        #: [unit, kind before * kinds + kind after]: what a set-up takes beyond the least one.
        self._setups = np.zeros((0, 1), np.int64)
        if kinds > 1:
            least = self._lengths[-ticks.unit_count :, self._first_of_kind[:-1]]
            self._setups = (ticks.setup.transpose(2, 0, 1) - least[:, None]).reshape(-1, kinds**2).astype(np.int64)
        self._barred = np.diag(np.bincount(self._kind_of, self._batches) == 1).ravel()

        self._least_weight = int(weight[weight > 0].min(initial=2**62)) if weight.any() else 1
        self._paths_per_weight = max(1, _PATHS // self._least_weight)
        self._full = self._least_weight * self._paths_per_weight
        self._weight = np.maximum(weight[order], self._least_weight)
        self._late = np.zeros((0, len(order)), np.int64)
        if self._summed and problem.objective != FLOWTIME:
            self._late = np.ascontiguousarray(np.maximum(0, soonest_completions(problem) - due)[:, order], np.int64)

        flow = (count + 1) / 2 if self._summed else 1.0
        self._temperature = _TEMPERATURE * flow
        position = np.arange(count)[:, None]
        logits = np.where(graph.unit >= 0, np.log((position + 0.01) / (np.maximum(graph.unit, 0) + 0.01)), -2.0)
        if self._summed:
            ends = Start(np.ones(count), 0.2, 0, 1)
        elif problem.objective == MAKESPAN:
            ends = Start(np.where(position[:, 0] < count - 1, -50.0, 0.0), 0.0)
        else:
            ends = Start(np.zeros(count), 0.5, -_LARGEST_LOGIT, _LARGEST_LOGIT)
        self._ascent = Ascent(
            Start(logits, 1.0, -_LARGEST_LOGIT, _LARGEST_LOGIT),
            ends,
            Start(np.zeros(len(order)), _PRICE_STEP * self._temperature),
            Start(np.zeros(kinds), _PRICE_STEP * self._temperature * (1 < kinds < count), 0),
        )
        self._through = np.zeros(logits.shape, np.int64)
        self._loads = np.zeros((count, len(self._lengths)), np.int64)
        self._times = np.zeros(logits.shape)

        def scaled(times: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(times / self._scale, np.float32)

        barred = (FORBIDDEN * self._barred).astype(np.float32)
        self._by_length = scaled(self._lengths), scaled(self._setups), barred, self._first_of_kind
        self._by_product = scaled(self._lengths.T), scaled(self._setups.T), self._kind_of
        self._lateness = scaled(self._late), (self._weight / self._least_weight).astype(np.float32)
        self._chances: Any = tuple(
            np.zeros(shape, np.float32) for shape in [(count, len(order)), (count, kinds**2), (2, kinds)]
        )
        self._means = np.zeros(self._loads.shape, np.float32), np.zeros(count, np.float32)

    @staticmethod
    def suits(problem: LineProblem) -> bool:
        """Return whether the plant is small enough, and not one on which branch and bound does better at once."""
        ticks = problem.ticks
        if not problem.summed and ticks.has_unlimited_storage and not ticks.setup.any():
            return False
        choices, events = ticks.batch_count * ticks.product_count, ticks.batch_count * ticks.unit_count
        return choices <= _MOST_CHOICES and events <= _MOST_EVENTS

    @staticmethod
    def step_seconds(problem: LineProblem) -> float:
        """Return a rough time for `improve`."""
        ticks = problem.ticks
        per_unit = ticks.unit_count * (1 if ticks.has_unlimited_storage and not ticks.transfer.any() else 2)
        choices = ticks.product_count * (3 + 0.2 * per_unit) + _kinds_told_apart(ticks) ** 2 * (
            2 + 0.12 * ticks.unit_count
        )
        return 1e-9 * (30_000 + ticks.batch_count * (choices + 30 * per_unit))

    def improve(self) -> None:
        """Take one gradient step."""
        second, ends, price, entry_price = self._ascent.variables
        share, ending = self._spread(second.value, ends.value)
        lateness = *self._lateness, (ending / self._full).astype(np.float32)
        prices = price.value.astype(np.float32), entry_price.value.astype(np.float32)
        loads = np.multiply(self._loads, 1 / self._full, dtype=np.float32)
        positions.look_ahead(
            self._by_length, lateness, loads, prices, self._temperature * self._ascent.heat, self._chances
        )
        price.gradient[:], entry_price.gradient[:] = self._batches, 1
        positions.walk(
            self._by_product, lateness[0], self._chances, self._means, (price.gradient, entry_price.gradient)
        )
        positions.compare_arcs(self._events, share, self._means[0], self._times, second.gradient)
        ends.gradient[:] = self._times[:, -1] - (
            self._means[1] if self._summed else self._times[:, -1] @ ending / self._full
        )
        self._ascent.step()

    def _spread(self, logits: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fill `_loads`. Return the share of each event's second arc, and how many paths end at each position."""
        share = 1 / (1 + np.exp(-logits))
        ending = (ends.clip(0, 1) * self._full).astype(np.int64) if self._summed else whole_shares(ends, self._full)
        positions.spread(self._events, share, ending, self._through, self._loads)
        return share, ending

    def certify(self) -> int:
        """Return the cost of the cheapest walk, and the prices, in whole numbers."""
        second, ends, price, entry_price = (variables.average for variables in self._ascent.variables)
        ending, loads = self._spread(second, ends)[1], self._loads
        setup_loads, kinds = loads[:, loads.shape[1] - len(self._setups) :], len(entry_price)
        price, entry_price = (prices * self._scale * self._full for prices in (price, entry_price))
        unpaid = self._weight * self._paths_per_weight
        # No partial sum exceeds `largest`. Where that would overflow, all times are rounded down to a coarser step.
        largest = (
            loads.sum(axis=0, dtype=float) @ (np.abs(self._lengths).max(axis=1) + 1)
            + setup_loads.sum(axis=0, dtype=float) @ (np.abs(self._setups).max(axis=1) + 1)
            + len(loads) * (np.abs(price).max() + entry_price.max() + float(unpaid.max()) * self._late.max(initial=0))
        )
        shift = max(0, math.frexp(largest)[1] - 59)
        price, entry_price = ((prices / 2**shift).astype(np.int64) for prices in (price, entry_price.clip(0)))
        costs = loads @ (self._lengths >> shift) - price
        if len(self._late):
            costs += (unpaid - ending[:, None]) * (self._late >> shift)
        costs = np.minimum.reduceat(costs, self._first_of_kind[:-1], axis=1)
        if kinds == 1:
            cheapest = costs.sum() - entry_price[0]
        else:
            setups, so_far = self._setups >> shift, costs[0] - entry_price
            moves = np.where(self._barred, 2**61, ((np.eye(kinds, dtype=np.int64) - 1) * entry_price).ravel())
            for load, cost in zip(setup_loads[1:], costs[1:], strict=True):
                so_far = (so_far[:, None] + (moves + load @ setups).reshape(kinds, kinds)).min(axis=0) + cost
            cheapest = so_far.min()
        total = int(cheapest + self._batches @ price + entry_price.sum()) << shift
        return -(-total // (self._paths_per_weight if self._summed else self._full))


def _kinds_told_apart(ticks: PlantArrays) -> int:
    """Return the number of set-up kinds, or 1 if there are so many that only each product's least set-up can count."""
    moves = ticks.batch_count * len(ticks.setup) ** 2
    fits = moves <= min(_MOST_MOVES, _MOST_SETUP_TERMS / ticks.unit_count)
    return len(ticks.setup) if fits and ticks.setup.any() else 1
