"""Moves per second of the insertion neighbourhood, beside the C baseline and beside compiled re-timing.

    python benchmarks/insertion_speed.py

A move is one batch tried at one position. Our rate is that of the whole iterated greedy search, not of its inner loop
alone. Each figure is the median of five runs of a second, taken in turn. Needs gcc.
"""

import statistics

import peers
from retiming import Retiming

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.experiments import generate
from batchplant.heuristics.greedy import IteratedGreedy
from batchplant.kernels.problem import Problem
from batchplant.kernels.search import Search


def our_rate(plant: bp.Plant) -> float:
    search = Search(Problem(plant, "makespan"), Budget())
    greedy = IteratedGreedy(search)
    search.offer(greedy.construct(), "neh")
    began = search.budget.elapsed
    while search.budget.elapsed < began + 1:
        greedy.step()
    return greedy.moves / (search.budget.elapsed - began)


def table(title: str, rows: dict[str, list[tuple[float, float]]]) -> None:
    print(f"| Size | batchplant, million moves/s | {title} | Ratio |\n|---|---|---|---|")
    for size, runs in rows.items():
        ours, theirs = (statistics.median(rates) for rates in zip(*runs, strict=True))
        print(f"| {size} | {ours / 1e6:.0f} | {theirs / 1e6:.3g} | {ours / theirs:.1f} |")
    print()


def main() -> None:
    plain = {"50×20": "ta051", "100×20": "ta081", "500×20": "ta111"}
    plants = {size: bp.read_plant(name) for size, name in plain.items()}
    table(
        "C baseline",
        {
            size: [(our_rate(plant), peers.c_baseline(peers.c_program(), plant, 1)[1]) for _ in range(5)]
            for size, plant in plants.items()
        },
    )
    lines = {n: [generate(n, 10, seed, transfers=9, setups=49, tanks=True) for seed in range(5)] for n in (50, 200)}
    table(
        "Re-timing",
        {f"{n}×10": [(our_rate(plant), Retiming(plant).run(1)[1]) for plant in group] for n, group in lines.items()},
    )
    print("| Size | Mean makespan, auto in 1 s | Re-timing search in 10 s |\n|---|---|---|")
    for n, group in lines.items():
        ours = statistics.mean(bp.solve(plant, time_limit=1, workers=1).value for plant in group)
        print(f"| {n}×10 | {ours:.1f} | {statistics.mean(Retiming(plant).run(10)[0] for plant in group):.1f} |")


if __name__ == "__main__":
    main()
