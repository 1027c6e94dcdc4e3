"""Seeded plants in which one kind of number dwarfs the rest, and the judgement of a result on them."""

import random
from fractions import Fraction

from batchplant.plant import Plant
from tests.support.plants import mixed_plant
from tests.support.reference import reference_value


def plant_with_giant(seed, batches=None):
    """Return a mixed plant with a weight, date, set-up or time that is 1e6 to 1e15 times the rest. Some have two."""
    rng = random.Random(f"giant {seed}")
    data = mixed_plant(seed, batches, most_batches=5, units=rng.randint(1, 3)).to_dict()
    products = data["products"]
    if rng.random() < 0.2:
        for product in products:
            product["weight"] = rng.uniform(0.5, 3)
    if rng.random() < 0.15:
        for product in products:
            product["processing"] = [rng.uniform(0.5, 12) for _ in product["processing"]]
    for kind in rng.sample(["weight", "release", "due", "epoch", "set-up", "processing"], rng.choice([1, 1, 1, 2])):
        giant, product = rng.choice([1, 1, 3, rng.uniform(1, 9)]) * 10.0 ** rng.randint(6, 15), rng.choice(products)
        if kind == "epoch":
            for each in products:
                each.update({key: each.get(key, 0) + round(giant) for key in {"release"} | ({"due"} & set(each))})
        elif kind == "set-up":
            pairs = {(product["name"], rng.choice(products)["name"]) for _ in range(rng.choice([1, 1, 6]))}
            data["setups"] = [s for s in data.get("setups", []) if (s["from"], s["to"]) not in pairs]
            data["setups"] += [{"from": before, "to": after, "time": giant} for before, after in sorted(pairs)]
        elif kind == "processing":
            product["processing"][rng.randrange(len(product["processing"]))] = giant
        else:
            product[kind] = giant
    return Plant.from_dict(data)


def verdict(result, optimum):
    """Return "false", "proved", "solved" or "missed". No allowance grows with the giant but a float's last digit."""
    true = reference_value(result.plant, result.sequence, result.objective, exact=True)
    allowed = min(Fraction(optimum) / 10**9, Fraction(1, 10**5))
    if result.lower_bound > float(optimum + allowed) * (1 + 2**-52):
        return "false"
    if result.status == "optimal":
        states_its_value = abs(Fraction(result.value) - true) <= allowed + Fraction(true) / 2**52
        return "proved" if true - optimum <= allowed and states_its_value else "false"
    return "solved" if true - optimum <= allowed else "missed"
