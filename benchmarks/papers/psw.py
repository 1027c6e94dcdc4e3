"""The PSW paper's Fig. 7, statement by statement, and the linearisation error against the number of segments.

    python -m benchmarks.papers.psw [--quick] [--out FOLDER]

The paper's numbers are lost, so the process of Fig. 7 and the plant of Fig. 6 have our own.
--out also draws Fig. 7 there. No figure that this prints depends on the machine.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from batchplant.io import read_network
from batchplant.psw import Network, design, sensitivity
from benchmarks.design.networks import layered_network

QUANTITIES = ["batch_size", "cycle_time", "cost", "storage_size"]


def figure_7(capital_cost: float) -> pd.DataFrame:
    """Return the curves of a process with A = 100, H/2 + b = 0.3 and x = 0.2, at an output of 10,000."""
    network = Network(
        storages=[{"name": name, "holding_cost": 0.4, "capital_cost": 0.1} for name in ("feed", "product")],
        processes=[
            {"name": "I1", "feeds": {"feed": 1}, "products": {"product": 1}, "setup_cost": 100}
            | {"capital_cost": capital_cost, "feed_fraction": 0.2, "discharge_fraction": 0.2}
        ],
    )
    return sensitivity(network, "I1", rate=10_000)


def statements(curves: pd.DataFrame) -> dict[str, str]:
    """Return how far each of the paper's statements holds."""
    # Each is indexed by type (1, 2), η and α.
    ordered = curves.sort_values(["failure", "long_cycle_batches", "availability"], ascending=[False, True, True])
    alphas = np.unique(curves["availability"])
    values = {name: ordered[name].to_numpy().reshape(2, -1, len(alphas)) for name in QUANTITIES}
    batch, cycle, cost, storage = (values[name][:, :, :-1] for name in QUANTITIES)  # α = 1 is where they meet

    def verdict(holds: np.ndarray) -> str:
        return "holds" if holds.all() else f"holds at {holds.sum()} of {holds.size} points"

    def spread(name: str, axis: int) -> np.ndarray:
        """Return, for each type, the greatest ratio along η (axis 1) or along α (axis 2)."""
        return (values[name].max(axis) / values[name].min(axis)).max(axis=1)

    peaks = [
        ", ".join(f"{alphas[at]:g}" for at in range(1, len(curve) - 1) if curve[at - 1] < curve[at] > curve[at + 1])
        for curve in values["storage_size"][1]
    ]
    found = {
        "All curves meet at α = 1": verdict(np.array([np.allclose(v[..., -1], v[0, 0, -1]) for v in values.values()])),
        "The cycle rises with α": verdict(np.diff(values["cycle_time"]) > 0),
        "The cost falls with α": verdict(np.diff(values["cost"]) < 0),
        "Type 2 has the larger batch": verdict(batch[1] > batch[0]),
        "Type 2 has the larger cycle": verdict(cycle[1] > cycle[0]),
        "Type 2 has the larger cost": verdict(cost[1] > cost[0]),
        "Type 2 has the smaller storage": verdict(storage[1] < storage[0]),
        "A larger η shrinks batch and cycle": verdict(np.diff([batch, cycle], axis=2) < 0),
        "A larger η raises cost and storage": verdict(np.diff([cost, storage], axis=2) > 0),
        "Type 1's batch barely moves": "by a factor of {:.2f}, and type 2's by {:.2f}".format(*spread("batch_size", 2)),
        "Type 2's storage has a peak": "at α = " + "; ".join(peak or "none" for peak in peaks) + " (η = 5; 10; 20)",
    }
    for name in QUANTITIES:
        factors = zip((1, 2), spread(name, 1), spread(name, 2), strict=True)
        found[f"Factor on {name.replace('_', ' ')}, by η against by α"] = "; ".join(
            f"type {kind}: {by_eta:.2f} against {by_alpha:.2f}" for kind, by_eta, by_alpha in factors
        )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="fewer networks and segments")
    parser.add_argument("--out", type=Path, help="a folder for the picture")
    arguments = parser.parse_args()

    curves = figure_7(capital_cost=50)
    print("| Statement | Capital dominates (a = 50) | Stock dominates (a = 0.5) |\n|---|---|---|")
    for (statement, first), second in zip(statements(curves).items(), statements(figure_7(0.5)).values(), strict=True):
        print(f"| {statement} | {first} | {second} |")
    if arguments.out:
        from batchplant.report import save

        arguments.out.mkdir(parents=True, exist_ok=True)
        save(curves, arguments.out / "psw-fig7.png")

    groups = {"psw-fig6": [read_network("psw-fig6")]}
    if not arguments.quick:
        groups["Five networks of 26"] = [layered_network(26, seed) for seed in range(5)]
    optima = {name: np.array([design(network).total_cost for network in group]) for name, group in groups.items()}
    print("\n| Segments |" + "".join(f" {name}: bound below | design above |" for name in groups))
    print("|---:|" + "---:|---:|" * len(groups))
    for segments in (1, 2, 4) if arguments.quick else (1, 2, 4, 8, 16, 32):
        cells = []
        for name, group in groups.items():
            designs = [design(network, segments=segments, time_limit=600) for network in group]
            below = np.mean([1 - each.lower_bound / best for each, best in zip(designs, optima[name], strict=True)])
            above = np.mean([each.total_cost / best - 1 for each, best in zip(designs, optima[name], strict=True)])
            cells += [f"{abs(below):.4%}", f"{abs(above):.4%}"]
        print(f"| {segments} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
