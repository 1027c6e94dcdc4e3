"""`auto`: choose methods by the plant's structure, and share the time between search and proof."""

import numpy as np

from batchplant.exact.bnb import branch_and_bound
from batchplant.exact.bounds import apply_lower_bound
from batchplant.heuristics import greedy, kim_cho, rules
from batchplant.kernels.search import Search
from batchplant.kernels.tables import due_dates

# Up to here the tree is so small that a search beforehand would cost more than it saves.
_FEW_BATCHES = 10


def offer_rules(search: Search) -> None:
    """Offer the sorting rules that suit the objective. They need no kernel but the timing."""
    grid, objective = search.problem.grid, search.problem.objective
    if objective != "makespan":
        by_date = np.lexsort((grid.passage, due_dates(grid, objective)))
        search.offer(grid.expand(by_date), "earliest date")
        return
    if grid.unit_count == 2:
        search.offer(rules.johnson(grid), "johnson")
    search.offer(kim_cho.new_algorithm(grid), "kim-cho")
    search.offer(rules.rapid_access(grid), "ra")


def warm_start(search: Search) -> None:
    """Find a good sequence for an exact method to start from, in a small part of the budget."""
    offer_rules(search)
    batches = search.problem.grid.batch_count
    if batches > _FEW_BATCHES and not search.finished:
        greedy.iterated_greedy(search, 100 * batches, search.budget.remaining / 10)


def auto(search: Search) -> None:
    """Stop at a proof, or when the budget ends."""
    apply_lower_bound(search)
    warm_start(search)
    if not search.finished:
        branch_and_bound(search, search.budget.iterations)
