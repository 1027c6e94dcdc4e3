"""What `auto` and `bnb` prove on the public instances, on one core and with no record given to them.

python -m benchmarks.sequencing.proofs [--data FOLDER]
"""

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.exact.bnb import branch_and_bound
from batchplant.line.problem import LineProblem
from batchplant.line.search import LineSearch
from batchplant.solving.auto import warm_start
from benchmarks import suites


def prove(title: str, plants: list[bp.Plant], seconds: float, method: str = "auto") -> None:
    results = [bp.solve(plant, method, time_limit=seconds, workers=1) for plant in plants]
    for result in results:
        record = bp.best_known(result.plant, "makespan")
        assert result.lower_bound <= record.value, record.instance
        assert result.value >= (record.lower_bound or 0), record.instance
    proved = [result.runtime for result in results if result.status == "optimal"]
    still_open = ", ".join(result.plant.name for result in results if result.status != "optimal")
    cells = (
        title,
        method,
        seconds,
        f"{len(proved)} of {len(plants)}",
        f"{sum(proved):.2f}",
        f"{max(proved, default=0):.2f}",
    )
    print("| " + " | ".join(map(str, cells)) + f" | {still_open} |", flush=True)


def nodes_per_second(plant: bp.Plant, workers: int) -> float:
    search = LineSearch(LineProblem(plant, "makespan"), Budget(10), workers=workers)
    warm_start(search)
    began = search.budget.elapsed
    return branch_and_bound(search).nodes / (search.budget.elapsed - began)


def main() -> None:
    data = suites.arguments(__doc__).parse_args().data
    plants = {name: bp.read_plant(name) for name in suites.taillard()}
    print(suites.machine())
    print("| Instances | Method | Limit, s | Proved | All proofs, s | Longest, s | Open |\n" + "|---" * 7 + "|")
    prove("Taillard, 5 or 10 units", [plant for plant in plants.values() if len(plant.units) <= 10], 10)
    for method in "auto", "bnb":
        prove(
            "ta011 to ta020 but ta017",
            [plants[name] for name in suites.taillard(11, 20) if name != "ta017"],
            10,
            method,
        )
        for name in "ta017", "ta030":
            prove(name, [plants[name]], 30, method)
    prove("ta001", [plants["ta001"]], 30, "milp")
    prove("ta001 to ta090, ZW", [plants[name].with_storage("zw") for name in suites.taillard(1, 90)], 10)
    if data.is_dir():
        library = bp.read_plants(data / "orlib" / "flowshop1.txt")
        prove("Carlier", [plant for name, plant in library.items() if name.startswith("car")], 10)
    one, two = (nodes_per_second(plants["ta021"], workers) / 1e6 for workers in (1, 2))
    print(f"\nta021: {one:.1f} million nodes/s with one worker, {two:.1f} with two ({two / one:.2f} times).")
    print(f"Peak memory: {suites.peak_megabytes():.0f} MB.")


if __name__ == "__main__":
    main()
