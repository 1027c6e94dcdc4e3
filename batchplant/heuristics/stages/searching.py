"""The choice of search for a plant of stages."""

from batchplant.heuristics.stages.annealing import anneal
from batchplant.heuristics.stages.unlimited import applies, search_unlimited
from batchplant.problems.stages.search import StagedSearch


def improve(search: StagedSearch, seconds: float, moves: int | None = None) -> None:
    """Search on from the best plan so far, for some seconds or else for some moves on each worker."""
    if applies(search.problem) and not search.problem.is_small:  # a small plant is not worth the compiling
        search_unlimited(search, seconds, moves)
    else:
        anneal(search, seconds, moves)
