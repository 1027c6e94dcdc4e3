"""`auto` for a plant that is not a line."""

from batchplant.common.limits import CP_TERMS
from batchplant.staged.bounds import apply_stage_bound
from batchplant.staged.cp import model_size, solve_cp
from batchplant.staged.rules import offer_rules
from batchplant.staged.search import StagedSearch
from batchplant.staged.searching import improve


def auto_staged(search: StagedSearch) -> None:
    """Stop at a proof, or when the budget ends."""
    apply_stage_bound(search)
    offer_rules(search)
    if search.problem.is_small or (search.found_by is None and model_size(search.problem) <= CP_TERMS.most):
        solve_cp(search, iterations=search.budget.iterations)
    else:
        improve(search, search.budget.remaining, search.budget.iterations)
