"""When a line is so small that it is solved sooner than its kernels are compiled."""

import itertools

from batchplant.plant.plant import Plant
from batchplant.problems.line.problem import timing_is_missing

FEW_BATCHES = 10
#: A process that has made this many runs on small lines is running a campaign, which the kernels soon repay.
MOST_UNCOMPILED_RUNS = 200
_FEW_VISITS = 500  # batches times units, which plain Python times in a few milliseconds
_runs = itertools.count()


def is_small(plant: Plant) -> bool:
    """Return whether a line can do without compiled code."""
    return plant.batch_count <= FEW_BATCHES


def next_run_is_compiled(plant: Plant, seldom_timed: bool = False) -> bool:
    """Count a run on a line, and return whether it should use the compiled kernels.

    A run is `seldom_timed` if it searches in kernels of its own, and only times the sequences that they find.
    """
    timing_can_wait = seldom_timed and plant.batch_count * len(plant.units) <= _FEW_VISITS
    if is_small(plant) or (timing_can_wait and timing_is_missing()):
        return next(_runs) >= MOST_UNCOMPILED_RUNS
    return True
