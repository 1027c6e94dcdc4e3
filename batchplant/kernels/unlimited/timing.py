"""The pieces that these kernels share: the timing of one stage, and what a plan costs."""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.line.sequences import copy, draw
from batchplant.kernels.unlimited.table import Stays, UnitOrders
from batchplant.kernels.variants import inlined

_QUANTILES = 1024
_EXPONENTIAL = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)


class Plans(NamedTuple):
    """What one worker's annealing keeps between two calls."""

    current: UnitOrders
    best: UnitOrders
    best_cost: np.ndarray  # [1]
    energy: np.ndarray  # [1], of `current`
    random: np.ndarray
    empty: np.ndarray  # [M], when each unit is
    last: np.ndarray  # [M], the batch that each unit held last, or -1


@inlined
def tolerance(random: np.ndarray) -> float:
    """The loss that Metropolis' rule accepts this time, at a temperature of 1."""
    return _EXPONENTIAL[draw(random, _QUANTILES)]


@inlined
def setup_time(table: Stays, unit: int | np.uint64, before: int, after: int | np.uint64) -> int:
    """The set-up between two batches, either of which may be -1 for none."""
    return table.setups[unit, table.kind[before], table.kind[after]] if table.has_setups else 0


@inlined
def clear_units(table: Stays, walk: Plans, stage: int) -> None:
    """Make the units of a stage unused."""
    for unit in range(table.first_unit[stage], table.first_unit[stage + 1]):
        walk.empty[unit], walk.last[unit] = 0, -1


@inlined
def time_stage(
    table: Stays, walk: Plans, orders: UnitOrders, stage: int, arrival: np.ndarray, ready: np.ndarray
) -> None:
    """``empty = max(arrival, empty of the batch before + set-up) + stay``, and ``ready = empty + lag``."""
    clear_units(table, walk, stage)
    for position in range(len(ready)):
        batch = np.uint64(orders.batches[stage, position])
        time, unit = arrival[batch], orders.units[stage, batch]
        if unit >= 0:
            set_up = walk.empty[unit] + setup_time(table, unit, walk.last[unit], batch)
            time = max(time, set_up) + table.stay[unit, batch]
            walk.empty[unit], walk.last[unit] = time, batch
            time += table.lag[stage, batch]
        ready[batch] = time


@inlined
def with_batch(table: Stays, cost: int, batch: int, completion: int) -> int:
    """The objective after one more batch."""
    late = max(0, completion - table.date[batch])
    if table.summed:
        return cost + table.weight[batch] * (min(late, 1) if table.counts_late else late)
    return max(cost, late)


@inlined
def keep_if_best(walk: Plans, cost: int) -> None:
    """Note the current plan if none so far has cost as little."""
    if cost < walk.best_cost[0]:
        walk.best_cost[0] = cost
        for stage in range(len(walk.best.units)):
            copy(walk.current.batches[stage], walk.best.batches[stage])
            copy(walk.current.units[stage], walk.best.units[stage])
