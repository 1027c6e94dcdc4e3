"""Seeded plants in which one kind of number dwarfs the rest, and the MILPs' answers for them against enumeration."""

import itertools
import math
import random
import warnings
from fractions import Fraction

from batchplant import models
from batchplant.common.errors import InputWarning
from batchplant.plant import OBJECTIVES, Plant
from batchplant.solving import solve
from tests.support.plants import mixed_plant

KINDS = ("weight", "set-up", "set-ups", "release", "due", "dates", "tour", "processing")


def extreme_case(seed, batches=None):
    """Return the kind of huge number, a plant that has it, and an objective that it bears on."""
    rng, kind = random.Random(f"extreme {seed}"), KINDS[seed % len(KINDS)]
    plant = mixed_plant(seed, batches or rng.randint(3, 5), units=rng.randint(1, 3))
    data = (plant.with_storage("zw") if kind == "tour" else plant).to_dict()
    huge, objective = round(10 ** rng.uniform(6, 15)), rng.choice(OBJECTIVES)
    products, names = data["products"], plant.product_names
    chosen = rng.choice(products)
    if kind == "weight":
        chosen["weight"], objective = huge, rng.choice(["tardiness", "weighted-flowtime", "late-batches"])
    elif kind in ("release", "due"):
        chosen[kind] = huge
    elif kind == "processing":
        chosen["processing"] = [huge, *chosen["processing"][1:]]
    elif kind == "dates":  # a calendar; floats hold its decimals up to about 1e12
        for product, field in itertools.product(products, ("release", "due")):
            if field == "release" or product.get(field) is not None:
                product[field] = product.get(field, 0) + min(huge, 10**12)
    else:
        pairs = list(itertools.permutations(names, 2))
        pairs = rng.sample(pairs, 1 if kind == "set-up" else rng.randint(1, len(pairs) * 2 // 3))
        kept = [setup for setup in data.get("setups", []) if (setup["from"], setup["to"]) not in pairs]
        data["setups"] = kept + [{"from": before, "to": after, "time": huge} for before, after in pairs]
    if kind == "tour":
        objective = "makespan"
        for product in products:
            product["release"] = 0
    return kind, Plant.from_dict(data), objective


def _hundredths(table):
    if isinstance(table, list):
        return [_hundredths(entry) for entry in table]
    return table if math.isinf(table) else round(Fraction(repr(table)) * 100)


def exact_values(plant, objective):
    """Return the objective of every sequence as a fraction, by raising whole-number events until all rules hold."""
    arrays, units = plant.arrays, len(plant.units)
    fields = "processing", "transfer", "max_hold", "min_wait", "max_wait", "setup", "release", "due", "pool_cleaning"
    work, move, hold, least, most, setup, release, due, cleaning = (
        _hundredths(getattr(arrays, field).tolist()) for field in fields
    )
    kind, pools, weight = arrays.setup_kind.tolist(), arrays.pool.tolist(), list(map(Fraction, arrays.weight.tolist()))

    def events(earlier, p):
        fill, leave = [release[p]] * units, [0] * units
        for before, _, left in earlier[-1:]:
            fill = [max(fill[u], left[u] + move[before][u + 1] + setup[kind[before]][kind[p]][u]) for u in range(units)]
        lags = [(leave, u, fill, u, move[p][u] + work[p][u]) for u in range(units)]
        for u, pool in enumerate(pools[p]):
            users = [batch for batch in earlier if pools[batch[0]][u] == pool]
            if pool >= 0 and len(users) >= arrays.pool_count[pool]:
                other, filled, _ = users[-arrays.pool_count[pool]]
                leave[u] = filled[u + 1] + move[other][u + 1] + cleaning[pool]
            lags += [(fill, u + 1, leave, u, least[p][u]), (leave, u, fill, u + 1, -most[p][u])]
            lags += [(fill, u, leave, u, -hold[p][u] - work[p][u] - move[p][u])]
        while broken := [lag for lag in lags if lag[0][lag[1]] < lag[2][lag[3]] + lag[4]]:
            for later, i, sooner, j, lag in broken:
                later[i] = max(later[i], sooner[j] + lag)
        return p, fill, leave

    def value(timed):
        done = [(p, leave[-1] + move[p][-1]) for p, _, leave in timed]
        if objective == "makespan":
            return done[-1][1]
        if objective == "flowtime":
            return sum(time - release[p] for p, time in done)
        if objective == "weighted-flowtime":
            return sum(weight[p] * (time - release[p]) for p, time in done)
        if objective == "late-batches":
            return sum(100 * weight[p] for p, time in done if time > due[p])
        late = [(p, max(0, time - due[p])) for p, time in done]
        return sum(weight[p] * time for p, time in late) if objective == "tardiness" else max(time for _, time in late)

    values = {}

    def extend(timed, left):
        if not left:
            values[tuple(plant.product_names[p] for p, _, _ in timed)] = Fraction(value(timed), 100)
        for p in set(left):
            extend([*timed, events(timed, p)], left[: left.index(p)] + left[left.index(p) + 1 :])

    extend([], [p for p, count in enumerate(arrays.batches.tolist()) for _ in range(count)])
    return values


def verdict(values, status, value, bound, sequence):
    """Return "proved", "found" (the optimum, unproved), "missed", or "false" for an untrue claim of any kind."""
    optimum = min(values.values())
    if sequence is None:
        return "missed" if status == "stopped" and bound <= optimum else "false"
    real = values[tuple(sequence)]
    rounding = Fraction(1e-9 + 4 * math.ulp(float(real)))  # all that a float can say
    if bound > optimum + rounding or value < real - rounding:
        return "false"
    if status == "optimal":
        return "proved" if max(real, Fraction(value)) <= optimum + rounding else "false"
    return "found" if real <= optimum + rounding else "missed"


def judge_model(seed, batches=None):
    """Return the verdict on `models.solve` for one case."""
    kind, plant, objective = extreme_case(seed, batches)
    formulation = "textbook" if seed % 7 == 0 else "strong"
    model = models.tour_model(plant) if kind == "tour" else models.flowshop_model(plant, objective, formulation)
    found = models.solve(model)
    return verdict(exact_values(plant, objective), found.status, found.value, found.bound, found.sequence)


def judge_method(seed, batches=None):
    """Return the verdict on the method `milp` for one case."""
    _, plant, objective = extreme_case(seed, batches)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        found = solve(plant, "milp", objective, workers=1)
    return verdict(exact_values(plant, objective), found.status, found.value, found.lower_bound, found.sequence)
