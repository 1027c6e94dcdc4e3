"""Check that no path bound is above the enumerated optimum, on small mixed plants under each objective it serves.

    python -m benchmarks.limits.true_bounds [--plants 20000] [--first 0] [--jobs 2]

Each plant has 2 to 6 batches, 1 to 5 units, and random policies, limits, tanks, transfers, set-ups, dates and weights.
Both forms of the bound run by themselves, and are certified after 2 steps and after 40.
"""

import sys

from benchmarks import suites
from tests.support.bounds import bounds_beside_optima
from tests.support.plants import mixed_plant

FLOAT_ERROR = 1e-9  # of the enumeration; the plants' values differ by at least 0.025


def check(seed: int) -> tuple[int, int, int]:
    """Return how many bounds were checked, how many met the optimum, and how many were above it."""
    rows = list(bounds_beside_optima(mixed_plant(seed)))
    above = [row for row in rows if row[2] > row[3] + FLOAT_ERROR]
    for objective, form, bound, optimum in above:
        print(f"seed {seed}, {objective}, {form}: {bound} is above {optimum}", flush=True)
    return len(rows), sum(abs(bound - optimum) <= FLOAT_ERROR for _, _, bound, optimum in rows), len(above)


def main() -> None:
    parser = suites.arguments(__doc__)
    parser.add_argument("--plants", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.plants)
    checked, met, above = map(sum, zip(*suites.run_all(check, seeds, arguments.jobs), strict=True))
    print(f"{len(seeds):,} plants, {checked:,} bounds: {met:,} met the optimum, and {above:,} were above it")
    sys.exit(bool(above))


if __name__ == "__main__":
    main()
