"""When units are up, for bounds. Leaving a downtime out only weakens a bound, so distant repeats are ignored."""

import numpy as np

from batchplant.plant.stage_arrays import StageArrays

NEVER = 2**60
_MOST_REPEATS = 4000
_MOST_OPENINGS_TRIED = 30


class Calendar:
    """A unit's downtimes in whole ticks: in order, and joined where they overlap."""

    def __init__(self, ticks: StageArrays, applies: np.ndarray) -> None:
        begins, ends, every = (
            part[applies].astype(np.int64) for part in (ticks.down_from, ticks.down_to, ticks.down_every)
        )
        if (repeats := every > 0).any():
            since = int(max(ticks.now[0], ticks.release.min()))
            first = np.maximum(0, (since - ends[repeats]) // every[repeats])
            shifts = every[repeats] * (first + np.arange(1 + _MOST_REPEATS // repeats.sum())[:, None])
            begins, ends = (np.append(part[~repeats], part[repeats] + shifts) for part in (begins, ends))
        in_order = np.argsort(begins)[: np.count_nonzero(begins < ticks.horizon)]
        begins, ends = begins[in_order], np.maximum.accumulate(ends[in_order])
        is_new = begins >= np.append(-NEVER, ends)[:-1]
        self.begins, self.ends = begins[is_new], ends[np.roll(is_new, -1)]

    def opening(self, earliest: np.ndarray, length: np.ndarray) -> np.ndarray:
        """Return times no later than the first, from `earliest` on, at which the unit is up for `length`."""
        begins, ends = np.append(self.begins, NEVER), np.append(self.ends, NEVER)
        for _ in range(_MOST_OPENINGS_TRIED if len(self.begins) else 0):
            ahead = np.searchsorted(ends, earliest, side="right")
            if not (overlaps := begins[ahead] < earliest + length).any():
                break
            earliest = np.where(overlaps, ends[ahead], earliest)
        return earliest


def calendars(ticks: StageArrays) -> list[Calendar]:
    """Return the calendar of each unit."""
    columns = {applies.tobytes(): applies for applies in ticks.down_units.T}
    distinct = {key: Calendar(ticks, applies) for key, applies in columns.items()}
    return [distinct[applies.tobytes()] for applies in ticks.down_units.T]


class Capacity:
    """How much work some units can have done by each time. From `ready` on, each does its `rate` while it is up."""

    def __init__(self, units: list[Calendar], ready: np.ndarray, rates: np.ndarray) -> None:
        times, changes = [np.zeros(1, np.int64)], [np.zeros(1, np.int64)]
        for calendar, since, rate in zip(units, ready.tolist(), rates.tolist(), strict=True):
            times += [np.maximum(since, calendar.begins), np.maximum(since, np.append(calendar.ends, 0))]
            changes += [np.full(len(calendar.begins), -rate), np.full(len(calendar.ends) + 1, rate)]
        self._times, at = np.unique(np.concatenate(times), return_inverse=True)
        self._rates = np.bincount(at, np.concatenate(changes)).cumsum().astype(np.int64)
        self._done = np.append(0, (np.diff(self._times) * self._rates[:-1]).cumsum())
        self.full_rate = int(rates.sum())

    def finish(self, begin: np.ndarray, work: np.ndarray, round_up: bool = True) -> np.ndarray:
        """Return the soonest time by which `work` that begins at `begin` is done."""
        at = np.searchsorted(self._times, begin, side="right") - 1
        target = self._done[at] + (begin - self._times[at]) * self._rates[at] + work
        at = np.maximum(0, np.searchsorted(self._done, target) - 1)
        rate = np.maximum(1, self._rates[at])
        return np.maximum(begin, self._times[at] + (target - self._done[at] + (rate - 1) * round_up) // rate)
