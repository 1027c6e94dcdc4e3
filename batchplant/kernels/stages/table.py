"""A plant of stages, laid out for the kernels."""

from typing import NamedTuple

import numpy as np

from batchplant.plant.objectives import Objective
from batchplant.plant.stage_arrays import StageArrays

# The columns of `Shop.steps`. POOL is -1 where room is never short, and NEXT after the last visit.
IN, OUT, MAX_HOLD, MIN_WAIT, MAX_WAIT, POOL, CLEANING, MAY_PASS, NEXT, BEFORE = range(10)
# The columns of `Shop.products`. FIRST and LAST are stages, and DATE is that from which the objective counts.
RELEASE, DATE, WEIGHT, KIND, FIRST, LAST = range(6)
# The columns of `Shop.begun`.
UNIT, FILL, LEAVE = range(3)
# The columns of `Shop.down`, and those of `Shop.down_rows`: a unit's rows that repeat, and then its single ones.
FROM, TO, EVERY = range(3)
REPEATING, SINGLE, END = range(3)


class Shop(NamedTuple):
    """What every kernel of this folder gets."""

    product_of: np.ndarray  # [N]
    products: np.ndarray  # [P, column]
    steps: np.ndarray  # [P, S, column]
    processing: np.ndarray  # [P, M], infinite where a product may not use a unit
    setups: np.ndarray  # [kind before, kind after, M]
    stage_units: np.ndarray  # [M], the units stage by stage
    first_unit: np.ndarray  # [S + 1], where each stage begins in `stage_units`
    first_tank: np.ndarray  # [pools + 1], where each pool begins among all tanks
    down: np.ndarray  # [row, column]; a unit's single downtimes are in order, and do not overlap
    down_rows: np.ndarray  # [M, column]
    begun: np.ndarray  # [N, S, column]
    prepared_for: np.ndarray  # [M]
    now: float
    settled_from: float
    patience: float  # how long after all else has settled a batch that can fit at all has found its place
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
    singles = [arrays.release, objective.dates(arrays), objective.weights(arrays), arrays.setup_kind]
    down, down_rows = _downtime_by_unit(arrays)
    longest = (arrays.processing.sum(axis=1) + 2 * arrays.transfer.sum(axis=1) + arrays.min_wait.sum(axis=1)).max()
    return Shop(
        product_of=arrays.products.astype(np.int64),
        products=np.column_stack([*singles, visits.argmax(axis=1), visited_so_far[:, -1]]).astype(float),
        steps=np.ascontiguousarray(np.stack(steps, axis=2), dtype=float),
        processing=np.ascontiguousarray(np.where(arrays.allowed, arrays.processing, np.inf)),
        setups=np.array(arrays.setup, dtype=float, order="C"),
        stage_units=np.concatenate(arrays.stage_units).astype(np.int64),
        first_unit=np.append(0, np.bincount(arrays.stage_of).cumsum()).astype(np.int64),
        first_tank=np.append(0, arrays.pool_count.cumsum()).astype(np.int64),
        down=down,
        down_rows=down_rows,
        begun=np.ascontiguousarray(np.stack([arrays.begun_unit, arrays.begun_fill, arrays.begun_leave], axis=2), float),
        prepared_for=np.array(arrays.prepared_for, dtype=np.int64),
        now=float(arrays.now[0]),
        settled_from=arrays.settled_from,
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
