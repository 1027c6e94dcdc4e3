"""Networks for the PSW tests, and their optimum by enumerating vertices with formulas written out afresh."""

import itertools
import math
from pathlib import Path

import numpy as np

from batchplant.io import read_network
from batchplant.psw import Network

SYRUP = Path(__file__).parents[2] / "examples" / "syrup.toml"


def changed(network, name, /, **changes):
    """Return a network in which the storage or activity of that name has some keys changed."""
    data = network.to_dict()
    for rows in data.values():
        for row in rows if isinstance(rows, list) else ():
            if row["name"] == name:
                row.update(changes)
    return Network.from_dict(data)


def rework_plant(demand=20_000):
    return changed(read_network("rework-plant"), "market", rate=demand)


def one_storage(purchase=None, demand=None, storage=None, **more):
    """Return the economic order quantity problem of Snyder's stockpyl, with some keys changed."""
    return Network(
        storages=[{"name": "tank", "holding_cost": 0.225} | (storage or {})],
        purchases=[{"name": "buy", "storage": "tank", "setup_cost": 8} | (purchase or {})],
        demands=[
            {"name": "sell", "storage": "tank", "rate": 1300, "order_interval": 0.1, "transfer_fraction": 1}
            | (demand or {})
        ],
        **more,
    )


def random_network(seed, demands=None):
    """Return rival suppliers and routes with spoilage and recycling. Some have limits, a price or a free loop."""
    random = np.random.default_rng(seed)
    first, second = demands or 10 ** random.uniform(2, 5, 2)

    def activity(name, **keys):
        alpha = random.choice([1, 0.9, 0.8])
        setup = 10 ** random.uniform(1, 3.5) * (random.random() > 0.08)
        price = random.uniform(0, 6) * (seed % 4 > 0)
        failures = {"availability": alpha, "long_cycle_batches": 10}
        return (
            {"name": name, "setup_cost": setup, "capital_cost": random.uniform(0, 5), "price": price} | failures | keys
        )

    def process(name, feeds, product):
        share = random.uniform(0.2, 0.8) if len(feeds) > 1 else 1
        keys = {"feeds": dict(zip(feeds, (share, 1 - share), strict=False)), "products": {product: 1}}
        keys |= {"feed_fraction": random.uniform(0, 0.5), "discharge_fraction": random.uniform(0, 0.5)}
        if random.random() < 0.6:
            keys |= {"failure": "batch", "wastes": {"waste": 1}}
        return activity(name, **keys)

    limit = {"max_rate": first * random.uniform(0.1, 1)} if seed % 3 == 0 else {}
    wanted = {"rate": second}
    if seed % 5 == 0:
        wanted = {"min_rate": 0, "max_rate": second, "price": random.uniform(0, 25)}
    orders = {"order_interval": 0.02, "availability": 0.9, "long_cycle_batches": 4, "transfer_fraction": 0.1}
    return Network(
        storages=[
            {"name": name, "holding_cost": random.uniform(0.5, 5), "capital_cost": random.uniform(0, 1)}
            for name in ("a", "b", "middle", "p", "q", "waste")
        ],
        purchases=[
            activity("a1", storage="a", **limit),
            activity("a2", storage="a", transfer_fraction=0.2),
            activity("b1", storage="b"),
        ],
        processes=[
            process("middle1", "ab", "middle"),
            process("p1", ["middle"], "p"),
            process("p2", "ab", "p"),
            process("q1", ["middle", "b"], "q"),
            process("q2", "ap"[seed % 2], "q"),
            process("recycle", ["waste"], random.choice(["a", "b", "middle"])),
        ],
        disposals=[activity("burn", storage="waste")],
        demands=[
            {"name": "sell p", "storage": "p", "rate": first} | orders,
            {"name": "sell q", "storage": "q"} | wanted | orders,
        ],
    )


def activity_flows(kind, row):
    """Yield storage, signed rate share and lead + lag, from the table in docs/psw.md."""
    alpha, eta = row.get("availability", 1), row.get("long_cycle_batches", 1)

    def lost_time(x):
        return alpha * (1 - x) + 2 * (1 - alpha) * eta

    if kind != "processes":
        yield row["storage"], 1 if kind == "purchases" else -1, lost_time(row.get("transfer_fraction", 0))
        return
    x_in, x_out, swing = row.get("feed_fraction", 0), row.get("discharge_fraction", 0), 2 * alpha * (1 - alpha) * eta
    table = {"feeds": (-1, lost_time(x_in)), "products": (1, lost_time(x_out))}
    if row.get("failure") == "batch":
        table = {
            "feeds": (-1, 1 - x_in),
            "products": (alpha, alpha * (1 - x_out) + swing),
            "wastes": (1 - alpha, (1 - alpha) * (1 - x_out) + swing),
        }
    for key, (share, width) in table.items():
        for storage, amount in row.get(key, {}).items():
            yield storage, share * amount, width * amount


def cheapest_vertex(network):
    """Return the least cost over every basis, and every choice of limits for the rates outside it."""
    data = network.to_dict()
    stores = {row["name"]: (index, row) for index, row in enumerate(data["storages"])}
    rows = [(kind, row) for kind in ("purchases", "processes", "disposals", "demands") for row in data.get(kind, ())]
    matrix, price, root, limits = np.zeros((len(stores), len(rows))), [], [], []
    for column, (kind, row) in enumerate(rows):
        psi = row.get("capital_cost", 0)
        for name, share, width in activity_flows(kind, row):
            index, store = stores[name]
            matrix[index, column] += share
            psi += (store["holding_cost"] / 2 + store.get("capital_cost", 0)) * width
        price.append(psi * row["order_interval"] - row.get("price", 0) if kind == "demands" else row.get("price", 0))
        root.append(2 * math.sqrt(row.get("setup_cost", 0) * psi))
        limits.append((row.get("rate", row.get("min_rate", 0)), row.get("rate", row.get("max_rate", math.inf))))
    lower, upper = np.array(limits).T
    bases = np.array(list(itertools.combinations(np.flatnonzero(lower < upper), np.linalg.matrix_rank(matrix))))
    bases = bases[np.abs(np.linalg.det(matrix.T[bases])) > 1e-12]
    # What one unit of each rate does to the basic ones. Rounding is cleared here, before scales are mixed.
    effects = -np.linalg.solve(matrix.T[bases].transpose(0, 2, 1), matrix)
    effects[np.abs(effects) < 1e-12] = 0
    best = math.inf
    for corner in itertools.product(*({low, high} - {math.inf} for low, high in limits)):
        rates = np.tile(np.array(corner, dtype=float), (len(bases), 1))
        np.put_along_axis(rates, bases, 0, axis=1)
        np.put_along_axis(rates, bases, np.einsum("bij,bj->bi", effects, rates), axis=1)
        rates = rates[((rates >= lower) & (rates <= upper * (1 + 1e-14))).all(axis=1)]
        best = min(best, (rates @ price + np.sqrt(rates) @ root).min(initial=math.inf))
    return best
