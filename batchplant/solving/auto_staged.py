"""`auto` for a plant that is not a line: bounds, search and CP-SAT, combined by size."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from batchplant.bounds.stages.groups import apply_stage_bound
from batchplant.common.budget import Budget
from batchplant.exact.cp import LEAST_ITERATIONS, can_model, model_size, solve_cp
from batchplant.heuristics.stages.rules import offer_rules
from batchplant.heuristics.stages.searching import improve
from batchplant.problems.line.problem import LineProblem, load_timing
from batchplant.problems.line.search import LineSearch
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from batchplant.solving.auto import auto

COMMON_ORDER = "common order"
# The shares of the time in a first, short round, which settles the easy plants.
_FIRST_SEARCH, _FIRST_PROOF = 0.02, 0.08
# The search's share in the second round, where CP-SAT gets the rest. It is less if the bound is near the best cost.
_SEARCH_IF_NEAR, _SEARCH_IF_FAR, _NEAR = 0.3, 0.75, 0.95
# The share of the time for the best common order. On a long line, the methods for lines gain most from it.
_SHARE_OF_SHORT_LINE, _SHARE_OF_LONG_LINE, _SHORT_LINE = 0.2, 0.8, 30
_SECONDS_WITHOUT_LIMIT = 60.0  # what shares are taken of where there is no time limit
_TERMS_PER_SECOND = 2000  # the size of a model that CP-SAT gets far with
_MOVES_PER_ITERATION = 100  # an iteration of another method counts as this many moves of the search


def auto_staged(search: StagedSearch, for_bound: bool = False) -> None:
    """Stop at a proof, or when the budget ends. With `for_bound`, also stop if only the plan could still improve."""
    problem, budget = search.problem, search.budget
    apply_stage_bound(search)
    offer_rules(search)
    has_model = can_model(problem)
    in_reach = has_model and (problem.is_small or _is_proof_in_reach(search, model_size(problem)))
    if search.finished or (for_bound and not in_reach):
        return
    iterations = None if budget.iterations is None else budget.iterations // _MOVES_PER_ITERATION
    if iterations is not None and (problem.is_small or search.found_by is None):
        iterations = max(iterations, LEAST_ITERATIONS)
    _offer_common_order(search, iterations)
    if problem.is_small and has_model:  # no kernel is compiled
        solve_cp(search, iterations=iterations)
        return
    if search.found_by is None and has_model:
        solve_cp(search, iterations=iterations, until_found=True)
    seconds = _seconds_left(budget)
    if in_reach and budget.iterations is None:
        improve(search, _FIRST_SEARCH * seconds)
        solve_cp(search, _FIRST_PROOF * seconds)
        improve(search, (_SEARCH_IF_NEAR if search.bound >= _NEAR * search.cost else _SEARCH_IF_FAR) * seconds)
        solve_cp(search)
        return
    improve(search, budget.remaining, budget.iterations)
    gave_up = budget.iterations is None and budget.remaining > seconds / 2  # it cannot work on the best plan
    if in_reach or (has_model and gave_up):
        solve_cp(search, iterations=iterations)


def _seconds_left(budget: Budget) -> float:
    return budget.remaining if budget.remaining < math.inf else _SECONDS_WITHOUT_LIMIT


def _is_proof_in_reach(search: StagedSearch, size: int) -> bool:
    """Whether CP-SAT is likely to gain more than the search would in its time. The clock has no say in this."""
    ticks, budget = search.problem.ticks, search.budget
    seconds = budget.time_limit if budget.iterations is None else 10
    open_batches = (ticks.visits[ticks.products] & (ticks.begun_unit < 0)).any(axis=1).sum()
    return bool(open_batches <= 15 + 3 * math.sqrt(seconds) and size <= _TERMS_PER_SECOND * seconds)


def _offer_common_order(search: StagedSearch, iterations: int | None) -> None:
    """Where only its free order keeps a plant from being a line, offer the best sequence of that line."""
    problem, plant = search.problem, search.problem.plant
    if plant.has_common_order or problem.ticks.has_calendar or len(plant.all_stages) < len(plant.units):
        return
    if not (line := plant.replace(order="common")).is_line:
        return
    share = _SHARE_OF_SHORT_LINE if plant.batch_count <= _SHORT_LINE else _SHARE_OF_LONG_LINE
    budget = _Share(search.budget, share * _seconds_left(search.budget) if iterations is None else None, iterations)
    if problem.is_small:
        small = StagedSearch(StagedProblem(line, problem.objective), budget, search.seed, search.workers)
        auto_staged(small)
        search.offer_batches(small.batch_sequence, COMMON_ORDER)
        return
    with budget.paused():
        load_timing()
    common = LineSearch(LineProblem(line, problem.objective), budget, search.seed, search.workers)
    auto(common)
    search.offer_sequence(common.best, COMMON_ORDER)


class _Share(Budget):
    """A part of another budget, which ends and pauses with it."""

    def __init__(self, whole: Budget, seconds: float | None, iterations: int | None) -> None:
        super().__init__(seconds, iterations)
        self._whole = whole

    @property
    def remaining(self) -> float:
        return min(super().remaining, self._whole.remaining)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._whole.paused(), super().paused():
            yield
