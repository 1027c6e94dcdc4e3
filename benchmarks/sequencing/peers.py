"""The solvers that the benchmarks run beside batchplant, each in a process of its own."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import batchplant as bp

HERE = Path(__file__).parent


@cache
def c_program() -> Path:
    """Build the C baseline, with the flags that make it fastest."""
    program = HERE.parent / "out" / "iterated_greedy"
    program.parent.mkdir(exist_ok=True)
    subprocess.run(["gcc", "-O3", "-march=native", HERE / "iterated_greedy.c", "-o", program, "-lm"], check=True)
    return program


def c_baseline(program: Path, plant: bp.Plant, seconds: float, seed: int = 0) -> tuple[int, float]:
    """Return the C baseline's makespan under UIS, and the positions that it tried per second."""
    numbers = " ".join(map(str, [*plant.times.shape, *plant.times.astype(int).ravel()]))
    run = subprocess.run([program, str(seconds), str(seed)], input=numbers, capture_output=True, text=True, check=True)
    return int(run.stdout), float(run.stderr)


def pyjobshop(plant: bp.Plant, seconds: float, python: str = sys.executable) -> int | None:
    """Return PyJobShop's makespan on identical units under UIS with one worker, or None if it found no schedule."""
    command = [python, HERE / "pyjobshop_flowshop.py", str(seconds)]
    arrays = plant.stage_arrays
    counts = [len(units) for units in arrays.stage_units]
    shop = json.dumps([arrays.least_processing.astype(int).tolist(), counts, plant.has_common_order])
    return json.loads(subprocess.run(command, input=shop, capture_output=True, text=True, check=True).stdout)
