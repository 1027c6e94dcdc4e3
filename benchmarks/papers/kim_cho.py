"""Table 8 of Kim and Cho (1992), on generated plants of its sizes, with the proved optimum beside it.

    python -m benchmarks.papers.kim_cho [--quick] [--plants 100]

All processing and transfer times are uniform from 1 to 9, as in the paper's printed examples. NA is their new
algorithm. RA is read in two ways: on processing times, and as RA+, on processing and transfer times.
No figure depends on the machine's speed.
"""

import argparse

import pandas as pd
from scipy.stats import binomtest

import batchplant as bp
from batchplant.experiments import generate, to_markdown

SIZES = [(3, 3), (3, 4), (3, 5), (4, 3), (4, 4), (4, 5), (5, 5), (5, 6), (6, 5), (6, 6), (6, 7), (6, 8)]
SIZES += [(7, 6), (8, 5), (8, 8), (9, 9), (10, 10)]
METHODS = {
    "NA": "kim-cho",
    "NA 1 step": "kim-cho-es(steps=1)",
    "NA all": "kim-cho-es",
    "RA": "ra",
    "RA 1 step": "raes(steps=1)",
    "RA all": "raes",
    "RA+": "ra(transfers=True)",
    "RA+ 1 step": "raes(transfers=True, steps=1)",
    "RA+ all": "raes(transfers=True)",
}
STAGES = {"before ES": "", "one step": " 1 step", "all steps": " all"}


def measure(products, units, seed):
    plant = generate(products, units, seed, longest=9, transfers=9)
    table = bp.compare(plant, METHODS, time_limit=600, workers=1)
    if not table.attrs["proved"]:
        raise SystemExit(f"The optimum of {plant.name} was not proved.")
    values = dict(zip(table["method"], table["value"], strict=True))
    group = "up to 5" if products <= 5 else "6 to 10"
    return {"size": f"{products}x{units}", "products": group, "optimum": table.attrs["reference_value"], **values}


def mean_gaps(runs):
    gaps = runs[list(METHODS)].div(runs["optimum"], axis=0) - 1
    tables = []
    for key in "size", "products":
        table = gaps.groupby(runs[key], sort=False).mean().map("{:.2%}".format)
        table.insert(0, "mean optimum", runs.groupby(key, sort=False)["optimum"].mean().round(1))
        tables.append(table)
    return pd.concat(tables).rename_axis("size").reset_index()


def duels(runs):
    rows = []
    for group, plants in runs.groupby("products", sort=False):
        for rival in "RA", "RA+":
            row = {"products": group, "NA against": rival}
            for stage, suffix in STAGES.items():
                lead = plants[rival + suffix] - plants["NA" + suffix]
                won, lost = int((lead > 0).sum()), int((lead < 0).sum())
                chance = binomtest(won, won + lost).pvalue if won + lost else 1.0
                row[stage] = f"{won} / {len(lead) - won - lost} / {lost} (p = {chance:.1g})"
            rows.append(row)
    return pd.DataFrame(rows)


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--quick", action="store_true", help="three plants of three sizes")
parser.add_argument("--plants", type=int, default=100, help="plants of each size")
arguments = parser.parse_args()
sizes, count = ([(3, 3), (5, 5), (7, 6)], 3) if arguments.quick else (SIZES, arguments.plants)

runs = pd.DataFrame([measure(*size, seed) for size in sizes for seed in range(1, count + 1)])
print(f"Mean gap to the proved optimum, {count} plants a size:\n")
print(to_markdown(mean_gaps(runs)))
print("Plants on which NA wins / ties / loses, with the p-value of a sign test:\n")
print(to_markdown(duels(runs)))
print(f"RA is at worst {(runs['RA'] / runs['NA']).max() - 1:.0%} above NA, before ES.")
