"""Design a network at the limit of 2,000 activities, and time how soon Ctrl-C ends design and simulate.

    python -m benchmarks.design.scale [--size 2000] [--time-limit 60] [--interrupt-after 0.5,3,10]

The times are wall times of the Python calls. The design must take no more than its limit plus 20%,
and Ctrl-C no more than a second.
"""

import argparse
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

from batchplant.psw import check_design, design, simulate
from benchmarks.design.networks import layered_network
from benchmarks.suites import peak_megabytes


def delay_of_interrupt(call: Callable[[], Any], after: float) -> str:
    """Return the seconds from Ctrl-C to the call's return."""
    timer = threading.Timer(after, signal.raise_signal, [signal.SIGINT])
    began = time.perf_counter()
    timer.start()
    result = call()
    timer.cancel()
    return f"{time.perf_counter() - began - after:.2f}" if result.interrupted else "ended before"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--size", type=int, default=2000)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--interrupt-after", default="0.5,3,10", help="seconds")
    arguments = parser.parse_args()
    network = layered_network(arguments.size, seed=0)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with Ctrl-C ignored

    began = time.perf_counter()
    result = design(network, time_limit=arguments.time_limit)
    seconds = time.perf_counter() - began
    print("| Activities | Time limit | Seconds | Cost | Bound | Gap | Faults | Peak MB |\n|" + "---:|" * 8)
    print(
        f"| {len(network.activities):,} | {arguments.time_limit:g} | {seconds:.1f} | {result.total_cost:,.0f} "
        f"| {result.lower_bound:,.0f} | {result.gap:.2%} | {len(check_design(result))} | {peak_megabytes():.0f} |"
    )
    print("\n| Ctrl-C after (s) | design returns in (s) | simulate returns in (s) |\n|" + "---:|" * 3)
    for after in map(float, arguments.interrupt_after.split(",")):
        delays = [delay_of_interrupt(call, after) for call in (lambda: design(network), lambda: simulate(result))]
        print(f"| {after:g} | {' | '.join(delays)} |", flush=True)


if __name__ == "__main__":
    main()
