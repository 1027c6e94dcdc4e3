"""How each unit spends its time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from batchplant.plant import Result, Schedule
from batchplant.report.downtime import time_down
from batchplant.report.timeline import as_schedule, turns_on_units

if TYPE_CHECKING:
    import pandas as pd


def unit_use(result: Result | Schedule) -> pd.DataFrame:
    """Return how each unit spends the time from 0 to the makespan.

    Parameters
    ----------
    result
        A `Result` from `solve`, `evaluate` or `replan`, or a `Schedule`.

    Returns
    -------
    pandas.DataFrame
        A row per `unit`, in line order, with its `stage` if the plant has stages. The times `processing`, `transfer`,
        `setup` (changeovers), `blocked`, `downtime` (if the plant has any) and `idle` add up to the makespan.
        A unit is blocked while it holds a finished batch. `use` is the share of its time outside downtime that it
        spends on processing and transfers. `bottleneck` is true for the units of the stage in which processing,
        transfers and set-ups take the largest such share.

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
    plant, makespan = schedule.plant, schedule.makespan
    stage_of = plant.stage_arrays.stage_of
    processing = np.nansum(schedule.end - schedule.start, axis=0)
    transfer = np.nansum(schedule.start - schedule.fill + schedule.empty - schedule.leave, axis=0)
    setup = np.array([turns.setup.sum() for turns in turns_on_units(schedule)])
    blocked = np.nansum(schedule.leave - schedule.end, axis=0)
    down = np.array([time_down(plant, unit, makespan) for unit in range(len(plant.units))])
    work, available = processing + transfer + setup, makespan - down
    idle, noise = available - work - blocked, 1e-12 * makespan
    load = _share(np.bincount(stage_of, work), np.bincount(stage_of, available))[stage_of]
    table = pd.DataFrame(
        {
            **({"stage": [plant.stages[stage].name for stage in stage_of]} if plant.stages else {}),
            "unit": plant.units,
            "processing": processing,
            "transfer": transfer,
            "setup": setup,
            "blocked": np.where(blocked > noise, blocked, 0.0),
            **({"downtime": down} if plant.all_downtime else {}),
            "idle": np.where(idle > noise, idle, 0.0),
            "use": _share(processing + transfer, available),
            "bottleneck": load >= load.max() - 1e-12,
        }
    )
    return table.iloc[np.argsort(stage_of, kind="stable")].reset_index(drop=True)


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.inf)
