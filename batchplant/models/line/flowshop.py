"""The position MILP: as a public Pyomo model of a plant, and as a method that searches and proves."""

from __future__ import annotations

import math
import numbers
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, shown, warn
from batchplant.models.highs.careful import CarefulSearch, suits_highs, too_fine
from batchplant.models.highs.program import TIGHT
from batchplant.models.highs.solver import Solver
from batchplant.models.highs.watch import OutOfTime
from batchplant.models.line.building import Proof, time_scale
from batchplant.models.line.formulation import Formulation, as_formulation
from batchplant.models.line.positions import build_positions
from batchplant.plant import Plant
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import MAKESPAN, Objective, as_objective
from batchplant.plant.plant import require_plant

if TYPE_CHECKING:
    from batchplant.problems.line.search import LineSearch

_UNDER_HALF_A_TICK = 0.45  # costs are whole numbers, so any two this close are equal


def flowshop_model(
    plant: Plant, objective: str = "makespan", formulation: str = "strong", *, horizon: float | None = None
) -> Any:
    """Return a Pyomo model whose optimum is a plant's best sequence, in the plant's own names and time units.

    Parameters
    ----------
    plant
        The line to sequence, with any storage policy.
    objective
        A name in `OBJECTIVES`.
    formulation
        ``strong``, or the smaller and slower ``textbook``.
    horizon
        A time by which every batch is done. Give one if rules that you add can delay batches, as a shutdown does.
        By default the big-M values allow only for the plant's own rules.

    Returns
    -------
    pyomo.core.ConcreteModel
        The binary ``assign[product, position]`` is the sequence, and ``fill`` and ``leave``, by position and unit,
        are the times. docs/milp.md lists every variable and constraint.

    Raises
    ------
    InputError
        If an argument is not valid, or the model would have more than 5 million nonzeros.

    Examples
    --------
    >>> model = flowshop_model(Plant.from_times([[3, 1], [2, 4]], products="AB"))
    >>> print(model.one_batch_per_position[1].expr)
    assign[A,1] + assign[B,1]  ==  1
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
            if math.isfinite(bound):
                search.raise_bound(offset + proof.whole(bound), "milp")

        solver, options = Solver(model), proof.options(search.seed, budget.iterations)
        matrix = solver.matrix(budget, time_scale(arrays)[0], 1.0)
        if is_trusted := suits_highs(solver, matrix):
            outcome = solver.solve(
                budget,
                abs_gap=proof.gap,
                warm_start=True,
                options=options,
                on_progress=on_progress,
                on_solution=on_solution,
                until=lambda: search.finished,
            )
            if search.finished or outcome.status != "optimal":
                return
        careful = CarefulSearch(solver, matrix, budget, _UNDER_HALF_A_TICK, options | TIGHT, on_solution)
        careful.run(highs_has_run=is_trusted)
        if math.isfinite(bound := careful.bound):
            search.raise_bound(offset + math.ceil(bound), "milp")
        if not search.finished and budget.iterations is None:
            warn(f"The method milp stopped without a proof. {too_fine(matrix)} The method bnb has no such limit.")


def _from_first_date(ticks: PlantArrays, objective: Objective) -> tuple[PlantArrays, int]:
    """Count time from the first date, so that calendar times cost no precision. Also return what that takes off."""
    origin = min(ticks.release.min(), ticks.due.min())
    shifted = replace(ticks, release=ticks.release - origin, due=ticks.due - origin)
    return shifted, int(origin) if objective == MAKESPAN else 0
