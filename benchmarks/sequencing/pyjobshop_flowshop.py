"""Solve a permutation flowshop with PyJobShop and one CP-SAT worker. `peers.py` runs this in a process of its own.

Standard input has the times as JSON, a row per product, and the argument is the time limit.
Prints the makespan or null.
"""

import itertools
import json
import math
import sys

from pyjobshop import Model

times, model = json.load(sys.stdin), Model()
units = [model.add_machine() for _ in times[0]]
tasks = []
for row in times:
    job = model.add_job()
    tasks.append([model.add_task(job=job) for _ in units])
    for task, unit, duration in zip(tasks[-1], units, row, strict=True):
        model.add_mode(task, unit, duration)
    for earlier, later in itertools.pairwise(tasks[-1]):
        model.add_end_before_start(earlier, later)
for first, second in itertools.pairwise(range(len(units))):
    model.add_same_sequence(units[first], units[second], [row[first] for row in tasks], [row[second] for row in tasks])
value = model.solve(time_limit=float(sys.argv[1]), display=False, num_workers=1).objective
print(json.dumps(int(value) if math.isfinite(value) else None))
