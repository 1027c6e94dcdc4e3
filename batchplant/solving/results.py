"""The one place that builds a `Result`: it checks the schedule, and decides what has been proved."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from batchplant.common.errors import disproved, warn
from batchplant.common.installed import versions
from batchplant.common.units import distinct, in_units
from batchplant.exact.line.heads import exact_optimum
from batchplant.plant import Plant, Progress, Result, Schedule, check
from batchplant.plant.objectives import Objective
from batchplant.problems.line.search import LineSearch
from batchplant.problems.scale import Scale
from batchplant.solving.methods import AnySearch

EXACT_ARITHMETIC = "exact arithmetic"


def build_result(
    search: AnySearch,
    method: str,
    warnings: list[str],
    refine: bool = False,
    given: Schedule | None = None,
) -> Result:
    """Time the best candidate on the true values, check it, and state its value and bound.

    With `refine`, a line's search that has ended on rounded numbers with no proof for the true ones goes on exactly.
    A `given` schedule takes the candidate's place, with its times as they are.
    """
    problem: Any = search.problem
    plant, scale, best, trace = problem.plant, problem.scale, search.best, list(search.trace)
    found_by, proved_by, bound = search.found_by or method, search.bound_by, scale.value(search.bound)
    if given is not None:
        value = value_of(given, problem.objective, scale)
    else:
        value = scale.value(search.cost) if scale.exact else problem.true_value(best)
    rounding = 0 if scale.exact else _rounding_allowance(scale, value)
    if bound > value + max(rounding, _float_error(scale)):
        disproved(f"The bound from {proved_by} was above the value of a schedule, and is dropped.")
        bound = Fraction(0)
    elif search.proved and abs(value - bound) <= rounding:
        bound = value
    elif search.proved and given is None:
        if (
            refine
            and isinstance(search, LineSearch)
            and (optimum := exact_optimum(plant.arrays, problem.objective, search.budget))
        ):
            found_by = EXACT_ARITHMETIC if optimum[1] < value else found_by
            best, value, bound, proved_by = *optimum, optimum[1], EXACT_ARITHMETIC
            trace.append(Progress(search.budget.elapsed, float(value), float(value), EXACT_ARITHMETIC))
        else:
            bound = max(Fraction(0), bound - _float_error(scale))
            warn(
                "This is optimal for the plant with its numbers rounded, but not proved for the true ones: "
                "their sizes or digits span more than an integer holds. Round them, or bring the largest down."
            )

    schedule = problem.schedule(best) if given is None else given
    _verify(plant, schedule, problem.objective, float(value))
    return Result(
        schedule=schedule,
        method=method,
        objective=problem.objective.name,
        value=float(value),
        # A gap too small for a float to show must not read as a proof.
        lower_bound=float(value) if bound == value else min(float(bound), math.nextafter(float(value), 0)),
        runtime=search.budget.elapsed,
        seed=search.seed,
        found_by=found_by,
        proved_by=proved_by if bound == value else None,
        interrupted=search.budget.interrupted,
        trace=tuple(trace),
        warnings=(*plant.warnings, *warnings),
        time_limit=None if method == "evaluate" or math.isinf(search.budget.time_limit) else search.budget.time_limit,
        iterations=search.budget.iterations,
        workers=search.workers,
        versions=versions(),
    )


def value_of(schedule: Schedule, objective: Objective, scale: Scale) -> Fraction:
    """Return a schedule's value, free of the floating-point error in times that are whole ticks."""
    plant = schedule.plant
    products, ticks = plant.indices(schedule.sequence), in_units(schedule.completion - scale.origin, scale.tick)
    if scale.exact_times and scale.time_stretch.factor == 1 and np.abs(ticks - np.rint(ticks)).max() < 1e-6:
        return scale.true_value(plant.stage_arrays, products, np.rint(ticks))
    return Fraction(objective.cost(plant.stage_arrays, products, schedule.completion))


def _rounding_allowance(scale: Scale, value: Fraction) -> Fraction:
    """How far from a proved bound a value still counts as optimal, where numbers had to be rounded.

    It is tied to the plant's smallest numbers, so that no large one can hide a real difference.
    """
    arrays = scale.reduced
    least_time = distinct([arrays.processing, arrays.transfer, arrays.setup]).min(initial=np.inf)
    least = distinct([arrays.weight]).min(initial=np.inf) * (1 if scale.objective.counts_late else least_time)
    allowance = Fraction(min(1e-9 * value, 1e-4 * least))
    return allowance if allowance >= _float_error(scale) else Fraction(0)


def _float_error(scale: Scale) -> Fraction:
    """How finely floats can tell the times apart, as a cost of the lightest batch."""
    arrays = scale.reduced
    lightest = distinct([arrays.weight]).min(initial=1.0)
    return Fraction(0 if scale.exact else lightest * math.ulp(arrays.horizon))


def _verify(plant: Plant, schedule: Schedule, objective: Objective, value: float) -> None:
    """Raise unless the schedule keeps every rule, and its own times give the value as nearly as floats can show."""
    if broken := check(plant, schedule):
        raise RuntimeError(f"A schedule failed its check. This is a fault in batchplant. {broken[0]}")
    products, blur = plant.indices(schedule.sequence), 1e-12 * schedule.completion
    least, most = (objective.cost(plant.stage_arrays, products, schedule.completion + d) for d in (-blur, blur))
    if not least * (1 - 1e-12) <= value <= most * (1 + 1e-12):
        raise RuntimeError(f"The schedule's value is {least}, not {value}. This is a fault in batchplant.")
