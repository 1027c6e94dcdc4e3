"""The instances of the benchmarks, a way to run them side by side, and what they say of the machine."""

import argparse
import math
import multiprocessing
import platform
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def arguments(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=DATA, help="folder with vrf/, sdst/ and orlib/")
    parser.add_argument("--jobs", type=int, default=1, help="runs side by side, each on a core of its own")
    return parser


def taillard(first: int = 1, last: int = 120) -> list[str]:
    return [f"ta{number:03}" for number in range(first, last + 1)]


def run_all(function: Callable, tasks: Iterable, jobs: int) -> Iterator:
    """Yield ``function(task)`` for each task, in order."""
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(function, tasks)


def run_apart(function: Callable, tasks: Iterable, jobs: int) -> Iterator:
    """Like `run_all`, with a new process for each task, so that `peak_megabytes` is about that task alone."""
    with multiprocessing.get_context("spawn").Pool(jobs, maxtasksperchild=1) as pool:
        yield from pool.imap(function, tasks)


def machine() -> str:
    from batchplant.experiments.execution.environment import environment

    facts = environment()
    return f"{facts['processor']}, {facts['cores']} cores, Python {platform.python_version()}"


def peak_megabytes() -> float:
    """Return the most memory that this process has held, or NaN on Windows."""
    if sys.platform == "win32":
        return math.nan
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
