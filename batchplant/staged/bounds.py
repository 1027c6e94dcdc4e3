"""Lower bounds for a plant of stages."""

import numpy as np

from batchplant.plant.objectives import objective_value
from batchplant.staged.search import StagedSearch


def apply_stage_bound(search: StagedSearch) -> None:
    """Give a search the bound of this module, once: each batch alone, on its quickest units."""
    if not search.has_root_bound:
        search.has_root_bound = True
        ticks = search.problem.ticks
        passage = (ticks.least_processing + ticks.transfer_in).sum(axis=1) + ticks.min_wait.sum(axis=1)
        last = ticks.visits & (ticks.next_stage < 0)
        alone = (ticks.release + passage + np.where(last, ticks.transfer_out, 0).sum(axis=1))[ticks.products]
        search.raise_bound(int(objective_value(search.problem.objective, ticks, ticks.products, alone)), "bound")
