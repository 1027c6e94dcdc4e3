"""What `bench` costs: throughput with one and two workers, and time and memory over many tiny runs.

    python -m benchmarks.limits.campaign_scaling [--runs 10000] [--searches 40]

It needs two idle cores, and psutil, which comes with the extra `cluster`.
"""

import argparse
import tempfile
import time

import pandas as pd
import psutil

import batchplant as bp
from batchplant.experiments import to_markdown

SEARCH = "iterated-greedy(iterations=20000)"


def campaign(instances, method, **options):
    """Return the seconds of a whole call to `bench`, start-up included, and its rows."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = bp.bench(instances, method, folder, reference_time=0, **options)
        seconds = time.perf_counter() - began
        if len(done.failures):
            raise SystemExit(str(done.failures))
        return seconds, done.results


def throughput(searches):
    """Give each run the same work, not the same time, so that two workers on one core would show."""
    rows = []
    for workers in 1, 2:
        seconds, runs = campaign("ta051", SEARCH, seeds=searches, workers=workers)
        rows.append({"workers": workers, "runs": len(runs), "seconds": seconds, "runs a second": len(runs) / seconds})
    table = pd.DataFrame(rows)
    return table.assign(**{"speed-up": table["runs a second"] / table["runs a second"][0]})


def tiny_runs(count):
    caller, memory = psutil.Process(), {}
    marks = {count // 10, count // 2, count}

    def sample(progress):
        if progress.done in marks:
            workers = sum(child.memory_info().rss for child in caller.children())
            memory[progress.done] = (progress.done, caller.memory_info().rss / 1e6, workers / 1e6)

    seconds, runs = campaign("uniform-5x3", "palmer", seeds=count // 10, progress=sample)
    overhead = 1000 * (seconds - runs["runtime"].sum()) / len(runs)
    times = pd.DataFrame([{"runs": len(runs), "ms a run": 1000 * seconds / len(runs), "of that overhead": overhead}])
    return times, pd.DataFrame(memory.values(), columns=["after runs", "caller (MB)", "worker (MB)"])


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--runs", type=int, default=10_000, help="tiny runs, a multiple of 10")
parser.add_argument("--searches", type=int, default=40, help=f"runs of {SEARCH} on ta051")
arguments = parser.parse_args()

campaign(["uniform-5x3-1", "ta051"], ["palmer", "iterated-greedy(iterations=1)"])  # compiles what is missing
for table in *tiny_runs(arguments.runs), throughput(arguments.searches):
    print(to_markdown(table))
