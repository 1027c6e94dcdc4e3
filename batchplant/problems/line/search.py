"""The search for the best sequence of a line."""

from collections.abc import Callable

import numpy as np

from batchplant.common.budget import Budget
from batchplant.plant.result import Progress
from batchplant.problems.line.problem import LineProblem
from batchplant.search.state import Search


class LineSearch(Search[np.ndarray]):
    """A `Search` whose candidates are sequences: a product index for each batch."""

    def __init__(
        self,
        problem: LineProblem,
        budget: Budget,
        seed: int = 0,
        workers: int = 1,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        in_order = problem.ticks.expand(np.arange(problem.ticks.product_count))
        super().__init__(problem, in_order, budget, seed, workers, progress)
        self.problem = problem

    @property
    def sequence(self) -> np.ndarray:
        """The best sequence so far, and the input order before the first offer."""
        return self.best

    def offer(self, candidate: np.ndarray, method: str) -> bool:
        """Time a copy of a sequence, keep it if it is the best so far, and say whether it was."""
        sequence, batches = np.array(candidate, dtype=np.int32), self.problem.ticks.batches
        if not np.array_equal(np.bincount(sequence, minlength=len(batches)), batches):
            raise RuntimeError(f"The method {method} lost a batch. This is a fault in batchplant.")
        return super().offer(sequence, method)

    def offer_sequence(self, products: np.ndarray, method: str) -> bool:
        """Do as `offer`, under the name that the search of any plant has."""
        return self.offer(products, method)
