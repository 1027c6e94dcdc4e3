"""The sheets that a planner hands to the floor: the plan by batch, and by unit. They are not read back."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from batchplant.io.writers import MOST_ROWS, Rows
from batchplant.plant import Schedule
from batchplant.plant.checker import Rules
from batchplant.plant.schedule import batch_columns, plain_number

# Far below any time that matters, and above the error of a sum of times.
_SLACK = 1e-9


class _Occupation(NamedTuple):
    """What a unit does for a while."""

    begins: float
    ends: float
    activity: str
    position: int | None = None
    product: str | None = None


def floor_sheets(schedule: Schedule) -> dict[str, Rows]:
    """Return the two sheets. The one by unit is left out if it is too long for a workbook."""
    by_unit = _by_unit(schedule)
    return {"by batch": _by_batch(schedule)} | ({"by unit": by_unit} if len(by_unit) <= MOST_ROWS else {})


def _by_batch(schedule: Schedule) -> Rows:
    columns, plant = batch_columns(schedule), schedule.plant
    columns |= {
        key: [_moment(schedule, t) for t in columns[key]] for key in ("begins", "complete", "due") if key in columns
    }
    if "late by" in columns:
        columns[_with_unit(schedule, "late by")] = [_length(time) for time in columns.pop("late by")]
    # A batch's route is worth a column only where batches can differ in it.
    for stage, units in zip(plant.all_stages, plant.stage_arrays.stage_units, strict=True):
        visited = ~np.isnan(schedule.fill[:, units])
        if not visited.all():
            heading = f"{stage.name} (unit)" if stage.name in columns else stage.name
            columns[heading] = [plant.units[units[row.argmax()]] if row.any() else "-" for row in visited]
    return [list(columns), *zip(*columns.values(), strict=True)]


def _by_unit(schedule: Schedule) -> Rows:
    plant, rules = schedule.plant, Rules(schedule.plant, schedule)
    rows: list[list[Any]] = [["unit", "activity", "position", "product", "from", "to", _with_unit(schedule, "length")]]
    for unit in (unit for units in plant.stage_arrays.stage_units for unit in units.tolist()):
        for task in sorted(_tasks(schedule, rules, unit), key=lambda task: task[:2]):
            times = _moment(schedule, task.begins), _moment(schedule, task.ends), _length(task.ends - task.begins)
            rows.append([plant.units[unit], task.activity, task.position, task.product, *times])
    return rows


def _tasks(schedule: Schedule, rules: Rules, unit: int) -> Iterator[_Occupation]:
    """Yield a unit's batches, its changeovers at their soonest, and its downtime that does not repeat."""
    order, names = rules.order_on(unit), schedule.sequence
    fill, empty, lengths = schedule.fill[order, unit], schedule.empty[order, unit], rules.setups(order, unit)
    ends = rules.setup_ends(unit, empty[:-1], lengths, fill[1:], _SLACK)
    for turn, position in enumerate(order.tolist()):
        if turn and (length := lengths[turn - 1]):
            change = f"{names[order[turn - 1]]} to {names[position]}"
            yield _Occupation(ends[turn - 1] - length, ends[turn - 1], "changeover", None, change)
        yield _Occupation(fill[turn], empty[turn], "batch", position + 1, names[position])
    for entry in schedule.plant.all_downtime:
        is_in_plan = entry.to > 0 and entry.from_ < schedule.makespan
        if not entry.every and is_in_plan and schedule.plant.units[unit] in (entry.units or ()):
            yield _Occupation(entry.from_, entry.to, "downtime")


def _moment(schedule: Schedule, time: float) -> Any:
    if math.isnan(time):
        return None
    return plain_number(time) if schedule.plant.plan_start is None else schedule.plant.clock.at(time)


def _length(time: float) -> float:
    return plain_number(float(f"{time:.12g}"))


def _with_unit(schedule: Schedule, heading: str) -> str:
    return f"{heading} ({schedule.plant.time_unit})" if schedule.plant.time_unit else heading
