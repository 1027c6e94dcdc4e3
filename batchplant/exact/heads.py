"""The best sequence of a small line in exact arithmetic, for numbers that fit no machine integer together.

It keeps, for each set of batches, the heads that no other head dominates, and times them all at once in NumPy.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.units import as_written, distinct
from batchplant.kernels.loading import Kernels
from batchplant.kernels.tables import Tier, Variant, build_line, due_dates, weights
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import SUMS, WEIGHTED, Objective

_MOST_SETS = 5_000
_MOST_NUMBERS = 1_000_000  # in the states of one layer


class _Heads(NamedTuple):
    """Beginnings of sequences, all of one length."""

    states: np.ndarray  # [slot, head]
    sequences: np.ndarray  # [head, position], after a first column of "no batch"
    left: np.ndarray  # [head, product], the batches not yet placed

    def only(self, chosen: np.ndarray) -> "_Heads":
        return _Heads(self.states[:, chosen], self.sequences[chosen], self.left[chosen])


def exact_optimum(arrays: PlantArrays, objective: Objective, budget: Budget) -> tuple[np.ndarray, Fraction] | None:
    """Return an optimal sequence and its value, or None if the line is too large or the time runs out."""
    if math.prod((arrays.batches + 1).tolist()) > _MOST_SETS:
        return None
    whole, tick = _in_python_integers(arrays, arrays.DURATIONS + arrays.LIMITS)
    whole, weight_unit = _in_python_integers(whole, ("weight",))
    variant = Variant(Tier.GENERAL, objective in SUMS, "object", compiled=False)
    kernels = Kernels(build_line(whole, objective, variant), variant)
    table, start = kernels.step.empty_state(kernels.line, 0)
    no_batch = np.array([[arrays.product_count]])
    heads = _Heads(table[start : start + kernels.line.slots, None], no_batch, arrays.batches[None, :])
    for _ in range(arrays.batch_count):
        if budget.expired or heads.states.size * arrays.product_count > _MOST_NUMBERS:
            return None
        heads = _undominated(kernels, _extended(kernels, heads), weights(whole, objective), budget)
    best = heads.states[-1].argmin()
    cost = heads.states[-1, best] - (0 if variant.summed else due_dates(whole, objective).max())
    unit = (weight_unit if objective in WEIGHTED else 1) * (1 if objective == "late-batches" else tick)
    return heads.sequences[best, 1:].astype(np.int32), Fraction(cost) * unit


def _in_python_integers(arrays: PlantArrays, names: tuple[str, ...]) -> tuple[PlantArrays, Fraction]:
    written = {value: as_written(value) for value in distinct([getattr(arrays, name) for name in names]).tolist()}
    scale = math.lcm(*(value.denominator for value in written.values()))
    whole = {value: int(fraction * scale) for value, fraction in written.items()} | {0.0: 0, math.inf: math.inf}
    convert = np.frompyfunc(whole.__getitem__, 1, 1)
    return replace(arrays, **{name: convert(getattr(arrays, name)) for name in names}), Fraction(1, scale)


def _extended(kernels: Kernels, heads: _Heads) -> _Heads:
    """Return each head with each batch that may follow it."""
    line, step = kernels.line, kernels.step
    parents, products = np.nonzero(heads.left)
    states, sequences, left = heads.only(parents)
    table, recipes = step.recipe(line, 0, products)
    _, setups = step.setup_between(line, 0, sequences[:, -1], products)
    recipe, setup = table[recipes + np.arange(line.rows)[:, None]], table[setups + np.arange(line.units)[:, None]]
    step.advance(line, 0, (states, 0), (recipe, 0), (setup, 0), (states, 0), None)
    left[np.arange(len(left)), products] -= 1
    return _Heads(states, np.column_stack([sequences, products]), left)


def _undominated(kernels: Kernels, heads: _Heads, weight: np.ndarray, budget: Budget) -> _Heads:
    """A head that is later than another by at most d delays each batch left by at most d."""
    heads = heads.only(np.argsort(heads.states[-1], kind="stable"))
    keys = np.column_stack([heads.left, kernels.line.kinds[heads.sequences[:, -1]]])
    group_of = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    kept = []
    for rivals in np.split(np.argsort(group_of, kind="stable"), np.bincount(group_of).cumsum()[:-1]):
        weight_left = heads.left[rivals[0]] @ weight
        while len(rivals) and not budget.expired:
            best, rivals = rivals[0], rivals[1:]
            kept.append(best)
            lead = heads.states[:, [best]] - heads.states[:, rivals]
            delay = lead[:-1].max(axis=0, initial=0)
            rivals = rivals[lead[-1] + delay * weight_left > 0 if kernels.variant.summed else delay > 0]
        kept.extend(rivals)
    return heads.only(np.array(kept))
