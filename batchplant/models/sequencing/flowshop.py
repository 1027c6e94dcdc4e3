"""The position MILP: as a public Pyomo model of a plant, and as a method that searches and proves."""

from __future__ import annotations

import math
import numbers
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, shown
from batchplant.models.highs.solver import Solver
from batchplant.models.sequencing.building import OutOfTime, Proof
from batchplant.models.sequencing.formulation import Formulation, as_formulation
from batchplant.models.sequencing.positions import build_positions
from batchplant.plant import Plant
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import as_objective
from batchplant.plant.plant import require_plant

if TYPE_CHECKING:
    from batchplant.line.search import LineSearch


def flowshop_model(
    plant: Plant, objective: str = "makespan", formulation: str = "strong", *, horizon: float | None = None
) -> Any:
    """Return the Pyomo model of a plant's best sequence, in its own names and time units. See docs/milp.md.

    `formulation` is ``strong`` or ``textbook``. Big-M values come from the data. If rules that you add can delay
    batches, such as a shutdown, give a `horizon` by which all are done.
    """
    if horizon is not None and not (isinstance(horizon, numbers.Real) and 0 < float(horizon) < math.inf):
        raise InputError(f"The horizon is {shown(horizon)}. Give a positive time.")
    chosen = Formulation(require_plant(plant).arrays, as_objective(objective), as_formulation(formulation), horizon)
    model = build_positions(chosen, plant.product_names, plant.units, Budget())
    model.plant = plant
    return model


def solve_milp(search: LineSearch, formulation: str = "strong") -> None:
    """Start HiGHS from the incumbent, and pass on each better sequence and bound until they meet or time is up.

    `budget.iterations` limits the nodes.
    """
    budget, objective = search.budget, search.problem.objective
    arrays, offset = _from_first_date(search.problem.ticks, objective)
    chosen = Formulation(arrays, objective, as_formulation(formulation))
    chosen.enforce_limit()
    if search.finished or budget.iterations == 0:
        return
    with budget.catching_interrupts(), suppress(OutOfTime):
        products, positions = range(arrays.product_count), range(1, arrays.batch_count + 1)
        model = build_positions(chosen, products, range(arrays.unit_count), budget)
        assign = [[model.assign[product, position] for product in products] for position in positions]
        for row, chosen_product in zip(assign, search.sequence.tolist(), strict=True):
            for product, variable in enumerate(row):
                variable.set_value(int(product == chosen_product), skip_validation=True)
        proof = Proof(max(search.cost - offset, chosen.largest_term))

        def on_solution() -> None:
            sequence = np.array([[variable.value for variable in row] for row in assign]).argmax(axis=1)
            search.offer(sequence.astype(np.int32), "milp")

        def on_progress(_: float | None, bound: float) -> None:
            # A bound above a real sequence's cost could only come from numerical trouble.
            if math.isfinite(bound) and (cost := offset + proof.whole(bound)) <= search.cost:
                search.raise_bound(cost, "milp")

        Solver(model).solve(
            budget,
            abs_gap=proof.gap,
            warm_start=True,
            options=proof.options(search.seed, budget.iterations),
            on_progress=on_progress,
            on_solution=on_solution,
            until=lambda: search.finished,
        )


def _from_first_date(ticks: PlantArrays, objective: str) -> tuple[PlantArrays, int]:
    """Count time from the first date, so that calendar times cost no precision. Also return what that takes off."""
    origin = min(ticks.release.min(), ticks.due.min())
    return replace(ticks, release=ticks.release - origin, due=ticks.due - origin), int(origin) * (
        objective == "makespan"
    )
