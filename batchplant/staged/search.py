"""The search for the best plan of a plant of stages."""

from collections.abc import Callable

import numpy as np

from batchplant.common.budget import Budget
from batchplant.plant.result import Progress
from batchplant.search.state import Search
from batchplant.staged.fitting import require_fit
from batchplant.staged.plan import Plan
from batchplant.staged.problem import StagedProblem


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
        ticks = self.problem.ticks
        begun = ticks.begun_unit >= 0
        if not begun.any():
            return batches
        furthest = np.where(begun, np.arange(ticks.stage_count), -1).max(axis=1)
        progress = 2 * furthest + np.isfinite(ticks.begun_leave[np.arange(len(begun)), furthest])
        rank = ticks.begun_rank[np.arange(len(begun)), furthest]
        in_order = np.lexsort((rank, -progress * (not ticks.common_order)))
        return np.append(in_order[furthest[in_order] >= 0], batches[furthest[batches] < 0])
