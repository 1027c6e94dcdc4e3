"""The gap that `auto` reports after 10 s on one core, where blocking, set-ups or a sum make bounds hard.

    python -m benchmarks.sequencing.gaps [SET ...] [--jobs 2] [--rows gaps.csv] [--against CHECKOUT] [--each 10]

    nis        Taillard's 120 under NIS; also writes blocking_bounds.csv beside this script, once all 120 have run
    flowtime   Taillard's 90 with 50 batches or more
    setups     Ruiz's 12 with 50 batches
    tardiness  Vallada's 36, beside the public table and, at 50 batches, the position model's linear program
    tanks      five generated tank lines each of 50×10 and 200×10, also in the checkout that --against names

Each row is added to --rows as it ends, so a run can be cut off, and the same command goes on from there. Sizes take
turns, so a run that was cut off has some of each. It fails if a bound is above a record.
"""

import csv
import json
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import batchplant as bp
from batchplant.experiments import generate
from benchmarks import suites
from tests.support.bounds import position_program

SETS = ("nis", "flowtime", "setups", "tardiness", "tanks")
OTHER = "tanks, other checkout"
COLUMNS = ("set", "instance", "batches", "units", "value", "bound", "record", "public_bound", "program_bound")
SOLVE = """
import json, sys, batchplant as bp
result = bp.solve(bp.Plant.from_dict(json.load(sys.stdin)), time_limit=float(sys.argv[1]), workers=1)
print(result.value, result.lower_bound)
"""


class Task(NamedTuple):
    turn: int  # its place among those of its size
    set: str
    instance: str


def tasks_of(name: str, data: Path) -> list[Task]:
    if name in ("nis", "flowtime"):
        sources = suites.taillard(1 if name == "nis" else 31)
        return [Task(place % 10, name, source) for place, source in enumerate(sources)]
    if name == "setups":
        return [Task(0, name, path.stem) for path in sorted(data.glob("sdst/SDST*_ta0[345]1.txt"))]
    if name == "tardiness":
        numbers = sorted(int(path.stem) for path in data.glob("tardiness/*.txt"))
        return [Task(place // 4, name, str(number)) for place, number in enumerate(numbers)]
    return [Task(seed, name, f"{batches}x10-{seed}") for batches in (50, 200) for seed in range(5)]


def plant_of(task: Task, data: Path) -> bp.Plant:
    if task.set == "setups":
        return bp.read_plant(data / "sdst" / f"{task.instance}.txt")
    if task.set == "tardiness":
        batches, units, *numbers = map(int, (data / "tardiness" / f"{task.instance}.txt").read_text().split())
        plant = bp.Plant.from_times(np.reshape(numbers[batches:], (batches, units)))
        return plant.replace(products=[p.replace(due=due) for p, due in zip(plant.products, numbers, strict=False)])
    if task.set in ("tanks", OTHER):
        return generate(int(task.instance.split("x")[0]), 10, task.turn, transfers=9, setups=49, tanks=True)
    return bp.read_plant(task.instance, storage="nis" if task.set == "nis" else None)


def run(task: Task, data: Path, seconds: float, against: Path | None) -> dict:
    plant, objective = plant_of(task, data), task.set if task.set in ("flowtime", "tardiness") else "makespan"
    row = {"set": task.set, "instance": task.instance, "batches": plant.batch_count, "units": len(plant.units)}
    if task.set == OTHER:
        command, document = [sys.executable, "-c", SOLVE, str(seconds)], json.dumps(plant.to_dict())
        printed = subprocess.run(command, input=document, cwd=against, stdout=subprocess.PIPE, text=True, check=True)
        return row | dict(zip(("value", "bound"), map(float, printed.stdout.split()), strict=True))
    result = bp.solve(plant, objective=objective, time_limit=seconds, workers=1)
    row |= {"value": result.value, "bound": result.lower_bound}
    if task.set == "tardiness":
        public = pd.read_csv(data / "best_known" / "vallada_tardiness.csv", index_col=0).loc[int(task.instance)]
        row |= {"record": public.upper, "public_bound": public.lower}
        if plant.batch_count == 50:
            row["program_bound"] = position_program(plant.times, plant.arrays.due)
    elif record := bp.best_known(plant, objective):
        row |= {"record": record.value, "public_bound": record.lower_bound}
    return row


def show(title: str, table: pd.DataFrame, digits: str) -> None:
    print(f"\n| {title} | " + " | ".join(table.columns) + " |\n" + "|---" * (1 + table.shape[1]) + "|")
    for label, row in table.iterrows():
        cells = ("" if pd.isna(cell) else cell if isinstance(cell, str) else format(cell, digits) for cell in row)
        print(f"| {label} | " + " | ".join(cells) + " |")


def report(rows: pd.DataFrame) -> None:
    rows = rows.sort_values(["batches", "units"], kind="stable")
    rows["gap"] = (100 * (1 - rows.bound / rows.value)).fillna(0)
    rows["size"] = rows.batches.astype(str) + "×" + rows.units.astype(str)
    print("Instances: " + ", ".join(f"{name} {count}" for name, count in rows.set.value_counts().items()))
    if len(large := rows[rows.set.isin(["nis", "flowtime", "setups"]) & (rows.batches >= 50)]):
        show("Mean gap, %, by units", large.pivot_table("gap", "units", "set"), ".1f")
        show("Mean gap, %, by size", large.pivot_table("gap", "size", "set", sort=False), ".1f")
    if len(tanks := rows[rows.set.isin(["tanks", OTHER])]):
        show("Mean gap, %", tanks.pivot_table("gap", "size", "set", sort=False), ".1f")
    if len(late := rows[rows.set == "tardiness"].set_index("instance")):
        titles = {"size": "Size", "value": "Value", "record": "Public value", "bound": "Bound"}
        titles |= {"public_bound": "Public bound", "program_bound": "LP bound"}
        show("Tardiness", late[list(titles)].rename(columns=titles), ",.0f")
        ratio = (late.bound / late.program_bound)[late.program_bound > 0.5]
        print(f"\nAt 50 batches the bound is from {ratio.min():.1%} to {ratio.max():.1%} of the LP's.")


def write_blocking_bounds(rows: pd.DataFrame) -> None:
    blocking = rows[rows.set == "nis"].sort_values("instance")
    if len(blocking) == len(suites.taillard()):
        table = blocking.set_index("instance")[["batches", "units", "bound", "value", "record"]].astype(int)
        table.to_csv(Path(__file__).with_name("blocking_bounds.csv"), lineterminator="\n")


def main() -> None:
    parser = suites.arguments(__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", default=SETS)
    parser.add_argument("--rows", type=Path, default=Path("gaps.csv"), help="the file that keeps the rows")
    parser.add_argument("--against", type=Path, help="another checkout, to solve the tank lines in too")
    parser.add_argument("--each", type=int, default=10, help="at most so many instances of each size")
    parser.add_argument("--seconds", type=float, default=10.0)
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"unknown sets: {', '.join(unknown)}")
    if arguments.against and not (arguments.against / "batchplant").is_dir():
        parser.error(f"{arguments.against} is no checkout of batchplant")
    names = [*arguments.sets, *([OTHER] if arguments.against and "tanks" in arguments.sets else [])]
    tasks = sorted(task for name in names for task in tasks_of(name, arguments.data) if task.turn < arguments.each)
    if not arguments.rows.exists():
        arguments.rows.write_text(",".join(COLUMNS) + "\n")
    with arguments.rows.open("r+", newline="") as file:
        done = {(row["set"], row["instance"]) for row in csv.DictReader(file)}
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        one = partial(run, data=arguments.data, seconds=arguments.seconds, against=arguments.against)
        for row in suites.run_all(one, [task for task in tasks if task[1:] not in done], arguments.jobs):
            writer.writerow(row)
            file.flush()

    rows = pd.read_csv(arguments.rows, dtype={"instance": str})
    print(suites.machine())
    report(rows)
    if len(above := rows[rows.bound > rows.record]):
        sys.exit(f"These bounds are above a record:\n{above}")
    print(f"\nNo bound is above its record, of {rows.record.count()} that have one.")
    write_blocking_bounds(rows)


if __name__ == "__main__":
    main()
