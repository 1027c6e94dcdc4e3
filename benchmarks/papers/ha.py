"""The example of Ha, Yi, Lee and Lee (2003), and its makespan against the tanks' time limit and the storage policy.

    python -m benchmarks.papers.ha [--quick]

The example is timed in the paper's order, 1-2-3-4, since set-up times are known for no other. Generated lines of
the same kind show the same effects on the proved optimum. No figure depends on the machine's speed.
"""

import argparse
from statistics import fmean

import pandas as pd

import batchplant as bp
from batchplant.experiments import generate, to_markdown

ORDER = ["1", "2", "3", "4"]
# The completion times printed in the paper's section IV, a row per product.
PRINTED = [[3, 14, 23, 35, 41, 50], [21, 25, 42, 46, 65, 74], [38, 46, 59, 64, 84, 96], [47, 57, 74, 82, 101, 106]]
TIME_LIMITS = [8, 10, 12, 15, 20, 30, None]


def with_time_limit(plant, limit):
    def limited(entry):
        return entry.replace(tanks=[group.replace(max_time=limit) for group in entry.tanks])

    return plant.replace(storage=[limited(entry) for entry in plant.storage])


def without_tanks(plant):
    """Return the same line with the next unit filled directly, so that its ZW block stays."""

    def direct(entry):
        return bp.Storage(after=entry.after, policy="NIS", max_hold=entry.max_hold) if entry.tanks else entry

    return plant.replace(storage=[direct(entry) for entry in plant.storage])


def optimum(plant):
    result = bp.solve(plant, time_limit=600, workers=1)
    if result.status != "optimal":
        raise SystemExit(f"The optimum of {plant.name} was not proved.")
    return result.value


def compare_variants(heading, variants):
    rows = []
    for label, vary in variants.items():
        try:
            makespan = f"{bp.evaluate(vary(example), ORDER).value:g}"
        except bp.InputError:  # filling and draining alone take longer than the limit
            makespan = "refused"
        rows.append((label, makespan, f"{fmean(optimum(vary(line)) for line in lines):.1f}"))
    print(to_markdown(pd.DataFrame(rows, columns=[heading, "Example, 1-2-3-4", f"Mean optimum of {len(lines)} lines"])))


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--quick", action="store_true", help="one small generated line")
products, count = (4, 1) if parser.parse_args().quick else (8, 30)
example = bp.read_plant("ha-2003")
lines = [generate(products, 6, seed, longest=10, transfers=4, setups=5, tanks=True) for seed in range(1, count + 1)]

result = bp.evaluate(example, ORDER)
cells = [
    [f"{ours:g}" if ours == theirs else f"{ours:g} (paper: {theirs})" for ours, theirs in zip(*rows, strict=True)]
    for rows in zip(result.schedule.leave, PRINTED, strict=True)
]
agreeing = int((result.schedule.leave == PRINTED).sum())
print(f"Makespan {result.value:g}; {agreeing} of {result.schedule.leave.size} completion times are the paper's:\n")
print(to_markdown(pd.DataFrame(cells, ORDER, example.units).rename_axis("Product").reset_index()))

compare_variants(
    "Tank time limit",
    {str(limit or "none"): lambda plant, limit=limit: with_time_limit(plant, limit) for limit in TIME_LIMITS},
)
compare_variants(
    "Storage",
    {
        "UIS": lambda plant: plant.with_storage("uis"),
        "FIS, one tank": lambda plant: plant.with_storage("fis:1"),
        "NIS": lambda plant: plant.with_storage("nis"),
        "ZW": lambda plant: plant.with_storage("zw"),
        "NIS-ZW-NIS, no tanks": without_tanks,
        "NIS-ZW-NIS, dedicated tanks": lambda plant: plant,
    },
)
