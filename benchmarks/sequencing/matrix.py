"""Look for blind spots: `auto` at 10 s against the best of every method at 60 s, on many kinds of plant.

    python -m benchmarks.sequencing.matrix [--jobs 2] [--seed 1] [--rows FILE] [--methods beam annealing cp]

Each plant is generated, with 5 stages of 3 units. The cells cover every pair of values of any two features.
A difference in tardiness is measured against the weighted flowtime, since tardiness itself may be near 0.
`cp` runs on 30 batches only, as it seldom improves on its start beyond that.

Each solve adds a row to the CSV file, and a later run skips the long ones that are there.
"""

import csv
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import batchplant as bp
from benchmarks import suites

SHORT, LONG = 10, 60


class Cell(NamedTuple):
    batches: int
    units: str
    setups: str
    storage: str
    shifts: bool
    objective: str

    def plant(self, seed: int) -> bp.Plant:
        """Of 1,000 products, five each share their set-ups, which keeps the matrix within its limit."""
        setups = {"none": {}, "family": {"setups": 25, "families": 10}}
        return bp.experiments.generate(
            *(self.batches, 5, seed),
            parallel=3,
            unrelated=self.units == "unlike",
            due_dates=True,
            shifts=self.shifts,
            **setups.get(self.setups, {"setups": 49, "families": min(200, self.batches)}),
            **({"mixed_storage": True} if self.storage == "mixed" else {"storage": self.storage}),
        )


CELLS = (
    Cell(30, "unlike", "none", "uis", True, "makespan"),
    Cell(100, "identical", "family", "uis", True, "tardiness"),
    Cell(1000, "unlike", "product", "uis", False, "weighted-flowtime"),
    Cell(100, "identical", "none", "nis", False, "weighted-flowtime"),
    Cell(1000, "unlike", "family", "nis", True, "makespan"),
    Cell(30, "identical", "product", "nis", False, "tardiness"),
    Cell(1000, "identical", "none", "zw", False, "tardiness"),
    Cell(30, "unlike", "family", "zw", True, "weighted-flowtime"),
    Cell(100, "unlike", "product", "zw", False, "makespan"),
    Cell(30, "identical", "none", "mixed", False, "makespan"),
    Cell(100, "unlike", "family", "mixed", False, "tardiness"),
    Cell(1000, "unlike", "product", "mixed", True, "weighted-flowtime"),
)


class Solve(NamedTuple):
    cell: int
    seed: int
    method: str
    seconds: int


def run(solve: Solve) -> list:
    cell = CELLS[solve.cell]
    plant = cell.plant(solve.seed)
    result = bp.solve(plant, solve.method, cell.objective, time_limit=solve.seconds, workers=1)
    weights = {product.name: product.weight for product in plant.products}
    flowtime = sum(weights[name] * end for name, end in zip(result.sequence, result.schedule.completion, strict=True))
    return [*solve, result.value, result.lower_bound, flowtime if cell.objective == "tardiness" else result.value]


def summarise(rows: pd.DataFrame) -> None:
    print("| Batches | Units | Set-ups | Storage | Shifts | Objective | auto | Best | By | Above, % | Gap, % |")
    print("|---" * 11 + "|")
    excesses = []
    for number, own in rows.groupby("cell"):
        short, long = own[own["seconds"] == SHORT].iloc[-1], own[own["seconds"] == LONG]
        best = long.loc[long["value"].idxmin()]
        excesses.append(100 * (short["value"] - best["value"]) / best["scale"])
        gap = 100 * (1 - short["bound"] / short["value"]) if short["value"] else 0
        figures = f"{short['value']:,.0f}", f"{best['value']:,.0f}", best["method"], f"{excesses[-1]:.2f}", f"{gap:.0f}"
        print("| " + " | ".join(map(str, (*CELLS[number], *figures))) + " |")
    above = pd.Series(excesses).clip(lower=0)
    print(
        f"\nCounting a lead as 0, auto is {above.mean():.2f}% above the best in the mean, {above.max():.2f}% at worst."
    )


def main() -> None:
    parser = suites.arguments(__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the plants")
    parser.add_argument(
        "--methods", nargs="*", default=["beam", "annealing", "cp"], help="those that get the long time"
    )
    parser.add_argument("--rows", type=Path, default=Path(__file__).parents[1] / "out" / "matrix.csv")
    arguments = parser.parse_args()
    print(suites.machine())
    arguments.rows.parent.mkdir(parents=True, exist_ok=True)
    with arguments.rows.open("a+", newline="", encoding="utf-8", buffering=1) as file:
        file.seek(0)
        done, waiting = {tuple(row[:4]) for row in csv.reader(file)}, []
        for number, cell in enumerate(CELLS):
            solve = partial(Solve, number, arguments.seed)
            long = [solve(method, LONG) for method in arguments.methods if method != "cp" or cell.batches <= 30]
            waiting += [*(one for one in long if tuple(map(str, one)) not in done), solve("auto", SHORT)]
        csv.writer(file).writerows(suites.run_all(run, waiting, arguments.jobs))
    rows = pd.read_csv(arguments.rows, names=[*Solve._fields, "value", "bound", "scale"])
    summarise(rows[rows["seed"] == arguments.seed])


if __name__ == "__main__":
    main()
