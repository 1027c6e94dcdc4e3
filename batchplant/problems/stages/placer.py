"""Placing a sequence of batches in turn, each after all that came before it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchplant.kernels.stages.placing import ANY_UNIT, COST, EMPTY, last_kind_row, place_all, tank_row
from batchplant.kernels.stages.table import VISIT_SIZE, Shop
from batchplant.kernels.variants import plain
from batchplant.plant.stage_arrays import StageArrays
from batchplant.problems.stages.plan import Plan
from batchplant.search.state import NO_COST

_ORDERS_TRIED = 100


class Placed(NamedTuple):
    """The outcome of placing a sequence."""

    count: int  # type: ignore[assignment]  # of the batches placed, before one found no room
    cost: int  # NO_COST unless all were placed
    units: np.ndarray  # [batch, stage]
    events: np.ndarray  # [AT_FILL or AT_LEAVE, batch, stage]
    state: np.ndarray


class Placer:
    """Places the batches of `ticks`, which `shop` lays out. Those that have begun go first."""

    def __init__(self, ticks: StageArrays, shop: Shop, compiled: bool) -> None:
        self.ticks, self.shop, self._place_all = ticks, shop, place_all if compiled else plain(place_all)
        #: For a batch that fits nowhere on its soonest units, those of each stage on which its product does fit.
        self.fallback_units: dict[int, np.ndarray] = {}
        #: How many of the first batches must keep their places.
        self.fixed_count = ticks.begun_count * ticks.common_order

    def place(self, sequence: np.ndarray, units: np.ndarray | None = None) -> Placed:
        """Place some batches in turn, each on the units that suit it best unless `units` names others."""
        shape = self.ticks.begun_unit.shape
        units = np.full(shape, ANY_UNIT) if units is None else np.array(units, dtype=np.int64)
        state, visits, events = self.first_state.copy(), np.zeros(shape[1] * VISIT_SIZE), np.zeros((2, *shape))
        rest, retried = np.array(sequence, dtype=np.int64), False
        while (count := self._place_all(self.shop, rest, units, state, visits, events)) < len(rest):
            product = int(self.ticks.products[rest[count]])
            if (retried and count == 0) or product not in self.fallback_units:
                return Placed(len(sequence) - len(rest) + count, NO_COST, units, events, state)
            units[rest[count]], rest, retried = self.fallback_units[product], rest[count:], True
        return Placed(len(sequence), int(state[COST]), units, events, state)

    def plan(self, sequence: np.ndarray, units: np.ndarray | None = None) -> Plan | None:
        """Return the plan that `place` makes of a sequence of all batches, or None if it cannot."""
        placed, ticks = self.place(sequence, units), self.ticks
        if placed.cost == NO_COST:
            return None
        turn = np.argsort(sequence)[:, None]
        if not ticks.common_order:
            turn = np.where(ticks.begun_unit >= 0, ticks.begun_rank - ticks.begun_rank.max() - 1, turn)
        return Plan.from_times(ticks, placed.units, turn, *placed.events)

    def route_alone(self, batch: int, route: Sequence[int]) -> np.ndarray | None:
        """Place one batch in the empty plant, on these units or ANY_UNIT. Return its units if it fits."""
        units, visits, events = self._scratch
        units[batch] = route
        fits = self._place_all(self.shop, np.array([batch], np.int64), units, self._empty_state(), visits, events)
        return units[batch].copy() if fits else None

    def begun_first(self, batches: np.ndarray) -> np.ndarray:
        """Return a sequence with the batches that have begun in front, in the order of `begun`."""
        return np.append(self.begun, batches[~np.isin(batches, self.begun)]).astype(np.int64)

    @cached_property
    def begun(self) -> np.ndarray:
        """The batches that have begun: in the common order, or else the furthest first if that lets all be placed."""
        ticks = self.ticks
        batches = np.flatnonzero((ticks.begun_unit >= 0).any(axis=1))
        furthest = np.where(ticks.begun_unit[batches] >= 0, np.arange(ticks.stage_count), -1).max(axis=1)
        rank, has_left = ticks.begun_rank[batches, furthest], np.isfinite(ticks.begun_leave[batches, furthest])
        if ticks.common_order or not len(batches):
            return batches[np.argsort(rank)]
        progress, rng = 2 * furthest + has_left, np.random.default_rng(0)
        for blur in range(_ORDERS_TRIED):
            order = batches[np.lexsort((rank, blur * rng.random(len(batches)) / 8 - progress))]
            if self.place(order).cost < NO_COST:
                break
        return order

    @cached_property
    def first_state(self) -> np.ndarray:
        """The state before any batch is placed: an empty plant, or what has begun."""
        ticks, shop, state = self.ticks, self.shop, self._empty_state()
        holds: list[list[float]] = [[] for _ in ticks.pool_gap]
        begun = np.argwhere(ticks.begun_unit >= 0)
        for batch, stage in begun[np.argsort(ticks.begun_rank[tuple(begun.T)], kind="stable")].tolist():
            product, unit, leave = (
                ticks.products[batch],
                ticks.begun_unit[batch, stage],
                ticks.begun_leave[batch, stage],
            )
            out, onward = ticks.transfer_out[product, stage], ticks.next_stage[product, stage]
            state[EMPTY + unit], state[last_kind_row(shop, unit)] = leave + out, ticks.setup_kind[product]
            if onward >= 0 and leave < np.inf and (pool := ticks.pool[product, stage]) >= 0:
                next_fill = ticks.begun_fill[batch, onward]
                if next_fill > leave or not ticks.may_pass_straight[product, stage]:
                    holds[pool].append(next_fill + out + ticks.pool_cleaning[pool])
        for pool, freed in enumerate(holds):
            latest = sorted(freed)[-ticks.pool_count[pool] :]
            state[tank_row(shop, pool) :][: len(latest)] = latest
        return state

    @cached_property
    def _scratch(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        shape = self.ticks.begun_unit.shape
        return np.full(shape, ANY_UNIT), np.zeros(shape[1] * VISIT_SIZE), np.zeros((2, *shape))

    def _empty_state(self) -> np.ndarray:
        state = np.zeros(tank_row(self.shop, len(self.ticks.pool_gap)))
        state[last_kind_row(self.shop, 0) : tank_row(self.shop, 0)] = self.shop.kinds
        return state
