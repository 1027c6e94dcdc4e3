"""When a unit is down, with repeats written out and overlaps merged."""

from itertools import pairwise

import numpy as np

from batchplant.plant import Plant

# Beyond this many repeats, the total is worked out from one period.
MOST_LISTED_REPEATS = 100_000


def repeats_within(plant: Plant, span: float) -> np.ndarray:
    """Return about how often each downtime repeats in a span of time, which is 0 for one that happens once."""
    every = plant.stage_arrays.down_every
    return span / np.where(every > 0, every, np.inf)


def down_spans(plant: Plant, unit: int, begin: float, end: float, most_repeats: float = np.inf) -> np.ndarray:
    """Return rows of (from, to) in which a unit is down between two times, without downtime that repeats too often."""
    arrays, parts = plant.stage_arrays, [np.empty((0, 2))]
    chosen = arrays.down_units[:, unit] & (repeats_within(plant, end - begin) <= most_repeats)
    for from_, to, every in np.column_stack([arrays.down_from, arrays.down_to, arrays.down_every])[chosen]:
        turns = np.arange(max(0, (begin - to) // every), (end - from_) // every + 1) if every else np.zeros(1)
        parts.append(every * turns[:, None] + [from_, to])
    spans = np.concatenate(parts).clip(begin, end)
    spans = spans[spans[:, 0] < spans[:, 1]]
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0])]
    reach = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reach[:-1]
    return np.column_stack([spans[np.append(True, apart), 0], reach[np.append(apart, True)]])


def time_down(plant: Plant, unit: int, end: float) -> float:
    """Return for how long a unit is down between 0 and `end`."""

    def between(first: float, last: float) -> float:
        return float(np.diff(down_spans(plant, unit, first, last)).sum())

    arrays = plant.stage_arrays
    if repeats_within(plant, end).sum() <= MOST_LISTED_REPEATS:
        return between(0, end)
    # From one of these edges to the next, every period is alike.
    edges = np.unique(np.concatenate([[0, end], arrays.down_from, arrays.down_to]).clip(0, end))
    total = 0.0
    for first, last in pairwise(edges.tolist()):
        periods, rest = divmod(last - first, arrays.period)
        total += between(first, first + rest) + (periods * between(first, first + arrays.period) if periods else 0)
    return total
