"""A plant of stages, laid out for the kernels."""

from typing import NamedTuple

import numpy as np

from batchplant.plant.objectives import Objective
from batchplant.plant.stage_arrays import StageArrays

# A product's *recipe* begins with these rows. DATE is that from which the objective counts.
PRODUCT, KIND, RELEASE, DATE, WEIGHT, FIRST_STEP = range(6)
# A *step* of these rows follows for each stage. NEXT and BEFORE are stages. They and POOL are -1 for none.
VISITS, IN, OUT, MAX_HOLD, MIN_WAIT, MAX_WAIT, POOL, CLEANING, MAY_PASS, NEXT, BEFORE, STEP_SIZE = range(12)
# A batch's *route* has a *visit* of these rows for each stage. UNIT is -1 where it skips the stage. STAY is the time
# from `fill` to `end`. Before ROOM_FROM it may not wait in the storage after the stage, though it may go straight on.
UNIT, FILL, LEAVE, STAY, ROOM_FROM, VISIT_SIZE = range(6)
# The columns of `Shop.down`, and those of `Shop.down_rows`: a unit's rows that repeat, and then its single ones.
FROM, TO, EVERY = range(3)
REPEATING, SINGLE, END = range(3)


class Shop(NamedTuple):
    """What every kernel of this folder gets."""

    product_of: np.ndarray  # [N]
    recipes: np.ndarray  # [P · recipe_size]. The last M rows are processing times, infinite on a unit not allowed.
    setups: np.ndarray  # [kind after · M · (kinds + 1)], by the kind before. The last is none, on an unused unit.
    stage_units: np.ndarray  # [M], the units stage by stage
    first_unit: np.ndarray  # [S + 1], where each stage begins in `stage_units`
    first_pool: np.ndarray  # [S + 1], the first pool of tanks after each stage
    first_tank: np.ndarray  # [pools + 1], where each pool begins among all tanks
    down: np.ndarray  # [row, column]; a unit's single downtimes are in order, and do not overlap
    down_rows: np.ndarray  # [M, column]
    begun: np.ndarray  # [N + 1, S, UNIT | FILL | LEAVE]. The last batch stands for any that has not begun.
    prepared_for: np.ndarray  # [M]
    stages: int
    units: int
    kinds: int
    recipe_size: int
    now: float
    period: float  # after which all repeating downtime repeats together
    patience: float  # a batch that can pass the repeating downtime at all has done so in this time
    noise: float  # the share of a time that is floating-point error; 0 for whole ticks
    has_downtime: bool
    is_replan: bool
    summed: bool
    counts_late: bool


def build_shop(arrays: StageArrays, objective: Objective, noise: float = 0.0) -> Shop:
    """Lay out a plant."""
    products, stages, visits = arrays.product_count, arrays.stage_count, arrays.visits

    def by_stage(by_gap: np.ndarray, last: float) -> np.ndarray:
        return np.column_stack([by_gap, np.full(products, last)])

    visited_so_far = np.maximum.accumulate(np.where(visits, np.arange(stages), -1), axis=1)
    steps = [
        visits,
        arrays.transfer_in,
        arrays.transfer_out,
        arrays.max_hold,
        by_stage(arrays.min_wait, 0),
        by_stage(arrays.max_wait, np.inf),
        by_stage(arrays.pool, -1),
        by_stage(np.append(arrays.pool_cleaning, 0)[arrays.pool], 0),
        by_stage(arrays.may_pass_straight, 1),
        arrays.next_stage,
        np.column_stack([np.full(products, -1), visited_so_far[:, :-1]]),
    ]
    recipes = np.column_stack(
        [
            *(np.arange(products), arrays.setup_kind, arrays.release),
            *(objective.dates(arrays), objective.weights(arrays)),
            np.stack(steps, axis=2).reshape(products, -1),
            np.where(arrays.allowed, arrays.processing, np.inf),
        ]
    )
    begun = np.stack([arrays.begun_unit, arrays.begun_fill, arrays.begun_leave], axis=2)
    down, down_rows = _downtime_by_unit(arrays)
    longest = (arrays.processing.sum(axis=1) + 2 * arrays.transfer.sum(axis=1) + arrays.min_wait.sum(axis=1)).max()
    return Shop(
        product_of=arrays.products.astype(np.int64),
        recipes=recipes.astype(float).ravel(),
        setups=np.pad(arrays.setup.transpose(1, 2, 0), ((0, 0), (0, 0), (0, 1))).astype(float).ravel(),
        stage_units=np.concatenate(arrays.stage_units).astype(np.int64),
        first_unit=np.append(0, np.bincount(arrays.stage_of).cumsum()).astype(np.int64),
        first_pool=np.searchsorted(arrays.pool_gap, np.arange(stages + 1)).astype(np.int64),
        first_tank=np.append(0, arrays.pool_count.cumsum()).astype(np.int64),
        down=down,
        down_rows=down_rows,
        begun=np.ascontiguousarray(np.concatenate([begun, np.tile([-1, np.inf, np.inf], (1, stages, 1))])),
        prepared_for=np.array(arrays.prepared_for, dtype=np.int64),
        stages=stages,
        units=arrays.unit_count,
        kinds=len(arrays.setup),
        recipe_size=recipes.shape[1],
        now=float(arrays.now[0]),
        period=arrays.period,
        patience=float(longest + arrays.setup.max() + 3 * (stages + 1) * arrays.period),
        noise=float(noise),
        has_downtime=bool(len(down)),
        is_replan=bool(arrays.now[0] > 0),
        summed=objective.summed,
        counts_late=objective.counts_late,
    )


def _downtime_by_unit(arrays: StageArrays) -> tuple[np.ndarray, np.ndarray]:
    entries = np.column_stack([arrays.down_from, arrays.down_to, arrays.down_every])
    rows: list[list[float]] = []
    bounds = []
    for applies in arrays.down_units.T:
        first, own = len(rows), sorted(entries[applies].tolist())
        rows += [row for row in own if row[EVERY]]
        first_single = len(rows)
        for row in (row for row in own if not row[EVERY]):
            if len(rows) > first_single and row[FROM] < rows[-1][TO]:
                rows[-1][TO] = max(rows[-1][TO], row[TO])
            else:
                rows.append(row)
        bounds.append([first, first_single, len(rows)])
    return np.array(rows, dtype=float).reshape(-1, 3), np.array(bounds, dtype=np.int64)
