"""Tiny networks in which one number dwarfs the rest, and their exact optimum by enumerating vertices in fractions."""

import itertools
import math
import random
import warnings
from fractions import Fraction

from batchplant import psw
from batchplant.common.errors import InputError, InputWarning
from tests.psw.networks import activity_flows

KINDS = ("purchases", "processes", "disposals", "demands")


def extreme_network(seed):
    """Return the data of a network in which one price, set-up cost or rate is 1e6 to 1e15 times the usual.

    In half of them each material also has its own unit, from 1e-4 to 1e6. In a quarter, the large price stands
    on several activities, as a penalty does. Some have no design, and some an unlimited profit.
    """
    draw = random.Random(seed)
    names = [f"s{index}" for index in range(draw.choice([1, 2, 2, 3, 3]))]
    has_units = draw.random() < 0.5
    unit = {name: 10.0 ** draw.randint(-4, 6) if has_units else 1.0 for name in names}
    demand = round(10 ** draw.uniform(1, 5), 1)

    def number(least, most, scale=1.0):
        return float(f"{draw.uniform(least, most) * scale:.4g}")

    def activity(scale=1.0, **keys):
        keys |= {"setup_cost": number(20, 3000) * (draw.random() > 0.1), "capital_cost": number(1, 8, 1 / scale)}
        keys["price"] = number(0, 5, 1 / scale) * (draw.random() > 0.2)
        if draw.random() < 0.4:
            keys |= {"availability": draw.choice([0.7, 0.9]), "long_cycle_batches": 10}
        if (chance := draw.random()) < 0.25:  # a limit that just meets the demand leaves the duals open
            keys["max_rate"] = float(f"{demand * scale:.12g}") if chance < 0.06 else number(0.1, 2, demand * scale)
        elif chance < 0.3:
            keys["min_rate"] = number(0.01, 0.3, demand * scale)
        return keys

    def transfer(name):
        return activity(unit[name], storage=name, transfer_fraction=number(0, 0.4))

    def process():
        source, target = draw.sample(names, 2)
        keys = activity(feeds={source: unit[source]}, products={target: unit[target]}, feed_fraction=number(0, 0.4))
        if draw.random() < 0.3:
            other, share = draw.choice([name for name in names if name != target]), draw.randint(1, 5) / 10
            keys["products"] = {target: float(f"{(1 - share) * unit[target]:.4g}")}
            keys["products"][other] = float(f"{share * unit[other]:.4g}")
        if "availability" in keys and draw.random() < 0.5:
            waste = draw.choice(names)
            keys |= {"failure": "batch", "wastes": {waste: unit[waste]}}
        return keys

    def sale(name, is_fixed):
        keys = {"storage": name, "order_interval": number(0.01, 0.05)}
        if is_fixed:
            return keys | {"rate": float(f"{demand * unit[name]:.12g}")}
        limit = {"max_rate": number(0.2, 2, demand * unit[name])} if draw.random() < 0.85 else {"min_rate": 0}
        return keys | limit | {"price": number(0, 12, 1 / unit[name])}

    data = {
        "storages": [{"name": name, "holding_cost": number(0.5, 6, 1 / unit[name])} for name in names],
        "purchases": [transfer(name) for name in [names[0], names[-1], *draw.choices(names, k=draw.randint(0, 2))]],
        "processes": [process() for _ in range(draw.randint(1, 3) if names[1:] else 0)],
        "disposals": [transfer(name) for name in draw.choices(names, k=draw.randint(0, 1))],
        "demands": [sale(names[-1], draw.random() < 0.8)],
    }
    if draw.random() < 0.4:
        data["demands"].append(sale(draw.choice(names), draw.random() < 0.5))
    rows = [row for kind in KINDS for row in data[kind]]
    for index, row in enumerate(rows):
        row["name"] = f"a{index}"

    key, factor = draw.choice(["price"] * 4 + ["rate"] * 3 + ["setup_cost"]), 10.0 ** draw.randint(6, 15)
    if key == "rate":
        row = draw.choice(rows + data["demands"] * 2)
        key = next((key for key in ("rate", "max_rate", "min_rate") if key in row), "max_rate")
        row[key] = min(number(1, 9, factor * demand * unit.get(row.get("storage"), 1)), 1e18)
    else:
        payers = [row for row in rows if key == "price" or key in row]
        for row in draw.sample(payers, min(len(payers), 3 if draw.random() < 0.25 else 1)):
            sign = -1 if key == "price" and draw.random() < 0.1 else 1
            row[key] = sign * min(number(1, 9, factor / unit.get(row.get("storage"), 1)), 1e18)
    return data


def _typed(value):
    if isinstance(value, dict):
        return {key: _typed(entry) for key, entry in value.items()}
    return Fraction(repr(value)) if isinstance(value, int | float) else value


def _eliminated(rows, columns):
    """Return rows that each hold one of these columns alone, and the rest of the rows, by Gauss and Jordan."""
    solved, rest = {}, list(rows)
    for column in columns:
        if (pivot := next((row for row in rest if row[column]), None)) is not None:
            rest.remove(pivot)
            pivot = [entry / pivot[column] for entry in pivot]

            def cleared(row, pivot=pivot, column=column):
                return [a - row[column] * b for a, b in zip(row, pivot, strict=True)] if row[column] else row

            solved, rest = {key: cleared(row) for key, row in solved.items()} | {column: pivot}, [*map(cleared, rest)]
    return solved, rest


def _vertices(matrix, limits):
    """Yield every vertex of ``matrix x = 0`` within the limits: each basis, with each choice of limits outside it."""
    free = [column for column, (low, high) in enumerate(limits) if low < high]
    for basis in itertools.combinations(free, rank := len(_eliminated(matrix, free)[0])):
        solved, rest = _eliminated(matrix, basis)
        choices = [{0} if column in basis else set(pair) - {math.inf} for column, pair in enumerate(limits)]
        for corner in itertools.product(*choices) if len(solved) == rank else ():
            rates, running = list(corner), [(column, rate) for column, rate in enumerate(corner) if rate]
            for column, row in solved.items():
                rates[column] = -sum(row[other] * rate for other, rate in running)
            is_balanced = not any(sum(row[other] * rate for other, rate in running) for row in rest)
            if is_balanced and all(limits[column][0] <= rates[column] <= limits[column][1] for column in basis):
                yield rates


def _root(value):
    return Fraction(math.isqrt(int(value * 10**100)), 10**50)


def exact_optimum(data):
    """Return the least cost, with square roots to 50 places. It is inf with no design, and -inf with no limit."""
    stores = {row["name"]: _typed(row) for row in data["storages"]}
    rows = [(kind, _typed(row)) for kind in KINDS for row in data.get(kind, ())]
    gains = {name: [Fraction(0)] * len(rows) for name in stores}
    prices, squares, limits = [], [], []
    for column, (kind, row) in enumerate(rows):
        psi = row.get("capital_cost", 0)
        for name, share, width in activity_flows(kind, row):
            gains[name][column] += share
            psi += (stores[name]["holding_cost"] / 2 + stores[name].get("capital_cost", 0)) * width
        prices.append(psi * row["order_interval"] - row.get("price", 0) if kind == "demands" else row.get("price", 0))
        squares.append(4 * row.get("setup_cost", 0) * psi)
        limits.append((row.get("rate", row.get("min_rate", 0)), row.get("rate", row.get("max_rate", math.inf))))
    matrix = list(gains.values())

    def linear(rates):
        return sum(price * rate for price, rate in zip(prices, rates, strict=True))

    def cost(rates):
        return linear(rates) + sum(_root(square * rate) for square, rate in zip(squares, rates, strict=True) if rate)

    least = min(map(cost, _vertices(matrix, limits)), default=math.inf)
    if least < math.inf and any(
        price < 0 and high == math.inf for price, (_, high) in zip(prices, limits, strict=True)
    ):
        directions = _vertices(matrix, [(0, int(high == math.inf)) for _, high in limits])
        return -math.inf if any(linear(direction) < 0 for direction in directions) else least
    return least


def verdict(data, **options):
    """Return ``proved``, ``unproved`` (optimal, with a gap), ``missed``, ``refused`` (rightly) or ``false: ...``."""
    optimum = exact_optimum(data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            result = psw.design(psw.Network.from_dict(data), **options)
    except psw.InfeasibleError:
        return "refused" if optimum == math.inf else "false: called infeasible"
    except InputError as error:
        is_right = optimum == -math.inf and "profit is unlimited: running more of 'a" in str(error)
        return "refused" if is_right else f"false: {error}"
    if optimum in (math.inf, -math.inf):
        return f"false: {result!r}, where the optimum is {optimum}"
    excess = Fraction(result.total_cost) - optimum
    if result.lower_bound > optimum or excess < -abs(optimum) / 10**9:
        return f"false: {result!r} with the bound {result.lower_bound!r}, where the optimum is {float(optimum)!r}"
    if excess > abs(optimum) / 10**6 * (1 + Fraction(1, 10**5)):
        return "missed" if result.status == "feasible" else f"false: {result!r}, against {float(optimum)!r}"
    return "proved" if result.status == "optimal" else "unproved"
