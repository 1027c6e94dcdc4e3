"""A planner's month: 300 batches on 12 units, with shifts, changeovers and due dates. Plan it, then replan it.

The replan comes after ten days, when a unit fails for a day and five rush orders arrive. Beside each plan stands
that of dispatching by due date.
"""

import time
import warnings

import numpy as np

import batchplant as bp
from batchplant.experiments import generate
from benchmarks import suites

DAY = 24 * 60  # minutes


def month(seed: int) -> bp.Plant:
    """Orders are due at the end of a shift on one of 20 working days."""
    plant = generate(300, 4, seed, longest=220, setups=90, families=8, parallel=3, unrelated=True, shifts=True)
    rng = np.random.default_rng(seed)
    week, day = np.divmod(rng.integers(0, 20, 300), 5)
    due = plant.clock.number(plant.plan_start.date()) + (7 * week + day) * DAY + 22 * 60
    dated = zip(plant.products, due, rng.integers(1, 6, 300), strict=True)
    return plant.replace(products=[product.replace(due=date, weight=weight) for product, date, weight in dated])


def disrupted(plant: bp.Plant, now: float) -> bp.Plant:
    rush = [p.replace(name=f"Rush {p.name}", due=now + DAY, weight=10) for p in plant.products[:5]]
    failure = {"units": [plant.units[4]], "from": now, "to": now + DAY}
    return plant.replace(products=[*plant.products, *rush], downtime=[failure])


def by_due_date(plant: bp.Plant) -> list[str]:
    return [product.name for product in sorted(plant.products, key=lambda product: product.due)]


def main() -> None:
    warnings.simplefilter("ignore", bp.InputWarning)
    print(suites.machine())
    print(
        "| Seed | Plan | Seconds | By due date | Replan | Seconds | By due date | Batches moved |\n" + "|---" * 8 + "|"
    )
    bp.solve(month(0), objective="tardiness", time_limit=0.2)
    for seed in range(3):
        plant, began = month(seed), time.perf_counter()
        plan = bp.solve(plant, objective="tardiness", time_limit=10, workers=1)
        planned = time.perf_counter() - began
        now = plant.clock.number(plant.plan_start.date()) + 10 * DAY + 6 * 60
        later, began = disrupted(plant, now), time.perf_counter()
        again = bp.replan(later, plan, now, time_limit=5, workers=1)
        replanned = time.perf_counter() - began
        rules = bp.solve(plant, by_due_date, "tardiness"), bp.replan(later, plan, now, by_due_date)
        moved = sum(move.change == "moved" for move in again.moves)
        print(
            f"| {seed} | {plan.value / 60:,.0f} | {planned:.1f} | {rules[0].value / 60:,.0f} "
            f"| {again.value / 60:,.0f} | {replanned:.1f} | {rules[1].value / 60:,.0f} | {moved} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
