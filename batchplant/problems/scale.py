"""A plant in whole numbers: exactly where they fit an integer, else rounded so that every bound still holds."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Generic, NamedTuple

import numpy as np

from batchplant.common.errors import InputError
from batchplant.common.units import as_written, common_unit, distinct, in_units
from batchplant.plant.arrays import AnyArrays, Arrays
from batchplant.plant.objectives import Objective
from batchplant.plant.stage_arrays import StageArrays
from batchplant.problems.giants import Stretch, Weights, least_giant, shrink_times, shrink_weights, whole_weights

# Floats hold whole numbers exactly up to here, with room for adding a head to a tail.
_LARGEST = 2**51


@dataclass(frozen=True)
class Scale(Generic[AnyArrays]):
    """The way from a plant's numbers to whole ones, and back.

    `reduced` is the plant with time counted from `origin`, and stand-ins for giant times. `ticks` is that in whole
    multiples of `tick`, with whole weights. A *cost* is the objective on `ticks`.
    """

    objective: Objective
    reduced: AnyArrays
    ticks: AnyArrays
    tick: Fraction
    origin: int
    overdue: Fraction  # the part of the objective that was incurred by `origin`
    late_by: np.ndarray  # [P], how late each product was by then
    weights: Weights
    time_stretch: Stretch
    cost_stretch: Stretch
    exact_times: bool

    @property
    def exact(self) -> bool:
        """Whether `value` gives a cost's true value. If not, it gives a lower bound."""
        stretch = self.cost_stretch
        unambiguous = stretch.factor == 1 or (stretch.whole_steps and stretch.step > 2 * stretch.rest)
        return self.exact_times and self.weights.exact and unambiguous

    def value(self, cost: int) -> Fraction:
        """Return the least value of the objective that a schedule with this cost, or a higher one, can have."""
        if self.objective.since == "release" and not self.exact_times:
            # Rounding a release date down can lengthen a flowtime, by less than a tick for each batch.
            cost = max(0, cost - int(self.ticks.batches @ self.ticks.weight if self.objective.summed else 1))
        weighted = self.weights.stretch.restore(Fraction(cost)) * self.weights.unit
        if self.objective.counts_late:
            return weighted + self.overdue
        return self.cost_stretch.restore(weighted * self.tick + self.overdue)

    def true_times(self, times: np.ndarray) -> np.ndarray:
        """Return times in the plant's own terms. They are given in ticks where those are exact, else as `reduced`."""
        numerator, denominator = (float(part) for part in self._timing_unit.as_integer_ratio())
        step, factor = self.time_stretch.step, self.time_stretch.factor
        if factor == 1:
            return (times * numerator + self.origin * denominator) / denominator
        times = times + float(self.origin / self._timing_unit)
        steps = np.rint(times / float(step / self._timing_unit))
        return (
            steps * float(step * factor) + (times - steps * float(step / self._timing_unit)) * numerator / denominator
        )

    def true_value(self, plant: Arrays, products: np.ndarray, completion: np.ndarray) -> Fraction:
        """Return the objective of batches that are complete at these times, given as for `true_times`."""
        arrays = self.ticks if self.exact_times else self.reduced
        late = np.maximum(0, completion - self.objective.dates(arrays)[products])
        if not self.objective.summed:
            return self.time_stretch.restore(Fraction(late.max()) * self._timing_unit + self.overdue)
        weight = plant.weight[products] if self.objective.weighted else np.ones(len(products))
        if self.objective.counts_late:
            return sum(map(as_written, weight[late > 0]), self.overdue)
        if self.exact and self.cost_stretch.factor == 1:
            return self.value(int(self.ticks.weight[products] @ late))
        if self.cost_stretch.factor == 1 and least_giant(weight) is None:
            return Fraction(math.fsum(weight * late)) * self._timing_unit + self.overdue
        terms = (
            as_written(w) * self.time_stretch.restore(Fraction(time) * self._timing_unit + self.late_by[product])
            for w, time, product in zip(weight, late, products, strict=True)
        )
        return sum(terms, Fraction(0))

    @property
    def _timing_unit(self) -> Fraction:
        return self.tick if self.exact_times else Fraction(1)


def to_scale(arrays: AnyArrays, objective: Objective, most_ticks: int = _LARGEST) -> Scale[AnyArrays]:
    """Scale a plant by the largest tick that divides all of its times, so that no time exceeds `most_ticks`."""
    arrays = _without_idle_numbers(arrays, objective)
    scale = _scale(arrays, objective, Stretch(), most_ticks)
    if scale.exact_times or arrays.has_calendar:
        return scale
    weights = whole_weights(arrays.weight, arrays.batches, 2**14)
    shrunk = shrink_times(arrays, max(1.0, arrays.batches @ weights.whole) if objective.summed else 1.0)
    return scale if shrunk is None else _scale(shrunk[0], objective, shrunk[1], most_ticks)


def _without_idle_numbers(arrays: AnyArrays, objective: Objective) -> AnyArrays:
    """Drop the limits that no schedule can reach, and the dates and weights that the objective does not use."""
    beyond = arrays.horizon * (1 + 1e-12)
    limits: dict[str, Any] = {
        name: np.where(getattr(arrays, name) < beyond, getattr(arrays, name), np.inf) for name in arrays.LIMITS
    }
    weight = arrays.weight if objective.weighted else np.ones(arrays.product_count)
    if objective.since != "due":
        limits["due"] = np.full(arrays.product_count, np.inf)
    elif objective.weighted:
        weight = np.where(np.isinf(limits["due"]), 0, weight)
    return replace(arrays, weight=weight, **limits)


def _scale(arrays: AnyArrays, objective: Objective, stretch: Stretch, most_ticks: int) -> Scale[AnyArrays]:
    origin = 0 if arrays.has_calendar else math.floor(arrays.release.min())
    reduced, overdue, late_by = _from_origin(arrays, objective, origin)
    reduced = _without_idle_numbers(reduced, objective)
    times, horizon = distinct(reduced.times), reduced.horizon

    weights = whole_weights(reduced.weight, reduced.batches, math.sqrt(2 * _LARGEST))
    if weights.exact:
        summands = max(1.0, reduced.batches @ weights.whole) if objective.summed else 1.0
        tick, exact = common_unit(times, horizon, min(most_ticks, _LARGEST / summands))
    else:
        # The times take the bits that they need, or their share if they cannot be exact. The weights get the rest.
        tick, exact = common_unit(times, horizon, _LARGEST**0.65)
        if not exact:
            tick, exact = common_unit(times, horizon, _LARGEST ** (0.5 if least_giant(reduced.weight) is None else 0.4))
        latest = math.ceil(horizon / tick) + 1
        weights = shrink_weights(reduced.weight, reduced.batches, _LARGEST / latest, latest)
    if not exact and isinstance(reduced, StageArrays) and reduced.down_every.any():
        tick = _dividing_downtime(reduced, tick)

    cost_stretch = stretch
    if objective.summed and stretch.factor != 1:
        true = whole_weights(arrays.weight, arrays.batches, _LARGEST)
        total = sum((count * as_written(w) for count, w in zip(arrays.batches.tolist(), arrays.weight, strict=True)), 0)
        cost_stretch = stretch.summed(Fraction(total), true.unit if true.exact else None)
    ticks = replace(_in_ticks(reduced, tick, exact), weight=weights.whole)
    return Scale(objective, reduced, ticks, tick, origin, overdue, late_by, weights, stretch, cost_stretch, exact)


class _FromOrigin(NamedTuple, Generic[AnyArrays]):
    """A plant with its time counted from the origin, and what `Scale` says had been incurred by then."""

    arrays: AnyArrays
    overdue: Fraction
    late_by: np.ndarray


def _from_origin(arrays: AnyArrays, objective: Objective, origin: int) -> _FromOrigin[AnyArrays]:
    late_by = np.zeros(arrays.product_count, dtype=object)
    if origin == 0 and arrays.due.min() >= 0:
        return _FromOrigin(arrays, Fraction(0), late_by)
    release, due = (
        np.array([as_written(date) - origin if date < np.inf else np.inf for date in dates], dtype=object)
        for dates in (arrays.release, arrays.due)
    )
    late_by = np.maximum(0, -due)
    weight = np.array([as_written(weight) for weight in arrays.weight]) * arrays.batches.tolist()
    if objective.since != "due":
        overdue = origin * (objective.since == "start") * (weight.sum() if objective.summed else 1)
    elif objective.counts_late:
        overdue, due = weight[due < 0].sum(), np.where(due < 0, np.inf, due)
    elif objective.summed:
        overdue, due = weight @ late_by, due + late_by
    else:
        overdue, due = late_by.max(), due + late_by.max()
    shifted = replace(arrays, release=release.astype(float), due=due.astype(float))
    return _FromOrigin(shifted, Fraction(overdue), late_by)


def _dividing_downtime(arrays: StageArrays, tick: Fraction) -> Fraction:
    """Return a tick no finer than the given one, of which each `every` is whole. Rounding would make repeats drift."""
    periods = [as_written(every) for every in distinct([arrays.down_every])]
    unit = Fraction(math.gcd(*(p.numerator for p in periods)), math.lcm(*(p.denominator for p in periods)))
    if unit < tick:
        raise InputError("downtime: the values of every are too short for a plan of this length. Round them.")
    return unit / 2 ** math.floor(math.log2(unit / tick))


def _in_ticks(arrays: AnyArrays, tick: Fraction, exact: bool) -> AnyArrays:
    scaled: dict[str, Any] = {name: in_units(getattr(arrays, name), tick) for name in arrays.DURATIONS + arrays.LIMITS}
    if exact:
        return replace(arrays, **{name: np.rint(values) for name, values in scaled.items()})
    whole = {name: (np.floor if name in arrays.DURATIONS else np.ceil)(values) for name, values in scaled.items()}
    # The greatest stay in a unit counts from `fill`, so it must not shrink with the two times rounded down.
    if isinstance(arrays, StageArrays):
        whole["max_hold"] += 2
        # A downtime's end is rounded down, and its beginning no further, so that it takes away no schedule.
        whole |= {name: np.rint(scaled[name]) for name in ("down_from", "down_every")}
    else:
        lost = scaled["processing"] - whole["processing"] + (scaled["transfer"] - whole["transfer"])[:, :-1]
        whole["max_hold"] += np.ceil(lost)
    return replace(arrays, **whole)
