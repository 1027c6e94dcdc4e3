"""The MILPs against exact enumeration, on plants in which one kind of number is 1e6 to 1e15 times the rest.

    python -m benchmarks.limits.extreme_models [CASES] [--first SEED] [--batches N] [--method] [--highs-only]

It counts the verdicts by kind of number, and exits with 1 if any claim is false. It needs the repository's tests.
"""

import argparse
import os
import time
from collections import Counter

from batchplant.models.highs import careful
from tests.models.line.extreme import KINDS, judge_method, judge_model

VERDICTS = "proved", "found", "missed", "false"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=int, nargs="?", default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--batches", type=int, help="3 to 5 by default")
    parser.add_argument("--method", action="store_true", help="judge the method milp instead of models.solve")
    parser.add_argument("--highs-only", action="store_true", help="without the exact tree, as on a large plant")
    arguments = parser.parse_args()
    os.environ["BATCHPLANT_STRICT"] = "1"
    if arguments.highs_only:
        careful.TUNING = careful.CarefulTuning(first_work=0, most_work=0)

    counts: Counter[tuple[str, str]] = Counter()
    began = time.process_time()
    for seed in range(arguments.first, arguments.first + arguments.cases):
        kind = KINDS[seed % len(KINDS)]
        verdict = (judge_method if arguments.method else judge_model)(seed, arguments.batches)
        counts[kind, verdict] += 1
        if verdict in ("missed", "false"):
            print(f"seed {seed} ({kind}): {verdict}", flush=True)
    print(f"{'':12}" + "".join(f"{verdict:>8}" for verdict in VERDICTS))
    for kind in KINDS:
        print(f"{kind:12}" + "".join(f"{counts[kind, verdict]:8}" for verdict in VERDICTS))
    print(f"{arguments.cases} cases in {time.process_time() - began:.0f} s of processor time")
    return int(any(counts[kind, "false"] for kind in KINDS))


if __name__ == "__main__":
    raise SystemExit(main())
