"""The strong position MILP beside the textbook one, on generated plants.

    python -m benchmarks.sequencing.milp_formulations [--seeds 3] [--time-limit 30]

Both start from the same sequence, with the same settings of HiGHS, on one core. The last column shows what those
settings are worth: the strong formulation under the defaults of HiGHS.
"""

import argparse
import time

from batchplant import models
from batchplant.experiments import generate
from batchplant.models.line.building import Proof
from batchplant.solving import solve

CASES = [
    ("UIS", "makespan", 12, 5, {}),
    ("NIS", "makespan", 9, 5, {"storage": "nis"}),
    ("ZW", "makespan", 10, 5, {"storage": "zw"}),
    ("ZW", "flowtime", 10, 5, {"storage": "zw"}),
    ("UIS, set-ups", "makespan", 8, 4, {"setups": 49}),
    ("NIS, set-ups", "makespan", 8, 5, {"storage": "nis", "setups": 49}),
    ("NIS-ZW-NIS, tanks", "makespan", 9, 6, {"tanks": True, "transfers": 9}),
    ("UIS", "tardiness", 12, 4, {"due_dates": True}),
]
RUNS = {"Textbook": ("textbook", True), "Strong": ("strong", True), "Strong, HiGHS defaults": ("strong", False)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=30)
    arguments = parser.parse_args()
    print("Proved of all, processor seconds and nodes, summed over the seeds.\n")
    print(f"| Line | Objective | Size | {' | '.join(RUNS)} |\n|---|---|---|{'---|' * len(RUNS)}")
    for line, objective, products, units, features in CASES:
        plants = [generate(products, units, seed, **features) for seed in range(arguments.seeds)]
        starts = [solve(plant, "raes", objective).sequence for plant in plants]
        cells = []
        for formulation, tuned in RUNS.values():
            began, found = time.process_time(), []
            for plant, start in zip(plants, starts, strict=True):
                model = models.flowshop_model(plant, objective, formulation)
                options = Proof(plant.arrays.horizon).options(seed=0, nodes=None) if tuned else None
                found.append(models.solve(model, time_limit=arguments.time_limit, start=start, options=options))
            proved, nodes = sum(one.status == "optimal" for one in found), sum(one.nodes for one in found)
            cells.append(f"{proved}/{len(found)}, {time.process_time() - began:.1f} s, {nodes:,}")
        print(f"| {line} | {objective} | {products}×{units} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
