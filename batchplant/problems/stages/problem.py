"""A plant of stages and an objective, in the forms that methods work on."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError
from batchplant.kernels.stages.compiling import plain
from batchplant.kernels.stages.placing import ANY_UNIT, COST, EMPTY, last_product_slot, place_all, tank_slot
from batchplant.kernels.stages.table import Shop, build_shop
from batchplant.kernels.stages.timing import NO_BATCH, earliest_times
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import Objective, as_objective
from batchplant.plant.plant import Plant
from batchplant.plant.schedule import Schedule
from batchplant.plant.stage_arrays import StageArrays
from batchplant.problems.scale import to_scale
from batchplant.problems.stages.plan import Plan
from batchplant.search.state import NO_COST

# CP-SAT adds up the ranges of all its variables in 64 bits.
_MOST_TICKS = 2**46
# Up to here the timing runs as plain Python, which is sooner done than compiling it.
FEW_BATCHES = 10
_FLOAT_NOISE = 1e-13


class StagedProblem:
    """Costs are whole numbers on `ticks`. `arrays` is the plant's own, or that with work that has begun."""

    def __init__(self, plant: Plant, objective: Objective | str, arrays: StageArrays | None = None) -> None:
        objective = as_objective(objective)
        self.plant, self.objective, self.summed = plant, objective, objective.summed
        self.scale = to_scale(arrays or plant.stage_arrays, objective, _MOST_TICKS)
        self.ticks = self.scale.ticks
        self.shop = build_shop(self.ticks, objective)
        self.is_small = self.ticks.batch_count <= FEW_BATCHES
        self._earliest_times = plain(earliest_times) if self.is_small else earliest_times
        self._place_all = plain(place_all) if self.is_small else place_all
        #: For a batch that fits nowhere on its soonest units, those of each stage on which its product does fit.
        self.fallback_units: dict[int, np.ndarray] = {}

    @cached_property
    def as_line(self) -> PlantArrays:
        """What the sorting rules see."""
        return self.ticks.as_line()

    def load_kernels(self, budget: Budget) -> None:
        """Compile or load the kernels that every method needs, off the clock."""
        nothing = np.zeros((0, self.ticks.stage_count), np.int64)
        with budget.paused():
            self.place(np.zeros(0, np.int64))
            self._events(self.shop, Plan(nothing, nothing, nothing))

    def events(self, plan: Plan) -> np.ndarray | None:
        """Return a plan's earliest `fill` and `leave` in ticks, indexed [event, batch, stage]. None if it has none."""
        return self._events(self.shop, plan)

    def cost(self, plan: Plan) -> int:
        """Return the objective in ticks, or NO_COST if the plan cannot be run."""
        if (events := self.events(plan)) is None:
            return NO_COST
        return int(self.objective.cost(self.ticks, self.ticks.products, _completion(self.ticks, events)))

    def in_plant_units(self, cost: int) -> float:
        """Return a cost as an objective value. Where the scale is not exact, this is at most the true value."""
        return float(self.scale.value(cost))

    def batches_of(self, products: np.ndarray) -> np.ndarray:
        """Turn a sequence of product indices into one of batch numbers."""
        return np.argsort(np.argsort(products, kind="stable"))

    def place(self, sequence: np.ndarray, units: np.ndarray | None = None) -> tuple[int, np.ndarray, np.ndarray]:
        """Place some batches in turn, each on the units that finish it soonest unless `units` names others.

        Return the cost, which is NO_COST if one cannot be placed, the units and the events.
        """
        shape = self.ticks.begun_unit.shape
        units = np.full(shape, ANY_UNIT) if units is None else np.array(units, dtype=np.int64)
        state, times, events = self.first_state.copy(), np.zeros((3, shape[1])), np.zeros((2, *shape))
        rest, retried = np.array(sequence, dtype=np.int64), False
        while (placed := self._place_all(self.shop, rest, units, state, times, events)) < len(rest):
            product = int(self.ticks.products[rest[placed]])
            if (retried and placed == 0) or product not in self.fallback_units:
                return NO_COST, units, events
            units[rest[placed]], rest, retried = self.fallback_units[product], rest[placed:], True
        return int(state[0, COST]), units, events

    def route_alone(self, batch: int, route: Sequence[int]) -> np.ndarray | None:
        """Place one batch in the empty plant, on these units or ANY_UNIT. Return its units if it fits."""
        state, (units, times, events) = self._empty_state(), self._scratch
        units[batch] = route
        fits = self._place_all(self.shop, np.array([batch], np.int64), units, state, times, events)
        return units[batch].copy() if fits else None

    @cached_property
    def _scratch(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        shape = self.ticks.begun_unit.shape
        return np.full(shape, ANY_UNIT), np.zeros((3, shape[1])), np.zeros((2, *shape))

    def _empty_state(self) -> np.ndarray:
        state = np.zeros((1, tank_slot(self.shop, len(self.ticks.pool_gap))))
        state[0, last_product_slot(self.shop, 0) : tank_slot(self.shop, 0)] = -1
        return state

    def decode(self, sequence: np.ndarray, units: np.ndarray | None = None) -> Plan | None:
        """Return the plan that `place` makes of a sequence of all batches, or None if it cannot."""
        cost, units, events = self.place(sequence, units)
        if cost == NO_COST:
            return None
        turn = np.argsort(sequence)[:, None]
        if not self.ticks.common_order:
            turn = np.where(self.ticks.begun_unit >= 0, self.ticks.begun_rank - self.ticks.begun_rank.max() - 1, turn)
        return Plan.from_times(self.ticks, units, turn, *events)

    @cached_property
    def first_state(self) -> np.ndarray:
        """The state before any batch is placed, as one row: an empty plant, or what has begun."""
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
            state[0, EMPTY + unit], state[0, last_product_slot(shop, unit)] = leave + out, product
            if onward >= 0 and leave < np.inf and (pool := ticks.pool[product, stage]) >= 0:
                next_fill = ticks.begun_fill[batch, onward]
                if next_fill > leave or not ticks.may_pass_straight[product, stage]:
                    holds[pool].append(next_fill + out + ticks.pool_cleaning[pool])
        for pool, freed in enumerate(holds):
            latest = sorted(freed)[-ticks.pool_count[pool] :]
            state[0, tank_slot(shop, pool) :][: len(latest)] = latest
        return state

    def true_value(self, plan: Plan) -> Fraction:
        """Return the objective on the true values."""
        arrays, _, events = self._true_events(plan)
        return self.scale.true_value(self.plant.stage_arrays, arrays.products, _completion(arrays, events))

    def schedule(self, plan: Plan) -> Schedule:
        """Time a plan on the true values."""
        arrays, plan, (fill, leave) = self._true_events(plan)
        first_fill = np.where(plan.unit >= 0, fill, np.inf).min(axis=1)
        by_position = np.lexsort((plan.turn.max(axis=1), first_fill * (not arrays.common_order)))
        position, stage = np.nonzero(plan.unit[by_position] >= 0)
        batch = by_position[position]
        product, unit, fill, leave = arrays.products[batch], *(part[batch, stage] for part in (plan.unit, fill, leave))
        start = fill + arrays.transfer_in[product, stage]
        events = np.full((5, arrays.batch_count, arrays.unit_count), np.nan)
        five = [
            fill,
            start,
            start + arrays.processing[product, unit],
            leave,
            leave + arrays.transfer_out[product, stage],
        ]
        events[:, position, unit] = self.scale.true_times(np.array(five))
        names = self.plant.product_names
        return Schedule(self.plant, tuple(names[product] for product in arrays.products[by_position].tolist()), *events)

    def _true_events(self, plan: Plan) -> tuple[StageArrays, Plan, np.ndarray]:
        """Whole ticks keep decimals clean where they are exact."""
        arrays, shop = self.ticks, self.shop
        if not self.scale.exact_times:
            arrays, shop = self.scale.reduced, build_shop(self.scale.reduced, self.objective, _FLOAT_NOISE)
            plan = Plan(plan.unit, plan.turn, plan.tank_before, plan.not_before * float(self.scale.tick))
        if (events := self._events(shop, plan)) is None:
            raise InputError(
                "The best plan holds for the plant's times rounded, but not for their last digits. Round them."
            )
        return arrays, plan, events

    def _events(self, shop: Shop, plan: Plan) -> np.ndarray | None:
        visits, (batches, stages) = plan.visits_in_turn(), plan.unit.shape
        batch, stage = visits.T
        follows = np.flatnonzero(np.diff(plan.unit[batch, stage]) == 0) + 1
        before = np.full((batches, stages), NO_BATCH)
        before[batch[follows], stage[follows]] = batch[follows - 1]
        turns = np.ascontiguousarray(visits), np.argsort(np.where(plan.unit >= 0, plan.turn, -np.inf).max(axis=1))
        events = np.zeros((2, batches, stages))
        events[0] = plan.not_before
        units, tank_before = (np.array(part, dtype=np.int64, order="C") for part in (plan.unit, plan.tank_before))
        work = np.zeros((3, stages)), np.full(batches, -1)
        return events if self._earliest_times(shop, units, before, tank_before, turns, events, *work) else None


def _completion(arrays: StageArrays, events: np.ndarray) -> np.ndarray:
    products = arrays.products
    return np.where(arrays.visits[products], events[1] + arrays.transfer_out[products], 0).max(axis=1)
