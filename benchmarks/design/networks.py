"""Seeded layered networks for the PSW benchmarks. This file is imported by them, and not run."""

import numpy as np

from batchplant.psw import Network

# Layers and width, by the number of activities other than demands. The last has 2,000 with its demands.
SHAPES = {26: (3, 4), 50: (4, 6), 102: (5, 10), 202: (5, 20), 2000: (13, 74)}


def layered_network(size: int, seed: int) -> Network:
    """Return layers of materials, each with two rival sources, and a demand for each material of the last layer.

    A process has two random feeds from the layer before. A third of the processes spoil 10% of their batches into
    one waste storage, which is burnt or recycled. A is from 20 to 3,000, Ψ about 2 to 20, and a demand from 10,000
    to 90,000. Raw materials cost 1 to 3, and processing up to 1.
    """
    layers, width = SHAPES[size]
    random = np.random.default_rng([size, seed])

    def costs(name: str, cheapest: float, dearest: float) -> dict:
        setup, capital, price = random.uniform([20, 1.5, cheapest], [3000, 19.5, dearest]).tolist()
        return {"name": name, "setup_cost": setup, "capital_cost": capital, "price": price}

    materials = [[f"m{layer}.{place}" for place in range(width)] for layer in range(layers)]
    purchases = [costs(f"buy {raw}{rival}", 1, 3) | {"storage": raw} for raw in materials[0] for rival in "ab"]
    processes = [costs("recycle", 0, 3) | {"feeds": {"waste": 1}, "products": {materials[0][0]: 1}}]
    for layer in range(1, layers):
        for material, rival in ((material, rival) for material in materials[layer] for rival in "ab"):
            first, second = random.choice(materials[layer - 1], 2, replace=False).tolist()
            share = random.uniform(0.3, 0.7)
            process = costs(f"make {material}{rival}", 0, 1)
            process |= {"feeds": {first: share, second: 1 - share}, "products": {material: 1}}
            if random.random() < 1 / 3:
                process |= {"failure": "batch", "availability": 0.9, "long_cycle_batches": 10, "wastes": {"waste": 1}}
            processes.append(process)
    names = [name for layer in materials for name in layer]
    return Network(
        name=f"layered-{size}-{seed}",
        storages=[{"name": name, "holding_cost": 0.3, "capital_cost": 0.05} for name in [*names, "waste"]],
        purchases=purchases,
        processes=processes,
        disposals=[costs("burn", 0, 1) | {"storage": "waste"}],
        demands=[
            {"name": f"sell {name}", "storage": name, "rate": random.uniform(1e4, 9e4), "order_interval": 0.02}
            for name in materials[-1]
        ],
    )
