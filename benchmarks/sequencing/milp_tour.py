"""The tour model alone on Taillard's instances under zero wait, from the input order, on one core.

    python -m benchmarks.sequencing.milp_tour [--last 120] [--time-limit 10]

The records serve only to check the values afterwards.
"""

import argparse
import statistics

from batchplant.common.budget import Budget
from batchplant.io import best_known, read_plant
from batchplant.models.line.tour import solve_tour
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--last", type=int, default=120)
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    print("| Instances | Size | Proved | Equal to the record | Mean s | Longest s |\n|---|---|---|---|---|---|")
    for first in range(1, arguments.last + 1, 10):
        names = [f"ta{number:03}" for number in range(first, min(first + 9, arguments.last) + 1)]
        proved, equal, seconds = 0, 0, []
        for name in names:
            plant = read_plant(name, storage="zw")
            search = LineSearch(LineProblem(plant, "makespan"), Budget(arguments.time_limit))
            with search.budget.paused():  # the first call loads compiled code
                search.offer(search.sequence, "input order")
            solve_tour(search)
            seconds.append(search.budget.elapsed)
            record = best_known(plant, "makespan")
            proved += search.proved
            equal += record is not None and record.value == search.problem.in_plant_units(search.cost)
        size, times = f"{plant.batch_count}×{len(plant.units)}", f"{statistics.mean(seconds):.2f} | {max(seconds):.2f}"
        print(f"| {names[0]} to {names[-1]} | {size} | {proved} | {equal} | {times} |", flush=True)


if __name__ == "__main__":
    main()
