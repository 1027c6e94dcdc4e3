"""Whole-process seconds of a newcomer's first commands on ten batches, each with an empty cache.

    python -m benchmarks.sequencing.first_answers [--units 5 20]

Each value is also compared with the one that the compiled kernels give.
"""

import argparse
import json
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import batchplant as bp
from batchplant.problems.line import small
from benchmarks import suites
from benchmarks.sequencing.against_commit import THIS_CHECKOUT, run_python, write_bytecode

POLICIES = "uis", "nis", "zw", "fis:1"


def plant_of(units: int, policy: str) -> bp.Plant:
    rng = np.random.default_rng(units)
    plant = bp.Plant.from_times(rng.integers(1, 100, (10, units)), policy)
    dated = [
        product.replace(due=sum(product.processing) + int(rng.integers(500)), weight=int(rng.integers(1, 5)))
        for product in plant.products
    ]
    return plant.replace(products=dated)


def cold(command: str, plant: bp.Plant, objective: str) -> tuple[float, dict]:
    """Return the seconds and the JSON of one command. It fails if anything was compiled."""
    with tempfile.TemporaryDirectory() as folder:
        bp.write_plant(plant, path := Path(folder, "plant.json"))
        sequence = ["--sequence", ",".join(plant.batch_names)] * (command == "evaluate")
        arguments = "-m", "batchplant", command, str(path), "--objective", objective, "--json", *sequence
        began = time.perf_counter()
        printed = run_python(THIS_CHECKOUT, *arguments, NUMBA_CACHE_DIR=folder)
        seconds = time.perf_counter() - began
        if any(Path(folder).rglob("*.nbi")):
            raise RuntimeError(f"{command} compiled a kernel for {objective}.")
    return seconds, json.loads(printed)


def values_of(document: object) -> list[float]:
    """Return every field called ``value``, but for those of the trace."""
    if isinstance(document, dict):
        return [document["value"]] if "value" in document else values_of(list(document.values()))
    return [value for part in document for value in values_of(part)] if isinstance(document, list) else []


def compiled_values(command: str, plant: bp.Plant, objective: str) -> list[float]:
    if command == "compare":
        return bp.compare(plant, objective=objective)["value"].tolist()
    if command == "solve":
        return [bp.solve(plant, objective=objective).value]
    return [bp.evaluate(plant, plant.batch_names, objective).value]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--units", type=int, nargs="+", default=[20])
    parser.add_argument("--policies", nargs="+", default=POLICIES)
    parser.add_argument("--objectives", nargs="+", default=bp.OBJECTIVES)
    arguments = parser.parse_args()
    small.MOST_UNCOMPILED_RUNS = 0  # in this process alone
    warnings.simplefilter("ignore", bp.InputWarning)
    print(suites.machine())
    write_bytecode(THIS_CHECKOUT)
    print("\n| Command | Runs | Median, s | Slowest, s | Same values as compiled |\n" + "|---" * 5 + "|")
    plants = [plant_of(units, policy) for units in arguments.units for policy in arguments.policies]
    cases = [(plant, objective) for plant in plants for objective in arguments.objectives]
    for command in "solve", "evaluate", "compare":
        seconds, documents = zip(*(cold(command, *case) for case in cases), strict=True)
        pairs = zip(documents, cases, strict=True)
        same = sum(values_of(document) == compiled_values(command, *case) for document, case in pairs)
        print(f"| `{command}` | {len(cases)} | {np.median(seconds):.2f} | {max(seconds):.2f} | {same} |", flush=True)


if __name__ == "__main__":
    main()
