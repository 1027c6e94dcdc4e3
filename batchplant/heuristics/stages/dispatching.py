"""First plans for a large plant of stages, from a dispatching rule under several settings."""

from functools import partial

import numpy as np

from batchplant.kernels.stages.dispatching import Priority, dispatch
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.pace import Pace

NAME = "dispatch"
_MOST_TRIALS = 4_000_000  # of a batch on a unit, in one pass


def offer_dispatched(search: StagedSearch, seconds: float) -> None:
    """Offer a plan for each setting, and begin no other once `seconds` have passed."""
    problem, budget = search.problem, search.budget
    ticks, deadline = problem.ticks, budget.elapsed + seconds
    passage = max(1.0, float(ticks.batches @ ticks.least_processing.sum(axis=1)) / ticks.batch_count)
    candidates = max(2, _MOST_TRIALS // (ticks.batch_count * ticks.unit_count))
    urgencies = (2, 8, 0.5, 32) if problem.objective.since == "due" else (1,)
    on_work = (0.3, 1.0, 0.1) if problem.summed else (0.0, 0.1, 0.3)
    per_weight = problem.as_line.passage / np.maximum(ticks.weight, 1e-9)
    by_date = np.lexsort((per_weight * problem.summed, ticks.release, problem.objective.dates(ticks)))
    for share, urgency in ((share, urgency) for share in on_work for urgency in urgencies):
        sequence = search.begun_first(problem.batches_of(ticks.expand(by_date))).astype(np.int64)
        units, states = np.zeros(ticks.begun_unit.shape, np.int64), np.repeat(problem.first_state, 2, axis=0)
        priority = Priority(share, 0.01 * passage, urgency * passage, candidates)
        kernel = partial(dispatch, problem.shop, priority, sequence, units, states, np.zeros((3, ticks.stage_count)))
        with budget.paused():
            kernel(0, 0)
        pace, done = Pace(budget), 0
        while done < len(sequence) and not search.finished:
            pace.run(partial(kernel, done))
            done += pace.taken
        if done >= len(sequence):
            search.offer_batches(sequence, NAME, units)
        if search.finished or budget.elapsed > deadline:
            return
