"""Smaller stand-ins for numbers that dwarf the rest, such as a forbidden set-up or the weight of a rush order.

A giant outweighs all that the ordinary numbers can add up to. A stand-in that still does so ranks all schedules in the
same order, and leaves the bits of an integer to the ordinary numbers.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from batchplant.common.units import as_written, common_unit, distinct, in_units
from batchplant.plant.arrays import AnyArrays, Arrays

_GIANT = 1000  # times the next smaller value
_MOST_GIANTS = 20_000


class Stretch(NamedTuple):
    """The way back from stand-ins. A total is some `step`s, plus at most `rest` either way from ordinary numbers."""

    step: Fraction = Fraction(1)
    rest: Fraction = Fraction(0)
    factor: Fraction = Fraction(1)  # a giant divided by its stand-in
    whole_steps: bool = True

    def restore(self, total: Fraction) -> Fraction:
        """Return the least that a total can be with the giants put back."""
        steps = max(Fraction(0), (total - self.rest) / self.step)
        return total + (math.ceil(steps) if self.whole_steps else steps) * self.step * (self.factor - 1)

    def summed(self, total_weight: Fraction, weight_unit: Fraction | None) -> "Stretch":
        """Return the way back for a weighted sum of such totals."""
        return Stretch(self.step * (weight_unit or 1), self.rest * total_weight, self.factor, weight_unit is not None)


def shrink_times(arrays: AnyArrays, summands: float) -> tuple[AnyArrays, Stretch] | None:
    """Replace giant times, if each is a multiple of one number but for an ordinary remainder.

    The stand-in outweighs the ordinary part of `summands` times together.
    """
    values = distinct(arrays.times)
    for first in np.flatnonzero(values[1:] > _GIANT * values[:-1]) + 1:
        if len(values) - first > _MOST_GIANTS:
            continue
        giants = [as_written(value) for value in values[first:]]
        denominator = math.lcm(*(giant.denominator for giant in giants))
        for base in giants[0], Fraction(math.gcd(*(int(giant * denominator) for giant in giants)), denominator):
            parts = [(round(giant / base), giant - round(giant / base) * base) for giant in giants]
            rest = _longest_path(_with_values(arrays, values[first:], [abs(remainder) for _, remainder in parts]))
            step = Fraction(10) ** math.ceil(math.log10(4 * rest * summands))
            if base >= 10 * step:
                stand_ins = [count * step + remainder for count, remainder in parts]
                return _with_values(arrays, values[first:], stand_ins), Stretch(step, Fraction(rest), base / step)
    return None


def _with_values(arrays: AnyArrays, old: np.ndarray, new: list[Fraction]) -> AnyArrays:
    floats = np.array(new, dtype=float)
    changed: dict[str, Any] = {}
    for name in arrays.DURATIONS + arrays.LIMITS:
        values = changed[name] = np.array(getattr(arrays, name))
        giant = np.isfinite(values) & (values >= old[0])
        values[giant] = floats[np.searchsorted(old, values[giant])]
    return replace(arrays, **changed)


def _longest_path(arrays: Arrays) -> float:
    """The most that one chain of rules can add to a lateness or take from it."""
    hold, wait, due = (np.nan_to_num(getattr(arrays, name), posinf=0) for name in arrays.LIMITS)
    return 2 * arrays.horizon + float(arrays.batches @ (hold.sum(axis=1) + wait.sum(axis=1)) + due.max())


class Weights(NamedTuple):
    """Weights as whole multiples of `unit`. Unless they are `exact`, none is above its true value."""

    whole: np.ndarray
    unit: Fraction
    exact: bool
    stretch: Stretch = Stretch()


def whole_weights(weight: np.ndarray, batches: np.ndarray, most: float) -> Weights:
    """Scale weights so that those of all batches add up to at most `most`."""
    unit, exact = common_unit(distinct([weight]), batches @ weight, most)
    return Weights((np.rint if exact else np.floor)(in_units(weight, unit)), unit, exact)


def least_giant(weight: np.ndarray) -> float | None:
    """Return the least of the weights that dwarf the rest, if there are any."""
    values = distinct([weight])
    ratios = values[1:] / values[:-1]
    return float(values[ratios.argmax() + 1]) if ratios.max(initial=0) > _GIANT else None


def shrink_weights(weight: np.ndarray, batches: np.ndarray, most: float, latest: int) -> Weights:
    """Do as `whole_weights`, with stand-ins where giants would round the others away. No lateness exceeds `latest`."""
    plain, threshold = whole_weights(weight, batches, most), least_giant(weight)
    if plain.exact or threshold is None:
        return plain
    is_giant = weight >= threshold
    heavy = whole_weights(np.where(is_giant, weight, 0), batches, max(4 * (batches @ is_giant), most ** (1 / 3)))
    room = most // (batches @ heavy.whole + 1)
    light = whole_weights(np.where(is_giant, 0, weight), batches, max(room / (latest + 1), math.sqrt(room) / 16, 1))
    rest = int(batches @ light.whole) * latest
    step = int(min(rest + 1, room))
    if step < 1 or heavy.unit <= step * light.unit or not heavy.whole[is_giant].all():
        return plain
    stretch = Stretch(Fraction(step), Fraction(rest), heavy.unit / (step * light.unit))
    return Weights(light.whole + step * heavy.whole, light.unit, light.exact and heavy.exact and step > rest, stretch)
