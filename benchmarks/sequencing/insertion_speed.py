"""Moves per second of the insertion neighbourhood, beside the C baseline and beside compiled re-timing.

    python -m benchmarks.sequencing.insertion_speed

A move is one batch tried at one position. Our kernel is timed as a descent that picks and makes its moves, and again
within the whole iterated greedy search, whose reinsertions take time but count no moves. Rates drift, so short runs are
taken in turn, and each ratio is the median over those turns. Needs gcc.
"""

import statistics
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.experiments import generate
from batchplant.heuristics.line.greedy import IteratedGreedy
from batchplant.kernels.tuning import GreedyTuning
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch
from benchmarks import suites
from benchmarks.sequencing import peers
from benchmarks.sequencing.retiming import Retiming

TURNS, SECONDS = 25, 0.2


def kernel_rate(plant: bp.Plant) -> float:
    kernels = LineProblem(plant, "makespan").kernels
    greedy, sequences = kernels.greedy, tuple(plant.indices(plant.batch_names) for _ in range(3))
    run, work = np.zeros(greedy.RUN_SIZE, np.int64), kernels.variant.zeros(greedy.insertion.work_size(kernels.line))
    run[[greedy.PHASE, greedy.LENGTH]] = greedy.DESCENDING, plant.batch_count
    endless = GreedyTuning(removed=0, patience=2**40, heat=0.0)
    descend = partial(greedy.iterate, kernels.line, sequences, run, work, np.array([1]), endless, 1.0, 1)
    descend(0)
    budget = Budget(SECONDS)
    while not budget.expired:
        descend(100)
    return run[greedy.MOVES] / budget.elapsed


def search_rate(plant: bp.Plant) -> float:
    search = LineSearch(LineProblem(plant, "makespan"), Budget())
    greedy = IteratedGreedy(search)
    search.offer(greedy.construct(), "neh")
    budget = Budget(SECONDS)
    while not budget.expired:
        greedy.step()
    return greedy.moves / budget.elapsed


def table(baseline: str, baseline_rate: Callable[[bp.Plant], float], groups: Iterable[list[bp.Plant]]) -> None:
    print(f"| Million moves/s | Kernel | {baseline} | Ratio | Whole search | Ratio |\n" + "|---" * 6 + "|")
    for plants in groups:
        kernel, theirs, search = (
            np.transpose([(kernel_rate(p), baseline_rate(p), search_rate(p)) for p in plants]) / 1e6
        )
        cells = (f"{np.median(rates):.3g}" for rates in (kernel, theirs, kernel / theirs, search, search / theirs))
        print(f"| {plants[0].batch_count}×{len(plants[0].units)} | {' | '.join(cells)} |", flush=True)
    print()


def main() -> None:
    print(suites.machine())
    plain = ([bp.read_plant(name)] * TURNS for name in ("ta051", "ta081", "ta111"))
    table("C baseline", lambda plant: peers.c_baseline(peers.c_program(), plant, SECONDS)[1], plain)
    lines = {n: [generate(n, 10, seed, transfers=9, setups=49, tanks=True) for seed in range(5)] for n in (50, 200)}
    table("Re-timing", lambda plant: Retiming(plant).run(1)[1], lines.values())
    print("| Size | Mean makespan, auto in 1 s | Re-timing search in 10 s |\n|---|---|---|")
    for n, group in lines.items():
        ours = statistics.mean(bp.solve(plant, time_limit=1, workers=1).value for plant in group)
        print(f"| {n}×10 | {ours:.1f} | {statistics.mean(Retiming(plant).run(10)[0] for plant in group):.1f} |")


if __name__ == "__main__":
    main()
