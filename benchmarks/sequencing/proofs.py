"""What `auto` and `bnb` prove on the public instances, on one core and with no record given to them.

    python -m benchmarks.sequencing.proofs [SET ...] [--jobs 2] [--data FOLDER] [--each]

The sets are uis, zw, nis, flowtime, flowtime-20x20, setups, setups-20x10, setups-20x20 and speed. The default is all.
Each solve has a process of its own, so that the peak memory is that of one solve.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.exact.line.bnb import branch_and_bound
from batchplant.problems.line.problem import LineProblem
from batchplant.problems.line.search import LineSearch
from batchplant.solving.line import warm_start
from benchmarks import suites


class Row(NamedTuple):
    title: str
    plants: list[bp.Plant]
    seconds: float
    method: str = "auto"
    objective: str = "makespan"


def taillard(first: int, last: int, storage: str = "uis") -> list[bp.Plant]:
    return [bp.read_plant(name, storage=storage) for name in suites.taillard(first, last)]


def rows(data: Path) -> Iterator[tuple[str, Row]]:
    """Yield each row of the table, with the name of its set."""
    yield "uis", Row("Taillard, 5 or 10 units", [plant for plant in taillard(1, 100) if len(plant.units) <= 10], 10)
    for method in "auto", "bnb":
        yield "uis", Row("ta011 to ta020", taillard(11, 20), 10, method)
    yield "uis", Row("ta021 to ta030", taillard(21, 30), 30)
    yield "uis", Row("ta001", taillard(1, 1), 30, "milp")
    if data.is_dir():
        library = bp.read_plants(data / "orlib" / "flowshop1.txt")
        yield "uis", Row("Carlier", [plant for name, plant in library.items() if name.startswith("car")], 10)
    yield "zw", Row("ta001 to ta090, ZW", taillard(1, 90, "zw"), 10)
    sizes = {1: "20×5", 11: "20×10", 21: "20×20"}
    for first, size in sizes.items():
        yield "nis", Row(f"Taillard {size}, NIS", taillard(first, first + 9, "nis"), 10)
    for first, size in sizes.items():
        name, seconds = ("flowtime-20x20", 120) if first == 21 else ("flowtime", 20)
        yield name, Row(f"Taillard {size}, flowtime", taillard(first, first + 9), seconds, objective="flowtime")
    for first, size in sizes.items() if data.is_dir() else ():
        plants = [bp.read_plant(data / "sdst" / f"SDST{level}_ta{first:03}.txt") for level in (10, 50, 100, 125)]
        yield "setups" if first == 1 else f"setups-{size.replace('×', 'x')}", Row(f"Set-ups, {size}", plants, 60)


def prove(task: Row) -> tuple[bp.Result, float]:
    """Solve the one plant of a task. Return the result, and the peak memory."""
    (plant,) = task.plants
    result = bp.solve(plant, task.method, task.objective, time_limit=task.seconds, workers=1)
    record = bp.best_known(plant, task.objective)
    assert result.lower_bound <= record.value, record.instance
    assert result.value >= (record.lower_bound or 0), record.instance
    return result, suites.peak_megabytes()


def print_table(chosen: list[Row], jobs: int, each: bool) -> None:
    print("| Instances | Method | Limit, s | Proved | All proofs, s | Longest, s | Peak, MB | Open, with the gap |")
    print("|---" * 8 + "|")
    answers = suites.run_apart(prove, [row._replace(plants=[plant]) for row in chosen for plant in row.plants], jobs)
    for row in chosen:
        proved, still_open, peak = [], [], 0.0
        for result, memory in itertools.islice(answers, len(row.plants)):
            name, peak = result.plant.name, max(peak, memory)
            if result.status == "optimal":
                proved.append(result.runtime)
            else:
                still_open.append(f"{name} {result.gap:.1%}")
            if each:
                figures = f"{result.lower_bound:g} to {result.value:g}, {result.runtime:.2f} s, {memory:.0f} MB"
                print(f"  {name}: {figures}, proved by {result.proved_by}", flush=True)
        times = f"{sum(proved):.2f} | {max(proved, default=0):.2f}"
        cells = row.title, row.method, row.seconds, f"{len(proved)} of {len(row.plants)}", times, f"{peak:.0f}"
        print("| " + " | ".join(map(str, cells)) + f" | {', '.join(still_open)} |", flush=True)


def nodes_per_second(plant: bp.Plant, workers: int) -> float:
    search = LineSearch(LineProblem(plant, "makespan"), Budget(10), workers=workers)
    warm_start(search)
    began = search.budget.elapsed
    return branch_and_bound(search, most_nodes=10**12).nodes / (search.budget.elapsed - began)


def main() -> None:
    parser = suites.arguments(__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET")
    parser.add_argument("--each", action="store_true", help="also print a line for each instance")
    arguments = parser.parse_args()
    table = list(rows(arguments.data))
    known = {name for name, _ in table} | {"speed"}
    if unknown := set(arguments.sets) - known:
        parser.error(f"these sets are unknown, or need the folder of --data: {', '.join(sorted(unknown))}")
    sets = arguments.sets or known
    print(suites.machine())
    print_table([row for name, row in table if name in sets], arguments.jobs, arguments.each)
    if "speed" in sets:
        one, two = (nodes_per_second(bp.read_plant("ta021"), workers) / 1e6 for workers in (1, 2))
        print(
            f"\nThe tree of ta021: {one:.1f} million nodes/s on one worker, {two:.1f} on two ({two / one:.2f} times)."
        )


if __name__ == "__main__":
    main()
