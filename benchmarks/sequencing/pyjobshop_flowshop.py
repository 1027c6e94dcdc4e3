"""Solve a flowshop with PyJobShop and one CP-SAT worker. `peers.py` runs this in a process of its own.

Standard input has a JSON list: the times with a row per product, the number of identical units in each stage, and
whether the order is common. The argument is the time limit. Prints the makespan or null.
"""

import itertools
import json
import math
import sys

from pyjobshop import Model

(times, counts, common_order), model = json.load(sys.stdin), Model()
stages = [[model.add_machine() for _ in range(count)] for count in counts]
tasks = []
for row in times:
    job = model.add_job()
    tasks.append([model.add_task(job=job) for _ in stages])
    for task, units, duration in zip(tasks[-1], stages, row, strict=True):
        for unit in units:
            model.add_mode(task, unit, duration)
    for earlier, later in itertools.pairwise(tasks[-1]):
        model.add_end_before_start(earlier, later)
for first, second in itertools.pairwise(range(len(stages) if common_order else 0)):
    visits = ([row[stage] for row in tasks] for stage in (first, second))
    model.add_same_sequence(stages[first][0], stages[second][0], *visits)
value = model.solve(time_limit=float(sys.argv[1]), display=False, num_workers=1).objective
print(json.dumps(int(value) if math.isfinite(value) else None))
