"""When a line is so small that it is solved sooner than its kernels are compiled."""

import itertools

from batchplant.plant.plant import Plant

FEW_BATCHES = 10
#: A process that has made this many runs on small lines is running a campaign, which the kernels soon repay.
MOST_UNCOMPILED_RUNS = 200
_runs = itertools.count()


def is_small(plant: Plant) -> bool:
    """Return whether a line can do without compiled code."""
    return plant.batch_count <= FEW_BATCHES


def next_run_is_compiled(plant: Plant) -> bool:
    """Count a run on a line, and return whether it should use the compiled kernels."""
    return not is_small(plant) or next(_runs) >= MOST_UNCOMPILED_RUNS
