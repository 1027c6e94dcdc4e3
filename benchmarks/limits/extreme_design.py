"""Hold `design` against exact enumeration, on tiny networks in which one number is 1e6 to 1e15 times the rest.

    python -m benchmarks.limits.extreme_design [--cases 20000] [--first 0] [--method auto] [--segments N]

It prints each seed that is not proved or rightly refused, and then the counts. A false answer gives exit status 1.
"""

import argparse
import os
import time
from collections import Counter

from tests.psw.extremes import extreme_network, verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--segments", type=int)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each network")
    arguments = parser.parse_args()
    options = {key: getattr(arguments, key) for key in ("method", "segments", "time_limit")}
    os.environ["BATCHPLANT_STRICT"] = "1"  # a bound that is disproved on the way counts as false, too

    counts: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.cases):
        try:
            found = verdict(extreme_network(seed), **options)
        except Exception as error:
            found = f"false: {error!r}"
        counts[found.partition(":")[0]] += 1
        if found not in ("proved", "refused"):
            print(f"seed {seed}: {found}", flush=True)
    print("| Networks | Proved optimal | Optimal, with a gap | Not optimal | Rightly refused | False | CPU seconds |")
    cells = [arguments.cases, *(counts[key] for key in ("proved", "unproved", "missed", "refused", "false"))]
    print("|" + "---:|" * 7 + "\n| " + " | ".join(f"{cell:,}" for cell in cells) + f" | {time.process_time():.0f} |")
    raise SystemExit(1 if counts["false"] else 0)


if __name__ == "__main__":
    main()
