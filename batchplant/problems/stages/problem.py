"""A plant of stages and an objective, in the forms that methods work on."""

from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from batchplant.common.budget import Budget
from batchplant.kernels.stages.table import VISIT_SIZE, Shop, build_shop
from batchplant.kernels.stages.timing import earliest_times
from batchplant.kernels.variants import plain
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import Objective, as_objective
from batchplant.plant.plant import Plant
from batchplant.plant.schedule import Schedule
from batchplant.plant.stage_arrays import StageArrays
from batchplant.problems.scale import to_scale
from batchplant.problems.stages.placer import Placer
from batchplant.problems.stages.plan import Plan
from batchplant.search.state import NO_COST

# Kernels pack a batch beside a time, bounds multiply times by rates, and a tick must outweigh floating-point error.
_MOST_TICKS = 2**46
# Up to here the timing runs as plain Python, which is sooner done than compiling it.
FEW_BATCHES = 10
_FLOAT_NOISE = 1e-13
_LOST_PER_VISIT = 32  # more ticks than rounding the times of a visit can take from a plan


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
        self.placer = Placer(self.ticks, self.shop, not self.is_small)

    @cached_property
    def as_line(self) -> PlantArrays:
        """What the sorting rules see."""
        return self.ticks.as_line()

    def load_kernels(self, budget: Budget) -> None:
        """Compile or load the kernels that every method needs, off the clock."""
        nothing = np.zeros((0, self.ticks.stage_count), np.int64)
        with budget.paused():
            self.placer.place(np.zeros(0, np.int64))
            self._events(self.shop, Plan(nothing, nothing, nothing))

    def events(self, plan: Plan) -> np.ndarray | None:
        """Return a plan's earliest `fill` and `leave` in ticks, indexed [event, batch, stage]. None if it has none."""
        return self._events(self.shop, plan)

    def cost(self, plan: Plan) -> int:
        """Return the objective in ticks, or NO_COST if the plan cannot be run.

        Rounded times allow a little more than the true ones, such as a stay that just misses a downtime. A plan that
        relies on this costs what it truly does.
        """
        cost = self.rounded_cost(plan)
        if cost == NO_COST or not self.rounding_may_mislead:
            return cost
        if (events := self._unrounded_events(plan)) is None:
            return NO_COST
        soonest = np.floor(_completion(self.scale.reduced, events) / float(self.scale.tick))
        soonest -= _LOST_PER_VISIT * plan.unit.size
        return max(cost, int(self.objective.cost(self.ticks, self.ticks.products, soonest)))

    def rounded_cost(self, plan: Plan) -> int:
        """Return a plan's cost on `ticks` alone."""
        if (events := self.events(plan)) is None:
            return NO_COST
        return int(self.objective.cost(self.ticks, self.ticks.products, _completion(self.ticks, events)))

    @cached_property
    def rounding_may_mislead(self) -> bool:
        """Whether times are rounded, and a rule can make a plan much later, or impossible, for their last digits."""
        return not self.scale.exact_times and (self.ticks.has_calendar or not self.ticks.has_unlimited_storage)

    @cached_property
    def unrounded(self) -> "StagedProblem":
        """This problem with the true times as its `ticks`. It serves to place batches, and gives no bounds."""
        twin, times = copy(self), self.scale.reduced
        twin.scale = replace(self.scale, ticks=times, tick=Fraction(1), exact_times=True)
        twin.ticks, twin.shop, twin.rounding_may_mislead = times, build_shop(times, self.objective, _FLOAT_NOISE), False
        twin.placer = Placer(times, twin.shop, not self.is_small)
        return twin

    def in_plant_units(self, cost: int) -> float:
        """Return a cost as an objective value. Where the scale is not exact, this is at most the true value."""
        return float(self.scale.value(cost))

    def batches_of(self, products: np.ndarray) -> np.ndarray:
        """Turn a sequence of product indices into one of batch numbers."""
        return np.argsort(np.argsort(products, kind="stable"))

    def new_route(self) -> np.ndarray:
        """Return the array in which the kernels work out one batch's route."""
        return np.zeros(self.ticks.stage_count * VISIT_SIZE)

    def pin_begun(self, unit: np.ndarray, turn: np.ndarray, events: np.ndarray) -> None:
        """Let the placer take all visits of the batches that have begun as given. It can then plan around them."""
        fill, leave = np.where(unit >= 0, events, np.inf)
        pinned = replace(self.ticks, begun_unit=unit, begun_fill=fill, begun_leave=leave, begun_rank=turn)
        placer = Placer(pinned, build_shop(pinned, self.objective), not self.is_small)
        placer.fallback_units, self.placer = self.placer.fallback_units, placer

    def true_value(self, plan: Plan) -> Fraction:
        """Return the objective on the true values."""
        arrays, events = self._true_events(plan)
        return self.scale.true_value(self.plant.stage_arrays, arrays.products, _completion(arrays, events))

    def schedule(self, plan: Plan) -> Schedule:
        """Time a plan on the true values."""
        arrays, (fill, leave) = self._true_events(plan)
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

    def _true_events(self, plan: Plan) -> tuple[StageArrays, np.ndarray]:
        """Whole ticks keep decimals clean where they are exact."""
        events = self.events(plan) if self.scale.exact_times else self._unrounded_events(plan)
        assert events is not None  # as the plan has a cost
        return self.ticks if self.scale.exact_times else self.scale.reduced, events

    def _unrounded_events(self, plan: Plan) -> np.ndarray | None:
        return self.unrounded.events(replace(plan, not_before=plan.not_before * float(self.scale.tick)))

    def _events(self, shop: Shop, plan: Plan) -> np.ndarray | None:
        batches = len(plan.unit)
        events = np.zeros((2, *plan.unit.shape))
        events[0] = plan.not_before
        work = self.new_route(), np.zeros(batches, np.int64)
        return events if self._earliest_times(shop, plan.links(), events, *work, 1000 + 2 * batches) else None


def _completion(arrays: StageArrays, events: np.ndarray) -> np.ndarray:
    products = arrays.products
    return np.where(arrays.visits[products], events[1] + arrays.transfer_out[products], 0).max(axis=1)
