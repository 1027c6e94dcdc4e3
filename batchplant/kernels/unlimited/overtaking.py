"""Annealing of a plan by moves that span many stages: a batch overtakes another from some stage on, or up to it."""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.line.sequences import copy, draw, move
from batchplant.kernels.unlimited.table import FORBIDDEN, Stays, UnitOrders
from batchplant.kernels.unlimited.timing import Plans, keep_if_best, time_stage, tolerance, with_batch
from batchplant.kernels.variants import inlined, kernel

# What a move does to a batch in one stage: nothing, or put it before or after another, or swap the two.
_NOTHING, _BEFORE, _AFTER, _SWAP = range(4)


class Trial(NamedTuple):
    """The plan that is tried, and what is known of the current one."""

    orders: UnitOrders
    ready: np.ndarray  # [S + 1, N], for each stage in the plan that is tried; the last row has the completions
    current_ready: np.ndarray
    position: np.ndarray  # [S, N], of each batch in the current plan


@inlined
def _change(table: Stays, trial: Trial, stage: int, batch: int, other: int, action: int) -> None:
    batches, units = trial.orders.batches[stage], trial.orders.units[stage]
    origin, destination = trial.position[stage, batch], trial.position[stage, other]
    can_join = units[other] >= 0 and table.stay[units[other], batch] < FORBIDDEN
    if action == _SWAP:
        batches[origin], batches[destination] = other, batch
        if can_join and table.stay[units[batch], other] < FORBIDDEN:
            units[batch], units[other] = units[other], units[batch]
    elif action != _NOTHING:
        move(batches, origin, destination + (action == _AFTER) - (origin < destination))
        if can_join:
            units[batch] = units[other]


@kernel
def anneal_plan(table: Stays, walk: Plans, trial: Trial, on_lateness: float, temperature: float, steps: int) -> None:
    """Try `steps` moves, on two batches or more. While the walk's energy is infinite, the plan is timed as it is."""
    (stages, batches), current, random = table.visits.shape, walk.current, walk.random
    for _ in range(steps):
        split, early, late = draw(random, stages), draw(random, 4), draw(random, 4)
        late = late if late or (early and split) else _SWAP
        reach = draw(random, batches - 1)
        distance = 1 + (reach if early and late else draw(random, min(2, batches - 1)))
        first = draw(random, batches - distance)
        batch, other = current.batches[split, first], current.batches[split, first + distance]
        if draw(random, 2):
            batch, other = other, batch
        if walk.energy[0] == np.inf:
            split, early, late = 0, _NOTHING, _NOTHING
        lowest = 0 if early else split

        copy(trial.current_ready[lowest], trial.ready[lowest])
        for stage in range(lowest, stages):
            copy(current.batches[stage], trial.orders.batches[stage])
            copy(current.units[stage], trial.orders.units[stage])
            _change(table, trial, stage, batch, other, early if stage < split else late)
            time_stage(table, walk, trial.orders, stage, trial.ready[stage], trial.ready[stage + 1])
        cost, lateness = 0, 0
        for batch in range(batches):
            cost = with_batch(table, cost, batch, trial.ready[stages, batch])
            lateness += table.weight[batch] * max(0, trial.ready[stages, batch] - table.date[batch])
        if cost + on_lateness * lateness > walk.energy[0] + temperature * tolerance(random):
            continue

        walk.energy[0] = cost + on_lateness * lateness
        for stage in range(lowest, stages):
            copy(trial.orders.units[stage], current.units[stage])
            copy(trial.ready[stage + 1], trial.current_ready[stage + 1])
            for position in range(batches):
                batch = current.batches[stage, position] = trial.orders.batches[stage, position]
                trial.position[stage, batch] = position
        keep_if_best(walk, cost)
