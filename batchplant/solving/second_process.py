"""Compiling a large kernel in a second process, while this one compiles the others. Numba uses one core in each."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache, partial

from batchplant.kernels import variants
from batchplant.problems.line.search import LineSearch
from batchplant.problems.line.small import is_small

_MOST_SECONDS = 60  # of waiting. The whole task takes a few.
_PROGRAM = "import sys; from batchplant.solving import precompiling; getattr(precompiling, sys.argv[1])(*sys.argv[2:])"


def compile_tree_beside(search: LineSearch) -> None:
    """Have another process compile the tree of a line."""
    if search.workers > 1 and not is_small(search.problem.plant):
        variant = search.problem.kernels.variant
        words = variant.tier.name, str(variant.summed), variant.dtype
        with search.budget.paused():
            compile_beside(variants.load("tree", variant).explore, "compile_tree", *words)


@cache
def compile_beside(kernel: variants.Kernel, *call: str) -> None:
    """Have a function of `precompiling` put a kernel in the cache. If that fails or hangs, this process compiles it."""
    # A frozen program's executable is that program, and no interpreter.
    if variants.is_missing(kernel) and sys.executable and not hasattr(sys, "frozen"):
        environment, nowhere = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}, subprocess.DEVNULL
        with suppress(OSError):
            command = [sys.executable, "-P", "-c", _PROGRAM, *call]
            process = subprocess.Popen(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)
            atexit.register(_end, process, 0)
            kernel.wait = partial(_end, process, _MOST_SECONDS)


def _end(process: subprocess.Popen[bytes], seconds: float) -> None:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    process.kill()
    process.wait()
