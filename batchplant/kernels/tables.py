"""A plant laid out for the kernels: one flat table, read forwards and as its own mirror image.

The timing rules are symmetric in time. Reversing the units, transposing the set-ups and exchanging release dates with
delivery times gives a plant of the same kind, whose heads are this plant's tails.
Side 0 is the plant, side 1 its mirror.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from batchplant.common.memory import aligned_zeros
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.objectives import Objective

# A recipe has a row for each of these fields and each unit, as far as its tier needs them...
STAY, WORK, OUT, MAX_STAY, MIN_WAIT, MAX_WAIT, POOL = range(7)
# ...and then one row for each of these. DATE is the due date in a sum, and the delivery time in a maximum.
RELEASE, DATE, WEIGHT = range(3)
# At which end of a sequence a tree places the next batch. The first two are also the sides.
FRONT, BACK, EITHER = range(3)


class Tier(IntEnum):
    """How much of the timing rules a plant needs."""

    PLAIN = 0  # UIS and processing times alone
    BLOCKING = 1  # NIS and processing times alone
    BUFFERED = 2  # UIS with transfers, set-ups or dates
    GENERAL = 3  # also greatest lags and tanks


def lane_count(dtype: Any) -> int:
    """Return how many numbers of a type the kernels work on at once."""
    return 32 if np.dtype(dtype).itemsize == 2 else 16


@dataclass(frozen=True)
class Variant:
    """What the kernels are specialised by. `summed` tells a sum over the batches from a maximum.

    A variant that is not `compiled` runs the same templates in NumPy, on any `dtype`: ``object`` is Python's integers.
    """

    tier: Tier
    summed: bool
    dtype: str
    compiled: bool = True

    @property
    def name(self) -> str:
        name = f"{self.tier.name.lower()}_{'sum' if self.summed else 'max'}_{self.dtype}"
        return name if self.compiled else f"{name}_plain"

    @property
    def lanes(self) -> int:
        return lane_count(self.dtype)

    @property
    def fields(self) -> int:
        """The number of per-unit fields in a recipe."""
        return {Tier.BUFFERED: OUT + 1, Tier.GENERAL: POOL + 1}.get(self.tier, STAY + 1)

    def zeros(self, size: int, dtype: Any = None) -> np.ndarray:
        """Return an array of lanes."""
        return aligned_zeros(size, dtype or self.dtype)


class Line(NamedTuple):
    """What every kernel gets. Product index P stands for "no batch", which needs no set-up.

    A *state* says when each unit is empty, when each tank is free (newest first in each pool), and last the score.
    """

    table: np.ndarray
    kinds: np.ndarray  # [P + 1], the set-up kind
    # These two are unsigned, which spares the innermost loops a test for an index that counts from the end.
    first_pool: np.ndarray  # [side, M + 1], after each unit
    first_slot: np.ndarray  # [side, pools + 1], of each pool's tanks
    units: int
    products: int
    batches: int
    slots: int  # the size of a state
    rows: int  # the size of a recipe
    kind_count: int
    columns: int  # products side by side, repeating so that lanes can start at any of them
    # Where each part of `table` starts:
    recipes: int  # [side, P + 1, row]
    setups: int  # [side, kind before, kind after, unit]
    recipe_columns: int  # [side, row, column]
    setup_columns: int  # [side, kind before, unit, column]
    empty_states: int  # [side, slot]
    cleanings: int  # [side, slot], of each tank
    lane_numbers: int  # 0, 1, 2, ...
    has_setups: bool
    counts_late: bool  # a late batch adds its weight to the sum, however late it is
    ceiling: int  # values below this are exact; the others come out as at least this


def tier_of(ticks: PlantArrays, objective: Objective) -> Tier:
    """Return the simplest tier that times a plant exactly."""
    bare = (objective.summed or objective.since != "due") and not any(
        times.any() for times in (ticks.transfer, ticks.setup, ticks.release, ticks.min_wait)
    )
    if ticks.has_unlimited_storage and not ticks.min_wait.any():
        return Tier.PLAIN if bare else Tier.BUFFERED
    if bare and not ticks.max_wait.any() and np.isinf(ticks.max_hold).all() and not len(ticks.pool_gap):
        return Tier.BLOCKING
    return Tier.GENERAL


def least_setups(ticks: PlantArrays) -> np.ndarray:
    """[P, M]: the least set-up before a batch of each product, unless it is the first."""
    alone = np.flatnonzero(np.bincount(ticks.setup_kind, ticks.batches) == 1)
    possible = np.ones((*ticks.setup.shape[:2], 1), bool)
    possible[alone, alone] = False
    least = ticks.setup.min(axis=0, where=possible, initial=np.inf)
    return np.where(least == np.inf, 0, least)[ticks.setup_kind]


def mirrored(ticks: PlantArrays, release: np.ndarray) -> PlantArrays:
    """Return the plant as it looks with time running backwards."""
    pools = len(ticks.pool_gap)
    return replace(
        ticks,
        **{
            name: getattr(ticks, name)[:, ::-1]
            for name in ("processing", "transfer", "max_hold", "min_wait", "max_wait")
        },
        pool=np.where(ticks.pool < 0, -1, pools - 1 - ticks.pool)[:, ::-1],
        pool_gap=ticks.unit_count - 2 - ticks.pool_gap[::-1],
        pool_count=ticks.pool_count[::-1],
        pool_cleaning=ticks.pool_cleaning[::-1],
        setup=ticks.setup.transpose(1, 0, 2)[:, :, ::-1],
        release=release,
    )


def build_line(ticks: PlantArrays, objective: Objective, variant: Variant) -> Line:
    """Lay out a plant. In floats or Python's integers it is only timed, so it gets neither a mirror nor columns."""
    products, units, timing_only = ticks.product_count, ticks.unit_count, variant.dtype in ("float64", "object")
    due, work = objective.finite_dates(ticks), ticks.occupation + least_setups(ticks)
    dates = due if variant.summed else due.max() - due
    sides = [(ticks, work, dates)]
    if not (variant.summed or timing_only):
        sides.append((mirrored(ticks, dates), work[:, ::-1], ticks.release))
    unlimited = np.inf if variant.dtype == "float64" else ticks.horizon + due.max()
    unlimited = unlimited if timing_only else min(unlimited, np.iinfo(variant.dtype).max)
    slots = units + int(ticks.pool_count.sum()) + (variant.tier == Tier.BLOCKING) + 1
    rows, kind_count = variant.fields * units + WEIGHT + 1, len(ticks.setup) + 1
    columns = 0 if timing_only else (products // variant.lanes + 2) * variant.lanes
    column_product = np.arange(columns) % products

    shapes = [
        (len(sides), products + 1, rows),
        (len(sides), kind_count, kind_count, units),
        (len(sides), rows, columns),
        (len(sides), kind_count, units, columns),
        (len(sides), slots),
        (len(sides), slots),
        (variant.lanes,),
    ]
    starts = np.cumsum([0] + [-(-int(np.prod(shape)) // 32) * 32 for shape in shapes]).tolist()
    table = variant.zeros(starts.pop())
    recipes, setups, recipe_columns, setup_columns, empty_states, cleanings, lane_numbers = (
        table[start:][: np.prod(shape)].reshape(shape) for start, shape in zip(starts, shapes, strict=True)
    )
    lane_numbers[:] = range(variant.lanes)
    for side, (arrays, side_work, side_dates) in enumerate(sides):
        singles = arrays.release, side_dates, objective.weights(ticks)
        recipes[side, :-1] = np.column_stack([*_unit_fields(arrays, side_work, variant, unlimited), *singles])
        setups[side, :-1, :-1] = arrays.setup
        recipe_columns[side] = recipes[side, column_product].T
        setup_columns[side] = setups[side][:, ticks.setup_kind[column_product]].transpose(0, 2, 1)
        cleanings[side, units:][: arrays.pool_count.sum()] = arrays.pool_cleaning.repeat(arrays.pool_count)
        if not timing_only:
            # No batch reaches a unit sooner than this. It changes no time, and it strengthens the bounds.
            empty_states[side, :units] = (arrays.release[:, None] + arrays.earliest_fill).min(axis=0)
    if not variant.summed:
        empty_states[0, -1] = due.max()

    return Line(
        table,
        np.append(ticks.setup_kind, kind_count - 1).astype(np.int64),
        np.array([np.searchsorted(arrays.pool_gap, np.arange(units + 1)) for arrays, _, _ in sides], np.uint32),
        np.array([np.append(units, arrays.pool_count).cumsum() for arrays, _, _ in sides], np.uint32),
        *(units, products, ticks.batch_count, slots, rows, kind_count, columns),
        *starts,
        has_setups=bool(ticks.setup.any()),  # type: ignore[misc]
        counts_late=objective.counts_late,
        ceiling=0 if timing_only else min(np.iinfo(variant.dtype).max, 2**57) - int(ticks.pool_cleaning.max(initial=0)),
    )


def _unit_fields(arrays: PlantArrays, work: np.ndarray, variant: Variant, unlimited: float) -> list[np.ndarray]:
    stay = arrays.transfer[:, :-1] + arrays.processing
    if variant.tier != Tier.GENERAL:
        return [stay, work, arrays.transfer[:, 1:]][: variant.fields]
    last = np.zeros_like(stay[:, :1])
    first_pool = np.searchsorted(arrays.pool_gap, np.arange(arrays.unit_count - 1))
    return [
        stay,
        work,
        arrays.transfer[:, 1:],
        np.minimum(stay + arrays.max_hold, unlimited),
        np.hstack([arrays.min_wait, last]),
        np.minimum(np.hstack([arrays.max_wait, last + np.inf]), unlimited),
        np.hstack([np.where(arrays.pool < 0, 0, arrays.pool - first_pool + 1), last]),  # from 1 in each gap
    ]
