"""A plant with unlimited storage, laid out for the kernels, and its mirror image."""

from typing import NamedTuple

import numpy as np

from batchplant.plant.objectives import Objective
from batchplant.plant.stage_arrays import StageArrays

# A score is up to 64 times a time, and shares 63 bits with a unit of its stage.
MOST_TICKS, MOST_UNITS = 2**46, 2**8
FORBIDDEN = 7 * MOST_TICKS


class Stays(NamedTuple):
    """Whole ticks. Units are numbered stage by stage. A batch is *ready* when its next unit may be filled."""

    first_unit: np.ndarray  # [S + 1]
    stay: np.ndarray  # [M, N], from `fill` to `empty`, or FORBIDDEN
    lag: np.ndarray  # [S, N], from `empty` to being ready: the least wait less the transfer; 0 after the last visit
    visits: np.ndarray  # [S, N]
    alike: np.ndarray  # [S], whether the units of a stage are identical
    release: np.ndarray  # [N]
    date: np.ndarray  # [N], from which the objective counts
    weight: np.ndarray  # [N]
    kind: np.ndarray  # [N + 1], for set-ups. The last, at index -1, stands for no batch.
    setups: np.ndarray  # [M, kind before, kind after]
    has_setups: bool
    summed: bool
    counts_late: bool
    batch_bits: int  # a *key* is a time shifted left by this, plus a batch


class UnitOrders(NamedTuple):
    """A plan. Each unit takes its batches as they stand in its stage's row, which also lists those that skip it."""

    batches: np.ndarray  # [S, position]
    units: np.ndarray  # [S, N], -1 where the stage is skipped


def build_table(ticks: StageArrays, objective: Objective) -> Stays:
    """Lay out a plant whose times and weights are whole numbers."""
    units, products, kinds = np.concatenate(ticks.stage_units), ticks.products, len(ticks.setup)
    moving = (ticks.transfer_in + ticks.transfer_out)[:, ticks.stage_of]
    stay = _whole(np.where(ticks.allowed, ticks.processing + moving, FORBIDDEN)[np.ix_(products, units)].T)
    wait = np.pad(ticks.min_wait, ((0, 0), (0, 1)))
    setups = np.zeros((len(units), kinds + 1, kinds + 1), np.int64)
    setups[:, :-1, :-1] = ticks.setup.transpose(2, 0, 1)[units]
    first_unit = np.append(0, np.bincount(ticks.stage_of).cumsum())
    first = first_unit[ticks.stage_of[units]]
    as_first = [
        np.array_equal(stay[unit], stay[other]) and np.array_equal(setups[unit], setups[other])
        for unit, other in enumerate(first)
    ]
    return Stays(
        first_unit=_whole(first_unit),
        stay=stay,
        lag=_whole(np.where(ticks.visits & (ticks.next_stage >= 0), wait - ticks.transfer_out, 0)[products].T),
        visits=np.array(ticks.visits[products].T, order="C"),
        alike=np.logical_and.reduceat(as_first, first_unit[:-1]),
        release=_whole(ticks.release[products]),
        date=_whole(objective.finite_dates(ticks)[products]),
        weight=_whole(ticks.weight[products]),
        kind=_whole(np.append(ticks.setup_kind[products], kinds)),
        setups=setups,
        has_setups=bool(setups.any()),
        summed=objective.summed,
        counts_late=objective.counts_late,
        batch_bits=ticks.batch_count.bit_length(),
    )


def mirror_table(table: Stays) -> Stays:
    """Return the plant with time running backwards. A plan and its mirror image have the same greatest lateness."""
    lag, before = np.zeros_like(table.lag), np.zeros_like(table.release)
    for stage, visits in enumerate(table.visits):
        lag[stage], before = before * visits, np.where(visits, table.lag[stage], before)
    return table._replace(
        first_unit=_whole(table.first_unit[-1] - table.first_unit[::-1]),
        stay=_whole(table.stay[::-1]),
        lag=_whole(lag[::-1]),
        visits=table.visits[::-1].copy(),
        alike=table.alike[::-1].copy(),
        release=table.date.max() - table.date,
        date=table.date.max() - table.release,
        setups=_whole(table.setups[::-1].transpose(0, 2, 1)),
    )


def mirror_orders(table: Stays, orders: UnitOrders) -> UnitOrders:
    """Return a plan's mirror image."""
    units = np.where(orders.units >= 0, len(table.stay) - 1 - orders.units, -1)
    return UnitOrders(_whole(orders.batches[::-1, ::-1]), _whole(units[::-1]))


def _whole(numbers: np.ndarray) -> np.ndarray:
    return np.array(numbers, dtype=np.int64, order="C")
