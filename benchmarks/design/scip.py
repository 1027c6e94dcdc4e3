"""Design layered networks beside SCIP, which gets the square roots as they are.

    pip install pyscipopt
    python -m benchmarks.design.scip [--sizes 26,50,102,202] [--seeds 5] [--time-limit 30] [--jobs 1]

Each run has a process of its own and one thread. Times leave out imports. Both gaps are (cost - bound) / cost,
and a gap of 1e-6 is a proof. The memory is the peak of the whole process.
"""

import argparse
import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.design.networks import SHAPES, layered_network
from benchmarks.suites import peak_megabytes

PROOF = 1e-6


class Run(NamedTuple):
    cost: float
    bound: float
    seconds: float
    megabytes: float

    @property
    def gap(self) -> float:
        return max(1 - self.bound / self.cost, 0)


def run_ours(size: int, seed: int, time_limit: float) -> Run:
    from batchplant.psw import design

    result = design(layered_network(size, seed), time_limit=time_limit)
    return Run(result.total_cost, result.lower_bound, result.runtime, peak_megabytes())


def run_scip(size: int, seed: int, time_limit: float) -> Run:
    import pyscipopt as scip

    from batchplant.psw import Demand, lot_cost

    network, unit = layered_network(size, seed), 1e4  # rates and costs near 1 suit SCIP's tolerances
    began = time.perf_counter()
    model, costs, balances = scip.Model(), [], {store.name: [] for store in network.storages}
    model.hideOutput()
    for activity, psi in zip(network.activities, network.aggregated_costs(), strict=True):
        if isinstance(activity, Demand):
            rate = activity.rate / unit
            costs.append(psi * activity.order_interval * rate)
        else:
            rate, root = model.addVar(), model.addVar()
            model.addCons(root >= scip.sqrt(rate))
            costs.append(activity.price * rate + lot_cost(activity.setup_cost, unit, psi) / unit * root)
        for flow in activity.flows:
            balances[flow.storage].append(flow.gain * rate)
    for flows in balances.values():
        model.addCons(scip.quicksum(flows) == 0)
    model.setObjective(scip.quicksum(costs))
    model.setParams({"limits/time": time_limit, "limits/gap": PROOF})
    model.optimize()
    cost = model.getPrimalbound() * unit if model.getNSols() else np.inf
    return Run(cost, model.getDualbound() * unit, time.perf_counter() - began, peak_megabytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sizes", default="26,50,102,202", help=f"any of {', '.join(map(str, SHAPES))}")
    parser.add_argument("--seeds", type=int, default=5, help="networks of each size, with seeds from 0")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--jobs", type=int, default=1, help="runs side by side")
    arguments = parser.parse_args()
    sizes, seeds = [int(size) for size in arguments.sizes.split(",")], range(arguments.seeds)

    print("| Activities | Seed | Cost | SCIP's cost | Gap | SCIP's gap | Seconds | SCIP's seconds |")
    print("|" + "---:|" * 8)
    pairs: dict[int, list[tuple[Run, Run]]] = {size: [] for size in sizes}
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        waiting = {
            (size, seed): [pool.submit(run, size, seed, arguments.time_limit) for run in (run_ours, run_scip)]
            for size in sizes
            for seed in seeds
        }
        for (size, seed), futures in waiting.items():
            ours, theirs = (future.result() for future in futures)
            pairs[size].append((ours, theirs))
            print(
                f"| {size} | {seed} | {ours.cost:,.0f} | {theirs.cost:,.0f} | {ours.gap:.2%} | {theirs.gap:.2%} "
                f"| {ours.seconds:.2f} | {theirs.seconds:.2f} |",
                flush=True,
            )

    print("\n| Activities | Solver | Proved | Mean gap | Cost no higher than the other's | Total seconds | Peak MB |")
    print("|---:|---|" + "---:|" * 5)
    for size, runs in pairs.items():
        for side, solver in enumerate(("batchplant", "SCIP")):
            own = [pair[side] for pair in runs]
            proved = sum(run.gap <= PROOF for run in own)
            no_higher = sum(pair[side].cost <= pair[1 - side].cost * (1 + PROOF) for pair in runs)
            print(
                f"| {size} | {solver} | {proved} of {len(own)} | {statistics.mean(run.gap for run in own):.2%} "
                f"| {no_higher} of {len(own)} | {sum(run.seconds for run in own):.1f} "
                f"| {max(run.megabytes for run in own):.0f} |"
            )


if __name__ == "__main__":
    main()
