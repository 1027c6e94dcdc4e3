"""The most batches of 4, 6 and 8 products whose makespan `auto` proves on one core, under NIS and with set-ups.

    python -m benchmarks.sequencing.proof_repeats [--jobs 2] [--time-limit 60] [--units 5 10] [--seeds 3]

The plants are generated, with times from 1 to 99, set-ups up to 49, and equally many batches of each product.
The sizes are tried in rising order, up to the first at which a seed is not proved.
"""

import itertools
from functools import partial

import batchplant as bp
from batchplant.experiments import generate
from benchmarks import suites

BATCHES_OF_EACH = {4: (10, 20, 30, 40, 50, 60, 80), 6: (4, 6, 8, 10, 12, 15, 20), 8: (3, 4, 5, 6, 7, 8, 10)}
POLICIES = {"NIS": {"storage": "nis"}, "Set-ups": {"setups": 49}}


def largest(task: tuple[str, int, int], seconds: float, seeds: int) -> tuple[str, float]:
    """Return a cell of the table, and the peak memory."""
    policy, units, products = task
    cell = "none"
    for count in BATCHES_OF_EACH[products]:
        longest = 0.0
        for seed in range(seeds):
            plant = generate(products, units, seed=seed, **POLICIES[policy])
            plant = plant.replace(products=[product.replace(batches=count) for product in plant.products])
            result = bp.solve(plant, time_limit=seconds, workers=1)
            if result.status != "optimal":
                return f"{cell}; gap {result.gap:.2%} at {plant.batch_count}", suites.peak_megabytes()
            longest = max(longest, result.runtime)
        cell = f"{products * count} in {longest:.1f} s"
    return f"{cell}, the largest tried", suites.peak_megabytes()


def main() -> None:
    parser = suites.arguments(__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--units", type=int, nargs="+", default=[5, 10])
    parser.add_argument("--seeds", type=int, default=3, help="plants of each size, as some have an easy bottleneck")
    arguments = parser.parse_args()
    lines = list(itertools.product(POLICIES, arguments.units))
    tasks = [(*line, products) for line in lines for products in BATCHES_OF_EACH]
    climb = partial(largest, seconds=arguments.time_limit, seeds=arguments.seeds)
    answers = suites.run_apart(climb, tasks, arguments.jobs)
    print(suites.machine())
    print("| Line | " + " | ".join(f"{products} products" for products in BATCHES_OF_EACH) + " | Peak, MB |")
    print("|---" * (len(BATCHES_OF_EACH) + 2) + "|")
    for policy, units in lines:
        cells, memory = zip(*itertools.islice(answers, len(BATCHES_OF_EACH)), strict=True)
        print(f"| {policy}, {units} units | " + " | ".join(cells) + f" | {max(memory):.0f} |", flush=True)


if __name__ == "__main__":
    main()
