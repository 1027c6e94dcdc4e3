"""The walk for long set-ups between products, where no common sequence describes a good plan."""

import itertools
from typing import NamedTuple

import numpy as np

from batchplant.heuristics.annealing import Cooling
from batchplant.heuristics.stages.unlimited_walks import UnlimitedWalk, View, zeros
from batchplant.kernels.unlimited import reinserting
from batchplant.kernels.unlimited.table import FORBIDDEN, Stays


class UnitTourTuning(NamedTuple):
    """Temperatures are shares of `_typical_loss`. All were tuned on generated plants."""

    cooling: Cooling
    margin: float  # as a share of the temperature
    least_penalty: float
    most_penalty: float


ONE_STAGE = UnitTourTuning(Cooling(1.1, 0.2), 0.4, 2.0, 16.0)
# Here the longest path runs through a unit of every stage, and to press on those units only freezes the plan.
MORE_STAGES = UnitTourTuning(Cooling(0.5, 0.15), 1.0, 2.5, 2.5)
_MOST_STAGES, _LEAST_SPREAD = 3, 0.2  # the spread of the set-ups, as a share of a typical stay


def _typical_loss(table: Stays) -> float:
    """About what it costs to put a visit in its second best place: on its second quickest unit, after another batch."""
    losses = []
    for (first, past), visits in zip(itertools.pairwise(table.first_unit), table.visits, strict=True):
        stays = np.sort(table.stay[first:past, visits], axis=0)[:2]
        slower = np.where(stays[-1] < FORBIDDEN, stays[-1] - stays[0], 0)
        losses.append(slower + 0.1 * stays[0] + 0.15 * table.setups[first:past, :-1, :-1].mean())
    return float(np.concatenate(losses).mean())


class TourWalk(UnlimitedWalk):
    """Anneals each unit's own order. It needs an objective that is a maximum."""

    move = "reinsertion"

    def __init__(self, view: View, random: np.ndarray) -> None:
        super().__init__(view, random)
        table, batches, units = self.table, self.batches, len(self.table.stay)
        self._tuning = ONE_STAGE if self.stages == 1 else MORE_STAGES
        self._scale = _typical_loss(table)
        self.moves_per_step = reinserting.MOVES_IN_A_TURN * self.stages
        self.walk.best_cost[0] = view.search.problem.rounded_cost(view.search.best)
        setups = table.setups.astype(np.int16 if table.setups.max() < 2**15 else np.int64)
        self._tours = reinserting.Tours(
            places=zeros(units, batches + 2, reinserting.PLACE_SIZE),
            totals=zeros(units, reinserting.TOTAL_SIZE),
            visits=zeros(batches + 1, reinserting.VISIT_SIZE),
            penalty=np.full(units, self._tuning.least_penalty),
            stay=table.stay,
            setups=np.ascontiguousarray(np.stack([setups, setups.transpose(0, 2, 1)], axis=2)),
            has_windows=bool(self.stages > 1 or table.release.any() or np.ptp(table.date)),
        )
        self._tours.visits[:, reinserting.ITS_KIND] = table.kind
        quickest = zeros(self.stages, batches, int(np.diff(table.first_unit).max()))
        for stage, (first, past) in enumerate(itertools.pairwise(table.first_unit)):
            quickest[stage, :, : past - first] = first + np.argsort(table.stay[first:past].T, axis=1, kind="stable")
        self._arrays = quickest, zeros(self.stages + 1, batches), zeros(batches)

    @staticmethod
    def suits(view: View) -> bool:
        """Return whether it beats the sweeps. The more stages there are, the narrower is each visit's window."""
        table, stages = view.table, len(view.table.visits)
        if table.summed or not table.has_setups:
            return False
        spread = table.setups[:, :-1, :-1].std(axis=(1, 2)).mean() / view.typical_stay
        return stages == 1 or (stages <= _MOST_STAGES and len(table.stay) > stages and spread >= _LEAST_SPREAD)

    def advance(self, done: float, steps: int) -> None:
        """Give each stage a turn in each step."""
        tuning, heat = self._tuning, self._tuning.cooling.at(done) * self._scale
        pressure = reinserting.Pressure(1 + int(tuning.margin * heat), tuning.least_penalty, tuning.most_penalty)
        reinserting.anneal_tours(self.table, self.walk, self._tours, pressure, *self._arrays, heat, steps)
