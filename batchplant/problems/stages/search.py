"""The search for the best plan of a plant of stages."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from batchplant.common.budget import Budget
from batchplant.plant.result import Progress
from batchplant.problems.stages.fitting import require_fit
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.problem import StagedProblem
from batchplant.search.state import NO_COST, Search

_ORDERS_TRIED = 100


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
        one_turn = (self.best.turn == self.best.turn[:, :1]).all()
        return np.argsort(self.best.turn[:, 0] if one_turn else shares, kind="stable")

    def offer_sequence(self, products: np.ndarray, method: str) -> bool:
        """Offer the plan that placing a sequence of product indices batch by batch gives."""
        return self.offer_batches(self.problem.batches_of(products), method)

    def offer_batches(self, batches: np.ndarray, method: str, units: np.ndarray | None = None) -> bool:
        """Offer the plan that placing these batches in turn gives. Those that have begun go first."""
        plan = self.problem.decode(self.begun_first(batches), units)
        return plan is not None and self.offer(plan, method)

    def begun_first(self, batches: np.ndarray) -> np.ndarray:
        """Return a sequence with the batches that have begun in front, in an order in which they can be placed."""
        return np.append(self._begun, batches[~np.isin(batches, self._begun)]).astype(np.int64)

    @cached_property
    def _begun(self) -> np.ndarray:
        """The batches that have begun: in the common order, or else the furthest first if that lets all be placed."""
        ticks = self.problem.ticks
        batches = np.flatnonzero((ticks.begun_unit >= 0).any(axis=1))
        furthest = np.where(ticks.begun_unit[batches] >= 0, np.arange(ticks.stage_count), -1).max(axis=1)
        rank, has_left = ticks.begun_rank[batches, furthest], np.isfinite(ticks.begun_leave[batches, furthest])
        if ticks.common_order or not len(batches):
            return batches[np.argsort(rank)]
        progress, rng = 2 * furthest + has_left, np.random.default_rng(0)
        for blur in range(_ORDERS_TRIED):
            order = batches[np.lexsort((rank, blur * rng.random(len(batches)) / 8 - progress))]
            if self.problem.place(order)[0] < NO_COST:
                break
        return order
