"""Seeded small plants of stages whose times have all their digits, and the judgement of `solve` on them."""

import itertools
import math
import random

import batchplant as bp
from tests.support.enumeration import Enumeration

ITERATIONS = 200_000  # far more than a proof takes, and the same on a busy machine
FLOAT_ERROR = 1e-10  # of the enumeration, for each unit of value and weight
# Batches, stages and the most units of a stage. Free orders are many more, so their plants are smaller.
SHAPES = {
    "common": [(3, 2, 3), (3, 2, 3), (3, 3, 3), (4, 2, 2), (4, 1, 3)],
    "free": [(3, 2, 3), (3, 2, 2), (3, 3, 2), (4, 2, 1), (4, 1, 3)],
}


def all_digits_plant(seed):
    """Return the dictionary of a plant in which each time is a quantity divided by a rate."""
    rng = random.Random(f"all digits {seed}")
    order = rng.choice(list(SHAPES))
    batches, stage_count, most_units = rng.choice(SHAPES[order])
    stages = {name: [f"{name}{n}" for n in range(rng.randint(1, most_units))] for name in "ABC"[:stage_count]}
    units = [unit for own in stages.values() for unit in own]
    alike, skips, transfers, releases, twins = (rng.random() < share for share in (0.25, 0.3, 0.3, 0.3, 0.15))

    def time(least, most):
        return rng.uniform(least, most) * 100 / rng.uniform(70, 130)

    products = []
    for number in range(batches - twins):
        processing = {}
        for own in [own for own in stages.values() if not skips or rng.random() < 0.75] or [stages["A"]]:
            usable, same = rng.sample(own, rng.randint(1, len(own))) if skips else own, time(1, 8)
            processing |= dict.fromkeys(own, same) if alike else {unit: time(1, 8) for unit in usable}
        product = {"name": f"P{number}", "processing": processing, "batches": 1 + (twins and number == 0)}
        product["weight"] = rng.choice([1, 2, 3, 4, round(rng.uniform(0.5, 3), 2)])
        product["due"] = rng.choice([time(2, 7 * stage_count), rng.randint(2, 7 * stage_count)])
        product["release"] = time(0, 5) * releases
        product["transfer"] = [time(0, 0.7) * transfers for _ in range(stage_count + 1)]
        products.append(product)
    names = [product["name"] for product in products]
    plant = {"units": units, "stages": [{"name": name, "units": own} for name, own in stages.items()], "order": order}
    plant |= {"products": products, "storage": [_storage(rng, time, name, names) for name in list(stages)[:-1]]}
    if rng.random() < 0.45:
        pairs = [pair for pair in itertools.product(names, names) if rng.random() < 0.5]
        plant["setups"] = [{"from": a, "to": b, "time": rng.choice([0.5, 1, time(0.1, 3)])} for a, b in pairs]
    if rng.random() < 0.25:
        begin, end = rng.choice([(time(2, 12), time(0.5, 4)), (rng.randint(2, 12), rng.randint(1, 4))])
        kinds = [{"from": begin, "to": begin + end}, {"from": rng.choice([10, 16]), "to": 24, "every": 24}]
        chosen = rng.sample(kinds, rng.choice([1, 1, 2]))
        plant["downtime"] = [entry | {"units": rng.sample(units, rng.randint(1, len(units)))} for entry in chosen]
    return plant


def _storage(rng, time, stage, names):
    policy = rng.choice(["UIS", "UIS", "FIS", "FIS", "NIS", "ZW", "tanks"])
    entry = {"after": stage, "policy": policy} | ({"count": 1} if policy == "FIS" else {})
    if policy == "tanks":
        group = {"name": f"T{stage}", "products": names, "count": rng.randint(1, 2), "cleaning": time(0, 1)}
        entry["tanks"] = [group | ({"max_time": time(3, 6)} if rng.random() < 0.5 else {})]
    limits = {"max_hold": time(0, 2), "min_wait": time(0, 0.5), "max_wait": time(1, 3)}
    usable = {"UIS": list(limits), "FIS": list(limits), "ZW": []}.get(policy, ["max_hold"])
    return entry | {name: limits[name] for name in usable if rng.random() < 0.2}


def verdict(seed):
    """Solve a seed's plant, and return "proved", "within 1e-6", "no schedule", or else the name of the fault.

    The objectives take turns, and so do `auto` and `cp`.
    """
    data, objective, method = all_digits_plant(seed), bp.OBJECTIVES[seed % 6], ("auto", "cp")[seed // 6 % 2]
    optimum = Enumeration(data, objective).optimum()
    try:
        result = bp.solve(bp.Plant.from_dict(data), method, objective, iterations=ITERATIONS, workers=1)
    except bp.InputError:
        return "no schedule" if optimum == math.inf else "false refusal"
    except RuntimeError as error:  # a failed check, or a disproved bound under BATCHPLANT_STRICT
        return f"error: {error}"
    allowed = FLOAT_ERROR * (optimum + 10)
    if optimum == math.inf or result.value < optimum - allowed:
        return "false value"
    if any("dropped" in warning for warning in result.warnings):
        return "disproved bound"
    if result.lower_bound > optimum + allowed:
        return "false proof" if result.status == "optimal" else "false bound"
    return "proved" if result.status == "optimal" else "within 1e-6" if result.gap < 1e-6 else "wide gap"


SOUND = {"proved", "within 1e-6", "no schedule"}
