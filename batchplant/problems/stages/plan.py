"""The candidate for a plant of stages: which batch follows which, on each unit and in each tank."""

import heapq
from dataclasses import dataclass

import numpy as np

from batchplant.kernels.stages.timing import NO_BATCH, STRAIGHT, Links
from batchplant.plant.stage_arrays import StageArrays


@dataclass(frozen=True)
class Plan:
    """Each array is indexed [batch, stage], with the batches numbered as in `StageArrays.products`."""

    unit: np.ndarray  # -1 where the stage is skipped
    turn: np.ndarray  # any key that rises in the order of each unit; under a common order, one for all stages
    tank_before: np.ndarray  # the batch before it in its tank after the stage, or NO_BATCH or STRAIGHT
    not_before: np.ndarray | float = 0.0  # keeps visits where an earlier plan had them

    @classmethod
    def from_times(
        cls, arrays: StageArrays, unit: np.ndarray, turn: np.ndarray, fill: np.ndarray, leave: np.ndarray
    ) -> "Plan":
        """Return the plan of a schedule that keeps the rules. `turn` may be indexed by batch alone."""
        unit = np.where(arrays.visits[arrays.products], unit, -1).astype(np.int64)
        turn = np.array(np.broadcast_to(turn.reshape(len(unit), -1), unit.shape))
        tank_before = np.full(unit.shape, NO_BATCH)
        for pool, stage in enumerate(arrays.pool_gap.tolist()):
            users = np.flatnonzero(arrays.pool[arrays.products, stage] == pool)
            products = arrays.products[users]
            taken, next_fill = leave[users, stage], fill[users, arrays.next_stage[products, stage]]
            freed = next_fill + arrays.transfer_out[products, stage] + arrays.pool_cleaning[pool]
            straight = arrays.may_pass_straight[products, stage] & (next_fill <= taken)
            tank_before[users[straight], stage] = STRAIGHT
            tanks = [(-np.inf, NO_BATCH)] * int(arrays.pool_count[pool])
            holds = zip(*(part[~straight].tolist() for part in (taken, freed, users)), strict=True)
            for _, free, batch in sorted(holds):
                tank_before[batch, stage] = heapq.heapreplace(tanks, (free, batch))[1]
        return cls(unit, turn, tank_before)

    @property
    def has_one_order(self) -> bool:
        """Whether no batch overtakes another."""
        return bool((self.turn == self.turn[:, :1]).all())

    def links(self) -> Links:
        """Return the plan as the timing reads it."""
        by_unit = np.lexsort((self.turn, self.unit), axis=0)
        units = np.take_along_axis(self.unit, by_unit, axis=0)
        before = np.full(self.unit.shape, NO_BATCH)
        follows = (units[1:] == units[:-1]) & (units[1:] >= 0)
        np.put_along_axis(before, by_unit[1:], np.where(follows, by_unit[:-1], NO_BATCH), axis=0)
        turns = np.argsort(np.where(self.unit >= 0, self.turn, -np.inf).max(axis=1))
        parts = self.unit, before, self.tank_before, by_unit.T, turns
        return Links(*(np.array(part, dtype=np.int64, order="C") for part in parts))
