"""Scaling a plant's times to whole numbers: exactly where a common unit exists, else rounded so that bounds hold."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import Objective

# Floats hold whole numbers exactly up to here, with room for adding a head to a tail.
_LARGEST = 2**51
_FLOAT_NOISE = 2e-14
_DURATIONS = ("processing", "transfer", "min_wait", "pool_cleaning", "setup", "release")
_LIMITS = ("max_hold", "max_wait", "due")


@dataclass(frozen=True)
class Scale:
    """A plant in whole ticks. Unless it is `exact`, no sequence takes longer on it than on the true times."""

    arrays: PlantArrays
    tick: Fraction
    cost_unit: Fraction
    exact: bool


def to_scale(arrays: PlantArrays, objective: Objective) -> Scale:
    """Scale a plant by the largest tick that divides all of its times."""
    horizon = arrays.horizon
    limits = {name: np.where(getattr(arrays, name) < horizon, getattr(arrays, name), np.inf) for name in _LIMITS}
    if "tardiness" not in objective:
        limits["due"] = np.full(arrays.product_count, np.inf)
    arrays = replace(arrays, **limits)

    weight, weight_unit, exact_weights = np.ones(arrays.product_count), Fraction(1), True
    if objective == "tardiness":
        weight_unit, exact_weights = _unit([arrays.weight], arrays.batches @ arrays.weight, 2**26)
        weight = (np.rint if exact_weights else np.floor)(_in_units(arrays.weight, weight_unit))
    summands = max(1.0, arrays.batches @ weight) if objective in ("flowtime", "tardiness") else 1.0
    tick, exact = _unit([getattr(arrays, name) for name in _DURATIONS + _LIMITS], horizon, _LARGEST / summands)

    scaled = {name: _in_units(getattr(arrays, name), tick) for name in _DURATIONS + _LIMITS}
    if exact:
        whole = {name: np.rint(values) for name, values in scaled.items()}
    else:
        whole = {name: (np.floor if name in _DURATIONS else np.ceil)(values) for name, values in scaled.items()}
        # The greatest stay in a unit counts from `fill`, so it must not shrink with the two times rounded down.
        whole["max_hold"] += np.ceil(
            scaled["processing"] - whole["processing"] + (scaled["transfer"] - whole["transfer"])[:, :-1]
        )
    return Scale(replace(arrays, weight=weight, **whole), tick, tick * weight_unit, exact and exact_weights)


def _in_units(values: np.ndarray, unit: Fraction) -> np.ndarray:
    return values * float(unit.denominator) / float(unit.numerator)


def _unit(parts: list[np.ndarray], span: float, most: float) -> tuple[Fraction, bool]:
    """Return a unit of which `span` is at most `most`, and whether every value is a multiple of it."""
    values = np.unique(np.concatenate([part[np.isfinite(part) & (part > 0)] for part in parts]))
    if not len(values):
        return Fraction(1), True
    if values[-1] > 1e-200:
        scale = 10 ** max(0, -math.ceil(math.log10(values[-1])))
        while values[-1] * scale < 2**62:
            scaled = values * float(scale)
            off = scaled[np.abs(scaled - np.rint(scaled)) > _FLOAT_NOISE * scaled]
            if not len(off):
                unit = Fraction(int(np.gcd.reduce(np.rint(scaled).astype(np.int64))), scale)
                if span / unit <= most:
                    return unit, True
                break
            scale *= _denominator(float(off[-1]))
    return Fraction(2) ** max(-1000, math.frexp(max(span, values[-1]))[1] - math.floor(math.log2(most))), False


def _denominator(value: float) -> int:
    """Return the denominator of a simple fraction such as a third or a minute, and else that of one more decimal."""
    fraction = Fraction(value).limit_denominator(3600)
    return fraction.denominator if abs(fraction - Fraction(value)) <= _FLOAT_NOISE * value / 2 else 10
