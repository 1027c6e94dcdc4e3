"""A schedule as bars on rows of units and tanks, and how each unit spends its time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from batchplant.plant import Result, Schedule
from batchplant.report.style import LOOKS, PRODUCT_COLOURS

if TYPE_CHECKING:
    import pandas as pd

BAR = np.dtype([("row", "i4"), ("position", "i4"), ("begin", "f8"), ("end", "f8")])

# A kind of bar, and when it begins and ends for each batch on a row.
_Spans = list[tuple[str, np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Timeline:
    """A schedule ready to draw: the names of its rows in line order, and its bars as `BAR` records, by kind.

    `stays` has a record for each batch's time in a tank, from the start of filling to the end of draining.
    `colour` has a colour's index for each position in the sequence. Each product has its own colour if there are
    enough. Otherwise the colour changes whenever the product does.
    """

    rows: tuple[str, ...]
    is_tank: tuple[bool, ...]
    bars: dict[str, np.ndarray]
    stays: np.ndarray
    colour: np.ndarray


def as_schedule(thing: Result | Schedule) -> Schedule:
    """Return a schedule, or that of a result."""
    return thing.schedule if isinstance(thing, Result) else thing


def timeline(schedule: Schedule) -> Timeline:
    """Turn a schedule into rows and bars. A set-up is drawn as starting when the previous batch has left the unit."""
    rows = list(_rows(schedule))
    parts: dict[str, list[np.ndarray]] = {kind: [] for kind in (*LOOKS, "stay")}
    for row, (_, _, positions, spans) in enumerate(rows):
        for kind, begin, end in spans:
            bars = np.empty(len(positions), BAR)
            bars["row"], bars["position"], bars["begin"], bars["end"] = row, positions, begin, end
            parts[kind].append(bars[end - begin > 1e-12 * np.abs(end)])
    stays = np.concatenate([np.empty(0, BAR), *parts.pop("stay")])
    product = schedule.plant.indices(schedule.sequence)
    run = np.cumsum(np.diff(product, prepend=product[0]) != 0)
    return Timeline(
        rows=tuple(row[0] for row in rows),
        is_tank=tuple(row[1] for row in rows),
        bars={kind: np.concatenate(arrays) for kind, arrays in parts.items() if any(map(len, arrays))},
        stays=stays,
        colour=product if product.max() < len(PRODUCT_COLOURS) else run % len(PRODUCT_COLOURS),
    )


def unit_use(result: Result | Schedule) -> pd.DataFrame:
    """Return how each unit spends the time from 0 to the makespan.

    Parameters
    ----------
    result
        A `Result` from `solve` or `evaluate`, or a `Schedule`.

    Returns
    -------
    pandas.DataFrame
        A row per `unit`. The times `processing`, `transfer`, `setup` (changeovers), `blocked` and `idle` add up to
        the makespan. A unit is blocked while it holds a finished batch. `use` is the share of the makespan spent on
        processing and transfers. `bottleneck` is true where processing, transfer and set-up take longest together.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.evaluate(bp.Plant.from_times([[1, 4], [3, 1]]), [1, 2])
    >>> unit_use(result)[["processing", "idle", "bottleneck"]]
       processing  idle  bottleneck
    0         4.0   2.0       False
    1         5.0   1.0        True
    """
    import pandas as pd

    schedule = as_schedule(result)
    processing = (schedule.end - schedule.start).sum(axis=0)
    transfer = (schedule.start - schedule.fill + schedule.empty - schedule.leave).sum(axis=0)
    setup, blocked = _setups(schedule).sum(axis=0), (schedule.leave - schedule.end).sum(axis=0)
    work = processing + transfer + setup
    idle = schedule.makespan - work - blocked
    noise = 1e-12 * schedule.makespan
    return pd.DataFrame(
        {
            "unit": schedule.plant.units,
            "processing": processing,
            "transfer": transfer,
            "setup": setup,
            "blocked": np.where(blocked > noise, blocked, 0.0),
            "idle": np.where(idle > noise, idle, 0.0),
            "use": (processing + transfer) / (schedule.makespan or 1),
            "bottleneck": work >= work.max() - noise,
        }
    )


def _setups(schedule: Schedule) -> np.ndarray:
    """[position, unit]: the set-up before each batch."""
    arrays = schedule.plant.arrays
    kind = arrays.setup_kind[schedule.plant.indices(schedule.sequence)]
    return np.vstack([np.zeros(arrays.unit_count), arrays.setup[kind[:-1], kind[1:]]])


def _rows(schedule: Schedule) -> Iterator[tuple[str, bool, np.ndarray, _Spans]]:
    """Yield each row's name, whether it is a tank, the positions of the batches on it, and their spans."""
    plant, setups, tanks = schedule.plant, _setups(schedule), schedule.tanks()
    fill, start, end, leave, empty = schedule.fill, schedule.start, schedule.end, schedule.leave, schedule.empty
    gaps = plant.gaps
    for unit, name in enumerate(plant.units):
        vacated = np.append(0, empty[:-1, unit])
        spans = [
            ("set-up", vacated, vacated + setups[:, unit]),
            ("transfer", fill[:, unit], start[:, unit]),
            ("processing", start[:, unit], end[:, unit]),
            ("holding", end[:, unit], leave[:, unit]),
            ("transfer", leave[:, unit], empty[:, unit]),
        ]
        yield name, False, np.arange(len(fill)), spans

        users: dict[str, list[int]] = {}
        for position, row in enumerate(tanks):
            if (tank := row[unit]) is not None:
                users.setdefault(tank, []).append(position)
        cleaning = {p: group.cleaning for group in gaps[unit].tanks for p in group.products} if users else {}
        for tank in sorted(users, key=lambda tank: re.sub(r"\d+", lambda digits: digits[0].zfill(9), tank)):
            at = np.array(users[tank])
            full, drained = empty[at, unit], start[at, unit + 1]
            # An FIS tank may start to drain while it is still filling.
            draining = np.maximum(full, fill[at, unit + 1])
            spans = [
                ("stay", leave[at, unit], drained),
                ("transfer", leave[at, unit], full),
                ("holding", full, draining),
                ("transfer", draining, drained),
                ("cleaning", drained, drained + cleaning.get(schedule.sequence[at[0]], 0.0)),
            ]
            yield tank, True, at, spans
