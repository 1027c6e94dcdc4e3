"""Every heuristic's optimality gap on Taillard's 120 instances.

    python -m benchmarks.papers.gaps [--quick] [--time-factor MS] [--workers N] [--out FOLDER]

With --time-factor, the searches run too, for N·M·MS milliseconds each; without it no value depends on the
machine's speed. With --out the campaign is kept, and can be resumed.
"""

import argparse
import tempfile

import batchplant as bp
from batchplant.experiments import to_markdown

RULES = ["palmer", "gupta", "cds", "ra", "raes", "kim-cho", "kim-cho-es", "neh"]
SEARCHES = ["annealing", "iterated-greedy", "beam"]

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--quick", action="store_true", help="two instances")
parser.add_argument("--time-factor", type=float)
parser.add_argument("--reference-time", type=float, default=0.0, help="seconds to prove each optimum anew")
parser.add_argument("--workers", type=int, default=1)
parser.add_argument("--out")
arguments = parser.parse_args()

# The rules get all the time they need, so that ES ends at a local optimum.
methods = {name: f"{name}(time_limit=600)" for name in RULES}
if arguments.time_factor is not None:
    methods |= {name: name for name in SEARCHES}
with tempfile.TemporaryDirectory() as scratch:
    campaign = bp.bench(
        "ta001..ta002" if arguments.quick else "taillard",
        methods,
        arguments.out or scratch,
        time_factor=arguments.time_factor,
        reference_time=arguments.reference_time,
        workers=arguments.workers,
    )
    if campaign.interrupted or len(campaign.failures):
        raise SystemExit(f"The campaign is not whole.\n{campaign.failures}")
    means, references, tests = campaign.deviations(), campaign.references, campaign.wilcoxon()

gaps = means.pivot(index="size", columns="method", values="gap").loc[means["size"].unique(), list(methods)]
gaps.loc["all, to the bound"] = means.groupby("method")["gap_max"].last()
closed = references["reference"] == references["reference_bound"]
known = closed.groupby(references["size"]).sum().reindex(gaps.index).fillna(closed.sum()).astype(int)
print("Mean gap to the best-known value, and the number of instances on which that is a proved optimum:\n")
print(to_markdown(gaps.map("{:.2%}".format).assign(proved=known).reset_index()))
print("Pairs that Wilcoxon's test with Holm's correction does not tell apart at 5%:\n")
print(to_markdown(tests.loc[tests["better"] == "", ["method", "other", "p_holm"]]))
