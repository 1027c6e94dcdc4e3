"""Insertion speed and start-up time of this checkout against another, measured in one run.

    git worktree add ../before COMMIT
    python -m benchmarks.sequencing.against_commit ../before [--turns 11] [--first-runs 0]

A machine's speed drifts, so the checkouts take turns, and swap which goes first. Every sample has a new process, and
a first turn that compiles the kernels is left out. The ratio is this checkout's figure over the other's, as the median
of the turns. A difference is within noise if the 95% confidence interval of that median holds 1. The interval needs
six turns. Among so many rows, one may miss by chance: run again before you believe it.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.stats import quantile_test

from benchmarks import suites

HERE = Path(__file__).resolve().parent
THIS_CHECKOUT = HERE.parents[1]
COMMANDS = ("--help", "solve ha-2003", "solve ta011")
FIRST_COMMANDS = ("solve ta011", "solve ta011 --storage fis:1")

Sample = dict[str, float]


def run_python(checkout: Path, *arguments: str, **environment: str) -> str:
    """Run this interpreter on a checkout's code, and return what it printed."""
    variables = os.environ | environment | {"PYTHONPATH": str(checkout)}
    run = subprocess.run([sys.executable, "-P", *arguments], cwd=checkout, env=variables, capture_output=True)
    if run.returncode:
        sys.exit(f"{' '.join(arguments)} failed in {checkout}:\n{run.stderr.decode(errors='replace')}")
    return run.stdout.decode(errors="replace")


def write_bytecode(checkout: Path) -> None:
    """Do as pip does on installing. Where Python may not write bytecode, every start would parse the source again."""
    compileall.compile_dir(checkout / "batchplant", quiet=1)


def command_seconds(checkout: Path, command: str, **environment: str) -> float:
    began = time.perf_counter()
    run_python(checkout, "-m", "batchplant", *command.split(), **environment)
    return time.perf_counter() - began


def insertion(checkout: Path) -> Sample:
    return json.loads(run_python(checkout, str(HERE / "insertion_rates.py")))


def start_up(checkout: Path) -> Sample:
    return {f"`{command}`": command_seconds(checkout, command) for command in COMMANDS}


def first_run(checkout: Path) -> Sample:
    sample = {}
    for command in FIRST_COMMANDS:
        with tempfile.TemporaryDirectory() as empty:
            sample[f"`{command}`"] = command_seconds(checkout, command, NUMBA_CACHE_DIR=empty)
    return sample


def take_turns(measure: Callable[[Path], Sample], other: Path, turns: int) -> tuple[list[Sample], list[Sample]]:
    """Return the samples of this checkout and those of the other."""
    ours: list[Sample] = []
    theirs: list[Sample] = []
    for turn in range(turns):
        order = [(THIS_CHECKOUT, ours), (other, theirs)]
        for checkout, samples in reversed(order) if turn % 2 else order:
            samples.append(measure(checkout))
    return ours, theirs


def print_table(title: str, ours: list[Sample], theirs: list[Sample]) -> None:
    print(f"\n| {title} | This | Other | Ratio | 95% interval | Within noise |\n" + "|---" * 6 + "|")
    for row in ours[0]:
        here, there = (np.array([sample[row] for sample in samples]) for samples in (ours, theirs))
        medians = " | ".join(f"{np.median(figures):.4g}" for figures in (here, there))
        low, high = quantile_test(here / there).confidence_interval(0.95)
        verdict = "yes" if low <= 1 <= high else "no"
        noise = "too few turns | unknown" if np.isnan(low) else f"{low:.3f} to {high:.3f} | {verdict}"
        print(f"| {row} | {medians} | {np.median(here / there):.3f} | {noise} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("--turns", type=int, default=11, help="samples of each checkout")
    parser.add_argument("--first-runs", type=int, default=0, help="samples of a start that has to compile")
    arguments = parser.parse_args()
    other = arguments.other.resolve()
    if not (other / "batchplant" / "__init__.py").is_file():
        parser.error(f"{other} is no checkout of batchplant")
    if max(arguments.turns, arguments.first_runs) < 1:
        parser.error("give at least one turn")

    print(suites.machine())
    for checkout in THIS_CHECKOUT, other:
        write_bytecode(checkout)
    for title, measure in ("Million moves/s", insertion), ("Whole process, seconds", start_up):
        if arguments.turns > 0:
            take_turns(measure, other, 1)
            print_table(title, *take_turns(measure, other, arguments.turns))
    if arguments.first_runs > 0:
        print_table("First run, seconds", *take_turns(first_run, other, arguments.first_runs))


if __name__ == "__main__":
    main()
