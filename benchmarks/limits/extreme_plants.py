"""`solve` against exact enumeration, on plants in which one number is 1e6 to 1e15 times the rest.

python -m benchmarks.limits.extreme_plants [COUNT] [FIRST_SEED]
"""

import sys
import warnings
from collections import Counter

import batchplant as bp
from tests.support.giants import plant_with_giant, verdict
from tests.support.reference import enumerated_optima


def main(count: int = 20_000, first: int = 0) -> None:
    warnings.simplefilter("ignore", bp.InputWarning)
    verdicts: Counter[str] = Counter()
    for seed in range(first, first + count):
        plant, objective = plant_with_giant(seed), bp.OBJECTIVES[seed % len(bp.OBJECTIVES)]
        found = verdict(bp.solve(plant, objective=objective, workers=1), enumerated_optima(plant, True)[objective])
        verdicts[found] += 1
        if found != "proved":
            print(seed, objective, found, flush=True)
    print(dict(verdicts))
    sys.exit(verdicts["false"] > 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
