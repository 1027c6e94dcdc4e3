"""Building a plant under the options that add to what its file or table says."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np

from batchplant.common.errors import InputError, recording_warnings, shown, warn
from batchplant.plant.definition import AnyPlant, PlantDefinition
from batchplant.plant.downtime import ALL_UNITS
from batchplant.plant.parallel import Parallel, with_parallel_units
from batchplant.tables.cells import listing
from batchplant.tables.dates import one_date
from batchplant.tables.grid import Origin
from batchplant.tables.options import PLANT_OPTIONS, TableOptions, option


def built_plant(kind: type[AnyPlant], keys: Mapping[str, Any], options: TableOptions) -> AnyPlant:
    """Return the plant with these keys, where the options `parallel`, `order`, `plan_start` and `working_hours` win."""
    start, hours = one_date(options.plan_start), _hours(options.working_hours)
    given = {"order": options.order, "plan_start": start, "working_hours": hours}
    given = {key: value for key, value in given.items() if value is not None}
    data = {**keys, **given}
    plant = _with_parallel(kind, data, options.parallel) if options.parallel else kind.from_dict(data)
    for key in (key for key in given if keys.get(key) is not None):
        if dropped := _DROPPED[key](keys[key], given[key]):
            warn(f"--{key.replace('_', '-')} ({key}=) replaces the plant's own {dropped}")
    return plant


def _dropped_order(own: Any, given: str) -> str | None:
    return None if str(own).strip().casefold() == given else f"order, {shown(own)}."


def _dropped_start(own: Any, given: Any) -> str | None:
    with suppress(InputError):  # a start that cannot be read is replaced like any other
        if one_date(own) == given:
            return None
    return f"start, {own}. Dates stay where they are, and times given as numbers move with the start."


def _dropped_hours(own: Any, given: Any) -> str | None:
    old, new = (hours if isinstance(hours, Mapping) else {ALL_UNITS: hours} for hours in (own, given))
    dropped = [f"{name}={hours}" for name, hours in old.items() if new.get(name, new.get(ALL_UNITS)) != hours]
    return f'hours: "{"; ".join(dropped)}". To keep any, add them to the option after a ";".' if dropped else None


# For each option, what of the plant's own value it drops, in words.
_DROPPED = {"order": _dropped_order, "plan_start": _dropped_start, "working_hours": _dropped_hours}


def _with_parallel(kind: type[AnyPlant], data: dict[str, Any], parallel: Parallel) -> AnyPlant:
    # These two may name the units and stages that are about to be made.
    downtime, hours = data.pop("downtime", ()), data.pop("working_hours", None)
    single = kind.from_dict(data)
    plant, copies = with_parallel_units(single, parallel)
    last = plant.all_stages[-1].name
    if any(entry.after == last for entry in single.storage):
        warn(f"parallel: the storage after {last!r} is left out, as that is now the last stage.")
    copies = {unit: names for unit, names in copies.items() if all(unit != stage.name for stage in plant.stages)}

    def on_the_copies(entry: Any) -> Any:
        if not isinstance(entry, Mapping) or not isinstance(entry.get("units"), list | tuple):
            return entry
        return {**entry, "units": [new for old in entry["units"] for new in copies.get(str(old), [old])]}

    if isinstance(hours, Mapping):
        hours = {new: text for old, text in hours.items() for new in copies.get(old, []) if new not in hours} | {
            name: text for name, text in hours.items() if name not in copies
        }
    downtime = [*map(on_the_copies, downtime)] if isinstance(downtime, list | tuple) else downtime
    return plant.replace(downtime=downtime, working_hours=hours)


def with_options(plant: AnyPlant, options: TableOptions) -> AnyPlant:
    """Do as `built_plant` does, for a plant that is built already."""
    if all(getattr(options, name) is None for name in PLANT_OPTIONS):
        return plant
    with recording_warnings() as heard:
        return built_plant(type(plant), plant.to_dict(), options).with_warnings([*plant.warnings, *heard])


def warn_of_zero_times(origin: Origin, plant: PlantDefinition) -> None:
    """Say that a time of 0 is a visit, since people also write 0 for a unit that is not used."""
    rows, columns = np.nonzero(plant.times == 0)
    if len(rows):
        named = ", ".join(
            f"{shown(plant.products[row].name)} on {shown(plant.units[column])}"
            for row, column in zip(rows[:6], columns[:6], strict=True)
        )
        more = f" and {len(rows) - 6:,} more" * (len(rows) > 6)
        origin.warn(
            f"the time is 0 for {named}{more}. Such a batch still visits the unit: it waits for its turn there, and "
            'counts for set-ups. To skip the unit, write "-" in place of the 0, or for a table use --zeros skip.'
        )


def warn_of_table_slips(origin: Origin, plant: PlantDefinition, keys: Mapping[str, Any]) -> None:
    """Warn of what a table with these `keys` may not have meant."""
    warn_of_zero_times(origin, plant)
    if plant.plan_start is None:
        return
    if not keys.get("time_unit"):
        origin.warn(f"its times have no unit, and were read as hours. If not, use {option('time_unit', 'min')}.")
    year = plant.clock.number(timedelta(days=366))
    if far := [product.name for product in plant.products if not -year < (product.due or 0) < 5 * year]:
        origin.warn(f"the due dates of {listing(far, 6)} are years from the plan's start. Check the years.")


def _hours(given: Any) -> Any:
    """Turn ``Mon-Fri 6-22; Reactor=24/7`` into a table by unit. A part with no name goes on with the one before."""
    if not isinstance(given, str) or "=" not in given:
        return given
    parts: dict[str, list[str]] = {}
    name = ALL_UNITS
    for part in filter(str.strip, given.split(";")):
        before, _, hours = part.rpartition("=")
        name = before.strip() or name
        parts.setdefault(name, []).append(hours.strip())
    return {name: "; ".join(hours) for name, hours in parts.items()}
