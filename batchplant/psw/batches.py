"""Individual batches under random failures, and the stock that they leave. Nothing here uses the envelopes."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from batchplant.psw.activities import AnyActivity, Flow
from batchplant.psw.parts import ActivityDesign

Failures = Literal["exact", "independent"]

# Below 1, downtime comes in a few long stops and not in many short ones, which is the harder test of a storage.
_DOWNTIME_SPREAD = 0.2
_INSTANT = 1e-7  # a flow shorter than this share of its cycle is a jump
_MOST_DRAWN_FROM = 10**9 - 1  # NumPy's limit for drawing without replacement


class PlayedBatches(NamedTuple):
    """When each batch of an activity begins, and whether it is good: a row per run. A continuous flow has none."""

    planned: ActivityDesign
    begins: np.ndarray
    good: np.ndarray


def batch_count(activity: AnyActivity, planned: ActivityDesign, horizon: float) -> float:
    """Return a number of batches that reaches past the horizon, whichever way the failures fall."""
    if not planned.cycle_time:
        return 0
    slots = max(horizon - planned.start, 0) / planned.cycle_time
    mean = slots * (1 if activity.spoils else activity.availability)
    return min(slots, mean + (1 - activity.availability) * activity.long_cycle + 10 * math.sqrt(mean) + 10) // 1 + 1


def play(
    activity: AnyActivity,
    planned: ActivityDesign,
    failures: Failures,
    shape: tuple[int, int],
    random: np.random.Generator,
) -> PlayedBatches:
    """Draw the failures of one activity, for `shape` runs and batches."""
    (runs, count), alpha, eta = shape, activity.availability, activity.long_cycle
    lost_slots, good = np.zeros(shape), np.ones(shape, dtype=bool)
    if alpha < 1 and count:
        drawn = min(eta, count)  # a long cycle may reach far beyond the horizon
        cycles = runs, -(-count // drawn)
        if activity.spoils and failures == "independent":
            good = random.random(shape) < alpha
        elif activity.spoils:
            kept = _good_per_long_cycle(activity, cycles[1])
            if eta <= _MOST_DRAWN_FROM:
                goods = random.hypergeometric(kept, eta - kept, drawn, (*cycles, 1))
            else:
                goods = random.binomial(drawn, alpha, (*cycles, 1))
            good = random.permuted(np.arange(drawn) < goods, axis=2).reshape(runs, -1)[:, :count]
        elif failures == "independent":
            lost_slots = (random.geometric(alpha, shape) - 1.0).cumsum(axis=1)
        else:
            stops = random.gamma(_DOWNTIME_SPREAD, size=(*cycles, drawn)).cumsum(axis=2)
            later = random.gamma(_DOWNTIME_SPREAD * (eta + 1 - drawn), size=(*cycles, 1))
            done = np.arange(cycles[1])[:, None] + stops / np.maximum(stops[:, :, -1:] + later, 1e-300)
            lost_slots = (1 / alpha - 1) * eta * done.reshape(runs, -1)[:, :count]
    return PlayedBatches(planned, planned.start + (np.arange(count) + lost_slots) * planned.cycle_time, good)


def _good_per_long_cycle(activity: AnyActivity, cycles: int) -> np.ndarray | int:
    """Return αη. Where that is not whole, return a column of whole numbers whose running total is nearest to it."""
    mean = activity.availability * activity.long_cycle
    if not activity.rounds_failures:
        return round(mean)
    return np.diff(np.floor(mean * np.arange(cycles + 1) + 0.5)).astype(np.int64)[:, None]


def stock_over_time(
    opening: float, flows: Iterable[tuple[Flow, PlayedBatches]], runs: int, horizon: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the times at which a storage's stock turns or jumps, and the stock just before and just after each."""
    events: list[list[np.ndarray]] = [[], [], []]

    def add(time: np.ndarray, slope: np.ndarray | float = 0.0, jump: np.ndarray | float = 0.0) -> None:
        for kept, values in zip(events, (np.minimum(time, horizon), slope, jump * (time <= horizon)), strict=True):
            kept.append(np.broadcast_to(values, (runs, time.shape[1])))

    add(np.array([[0.0, horizon]]))
    for flow, (planned, begins, good) in flows:
        if not planned.cycle_time:
            add(np.array([[planned.start]]), slope=flow.gain * planned.rate)
            continue
        moves = {"feed": -np.ones_like(begins), "product": good, "waste": ~good}[flow.role]
        amounts, first = moves * flow.amount * planned.batch_size, begins + flow.offset * planned.cycle_time
        if flow.fraction < _INSTANT:
            add(first, jump=amounts)
        else:
            duration = flow.fraction * planned.cycle_time
            add(first, slope=amounts / duration)
            add(first + duration, slope=-amounts / duration)
    times, slopes, jumps = (np.concatenate(parts, axis=1) for parts in events)
    # At one instant, what arrives is there for what leaves.
    order = np.lexsort((-jumps, times)) if jumps.any() else np.argsort(times, axis=1, kind="stable")
    times, slopes, jumps = (np.take_along_axis(values, order, axis=1) for values in (times, slopes, jumps))
    changes = jumps.copy()
    changes[:, 1:] += slopes.cumsum(axis=1)[:, :-1] * np.diff(times, axis=1)
    after = opening + changes.cumsum(axis=1)
    return times, after - jumps, after
