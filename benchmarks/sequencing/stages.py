"""Plants with parallel units or a free order, with one core for each solve.

    python -m benchmarks.sequencing.stages [SET ...] [--jobs 2] [--every N] [--rows FILE]

    naderi     Naderi's 96 files at 5 s
    pyjobshop  PyJobShop on the same files at 5 s
    carlier    Carlier and Néron's 96 files at 10 s
    free       ta001 to ta030 at 10 s, with a free order and with a common one
    large      10,000 batches on 5 stages of 3 units at 10 s, with the peak memory

Each solve adds a row to the CSV file as it ends. A later run skips those, so delete the file to start afresh.
PyJobShop is for this benchmark only: install it anywhere, and name that interpreter with --pyjobshop-python.
"""

import csv
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import batchplant as bp
from benchmarks import suites
from benchmarks.sequencing import peers

SETS = ("naderi", "pyjobshop", "carlier", "free", "large")
COLUMNS = ("set", "instance", "solver", "batches", "stages", "record", "value", "bound", "proved", "seconds", "MB")


class Task(NamedTuple):
    set: str
    instance: str
    solver: str
    seconds: float


def tasks(name: str, data: Path, every: int) -> list[Task]:
    if name in ("naderi", "pyjobshop"):
        instances = sorted((path.stem for path in data.glob("parallel/naderi/*.txt")), key=int)
        return [Task("naderi", one, "auto" if name == "naderi" else name, 5) for one in instances[::every]]
    if name == "carlier":
        instances = sorted(path.stem for path in data.glob("parallel/carlier_neron/*.txt"))
        return [Task(name, one, "auto", 10) for one in instances[::every]]
    if name == "free":
        return [Task(name, one, order, 10) for one in suites.taillard(1, 30)[::every] for order in ("free", "common")]
    return [Task(name, kind, "auto", 10) for kind in ("identical", "mixed")]


def plant_of(task: Task, data: Path) -> bp.Plant:
    if task.set in ("naderi", "carlier"):
        folder = "naderi" if task.set == "naderi" else "carlier_neron"
        return bp.read_plant(data / "parallel" / folder / f"{task.instance}.txt")
    if task.set == "free":
        return bp.read_plant(task.instance).replace(order=task.solver)
    mixed = {"unrelated": True, "setups": 25, "families": 10, "mixed_storage": True}
    return bp.experiments.generate(10_000, 5, parallel=3, **(mixed if task.instance == "mixed" else {}))


def run(task: Task, data: Path, python: str) -> list:
    """Return a row. Its seconds are those of the whole call, so they include any compiling."""
    plant = plant_of(task, data)
    record, began = bp.best_known(plant), time.perf_counter()
    if task.solver == "pyjobshop":
        value, bound, proved = peers.pyjobshop(plant, task.seconds, python), None, False
    else:
        result = bp.solve(plant, time_limit=task.seconds, workers=1)
        value, bound, proved = result.value, result.lower_bound, result.status == "optimal"
        assert not record or bound <= record.value, f"{task.instance}: the bound exceeds the record"
        assert not record or value >= (record.lower_bound or 0), f"{task.instance}: the value is below a proved bound"
    seconds, memory = time.perf_counter() - began, suites.peak_megabytes() if task.set == "large" else math.nan
    size = plant.batch_count, len(plant.all_stages)
    return [*task[:3], *size, record and record.value, value, bound, proved, round(seconds, 2), memory]


def show(title: str, table: pd.DataFrame) -> None:
    cells = table.round(2).reset_index().astype(str)
    lines = [cells.columns, ["---"] * cells.shape[1], *cells.to_numpy()]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n")


def by_size(rows: pd.DataFrame, **columns: tuple[str, str]) -> pd.DataFrame:
    """Aggregate over each size, and over all."""
    sized = rows.assign(Size=rows["batches"].astype(str) + " × " + rows["stages"].astype(str))
    both = pd.concat([sized.sort_values(["batches", "stages"]), sized.assign(Size="All")])
    return both.groupby("Size", sort=False).agg(Instances=("value", "size"), **columns)


def summarise(name: str, rows: pd.DataFrame) -> None:
    rows = rows.assign(
        deviation=100 * (rows["value"] / rows["record"] - 1),
        gap=100 * (1 - rows["bound"] / rows["value"]),
        above=rows["value"] > rows["record"],
        below=rows["value"] < rows["record"],
    )
    against_records = {
        "Deviation, %": ("deviation", "mean"),
        "Reported gap, %": ("gap", "mean"),
        "Proved": ("proved", "sum"),
        "Below": ("below", "sum"),
        "Above": ("above", "sum"),
    }
    ours = rows[rows["solver"].isin(["auto", "free"])]
    others = rows.drop(ours.index).set_index("instance")
    ours = ours.assign(other=ours["instance"].map(others["value"]))
    if name == "naderi":
        ours["peer"] = ours["instance"].map(others["deviation"])
        ours["none"] = ours["instance"].isin(others.index) & ours["other"].isna()
        peer = {"PyJobShop, %": ("peer", "mean"), "PyJobShop, no schedule": ("none", "sum")}
        show("Naderi, against the best public values", by_size(ours, **against_records, **peer))
    elif name == "carlier":
        show("Carlier and Néron, against the best public values", by_size(ours, **against_records))
    elif name == "free":
        ours = ours.assign(gain=100 * (1 - ours["value"] / ours["other"]), worse=ours["value"] > ours["other"])
        common = {"Gain on a common order, %": ("gain", "mean"), "Worse than it": ("worse", "sum")}
        show("A free order, against the best public values", by_size(ours, **against_records, **common))
    else:
        show("10,000 batches", ours.set_index("instance")[["value", "bound", "gap", "seconds", "MB"]])


def main() -> None:
    parser = suites.arguments(__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", default=SETS)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth instance")
    parser.add_argument("--rows", type=Path, default=Path(__file__).parents[1] / "out" / "stages.csv")
    parser.add_argument("--pyjobshop-python", default=sys.executable)
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"unknown sets: {', '.join(unknown)}")
    wanted = {name: tasks(name, arguments.data, arguments.every) for name in arguments.sets}
    if missing := [name for name, own in wanted.items() if not own]:
        parser.error(f"{arguments.data} has no files for: {', '.join(missing)}")
    print(suites.machine())

    arguments.rows.parent.mkdir(parents=True, exist_ok=True)
    with arguments.rows.open("a+", newline="", encoding="utf-8", buffering=1) as file:
        file.seek(0)
        done, writer = {tuple(row[:3]) for row in csv.reader(file)}, csv.writer(file)
        if not done:
            writer.writerow(COLUMNS)
        for name, own in wanted.items():
            # Peak memory is that of a process, so each large plant gets a new one.
            pool = ProcessPoolExecutor(arguments.jobs, max_tasks_per_child=1 if name == "large" else None)
            waiting = [task for task in own if task[:3] not in done]
            try:
                for solve in as_completed(
                    pool.submit(run, t, arguments.data, arguments.pyjobshop_python) for t in waiting
                ):
                    writer.writerow(solve.result())
            finally:
                pool.shutdown(cancel_futures=True)
    for name, rows in pd.read_csv(arguments.rows, dtype={"instance": str}).groupby("set", sort=False):
        summarise(name, rows)


if __name__ == "__main__":
    main()
