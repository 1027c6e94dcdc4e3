"""The search for the best plan of a plant of stages."""

from collections.abc import Callable

import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.units import in_units
from batchplant.plant.result import Progress
from batchplant.plant.schedule import Schedule
from batchplant.problems.stages.fitting import require_fit
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.problem import StagedProblem
from batchplant.search.state import Search


class StagedSearch(Search[Plan]):
    """A `Search` whose candidates are plans. `best` means nothing while `found_by` is None."""

    def __init__(
        self,
        problem: StagedProblem,
        budget: Budget,
        seed: int = 0,
        workers: int = 1,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        nothing = np.full(problem.ticks.begun_unit.shape, -1)
        super().__init__(problem, Plan(nothing, nothing, nothing), budget, seed, workers, progress)
        self.problem = problem
        problem.load_kernels(budget)
        require_fit(problem)

    @property
    def batch_sequence(self) -> np.ndarray:
        """The batches of the best plan, in the common order or else by their mean turn."""
        visited = self.best.unit >= 0
        ranks = np.argsort(np.argsort(np.where(visited, self.best.turn, np.inf), axis=0, kind="stable"), axis=0)
        shares = np.where(visited, ranks / np.maximum(1, visited.sum(axis=0)), 0).sum(axis=1) / visited.sum(axis=1)
        return np.argsort(self.best.turn[:, 0] if self.best.has_one_order else shares, kind="stable")

    def offer_sequence(self, products: np.ndarray, method: str) -> bool:
        """Offer the plan that placing a sequence of product indices batch by batch gives."""
        return self.offer_batches(self.problem.batches_of(products), method)

    def offer_schedule(self, schedule: Schedule, method: str) -> bool:
        """Offer a schedule's units, and its order on each. It must have this plant's batches, but not its times."""
        problem, ticks = self.problem, self.problem.ticks
        if schedule.plant.units != problem.plant.units:
            return False
        batches = problem.batches_of(problem.plant.indices(schedule.sequence))
        position, unit = np.nonzero(~np.isnan(schedule.fill))
        visit = batches[position], ticks.stage_of[unit]
        units, turn = np.full((2, *ticks.begun_unit.shape), -1)
        times = np.zeros((2, *units.shape))
        units[visit] = unit
        times[0][visit], times[1][visit] = (
            np.rint(in_units(event[position, unit], problem.scale.tick)) for event in (schedule.fill, schedule.leave)
        )
        turn[visit] = np.argsort(np.lexsort((position, times[1][visit], times[0][visit])))
        has_routes = (units >= 0).sum() == len(unit) and np.array_equal(units >= 0, ticks.visits[ticks.products])
        if not has_routes or not ticks.allowed[ticks.products[visit[0]], unit].all():
            return False
        turn = np.argsort(batches) if ticks.common_order else turn
        return self.offer(Plan.from_times(ticks, units, turn, *times), method)

    def offer_batches(self, batches: np.ndarray, method: str, units: np.ndarray | None = None) -> bool:
        """Offer the plan that placing these batches in turn gives. Those that have begun go first."""
        problem, sequence = self.problem, self.problem.placer.begun_first(batches)
        plan = problem.placer.plan(sequence, units)
        if plan is not None and problem.rounding_may_mislead and problem.cost(plan) > problem.rounded_cost(plan):
            plan = problem.unrounded.placer.plan(sequence, units) or plan
        return plan is not None and self.offer(plan, method)
