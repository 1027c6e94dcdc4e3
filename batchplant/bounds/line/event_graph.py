"""The timing rules of one position, as a graph whose arc lengths depend on the product."""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.flows.positions import SECOND, SECOND_LENGTH, SETUP
from batchplant.kernels.tables import least_setups
from batchplant.plant.arrays import PlantArrays


class _Time(NamedTuple):
    """An event, and a time after it for each product."""

    event: int
    lag: np.ndarray

    def plus(self, lag: np.ndarray) -> "_Time":
        return _Time(self.event, self.lag + lag)


class EventGraph:
    """The two sweeps of `advance`, with an event for each maximum that they take. The last event is the lateness.

    `events` is as `kernels.flows.positions` describes it, and `lengths` is [length, product]. With set-ups, its last
    rows are the least set-up on each unit. `unit` is the unit whose `fill` an event is, or -1.
    A rule is left out, which keeps every bound valid, unless it has the same form for all products:
    a greatest lag that only some have, and tanks that only some use.
    """

    def __init__(self, ticks: PlantArrays, due: np.ndarray) -> None:
        units, nothing = ticks.unit_count, np.zeros(ticks.product_count)
        self._lengths, self._rows = {nothing.tobytes(): 0}, [[0] * 6]
        self._zero = _Time(0, nothing)
        stay, out = (ticks.transfer[:, :-1] + ticks.processing).T, ticks.transfer[:, 1:].T
        common_pools = {gap: pool for pool, gap in enumerate(ticks.pool_gap) if (ticks.pool[:, gap] == pool).all()}

        fill, leave, arrival = [], [], _Time(0, ticks.release)
        for unit in range(units):
            fill.append(self._later(arrival, self._zero, back=1))
            leave.append(fill[unit].plus(stay[unit]))
            if unit in common_pools:
                leave[unit] = self._later(leave[unit], self._zero, back=ticks.pool_count[common_pools[unit]])
            if unit + 1 < units:
                arrival = leave[unit].plus(ticks.min_wait[:, unit])

        # The arcs from earlier batches start at events of the backward sweep, so they are joined up here.
        next_fill = self._zero
        for unit in reversed(range(units)):
            left = leave[unit]
            if unit + 1 < units:
                left = self._held_back(left, next_fill, ticks.min_wait[:, unit], ticks.max_wait[:, unit])
            if unit in common_pools:
                self._join(leave[unit], next_fill.plus(out[unit] + ticks.pool_cleaning[common_pools[unit]]))
            self._join(fill[unit], left.plus(out[unit]))
            if unit:
                next_fill = self._held_back(fill[unit], left, stay[unit], stay[unit] + ticks.max_hold[:, unit])
        self._later(leave[-1].plus(out[-1] - due), self._zero, back=ticks.batch_count)

        self.events = np.array(self._rows, np.int64)
        self.lengths = np.array([np.frombuffer(lengths) for lengths in self._lengths])
        fills = [time.event for time in fill]
        self.unit = np.full(len(self.events), -1)
        self.unit[fills] = range(units)
        if ticks.setup.any():
            self.events[fills, SETUP] = len(self.lengths) + np.arange(units)
            self.lengths = np.vstack([self.lengths, least_setups(ticks).T])

    def _number(self, lengths: np.ndarray) -> int:
        return self._lengths.setdefault((lengths + 0.0).tobytes(), len(self._lengths))

    def _later(self, first: _Time, second: _Time, back: int = 0) -> _Time:
        self._rows.append([first.event, self._number(first.lag), second.event, self._number(second.lag), back, 0])
        return _Time(len(self._rows) - 1, self._zero.lag)

    def _join(self, later: _Time, second: _Time) -> None:
        row = self._rows[later.event]
        row[SECOND], row[SECOND_LENGTH] = second.event, self._number(second.lag)

    def _held_back(self, time: _Time, following: _Time, least: np.ndarray, greatest: np.ndarray) -> _Time:
        """Apply a greatest lag from `time` to `following`."""
        if np.isinf(greatest).any():
            return time
        return following.plus(-greatest) if (greatest == least).all() else self._later(time, following.plus(-greatest))
