"""Print one sample of each insertion speed, as JSON, for the checkout in the current folder.

`against_commit.py` runs this in a process of its own. The kernels' private names differ between commits, so each
checkout is timed by the `kernel_rate` and `search_rate` of its own `insertion_speed.py`, on the plants named here.
"""

import json
import runpy
import sys
from pathlib import Path

import batchplant as bp
from batchplant.experiments import generate


def main() -> None:
    checkout = Path.cwd()
    if Path(bp.__file__).resolve().parents[1] != checkout:
        sys.exit(f"batchplant was imported from {bp.__file__}, and not from {checkout}.")
    (script,) = checkout.glob("benchmarks/**/insertion_speed.py")
    sys.path.append(str(script.parent))  # in release 0.1.0 it imports its neighbours by their bare names
    timers = runpy.run_path(str(script))
    plants = {name: bp.read_plant(name) for name in ("ta051", "ta111")}
    plants["200×10 tank line"] = generate(200, 10, transfers=9, setups=49, tanks=True)
    rates = {
        f"{name}, {part}": timers[f"{part}_rate"](plant) / 1e6
        for name, plant in plants.items()
        for part in ("kernel", "search")
    }
    print(json.dumps(rates))


if __name__ == "__main__":
    main()
