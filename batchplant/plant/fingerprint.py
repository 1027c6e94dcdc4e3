"""A short text that tells whether a stored bound belongs to a plant.

Results keep these in their files, so a plant's fingerprint must be the same in every later release. It is taken of
the keys of the file format that differ from their defaults: a new key changes it only where that key is used.
"""

import hashlib
import json
from typing import Any

import numpy as np

from batchplant.common.schema import Schema
from batchplant.plant.plant import Plant
from batchplant.plant.schedule import Schedule

# No bound depends on these once all times are numbers, and some formats cannot hold them.
_LABELS = {"format", "name", "time_unit", "plan_start"}


def plant_fingerprint(plant: Plant) -> str:
    """Hash a plant's rules and numbers, whatever the order of its entries and however a default is spelt."""
    keys = _keys(plant, _LABELS | {"stages", "storage", "downtime", "working_hours"})
    for product in keys["products"]:
        if not any(product.get("transfer", ())):
            product.pop("transfer", None)
    setups = keys.get("setups", [])
    for setup in setups:
        if isinstance(setup["time"], list) and len(set(setup["time"])) == 1:
            setup["time"] = setup["time"][0]
    has_families = any(product.family is not None for product in plant.products)
    keys |= {
        "order": "common" if plant.has_common_order else "free",
        "stages": [[stage.name, sorted(stage.units)] for stage in plant.all_stages],
        "storage": [_keys(gap) for gap in plant.gaps],
        "products": sorted(map(_text, keys["products"])),
        # A set-up of 0 matters only where it can overrule that of a family.
        "setups": sorted(_text(setup) for setup in setups if setup["time"] or has_families),
        "downtime": sorted(_text(_keys(entry) | {"units": sorted(entry.units or ())}) for entry in plant.all_downtime),
    }
    return "plant-" + _hash(keys)


def fingerprint(schedule: Schedule, now: float | None) -> str:
    """Hash all that a result's bound rests on: its plant and, if it was planned again at `now`, what had begun."""
    plant = schedule.plant
    if now is None:
        return plant_fingerprint(plant)
    left = np.minimum(schedule.leave, now)
    begun = sorted(
        [schedule.sequence[batch], plant.units[unit], schedule.fill[batch, unit], left[batch, unit]]
        for batch, unit in np.argwhere(schedule.fill < now).tolist()
    )
    return f"{plant_fingerprint(plant)}-past-{_hash([now, begun])}"


def _keys(record: Schema, leave_out: set[str] | None = None) -> dict[str, Any]:
    return record.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude=leave_out)


def _text(content: Any) -> str:
    return json.dumps(_with_floats(content), sort_keys=True)


def _with_floats(content: Any) -> Any:
    """Spell each number in one way, so that 3 is 3.0 and -0.0 is 0.0."""
    if isinstance(content, dict):
        return {key: _with_floats(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_with_floats(value) for value in content]
    return content + 0.0 if isinstance(content, int | float) else content


def _hash(content: Any) -> str:
    return hashlib.sha256(_text(content).encode()).hexdigest()[:20]
