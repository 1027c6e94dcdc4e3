"""`auto` on public plants that are no flowshops, with one core for each solve.

    python -m benchmarks.sequencing.public_plants [SET ...] [--jobs 2] [--every N] [--peer PROGRAM]

    large   Vallada and Ruiz's 18 large files of unlike units with set-ups, at 10 s
    small   their 32 small files, at 10 s
    pharma  the pharmaceutical plant of Kopanos, Méndez and Puigjaner with 30 and 60 batches, at 10 s
    wt40    OR-Library's 125 plants of one unit with weighted tardiness, at 1 s
    wt100   the same with 100 batches

A peer runs beside `auto` on the large files, as ``PROGRAM FILE SECONDS``, and prints a makespan.
"""

import csv
import subprocess
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import batchplant as bp
from benchmarks import suites
from benchmarks.sequencing.stages import show

SECONDS = {"large": 10, "small": 10, "pharma": 10, "wt40": 1, "wt100": 1}
MOST_SMALL_BATCHES, PLANTS_IN_A_FILE = 12, 125


class Task(NamedTuple):
    set: str
    instance: str
    path: Path


def tasks(name: str, data: Path) -> list[Task]:
    if name == "pharma":
        return [Task(name, path.stem, path) for path in sorted(data.glob("plants/pharma*.json"))]
    if name.startswith("wt"):
        numbers = range(1, PLANTS_IN_A_FILE + 1)
        return [Task(name, f"{name}_{one}", path) for path in data.glob(f"single_unit/{name}.txt") for one in numbers]
    sized = sorted((int(path.stem.split("_")[1]), path) for path in data.glob("unrelated/I_*.txt"))
    return [Task(name, path.stem, path) for size, path in sized if (size <= MOST_SMALL_BATCHES) == (name == "small")]


def one_unit(task: Task, data: Path) -> tuple[bp.Plant, float]:
    """Return a plant and its best known value. A file has each plant's times, then its weights, then its due dates."""
    numbers = np.array(task.path.read_text().split(), int).reshape(PLANTS_IN_A_FILE, 3, -1)
    products = [
        {"name": str(number), "processing": [time], "weight": weight, "due": due}
        for number, (time, weight, due) in enumerate(numbers[int(task.instance.split("_")[1]) - 1].T.tolist(), 1)
    ]
    with (data / "best_known" / "orlib_weighted_tardiness.csv").open(encoding="utf-8") as file:
        record = next(float(row["upper"]) for row in csv.DictReader(file) if row["instance"] == task.instance)
    return bp.Plant.from_dict({"units": ["U"], "products": products}), record


def run(task: Task, data: Path, peer: Path | None) -> dict:
    if task.set.startswith("wt"):
        (plant, record), objective = one_unit(task, data), "tardiness"
    else:
        plant, objective = bp.read_plant(task.path), "makespan"
        record = known.value if (known := bp.best_known(plant)) else np.nan
    result = bp.solve(plant, objective=objective, time_limit=SECONDS[task.set], workers=1)
    assert not result.lower_bound > record, f"{task.instance}: the bound exceeds the record"
    row = {"instance": task.instance, "record": record, "value": result.value, "bound": result.lower_bound}
    if peer and task.set == "large":
        row["peer"] = float(subprocess.check_output([peer, task.path, str(SECONDS[task.set])]))
    return row


def summarise(name: str, rows: pd.DataFrame) -> None:
    missed = rows[~(rows["value"] <= rows["record"])]
    show(f"{name}, {SECONDS[name]} s: all that are not at a best known value", missed)
    print(f"\nProved: {(rows['bound'] >= rows['value']).sum()} of {len(rows)}")
    for solver in rows.columns.intersection(["value", "peer"]) if rows["record"].notna().all() else ():
        above = 100 * (rows[solver] - rows["record"]) / rows["record"].clip(lower=1)
        who = "auto" if solver == "value" else solver
        print(f"{who}: {above.mean():.2f}% above in the mean; {(above <= 0).sum()} at the best known value or below")


def main() -> None:
    parser = suites.arguments(__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", default=list(SECONDS))
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth instance")
    parser.add_argument("--peer", type=Path, metavar="PROGRAM")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SECONDS):
        parser.error(f"unknown sets: {', '.join(unknown)}")
    wanted = {name: tasks(name, arguments.data)[:: arguments.every] for name in arguments.sets}
    if missing := [name for name, own in wanted.items() if not own]:
        parser.error(f"{arguments.data} has no files for: {', '.join(missing)}")
    print(suites.machine())
    for name, own in wanted.items():
        rows = suites.run_all(partial(run, data=arguments.data, peer=arguments.peer), own, arguments.jobs)
        summarise(name, pd.DataFrame(rows).set_index("instance"))


if __name__ == "__main__":
    main()
