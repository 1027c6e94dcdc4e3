"""The soonest times of each batch if it had the plant to itself, but for downtime and the work that has begun."""

import numpy as np

from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.uptime import NEVER, calendars


class Alone:
    """Whole ticks. `head`, `tail` and `least_stay` are indexed [batch, stage], and mean nothing at a skipped stage.

    A visit's *head* is its soonest `fill`, and its *tail* the least time from its `empty` to the batch's completion.
    Its *stay* is the least time from `fill` to `empty`.
    """

    def __init__(self, problem: StagedProblem) -> None:
        self._problem, ticks = problem, problem.ticks
        products, self.calendars = ticks.products, calendars(ticks)
        self.visits, self.allowed = ticks.visits[products], ticks.allowed[products]
        self.out = ticks.transfer_out[products].astype(np.int64)
        self.min_wait = np.pad(ticks.min_wait, ((0, 0), (0, 1)))[products].astype(np.int64)
        transfers = ticks.transfer_in + ticks.transfer_out
        self.stay = (ticks.processing + transfers[:, ticks.stage_of])[products].astype(np.int64)  # [N, M]
        self.least_stay = (ticks.least_processing + transfers)[products].astype(np.int64)
        self.ready = np.full(ticks.unit_count, int(ticks.now[0]))  # when each unit can take a new visit
        self.head, self.completion = np.zeros_like(self.out), np.zeros(len(products), np.int64)
        self._go_forward()
        # From `leave` to `leave`, so that a transfer counts once.
        steps = np.where(self.visits, self.least_stay - self.out + self.min_wait, 0)
        last_out = np.where(self.visits & (ticks.next_stage[products] < 0), self.out, 0).sum(axis=1, keepdims=True)
        self.tail = steps.sum(axis=1, keepdims=True) - steps.cumsum(axis=1) + self.min_wait + last_out - self.out

        self.date = np.minimum(problem.objective.dates(ticks), NEVER)[products].astype(np.int64)
        self.weight = problem.objective.weights(ticks)[products].astype(np.int64)
        late = np.maximum(0, self.completion - self.date)
        self.lateness = np.minimum(late, 1) if problem.objective.counts_late else late

    @property
    def cost(self) -> int:
        """The objective if no batch were in another's way."""
        return int(self.weight @ self.lateness if self._problem.summed else self.lateness.max())

    def latest_completion(self, cost: int, horizon: int) -> np.ndarray:
        """Return the time by which each batch is complete in any schedule that costs no more than `cost`."""
        lateness = np.full(len(self.date), cost)
        if self._problem.summed:
            lateness = self.lateness + (cost - self.cost) // np.maximum(1, self.weight)
        is_free = (self.weight == 0) | ((lateness > 0) & (self._problem.objective.counts_late))
        return np.where(is_free, horizon, np.minimum(horizon, self.date + lateness))

    def _go_forward(self) -> None:
        """Fill in the heads and the completions, and raise `ready` past the visits that have begun."""
        ticks = self._problem.ticks
        now, arrival = int(ticks.now[0]), ticks.release[ticks.products].astype(np.int64)
        for stage, units in enumerate(ticks.stage_units):
            fill, empty, out = np.full(len(arrival), NEVER), np.full(len(arrival), NEVER), self.out[:, stage]
            for unit in units.tolist():
                begun = np.flatnonzero(ticks.begun_unit[:, stage] == unit)
                fill[begun], left = ticks.begun_fill[begun, stage], ticks.begun_leave[begun, stage]
                done = np.maximum(fill[begun] + self.stay[begun, unit], now + out[begun])
                empty[begun] = np.where(np.isfinite(left), left + out[begun], done)
                self.ready[unit] = empty[begun].max(initial=now)

                new = np.flatnonzero(self.allowed[:, unit] & (ticks.begun_unit[:, stage] < 0))
                stay = self.stay[new, unit]
                soonest = self.calendars[unit].opening(np.maximum(arrival[new], self.ready[unit]), stay)
                fill[new], empty[new] = np.minimum(fill[new], soonest), np.minimum(empty[new], soonest + stay)
            here = self.visits[:, stage]
            self.head[here, stage], self.completion[here] = fill[here], empty[here]
            arrival[here] = (empty - out + self.min_wait[:, stage])[here]
