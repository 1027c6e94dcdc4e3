"""Hunt for a false bound, proof or refusal on small plants of stages whose times have all their digits.

    python -m benchmarks.limits.all_digits [--plants 20000] [--first 0] [--stop-after FAULTS]

Each plant has 3 or 4 batches in 1 to 3 stages of 1 to 3 units, either order, and random set-ups, skips, storage
policies, transfers, dates, weights and downtime. `auto` and `cp` take turns, as do the objectives. Each answer is held
against an enumeration that shares no code with batchplant, and a gap of 1e-6 or more counts as a fault.
"""

import argparse
import sys
import time
import warnings
from collections import Counter

import batchplant as bp
from tests.support.all_digits import SOUND, verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--plants", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--stop-after", type=int, help="stop at this many faults")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bp.InputWarning)
    verdicts: Counter[str] = Counter()
    faults = 0
    for seed in range(arguments.first, arguments.first + arguments.plants):
        verdicts[found := verdict(seed)] += 1
        if found not in SOUND:
            faults += 1
            print(f"seed {seed}: {found}", flush=True)
        if faults == arguments.stop_after:
            break
        if verdicts.total() % 1000 == 0:
            print(f"{verdicts.total():,} plants: {dict(verdicts)}", flush=True)
    print(f"{verdicts.total():,} plants in {time.process_time():.0f} s of processor time: {dict(verdicts)}")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
