"""Any plant without its names: stages of units, downtime, and the work that has begun when it is planned again."""

import math
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property

import numpy as np

from batchplant.common.errors import InputError
from batchplant.common.units import as_written
from batchplant.plant.arrays import Arrays, PlantArrays

_MOST_REPEATS = 10_000


def passes_gap(allowed: np.ndarray, stage_of: np.ndarray) -> np.ndarray:
    """[P, S - 1]: whether a product leaves a stage for a later one, so that the storage after that stage applies."""
    visits = np.logical_or.reduceat(allowed[:, np.argsort(stage_of)], np.bincount(stage_of + 1).cumsum()[:-1], axis=1)
    return visits[:, :-1] & np.logical_or.accumulate(visits[:, :0:-1], axis=1)[:, ::-1]


@dataclass(frozen=True, eq=False)
class StageArrays(Arrays):
    """N batches, numbered as in `products`. A *visit* is a batch's stay on one unit of one stage.

    A lag is 0 or unlimited, and there is no pool, after a stage that a product skips or ends on.
    """

    DURATIONS = (*Arrays.DURATIONS, "down_from", "down_to", "down_every", "now", "begun_fill", "begun_leave")

    stage_of: np.ndarray  # [M]
    allowed: np.ndarray  # [P, M]; `processing` is 0 where it is false
    pool_dedicated: np.ndarray  # [pools]; false for FIS, where a batch that does not wait takes no tank
    common_order: bool
    down_units: np.ndarray  # [D, M], whether a downtime holds for a unit
    down_from: np.ndarray  # [D]
    down_to: np.ndarray  # [D]
    down_every: np.ndarray  # [D], 0 if it happens once
    # A new plan keeps the unit and `fill` of each visit begun before `now`, and its `leave` if that is before `now`.
    # Every other `fill` and `leave` is at `now` or later. So is the start of the set-up for a visit that has not
    # begun, unless its product is the one that the unit was `prepared_for`.
    now: np.ndarray  # [1], 0 for a first plan
    begun_unit: np.ndarray  # [N, S], -1 if the visit has not begun
    begun_fill: np.ndarray  # [N, S], infinite if it has not
    begun_leave: np.ndarray  # [N, S], infinite if the batch has not left
    begun_rank: np.ndarray  # [N, S], rising in the order in which each unit took its begun visits
    prepared_for: np.ndarray  # [M], a product or -1

    @property
    def stage_count(self) -> int:
        """S."""
        return int(self.transfer.shape[1] - 1)

    @property
    def begun_count(self) -> int:
        """How many batches have begun."""
        return int((self.begun_unit >= 0).any(axis=1).sum())

    @cached_property
    def products(self) -> np.ndarray:
        """[N]: the product of each batch."""
        return self.expand(np.arange(self.product_count))

    @cached_property
    def stage_units(self) -> list[np.ndarray]:
        """The units of each stage."""
        return [np.flatnonzero(self.stage_of == stage) for stage in range(self.stage_count)]

    @cached_property
    def visits(self) -> np.ndarray:
        """[P, S]: whether a product visits a stage."""
        return np.column_stack([self.allowed[:, units].any(axis=1) for units in self.stage_units])

    @cached_property
    def next_stage(self) -> np.ndarray:
        """[P, S]: the next stage that a product visits after each, or -1."""
        visited = np.where(self.visits, np.arange(self.stage_count), self.stage_count)
        later = np.minimum.accumulate(visited[:, :0:-1], axis=1)[:, ::-1]
        return np.column_stack([np.where(later < self.stage_count, later, -1), np.full(self.product_count, -1)])

    @cached_property
    def transfer_in(self) -> np.ndarray:
        """[P, S]: the time from `fill` to `start`: the charging time, or the transfer out of the stage visited last."""
        after = np.maximum.accumulate(np.where(self.visits, np.arange(1, self.stage_count + 1), 0), axis=1)
        source = np.column_stack([np.zeros(self.product_count, int), after[:, :-1]])
        return np.where(self.visits, np.take_along_axis(self.transfer, source, axis=1), 0)

    @cached_property
    def transfer_out(self) -> np.ndarray:
        """[P, S]: the time from `leave` to `empty`."""
        return np.where(self.visits, self.transfer[:, 1:], 0)

    @cached_property
    def least_processing(self) -> np.ndarray:
        """[P, S]: the time on the quickest unit of each stage, and 0 where it is skipped."""
        times = np.where(self.allowed, self.processing, np.inf)
        return np.where(self.visits, np.column_stack([times[:, units].min(axis=1) for units in self.stage_units]), 0)

    @cached_property
    def may_pass_straight(self) -> np.ndarray:
        """[P, S - 1]: whether a batch takes no tank of its pool if the next unit is filled as it leaves."""
        holds_for = self.transfer_out[:, :-1] + np.append(self.pool_cleaning, 0)[self.pool]
        return (self.min_wait == 0) & ~(np.append(self.pool_dedicated, False)[self.pool] & (holds_for > 0))

    @property
    def has_unlimited_storage(self) -> bool:
        """Whether a finished batch can always leave its unit at once."""
        return bool(np.isinf(self.max_wait).all()) and not len(self.pool_gap)

    @property
    def has_calendar(self) -> bool:
        """Whether there is downtime, or work that has begun."""
        return bool(len(self.down_from) or self.now[0] > 0)

    @property
    def settled_from(self) -> float:
        """A time from which all batches are released, and the downtime repeats every `period`."""
        return float(max(self.release.max(), self.now[0], self.down_to.max(initial=0)))

    @cached_property
    def period(self) -> float:
        """The time after which all repeating downtime repeats together, and 0 if there is none."""
        periods = [as_written(every) for every in set(self.down_every.tolist()) - {0}]
        if not periods:
            return 0.0
        common = Fraction(math.lcm(*(p.numerator for p in periods)), math.gcd(*(p.denominator for p in periods)))
        if common > _MOST_REPEATS * max(periods):
            raise InputError(
                f"downtime: the values of every share no period within {_MOST_REPEATS:,} repeats. Round them."
            )
        return float(common)

    @property
    def horizon(self) -> float:
        """A time by which every earliest schedule is done: that of doing one thing at a time.

        Each of a visit's five parts may wait up to a period. After a longer pause, the rest could be a period sooner.
        """
        longest = np.column_stack([self.processing[:, units].max(axis=1) for units in self.stage_units])
        changeover = self.setup.max(axis=(0, 2))[self.setup_kind] + self.pool_cleaning.max(initial=0)
        passage = (longest + self.transfer_in + self.transfer_out).sum(axis=1) + self.min_wait.sum(axis=1)
        return self.settled_from + float(
            self.batches @ (passage + self.visits.sum(axis=1) * (changeover + 5 * self.period))
        )

    def as_line(self) -> PlantArrays:
        """Return a line with a unit for each stage, whose times are the stage's load. A line gives itself."""
        common = {field.name: getattr(self, field.name) for field in fields(Arrays)}
        if not np.array_equal(self.stage_of, np.arange(self.stage_count)):
            usable = [np.maximum(1, self.allowed[:, units].sum(axis=1)) for units in self.stage_units]
            loads = [
                self.processing[:, units].sum(axis=1) / n**2 for units, n in zip(self.stage_units, usable, strict=True)
            ]
            common["processing"] = np.column_stack(loads)
            common["setup"] = np.stack([self.setup[:, :, units].mean(axis=2) for units in self.stage_units], axis=2)
        return PlantArrays(**common)
