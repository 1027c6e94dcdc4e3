"""Seeded plants with every feature of the timing rules."""

import itertools
import random

import numpy as np
import pytest

from batchplant.kernels.tables import Tier, tier_of
from batchplant.plant import OBJECTIVES, Plant
from batchplant.plant.objectives import as_objective


def mixed_plant(seed, batches=None, most_batches=6, units=None, step=None):
    """Return a plant with random policies, limits, transfers, set-ups and dates. Times are multiples of `step`."""
    rng = random.Random(seed)
    batches = batches or rng.randint(2, most_batches)
    units = [f"U{u + 1}" for u in range(units or rng.randint(1, 5))]
    step = step or rng.choice([1, 1, 0.25, 0.1])

    def time(most, least=0):
        return round(rng.randint(least, most) * step, 6)

    names = [f"P{p + 1}" for p in range(batches - rng.choice([0, 0, batches // 3]))]
    counts = dict.fromkeys(names, 1)
    for _ in range(batches - len(names)):
        counts[rng.choice(names)] += 1
    transfers, releases, families = rng.random() < 0.6, rng.random() < 0.4, rng.random() < 0.4
    products = [
        {
            "name": name,
            "processing": [time(12) for _ in units],
            "transfer": [time(3) for _ in range(len(units) + 1)] if transfers else None,
            "batches": counts[name],
            "release": time(3 * batches) if releases else 0,
            "due": time(7 * (batches + len(units))) if rng.random() < 0.85 else None,
            "weight": rng.choice([1, 1, 2, 3, 0.5]),
            "family": rng.choice("FG") if families else None,
        }
        for name in names
    ]
    ends = names + sorted({product["family"] for product in products} - {None})
    setups = [
        {"from": before, "to": after, "time": rng.choice([time(6), [time(6) for _ in units]])}
        for before in (ends if rng.random() < 0.6 else [])
        for after in ends
        if rng.random() < 0.6
    ]

    def limit(members, least=0):
        by_product = {name: time(least + 6, least) for name in members if rng.random() < 0.7}
        return rng.choice([None, None, time(least + 6, least), by_product])

    storage = []
    for unit in units[:-1]:
        entry = {"after": unit, "policy": rng.choice(["UIS", "NIS", "ZW", "FIS", "tanks"])}
        if entry["policy"] != "ZW":
            entry["max_hold"] = limit(names)
        if entry["policy"] in ("UIS", "FIS"):
            entry["max_wait"] = limit(names)
        if entry["policy"] == "FIS":
            entry["count"] = rng.randint(1, 3)
        if entry["policy"] == "tanks":
            group_of = {name: rng.randint(1, 2) for name in names}
            groups = {g: [name for name in names if group_of[name] == g] for g in sorted(set(group_of.values()))}
            entry["tanks"] = [
                {
                    "name": f"{unit}-T{group}",
                    "products": members,
                    "count": rng.choice([1, 1, 2]),
                    "max_time": limit(members, least=6),
                    "cleaning": time(4),
                }
                for group, members in groups.items()
            ]
        storage.append(entry)
    return Plant(name=f"mixed-{seed}", units=units, products=products, setups=setups, storage=storage)


def plant_of_tier(tier, objective, seed, batches, step=1):
    """Return a three-unit plant that the kernels of one tier time. Its times share no factor, whatever `step` is."""
    for attempt in itertools.count(1000 * seed):
        plant = mixed_plant(attempt, batches, units=3, step=step)
        first, *others = plant.products
        products = [first.replace(processing=[time + 1 for time in first.processing]), *others]
        if tier <= Tier.BLOCKING:
            products = [product.replace(transfer=None, release=0) for product in products]
            plant = plant.replace(setups=()).with_storage("nis" if tier == Tier.BLOCKING else "uis")
        plant = plant.replace(products=products, storage=() if tier == Tier.BUFFERED else plant.storage)
        if tier_of(plant.arrays, as_objective(objective)) == tier and np.isfinite(plant.arrays.due).any():
            return plant


# Due dates in a maximum need the tier that has delivery times.
TIERS_AND_OBJECTIVES = [
    pytest.param(tier, objective, id=f"{tier.name}-{objective}")
    for tier in Tier
    for objective in OBJECTIVES
    if tier >= Tier.BUFFERED or objective != "max-tardiness"
]


def shuffled(plant, seed):
    """Return a random sequence of a plant."""
    return random.Random(seed).sample(plant.batch_names, plant.batch_count)
