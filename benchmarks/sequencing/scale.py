"""Time and memory on large plants. Each row is a process of its own.

python -m benchmarks.sequencing.scale
"""

import timeit
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import batchplant as bp
from batchplant.experiments import generate
from benchmarks import suites

TANK_LINE = {"tanks": True, "transfers": 9, "setups": 49, "families": 10}
LARGE = {
    "500×20, UIS": (500, 20, "makespan", {}),
    "500×20, flowtime": (500, 20, "flowtime", {}),
    "5000×50, UIS": (5000, 50, "makespan", {}),
    "5000×50, ZW": (5000, 50, "makespan", {"storage": "zw"}),
    "5000×50, tank line": (5000, 50, "makespan", TANK_LINE),
    "5000×50, tank line, tardiness": (5000, 50, "tardiness", TANK_LINE | {"due_dates": True}),
}


def large(title: str) -> str:
    batches, units, objective, options = LARGE[title]
    result = bp.solve(generate(batches, units, **options), objective=objective, time_limit=10)
    return f"| {title} | {result.runtime:.1f} | {result.gap:.1%} | {suites.peak_megabytes():.0f} |"


def main() -> None:
    print(suites.machine())
    print("\n| Plant, 10 s on all cores | Runtime, s | Gap | Peak MB |\n|---|---|---|---|")
    for title in LARGE:
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(large, title).result(), flush=True)
    for batches in 500, 5000:
        plant = generate(batches, 50, **TANK_LINE)
        seconds = min(timeit.repeat(partial(bp.evaluate, plant, plant.batch_names), number=1, repeat=5))
        print(f"`evaluate` on {batches}×50, with check and bound: {1000 * seconds:.0f} ms.")


if __name__ == "__main__":
    main()
