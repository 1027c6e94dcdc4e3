"""Refusing, before any search, a product that downtime leaves no room for."""

import itertools

import numpy as np

from batchplant.common.errors import InputError
from batchplant.common.text import number
from batchplant.kernels.stages.downtime import opening
from batchplant.kernels.stages.placing import ANY_UNIT
from batchplant.problems.stages.problem import StagedProblem

_MOST_ROUTES = 2000


def require_fit(problem: StagedProblem) -> None:
    """Find each product a route on which it fits between the downtimes, or raise an error that names its visit."""
    ticks = problem.ticks
    if not ticks.down_every.any():
        return
    waiting = np.flatnonzero((ticks.begun_unit < 0).all(axis=1))
    products, first = np.unique(ticks.products[waiting], return_index=True)
    for product, batch in zip(products.tolist(), waiting[first].tolist(), strict=True):
        if (units := problem.placer.route_alone(batch, [ANY_UNIT] * ticks.stage_count)) is None:
            choices = [_fitting_units(problem, product, stage) for stage in range(ticks.stage_count)]
            for tried, route in enumerate(itertools.product(*choices)):
                if (units := problem.placer.route_alone(batch, route)) is not None or tried == _MOST_ROUTES:
                    break
            else:
                raise InputError(
                    f"Product {problem.plant.product_names[product]!r} fits between no downtimes: each of its visits "
                    "would alone, but its storage does not let it wait between them. Allow it to wait, or open longer."
                )
        if units is not None:
            problem.placer.fallback_units[product] = units


def _fitting_units(problem: StagedProblem, product: int, stage: int) -> list[int]:
    ticks, plant = problem.ticks, problem.plant
    allowed = [unit for unit in ticks.stage_units[stage].tolist() if ticks.allowed[product, unit]]
    stays = ticks.processing[product] + ticks.transfer_in[product, stage] + ticks.transfer_out[product, stage]
    earliest = max(ticks.release[product], ticks.now[0])
    fitting = [unit for unit in allowed if opening(problem.shop, unit, earliest, stays[unit], 0.0) < np.inf]
    if allowed and not fitting:
        length = f"{number(float(stays[allowed].min() * problem.scale.tick))} {plant.time_unit or ''}".strip()
        raise InputError(
            f"Product {plant.product_names[product]!r} needs {length} in one piece on "
            f"{', '.join(plant.units[unit] for unit in allowed)}, but no opening between the downtimes there is that "
            "long. Nothing is paused: give the unit longer working hours, or split the step."
        )
    return fitting or [-1]
