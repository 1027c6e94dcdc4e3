"""Compiling the tree in a second process, while this one compiles the searches. Numba uses one core in each."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from batchplant.heuristics.line.tour import is_tour
from batchplant.kernels import variants
from batchplant.plant import Plant
from batchplant.plant.objectives import Objective
from batchplant.problems.line.problem import LineProblem, load_timing
from batchplant.problems.line.small import is_small

# Finding a plant's kind takes three timings in plain Python. Up to so many batches times units, they are not felt.
_MOST_VISITS = 1000
_PROGRAM = "import sys; from batchplant.solving.precompiling import compile_tree; compile_tree(*sys.argv[1:])"


@contextmanager
def tree_compiled_beside(plant: Plant, objective: Objective, workers: int) -> Iterator[None]:
    """Have the tree compiled during the block, if this is the process's first run on kernels and it is not cached.

    The other process only fills the cache. If it fails, this one compiles the tree as it would have anyway.
    """
    process = _start(plant, objective) if workers > 1 and not load_timing.cache_info().currsize else None
    try:
        yield
    finally:
        if process is not None:
            process.kill()
            process.wait()


def _start(plant: Plant, objective: Objective) -> subprocess.Popen[bytes] | None:
    if not plant.is_line or is_small(plant) or plant.batch_count * len(plant.units) > _MOST_VISITS:
        return None
    problem = LineProblem(plant, objective, compiled=False)
    variant, kernel = problem.kernels.variant, problem.kernels.tree.explore
    # A frozen program's executable is that program, and no interpreter.
    if is_tour(problem) or not variants.is_missing(kernel) or not sys.executable or hasattr(sys, "frozen"):
        return None
    command = [sys.executable, "-P", "-c", _PROGRAM, variant.tier.name, objective.name, variant.dtype]
    environment, nowhere = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}, subprocess.DEVNULL
    try:
        process = subprocess.Popen(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)
    except OSError:
        return None
    variants.wait_before_loading(kernel, process.wait)
    return process
