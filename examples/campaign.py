"""From a heuristic of your own to tables for a paper: python examples/campaign.py

It writes the folder my-campaign. Stop it at any time; run again, it does only what is missing.
"""

import random

import batchplant as bp
from batchplant.experiments import to_latex


def best_of_random(plant, seed):
    rng = random.Random(seed)
    orders = [rng.sample(plant.batch_names, plant.batch_count) for _ in range(20)]
    return min(orders, key=lambda order: bp.evaluate(plant, order).value)


campaign = bp.bench(["uniform-8x4", "taillard-20x5"], [best_of_random, "cds", "neh"], "my-campaign", seeds=3)

print(to_latex(campaign.deviations()[["size", "method", "gap", "ci_low", "ci_high"]]))
print(campaign.wilcoxon())
print("The report is", campaign.write_report())
