"""The choice of search for a plant of stages."""

from batchplant.staged.annealing import anneal
from batchplant.staged.search import StagedSearch


def improve(search: StagedSearch, seconds: float, moves: int | None = None) -> None:
    """Search on from the best plan so far, for some seconds or else for some moves on each worker."""
    anneal(search, seconds, moves)
