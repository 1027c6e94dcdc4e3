"""Mean deviation of `auto` from the best known values, on one core, at N·M milliseconds an instance.

    python -m benchmarks.sequencing.quality [SET ...] [--jobs 2] [--seed 0]

The sets are uis, nis, zw and flowtime (Taillard's 120), vrf (the 24 large files) and setups (24 of Ruiz's), and:

    c      the C baseline on Taillard's 120, at five times the time (needs gcc)
    peers  five of Taillard's at 5 s, beside the C baseline and PyJobShop, and under NIS

PyJobShop is for this benchmark only: install it anywhere, and name that interpreter with --pyjobshop-python.
A value below its record is timed again by the tests' independent reference, and printed with its sequence.
"""

import sys
from functools import partial
from pathlib import Path

import pandas as pd

import batchplant as bp
from benchmarks import suites
from benchmarks.sequencing import peers
from tests.support.reference import reference_value

SETS = ("uis", "c", "nis", "zw", "flowtime", "vrf", "setups", "peers")


def sources(name: str, data: Path) -> list[str]:
    if name == "vrf":
        return sorted(str(path) for path in data.glob("vrf/VFR?00_*.txt"))
    return sorted(map(str, data.glob("sdst/SDST*.txt"))) if name == "setups" else suites.taillard()


def run(source: str, name: str, seed: int, program: Path | None) -> dict:
    plant = bp.read_plant(source, storage=name if name in ("nis", "zw") else None)
    objective = "flowtime" if name == "flowtime" else "makespan"
    record, seconds = bp.best_known(plant, objective), plant.times.size / 1000
    if program:
        value, proved = peers.c_baseline(program, plant, 5 * seconds, seed)[0], False
    else:
        result = bp.solve(plant, objective=objective, time_limit=seconds, seed=seed, workers=1)
        value, proved = result.value, result.status == "optimal"
        assert result.lower_bound <= record.value, f"{record.instance}: the bound exceeds the record"
        assert value >= (record.lower_bound or 0), f"{record.instance}: the value is below a proved bound"
        if value < record.value:
            assert reference_value(plant, result.sequence, objective) == value
            print(
                f"{name} {record.instance}: {value:.0f} < {record.value:.0f}: {','.join(result.sequence)}",
                file=sys.stderr,
            )
    size = (plant.batch_count, len(plant.units))
    return {"set": name, "size": size, "deviation": 100 * (value / record.value - 1), "proved": proved}


def beside_peers(python: str, seed: int) -> None:
    print("\n| At 5 s | Record | auto | C baseline | PyJobShop | auto, NIS |\n|---|---|---|---|---|---|")
    for name in "ta001", "ta021", "ta051", "ta081", "ta111":
        plant = bp.read_plant(name)
        ours, blocking = (
            bp.solve(p, time_limit=5, seed=seed, workers=1).value for p in (plant, plant.with_storage("nis"))
        )
        baseline, general = peers.c_baseline(peers.c_program(), plant, 5, seed)[0], peers.pyjobshop(plant, 5, python)
        record = bp.best_known(plant, "makespan").value
        print(f"| {name} | {record:.0f} | {ours:.0f} | {baseline} | {general or 'none'} | {blocking:.0f} |", flush=True)


def main() -> None:
    parser = suites.arguments(__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", default=SETS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pyjobshop-python", default=sys.executable)
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"unknown sets: {', '.join(unknown)}")
    print(suites.machine())
    rows = []
    for name in (name for name in arguments.sets if name != "peers"):
        task = partial(run, name=name, seed=arguments.seed, program=peers.c_program() if name == "c" else None)
        rows += suites.run_all(task, sources(name, arguments.data), arguments.jobs)
    if rows:
        frame = pd.DataFrame(rows)
        by_size, by_set = (
            frame.pivot_table("deviation", "size", "set", sort=False).sort_index(),
            frame.groupby("set", sort=False),
        )
        print("| Size | " + " | ".join(by_size.columns) + " |\n" + "|---" * (1 + by_size.shape[1]) + "|")
        for (batches, units), row in by_size.iterrows():
            print(f"| {batches}×{units} | " + " | ".join("" if pd.isna(cell) else f"{cell:.2f}" for cell in row) + " |")
        print("| Mean | " + " | ".join(f"{cell:.3f}" for cell in by_set.deviation.mean()[by_size.columns]) + " |")
        print("| Proved | " + " | ".join(map(str, by_set.proved.sum()[by_size.columns])) + " |")
    if "peers" in arguments.sets:
        beside_peers(arguments.pyjobshop_python, arguments.seed)


if __name__ == "__main__":
    main()
