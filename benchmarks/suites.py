"""The instances of the sequencing benchmarks, and a way to run them side by side."""

import argparse
import os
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


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1].strip() for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    return f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def peak_megabytes() -> float:
    """The most memory that this process has held. Not on Windows."""
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
