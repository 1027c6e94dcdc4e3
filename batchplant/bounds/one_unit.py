"""Bounds from one imaginary unit that is no slower than the line. They bring dates and weights to the pair bound."""

from typing import NamedTuple

import numpy as np

from batchplant.bounds.bottleneck import one_unit
from batchplant.kernels.tables import due_dates, weights
from batchplant.line.problem import LineProblem

_WEIGHT_STEPS = 1024  # a batch counts with a whole number of such parts of its weight
_MOST_ROUNDS, _MOST_SORTED = 60, 30_000


class Unit(NamedTuple):
    """Each product's times as Python integers, in `parts` of a tick.

    A batch starts here `head` after its release at the soonest, and is complete no sooner than `rest` after its `work`.
    """

    head: np.ndarray
    work: np.ndarray
    rest: np.ndarray
    parts: int


class OneUnitBound:
    """For a sum, ``weight · max(0, lateness)`` is at least any part of it without the maximum, and Smith's order is
    the best for that (Potts and Van Wassenhove, 1985). Each call improves on the parts that the last one found.
    """

    def __init__(self, problem: LineProblem) -> None:
        ticks, self._summed = problem.ticks, problem.summed
        self._rows = ticks.expand(np.arange(ticks.product_count))
        self._release, self._due, self._weight, passage = (
            values[self._rows].astype(np.int64).astype(object)
            for values in (
                ticks.release,
                due_dates(ticks, problem.objective),
                weights(ticks, problem.objective),
                ticks.passage,
            )
        )
        self._late_alone = np.maximum(0, self._release + passage - self._due)
        self._counted = np.ones(len(self._rows))

    def bound(self, unit: Unit) -> int:
        """Return a cost, in ticks, that no sequence beats."""
        head, work, rest = (times[self._rows] for times in (unit.head, unit.work, unit.rest))
        if work.min() < 0:
            return 0
        head, tail = head + self._release * unit.parts, rest - self._due * unit.parts
        if not self._summed:
            return -(-max(one_unit(head, work, tail), one_unit(tail, work, head)) // unit.parts)
        # What a batch costs alone is counted in full, so only lateness beyond that is shared out.
        tail += head.min() - self._late_alone * unit.parts
        self._choose_parts(work.astype(float), tail.astype(float))
        counted = (self._counted * _WEIGHT_STEPS).astype(np.int64).astype(object) * self._weight
        # Two ratios that differ do so by more than 2 ** -128, so this order is exact.
        order = sorted(np.flatnonzero(counted), key=lambda batch: (work[batch] << 128) // counted[batch])
        beyond = (counted[order] * (work[order].cumsum() + tail[order])).sum()
        return int(self._weight @ self._late_alone - (-beyond // (unit.parts * _WEIGHT_STEPS)))

    def _choose_parts(self, work: np.ndarray, tail: np.ndarray) -> None:
        """Count more of each batch that is late in Smith's order, and less of each that is early."""
        weight, counted, best = self._weight.astype(float), self._counted, -np.inf
        lateness, rounds = np.empty(len(work)), min(_MOST_ROUNDS, 1 + _MOST_SORTED // len(work))
        for done in range(rounds):
            order = np.argsort(work / np.maximum(counted * weight, 1e-9))
            lateness[order] = work[order].cumsum() + tail[order]
            if (value := (counted * weight) @ lateness) > best:
                self._counted, best = counted, value
            counted = np.minimum(1, counted * np.exp((lateness / (work.sum() + 1)).clip(-1, 1) * 8 / (4 + done)))
