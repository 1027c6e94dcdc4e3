"""Timing by raising events until every rule holds, and optima by enumeration. Slow, and unlike the kernels."""

import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
from pydantic import BaseModel

from batchplant.plant import OBJECTIVES, Schedule


def _limit(limit, name):
    return limit.get(name, math.inf) if isinstance(limit, dict) else math.inf if limit is None else limit


def _in_fractions(value):
    if isinstance(value, BaseModel):
        names = [*type(value).model_fields, *(["gaps"] if hasattr(value, "gaps") else [])]
        return SimpleNamespace(**{name: _in_fractions(getattr(value, name)) for name in names})
    if isinstance(value, dict):
        return {key: _in_fractions(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return tuple(map(_in_fractions, value))
    if isinstance(value, float):
        return int(value) if value.is_integer() and value < 2**53 else Fraction(repr(value))
    return value


class Rules:
    def __init__(self, plant, exact=False):
        """With `exact`, each number is the fraction that its digits spell."""
        plant = _in_fractions(plant) if exact else plant
        self.plant, self.units, self.gaps, self.noise = plant, len(plant.units), plant.gaps, 0 if exact else 1e-13
        self.setups = {(setup.from_, setup.to): setup.time for setup in plant.setups}

    def transfer(self, product):
        return product.transfer or [0] * (self.units + 1)

    def setup(self, before, after, unit):
        for first in before.name, before.family:
            for second in after.name, after.family:
                if (time := self.setups.get((first, second))) is not None:
                    return time[unit] if isinstance(time, tuple) else time
        return 0

    def time_next(self, earlier, product):
        """Return (product, fills, leaves) of one more batch after the `earlier` such triples."""
        a, t, name = self.transfer(product), product.processing, product.name
        fill, leave = [product.release] * self.units, [0] * self.units
        if earlier:
            before, _, left = earlier[-1]
            for u in range(self.units):
                fill[u] = max(fill[u], left[u] + self.transfer(before)[u + 1] + self.setup(before, product, u))
        lags = [(leave, u, fill, u, a[u] + t[u]) for u in range(self.units)]
        for u, gap in enumerate(self.gaps):
            hold = 0 if gap.policy == "ZW" else _limit(gap.max_hold, name)
            least = 0 if (wait := _limit(gap.min_wait, name)) == math.inf else wait
            most = 0 if gap.policy in ("NIS", "ZW") else _limit(gap.max_wait, name)
            users, count, cleaning = earlier, gap.count, 0
            for group in gap.tanks:
                if name in group.products:
                    least, most = a[u + 1], _limit(group.max_time, name) - a[u + 1]
                    users = [batch for batch in earlier if batch[0].name in group.products]
                    count, cleaning = group.count, group.cleaning
            if count and len(users) >= count:
                other, filled, _ = users[-count]
                leave[u] = filled[u + 1] + self.transfer(other)[u + 1] + cleaning
            lags += [(fill, u + 1, leave, u, least), (leave, u, fill, u + 1, -most)]
            lags += [(fill, u, leave, u, -hold - t[u] - a[u])]
        moved = True
        while moved:
            moved = False
            for later, i, sooner, j, lag in lags:
                if later[i] < sooner[j] + lag - self.noise * sooner[j]:
                    later[i], moved = sooner[j] + lag, True
        return product, fill, leave

    def time(self, sequence):
        by_name, timed = {product.name: product for product in self.plant.products}, []
        for name in sequence:
            timed.append(self.time_next(timed, by_name[name]))
        return timed

    def values(self, timed):
        done = [(product, leave[-1] + self.transfer(product)[-1]) for product, _, leave in timed]
        late = [(p.weight, 0 if p.due is None else max(0, time - p.due)) for p, time in done]
        return {
            "makespan": max(time for _, time in done),
            "flowtime": sum(time - product.release for product, time in done),
            "max-tardiness": max(time for _, time in late),
            "tardiness": sum(weight * time for weight, time in late),
            "weighted-flowtime": sum(product.weight * (time - product.release) for product, time in done),
            "late-batches": sum(p.weight for p, time in done if p.due is not None and time - self.noise * time > p.due),
        }


def reference_schedule(plant, sequence):
    rules = Rules(plant)
    products, fill, leave = zip(*rules.time(sequence), strict=True)
    transfer = np.array([rules.transfer(product) for product in products])
    start = np.array(fill) + transfer[:, :-1]
    end = start + np.array([product.processing for product in products])
    return Schedule(plant, tuple(sequence), fill, start, end, leave, np.array(leave) + transfer[:, 1:])


def reference_value(plant, sequence, objective, exact=False):
    rules = Rules(plant, exact)
    return rules.values(rules.time(sequence))[objective]


def enumerated_optima(plant, exact=False):
    """Return the least value of each objective over all sequences."""
    rules, best = Rules(plant, exact), dict.fromkeys(OBJECTIVES, math.inf)
    left = {product.name: product.batches for product in plant.products}

    def extend(timed):
        values = rules.values(timed) if timed else dict.fromkeys(OBJECTIVES, 0)
        if all(values[objective] >= best[objective] for objective in OBJECTIVES):
            return  # no objective falls as batches are added
        if not any(left.values()):
            best.update({objective: min(best[objective], values[objective]) for objective in OBJECTIVES})
        for product in rules.plant.products:
            if left[product.name]:
                left[product.name] -= 1
                extend([*timed, rules.time_next(timed, product)])
                left[product.name] += 1

    extend([])
    return best
