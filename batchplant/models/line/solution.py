"""Solving a sequencing model that its user may have changed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.core as pyo

from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import InputError, disproved, shown
from batchplant.models.highs.careful import CarefulSearch, Number, suits_highs, too_fine
from batchplant.models.highs.matrix import Matrix
from batchplant.models.highs.program import BOUND_ERROR, TIGHT, Program
from batchplant.models.highs.settling import settled
from batchplant.models.highs.solver import Solver
from batchplant.models.highs.watch import OutOfTime
from batchplant.models.line.building import time_scale
from batchplant.models.line.schedules import schedule_of
from batchplant.plant import Schedule

_TOLERANCE = 1e-4  # two values are equal if they differ by this share of the objective's finest step
_SETTLING_SECONDS = 0.2  # after the time limit, for the LP that moves the times forward


@dataclass(frozen=True)
class Solution:
    """What `solve` found. The values of all variables are in the model.

    Attributes
    ----------
    status
        ``optimal`` when proved, and ``feasible`` when not. Without a solution it is ``infeasible``, ``unbounded``,
        or ``stopped`` if the search ended before it knew.
    value
        The objective of the solution, or None without one.
    bound
        The best value that any solution could have. It is infinite while nothing is known.
    sequence
        The product at each position. It is None without a solution, or if a relaxed model gives no sequence.
    nodes
        How many nodes of branch and bound were explored.
    runtime
        Seconds taken.
    interrupted
        Whether Ctrl-C ended the search.
    reason
        Why the status is ``feasible`` or ``stopped``, as a sentence. Otherwise it is None.
    schedule
        The solution's own times, to chart and to `check`. They keep the constraints that were added to the model,
        which `evaluate` knows nothing of. It is None where `sequence` is.

    Examples
    --------
    >>> from batchplant.models import flowshop_model
    >>> from batchplant.plant import Plant
    >>> solution = solve(flowshop_model(Plant.from_times([[3, 1], [2, 4]])), time_limit=0)
    >>> solution.status, solution.value, solution.reason
    ('stopped', None, 'The time limit was reached.')
    """

    status: Literal["optimal", "feasible", "infeasible", "unbounded", "stopped"]
    value: float | None
    bound: float
    sequence: tuple[str, ...] | None
    nodes: int
    runtime: float
    interrupted: bool
    reason: str | None = None
    schedule: Schedule | None = field(default=None, compare=False)


class _Found(NamedTuple):
    """How a search ended, with the objective turned into one to minimise. A proof has `bound` equal to `value`."""

    value: Number = math.inf
    bound: Number = -math.inf
    nodes: int = 0
    is_unbounded: bool = False
    reason: str = "A limit or a gap in the options ended the search."


def solve(
    model: Any,
    *,
    time_limit: float | None = None,
    start: Iterable[object] | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve a sequencing model with HiGHS, along with any linear constraints or objective that were added to it.

    Where one number dwarfs the rest, such as a forbidden changeover of 1e9, the answer is checked in exact
    arithmetic. Ctrl-C returns the best solution so far.

    Parameters
    ----------
    model
        A model from `flowshop_model` or `tour_model`. Its variables hold the solution afterwards.
    time_limit
        Seconds. By default there is no limit.
    start
        A sequence to begin from: a product name for each batch.
    seed
        The seed of HiGHS's random choices.
    options
        Options of HiGHS, by name. ``time_limit`` among them is the same as the argument.

    Returns
    -------
    Solution
        The status, value, bound, sequence and schedule.

    Raises
    ------
    InputError
        If the model has a part that HiGHS cannot take, such as a nonlinear term, a disjunction that was not
        transformed, or a domain with steps. Also if an option is unknown, or two time limits differ.

    Examples
    --------
    >>> from batchplant.models import flowshop_model
    >>> from batchplant.plant import Plant
    >>> model = flowshop_model(Plant.from_times([[3, 1], [2, 4]], products="AB"))
    >>> solve(model).value
    7.0
    >>> model.assign["A", 1].fix(1)
    >>> solution = solve(model)
    >>> solution.sequence, solution.value
    (('A', 'B'), 9.0)
    >>> model.fill[2, "U1"].setlb(10)
    >>> solve(model).schedule.fill.tolist()
    [[0.0, 3.0], [10.0, 12.0]]
    """
    if not isinstance(model, pyo.Block) or not hasattr(model, "plant"):
        raise InputError(f"The model is {shown(model)}. Give one from flowshop_model or tour_model.")
    settings = {"random_seed": whole_number(seed, "The seed", 0) % 2**31, **(options or {})}
    in_options = settings.pop("time_limit", time_limit)
    if time_limit not in (None, in_options):
        raise InputError(f"The time limit is {shown(time_limit)}, but {shown(in_options)} in the options. Give one.")
    budget, solver, found = Budget(in_options), Solver(model), _Found()
    Program().configure(settings)
    if start is not None:
        _start_from(model, start)
    with budget.catching_interrupts(), suppress(OutOfTime):
        matrix = solver.matrix(budget, *time_scale(model.plant.arrays))
        if start is None and not suits_highs(solver, matrix):
            _start_from(model, model.plant.batch_names)  # the careful search is slow to find a first solution
        found = _search(solver, matrix, budget, settings, warm_start=start is not None)
        if found.value < math.inf and not found.is_unbounded:
            time_left = Budget(_SETTLING_SECONDS) if budget.expired else budget
            values = settled(matrix, np.array(solver.loaded(), dtype=float), solver.time_factor, time_left)
            solver.load(values.tolist())

    ending = found.nodes, budget.elapsed, budget.interrupted
    bound = float(found.bound)
    if found.is_unbounded:
        return Solution("unbounded", None, -solver.sign * math.inf, None, *ending)
    if found.bound == math.inf:
        return Solution("infeasible", None, solver.sign * math.inf, None, *ending)
    value = None if found.value == math.inf else solver.sign * float(found.value) + 0.0
    sequence = None if value is None else _sequence(model)
    schedule = None if sequence is None else schedule_of(model, sequence)
    if value is not None and found.bound == found.value:
        return Solution("optimal", value, value, sequence, *ending, schedule=schedule)
    bound = solver.sign * (bound if bound <= found.bound else math.nextafter(bound, -math.inf))
    reason = found.reason
    if budget.expired:
        reason = "Ctrl-C ended the search." if budget.interrupted else "The time limit was reached."
    return Solution("stopped" if value is None else "feasible", value, bound, sequence, *ending, reason, schedule)


def _search(solver: Solver, matrix: Matrix, budget: Budget, options: dict[str, Any], warm_start: bool) -> _Found:
    """Take the word of HiGHS where it can be trusted and its own answer bears it out. Otherwise search with care."""
    tolerance, found = _TOLERANCE * matrix.cost_step, _Found()
    if is_trusted := suits_highs(solver, matrix):
        options = TIGHT | options if solver.objective_factor < 1 else options
        outcome = solver.solve(budget, warm_start=warm_start, options=options)
        claimed, error = solver.sign * outcome.bound, BOUND_ERROR * matrix.largest_term + tolerance
        found = _Found(math.inf, claimed - error, outcome.nodes, outcome.status == "unbounded")
        if outcome.value is None:
            return found
        # A binary of 0.999999 lets a big M leak, so the times are found again with every choice made exactly.
        exact = solver.solve_with_choices_fixed(budget)
        if exact.status != "infeasible":
            value = solver.sign * (outcome.value if exact.value is None else exact.value)
            value = _without_noise(value, tolerance)
            found = found._replace(value=value, bound=_unless_disproved(found.bound, value))
            is_closed = found.bound > -math.inf and exact.value is not None and value - claimed <= tolerance
            if is_closed and 2 * error <= matrix.cost_step:
                return found._replace(bound=value)
            if outcome.status != "optimal":
                return found
    with suppress(OutOfTime):
        careful = CarefulSearch(solver, matrix, budget, tolerance, options)
        careful.run(highs_has_run=is_trusted)
        if careful.value < math.inf or found.value == math.inf:
            bound = max(careful.bound, _unless_disproved(found.bound, careful.value))
            reason = found.reason if careful.nodes >= options.get("mip_max_nodes", math.inf) else too_fine(matrix)
            value = _without_noise(careful.value, tolerance)
            bound = value if bound == careful.value else bound
            return _Found(value, bound, found.nodes + careful.nodes, careful.is_unbounded, reason)
    return found


def _without_noise(value: Any, tolerance: float) -> Any:
    """Return 9 rather than 8.999999997, which the solver's leeway in the rows allows."""
    short = float(f"{float(value):.9g}")
    return short if abs(short - value) <= min(tolerance, 1e-7) else value


def _unless_disproved(bound: Number, value: Number) -> Number:
    """Return a bound from HiGHS, or no bound if a solution's value is below it."""
    if bound <= value:
        return bound
    disproved("A bound from HiGHS was above the value of a solution, and is dropped.")
    return -math.inf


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
        from batchplant.models.line.subtours import sequence_of

        tails, heads = np.array([[model.nodes.ord(node) - 1 for node in arc] for arc in chosen]).reshape(-1, 2).T
        walk = sequence_of(tails, heads, len(names))
        sequence = tuple(names[node] for node in walk if node < len(names))
    return sequence if Counter(sequence) == Counter(model.plant.batch_names) else None
