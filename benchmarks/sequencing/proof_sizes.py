"""The most batches that `milp` and `bnb` prove in 60 s on one core, for each storage policy and objective.

    python -m benchmarks.sequencing.proof_sizes [--jobs 2] [--time-limit 60]

Each size is one generated plant (seed 0) with 5 units, times from 1 to 99 and due dates. The tank line is NIS-ZW-NIS
with transfers and set-ups. The sizes are tried in rising order, up to the first that is not proved.
"""

import itertools
from functools import partial

import batchplant as bp
from batchplant.experiments import generate
from batchplant.plant import OBJECTIVES
from benchmarks import suites

SIZES = (8, 10, 12, 15, 20, 22, 24, 30, 50, 100, 200, 500)
METHODS = ("milp", "bnb")
POLICIES = {
    "UIS": {},
    "FIS, one tank": {"storage": "fis:1"},
    "NIS": {"storage": "nis"},
    "ZW": {"storage": "zw"},
    "Tank line": {"tanks": True, "transfers": 9, "setups": 49},
}


def largest(task: tuple[str, str, str], seconds: float) -> tuple[int, float]:
    policy, objective, method = task
    proved = 0
    for size in SIZES:
        plant = generate(size, 5, due_dates=True, **POLICIES[policy])
        try:
            result = bp.solve(plant, method, objective, time_limit=seconds, workers=1)
        except bp.InputError:  # the limit on a MILP's size
            break
        # When the MILP runs out of time, the plant's own bound may still prove its start. That is not its proof.
        if result.status != "optimal" or result.runtime >= seconds:
            break
        proved = size
    return proved, suites.peak_megabytes()


def main() -> None:
    parser = suites.arguments(__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    tasks = itertools.product(POLICIES, OBJECTIVES, METHODS)
    answers, peak = suites.run_all(partial(largest, seconds=arguments.time_limit), tasks, arguments.jobs), 0.0
    print(suites.machine())
    print("| milp / bnb | " + " | ".join(OBJECTIVES) + " |\n" + "|---" * (len(OBJECTIVES) + 1) + "|")
    for policy in POLICIES:
        sizes, memory = zip(*itertools.islice(answers, len(OBJECTIVES) * len(METHODS)), strict=True)
        cells, peak = (f"{milp} / {bnb}" for milp, bnb in zip(sizes[::2], sizes[1::2], strict=True)), max(peak, *memory)
        print(f"| {policy} | " + " | ".join(cells) + " |", flush=True)
    print(f"\nPeak memory of a process: {peak:.0f} MB.")


if __name__ == "__main__":
    main()
