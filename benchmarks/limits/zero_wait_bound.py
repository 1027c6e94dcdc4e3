"""The bound for zero-wait lines that are too large for a matrix of delays: its strength, time and memory.

    python -m benchmarks.limits.zero_wait_bound [SECONDS] [BATCHESxUNITS ...]

Times are uniform from 1 to 99. Up to 3,000 batches it is compared with the assignment solved on the full matrix.
"""

import sys
import tracemalloc

import numpy as np
from scipy.optimize import linear_sum_assignment

from batchplant.bounds.line.bottleneck import apply_lower_bound
from batchplant.bounds.line.tour import apply_tour_bound
from batchplant.common.budget import Budget
from batchplant.plant import Plant
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch

SIZES = "2000x5", "2000x20", "3000x60", "5000x20", "10000x5", "10000x20"


def full_assignment(problem: LineProblem) -> int:
    delays = np.array(list(problem.ticks.delay_rows()))
    np.fill_diagonal(delays, np.inf)
    return int(delays[linear_sum_assignment(delays)].sum())


def main(seconds: str = "10", *sizes: str) -> None:
    print(f"{'size':>10}{'bottleneck':>12}{'this bound':>12}{'full matrix':>13}{'seconds':>9}{'peak MB':>9}")
    for size in sizes or SIZES:
        batches, units = map(int, size.split("x"))
        plant = Plant.from_times(np.random.default_rng(0).integers(1, 100, (batches, units)), "zw")
        problem = LineProblem(plant, "makespan")
        apply_lower_bound(plain := LineSearch(problem, Budget()))
        apply_tour_bound(search := LineSearch(problem, Budget()), float(seconds))
        taken = search.budget.elapsed
        tracemalloc.start()  # which slows the run, so the memory has a run of its own
        apply_tour_bound(LineSearch(problem, Budget()), float(seconds))
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        full = full_assignment(problem) if batches <= 3000 else "-"
        print(f"{size:>10}{plain.bound:12}{search.bound:12}{full:>13}{taken:9.1f}{peak:9.0f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
