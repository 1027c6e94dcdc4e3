"""The best sequence of a small line, with no compiled code.

A pass builds all sequences together, one position at a time, and keeps for each set of batches the heads that no other
head dominates. It serves lines of a few batches, and numbers that fit no machine integer together.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.units import as_written, distinct
from batchplant.exact.line.head_bounds import HeadBounds
from batchplant.exact.line.stepping import Heads, Stepper
from batchplant.exact.line.tuning import TUNING
from batchplant.kernels.tables import WEIGHT
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import Objective
from batchplant.problems.line.search import LineSearch

NAME = "bnb"
# `exact_optimum` gives up beyond so many sets, or so many numbers in the states of one layer.
_MOST_SETS, _MOST_PYTHON_NUMBERS = 5_000, 1_000_000


def search_heads(search: LineSearch, most_nodes: int | None = None) -> None:
    """Branch and bound, breadth first. Narrow passes find a good sequence, and the last keeps all that memory holds."""
    problem = search.problem
    stepper, ticks = Stepper(problem.ticks, problem.objective, "int64"), problem.ticks
    horizon = int(ticks.horizon + ticks.pool_cleaning.max(initial=0)) + problem.offset + 1
    bounds = HeadBounds(stepper, horizon, problem.objective.since == "due")
    widest = 2 * TUNING.most_numbers // (stepper.line.slots * ticks.product_count)
    if most_nodes is not None:
        widest = min(widest, most_nodes // ticks.batch_count)
    for width in sorted({min(width, widest) for width in (*TUNING.beam_widths, widest)} - {0}):
        if not search.finished:
            _bounded_pass(search, stepper, bounds, width)


def _bounded_pass(search: LineSearch, stepper: Stepper, bounds: HeadBounds, width: int) -> None:
    """Keep at most `width` heads of each length. No sequence beats both the best found and the least bound cut off."""
    offset, heads = search.problem.offset, stepper.root()
    least_cut = upper = search.cost + offset
    for _ in range(stepper.line.batches):
        if search.budget.expired:
            return
        heads = stepper.extended(heads)
        bound = bounds.of(heads)
        hopeful = np.flatnonzero(bound < upper)
        hopeful = hopeful[np.argsort(bound[hopeful], kind="stable")]
        hopeful = hopeful[_undominated(stepper, heads.only(hopeful), TUNING.rivals, search.budget)]
        if not len(hopeful):
            break
        search.raise_bound(min(least_cut, bound[hopeful[0]]) - offset, NAME)
        least_cut = bound[hopeful[width:]].min(initial=least_cut)
        heads = heads.only(hopeful[:width])
    else:
        search.offer(heads.sequences[1:, 0], NAME)
        least_cut = min(least_cut, heads.states[-1, 0])
    search.raise_bound(least_cut - offset, NAME)


def exact_optimum(arrays: PlantArrays, objective: Objective, budget: Budget) -> tuple[np.ndarray, Fraction] | None:
    """Return an optimal sequence and its exact value, or None if the line is too large or the time runs out."""
    if math.prod((arrays.batches + 1).tolist()) > _MOST_SETS:
        return None
    whole, tick = _in_python_integers(arrays, arrays.DURATIONS + arrays.LIMITS)
    whole, weight_unit = _in_python_integers(whole, ("weight",))
    stepper = Stepper(whole, objective, "object")
    heads = stepper.root()
    for _ in range(arrays.batch_count):
        if budget.expired or heads.states.size * arrays.product_count > _MOST_PYTHON_NUMBERS:
            return None
        heads = stepper.extended(heads)
        heads = heads.only(np.argsort(heads.states[-1], kind="stable"))
        heads = heads.only(_undominated(stepper, heads, len(heads.left), budget))
    cost = heads.states[-1, 0] - (0 if stepper.summed else objective.finite_dates(whole).max())
    unit = (weight_unit if objective.weighted else 1) * (1 if objective.counts_late else tick)
    return heads.sequences[1:, 0].astype(np.int32), Fraction(cost) * unit


def _in_python_integers(arrays: PlantArrays, names: tuple[str, ...]) -> tuple[PlantArrays, Fraction]:
    written = {value: as_written(value) for value in distinct([getattr(arrays, name) for name in names]).tolist()}
    scale = math.lcm(*(value.denominator for value in written.values()))
    whole = {value: int(fraction * scale) for value, fraction in written.items()} | {0.0: 0, math.inf: math.inf}
    convert = np.frompyfunc(whole.__getitem__, 1, 1)
    return replace(arrays, **{name: convert(getattr(arrays, name)) for name in names}), Fraction(1, scale)


def _undominated(stepper: Stepper, heads: Heads, rounds: int, budget: Budget) -> np.ndarray:
    """Return the rising indices of the heads to keep. In each round, the first of each group removes those it beats.

    A group has the same batches left and the same set-ups ahead. A head that is later than another by at most d delays
    each batch left by at most d, and can make each of them late.
    """
    line = stepper.line
    group = heads.left * line.kind_count + line.kinds[heads.last]
    weight_left = (stepper.counts @ stepper.field(WEIGHT))[heads.left]
    rivals, kept = np.argsort(group, kind="stable"), []
    for _ in range(rounds):
        if not len(rivals) or budget.expired:
            break
        is_first = np.diff(group[rivals], prepend=-1) != 0
        kept.append(rivals[is_first])
        best, rivals = kept[-1][is_first.cumsum()[~is_first] - 1], rivals[~is_first]
        lead = heads.states.take(best, axis=1) - heads.states.take(rivals, axis=1)
        delay = lead[:-1].max(axis=0, initial=0)
        if stepper.summed:
            rivals = rivals[lead[-1] + (delay > 0 if line.counts_late else delay) * weight_left[rivals] > 0]
        else:
            rivals = rivals[(delay > 0) | (lead[-1] > 0)]
    return np.sort(np.concatenate([*kept, rivals]))
