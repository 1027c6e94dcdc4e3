"""`auto` for a plant that is not a line."""

from batchplant.staged.annealing import anneal
from batchplant.staged.bounds import apply_stage_bound
from batchplant.staged.rules import offer_rules
from batchplant.staged.search import StagedSearch


def auto_staged(search: StagedSearch) -> None:
    """Stop at a proof, or when the budget ends."""
    apply_stage_bound(search)
    offer_rules(search)
    anneal(search, search.budget.remaining, search.budget.iterations)
