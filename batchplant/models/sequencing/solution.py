"""Solving a sequencing model that its user may have changed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pyomo.core as pyo

from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import InputError, shown
from batchplant.models.highs.solver import Solver


@dataclass(frozen=True)
class Solution:
    """What `solve` found. The model's variables hold the rest.

    `status` is ``optimal`` when proved, ``feasible`` when not, and without a solution ``infeasible``,
    ``unbounded`` or ``stopped``. Then `value` and `sequence` are None. `bound` is infinite while nothing is known.
    """

    status: Literal["optimal", "feasible", "infeasible", "unbounded", "stopped"]
    value: float | None
    bound: float
    sequence: tuple[str, ...] | None
    nodes: int
    runtime: float
    interrupted: bool


def solve(
    model: Any,
    *,
    time_limit: float | None = None,
    start: Iterable[object] | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve a `flowshop_model` or `tour_model` with HiGHS, with whatever linear rules or objective were added.

    `start` is a sequence to begin from, and `options` go to HiGHS. Ctrl-C returns the best solution so far.

    >>> from batchplant.models import flowshop_model
    >>> from batchplant.plant import Plant
    >>> model = flowshop_model(Plant.from_times([[3, 1], [2, 4]], products="AB"))
    >>> solve(model).value
    7.0
    >>> model.assign["A", 1].fix(1)
    >>> solution = solve(model)
    >>> solution.sequence, solution.value
    (('A', 'B'), 9.0)
    """
    if not isinstance(model, pyo.Block) or not hasattr(model, "plant"):
        raise InputError(f"The model is {shown(model)}. Give one from flowshop_model or tour_model.")
    budget, settings = Budget(time_limit), {"random_seed": whole_number(seed, "The seed", 0) % 2**31, **(options or {})}
    if start is not None:
        _start_from(model, start)
    solver = Solver(model)
    if solver.objective_factor < 1:  # the times are large, and small ones among them should still count
        settings = {"mip_feasibility_tolerance": 1e-8} | settings
    with budget.catching_interrupts():
        outcome = solver.solve(budget, warm_start=start is not None, options=settings)
        if outcome.value is None:
            status = "stopped" if outcome.status == "optimal" else outcome.status
            return Solution(status, None, outcome.bound, None, outcome.nodes, budget.elapsed, budget.interrupted)
        # A binary of 0.999999 lets a big M leak, so the times are found again with every choice made exactly.
        exact = solver.solve_with_choices_fixed(budget).value
    value = float(f"{outcome.value if exact is None else exact:.13g}")
    tolerance = 1e-5 / solver.objective_factor + 1e-9 * abs(value)  # that of HiGHS, in the model's units
    proved = math.isfinite(outcome.bound) and abs(value - outcome.bound) <= tolerance
    return Solution(
        "optimal" if proved else "feasible",
        value,
        value if proved else outcome.bound,
        _sequence(model),
        outcome.nodes,
        budget.elapsed,
        budget.interrupted,
    )


def _start_from(model: Any, start: Iterable[object]) -> None:
    names = [model.plant.product_names[index] for index in model.plant.indices(start)]
    if hasattr(model, "assign"):
        choices, counts = model.assign, Counter((name, position) for position, name in enumerate(names, 1))
    else:
        choices, counts = model.follows, Counter(pairwise([model.nodes.last(), *names, model.nodes.last()]))
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(counts[variable.index()] if variable.parent_component() is choices else None)


def _sequence(model: Any) -> tuple[str, ...] | None:
    """Read the sequence, or return None if the model was so relaxed that its solution is not one."""
    names = model.plant.product_names
    choices = model.assign if hasattr(model, "assign") else model.follows
    values = {index: variable.value or 0 for index, variable in choices.items()}
    if any(abs(value - round(value)) > 1e-5 for value in values.values()):
        return None
    chosen = [index for index, value in values.items() for _ in range(round(value))]
    if hasattr(model, "assign"):
        sequence = tuple(name for name, _ in sorted(chosen, key=lambda index: index[1]))
    else:
        from batchplant.models.sequencing.subtours import sequence_of

        tails, heads = np.array([[model.nodes.ord(node) - 1 for node in arc] for arc in chosen]).reshape(-1, 2).T
        walk = sequence_of(tails, heads, len(names))
        sequence = tuple(names[node] for node in walk if node < len(names))
    return sequence if Counter(sequence) == Counter(model.plant.batch_names) else None
