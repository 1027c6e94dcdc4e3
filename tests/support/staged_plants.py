"""Seeded plants with stages, skips and downtime, and small ones whose optima a separate model has proved."""

import json
import random
from pathlib import Path

import pytest

from batchplant.plant import Plant
from tests.support.plants import mixed_plant

EXAMPLES = Path(__file__).parent / "examples"


def examples(name):
    """Return the cases of ``small-plants``, ``small-plants-downtime`` or ``replans`` as parameters."""
    cases = json.loads((EXAMPLES / f"{name}.json").read_text("utf-8"))
    return [pytest.param(case, id=f"{name}-{number}") for number, case in enumerate(cases)]


def staged_plant(seed, batches=None, most_batches=5, downtime=None, step=None):
    """Return a mixed line whose stages have been given more units, skips, least waits and perhaps downtime."""
    rng = random.Random(f"staged {seed}")
    step = step or rng.choice([1, 1, 0.25, 0.1])
    data = mixed_plant(seed, batches, most_batches, units=rng.randint(1, 4), step=step).to_dict()
    stages = {name: [name + letter for letter in "abc"[: rng.choice([1, 2, 2, 3])]] for name in data["units"]}
    data["units"] = [unit for units in stages.values() for unit in units]
    data["stages"] = [{"name": name, "units": units} for name, units in stages.items()]
    data["order"] = rng.choice([None, None, "common", "free"])
    alike, skips = rng.random() < 0.4, rng.random() < 0.6

    def time(most, least=0):
        return round(rng.randint(least, most) * step, 6)

    for product in data["products"]:
        by_stage = dict(zip(stages, product["processing"], strict=True))
        kept = [name for name in stages if not skips or rng.random() < 0.75] or [rng.choice(list(stages))]
        product["processing"] = {name: by_stage[name] for name in kept}
        if not alike:
            usable = [u for name in kept for u in rng.sample(stages[name], rng.randint(1, len(stages[name])))]
            product["processing"] = {unit: time(12) for unit in usable}
    for setup in data.get("setups", []):
        if isinstance(setup["time"], list):
            setup["time"] = [time(6) for _ in data["units"]]
    for entry in data.get("storage", []):
        if entry["policy"] in ("UIS", "FIS") and "max_wait" not in entry and rng.random() < 0.3:
            entry["min_wait"] = time(4)
    if rng.random() < 0.4 if downtime is None else downtime:
        data["downtime"] = []
        for _ in range(rng.randint(1, 3)):
            begin, names = time(40), rng.sample([*stages, *data["units"]], rng.randint(1, 2))
            entry = {"from": begin, "to": round(begin + time(8, 1), 6), "units": rng.choice([names, names, None])}
            repeats = not data["downtime"] and rng.random() < 0.6
            data["downtime"].append(entry | {"every": round(80 * step, 6) if repeats else None})
    return Plant.from_dict(data)
