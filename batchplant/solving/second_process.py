"""Compiling the tree in a second process, while this one compiles the searches. Numba uses one core in each."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache, partial

from batchplant.kernels import variants
from batchplant.kernels.tables import Variant
from batchplant.problems.line.search import LineSearch
from batchplant.problems.line.small import is_small

_MOST_SECONDS = 30  # of waiting. The whole task takes a few.
_PROGRAM = "import sys; from batchplant.solving.precompiling import compile_tree; compile_tree(*sys.argv[1:])"


def compile_tree_beside(search: LineSearch) -> None:
    """Have another process put the tree in the cache. If it fails or hangs, this one compiles the tree itself."""
    # A frozen program's executable is that program, and no interpreter.
    if search.workers > 1 and not is_small(search.problem.plant) and sys.executable and not hasattr(sys, "frozen"):
        variant = search.problem.kernels.variant
        with search.budget.paused(), suppress(OSError):
            _start_once(variant)


@cache
def _start_once(variant: Variant) -> None:
    kernel = variants.load("tree", variant).explore
    if variants.is_missing(kernel):
        command = [sys.executable, "-P", "-c", _PROGRAM, variant.tier.name, str(variant.summed), variant.dtype]
        environment, nowhere = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}, subprocess.DEVNULL
        process = subprocess.Popen(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)
        atexit.register(_end, process, 0)
        kernel.wait = partial(_end, process, _MOST_SECONDS)


def _end(process: subprocess.Popen[bytes], seconds: float) -> None:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    process.kill()
    process.wait()
