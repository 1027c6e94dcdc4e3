"""Making stages of parallel units out of a plant's single units."""

import csv
from collections.abc import Mapping, Sequence
from typing import Any

from batchplant.common import limits
from batchplant.common.budget import whole_number
from batchplant.common.errors import InputError, shown, suggestion, warn
from batchplant.common.text import stage_name
from batchplant.plant.definition import AnyPlant, PlantDefinition
from batchplant.plant.products import Product
from batchplant.plant.stages import Stage
from batchplant.tables.cells import listing
from batchplant.tables.names import Names

Parallel = str | Mapping[str, int | Sequence[str]]
_FORMS = 'Write Reactor=2 for two identical reactors, or "R1+R2" for units that are one stage.'


def copy_names(unit: str, count: int) -> list[str]:
    """Return the names of identical copies of a unit.

    >>> copy_names("Reactor", 2), copy_names("U3", 2), copy_names("U3", 1)
    (['Reactor 1', 'Reactor 2'], ['U3-1', 'U3-2'], ['U3'])
    """
    joint = "-" if unit[-1:].isdigit() else " "
    return [f"{unit}{joint}{number}" for number in range(1, count + 1)] if count > 1 else [unit]


def with_parallel_units(plant: AnyPlant, parallel: Parallel) -> tuple[AnyPlant, dict[str, list[str]]]:
    """Return the plant with units copied or joined into stages, and the copies of each unit that was copied.

    The plant must have no downtime or working hours yet, since those may name the new units.
    """
    copies: dict[str, list[str]] = {}
    for name, wanted in _entries(parallel, plant):
        if isinstance(wanted, list):
            plant = _joined(plant, [_unit(plant, member) for member in wanted], name)
        else:
            unit, count = _unit(plant, name), whole_number(wanted, f"parallel: the number of {shown(name)}", 1)
            limits.UNITS.enforce(len(plant.units) + count - 1)
            copies[unit] = copy_names(unit, count)
            plant = _copied(plant, unit, copies[unit]) if count > 1 else plant
    return plant, copies


def _entries(parallel: Parallel, plant: PlantDefinition) -> list[tuple[str, Any]]:
    """Return each name with its number of copies, or with the list of the units that make up that stage."""
    if isinstance(parallel, Mapping):
        return [(str(name), [*how] if isinstance(how, list | tuple) else how) for name, how in parallel.items()]
    if not isinstance(parallel, str):
        raise InputError(f"parallel is {shown(parallel)}. {_FORMS}")
    entries: list[tuple[str, Any]] = []
    for entry in next(csv.reader([" ".join(parallel.splitlines())], skipinitialspace=True), []):
        name, equals, rest = (part.strip() for part in entry.rpartition("="))
        if equals and rest.isdecimal() and len(rest) < 10:
            entries.append((name, int(rest)))
        elif "+" in rest:
            entries.append((name, _members(rest, plant.units)))
        else:
            raise InputError(f"parallel: {shown(entry)} is not understood. {_FORMS}")
    return entries


def _members(text: str, units: Sequence[str]) -> list[str]:
    """Split at each plus sign that is no part of a unit's name."""
    pieces, members = text.split("+"), []
    while pieces:
        lengths = range(min(len(pieces), 5), 0, -1)
        length = next((length for length in lengths if "+".join(pieces[:length]).strip() in units), 1)
        members.append("+".join(pieces[:length]).strip())
        del pieces[:length]
    return members


def _unit(plant: PlantDefinition, name: object) -> str:
    """Find a unit by its name in any letter case, or by that of a stage that it has to itself."""
    known = {stage.name: stage.units[0] for stage in plant.all_stages if len(stage.units) == 1}
    known |= {unit: unit for unit in plant.units}
    found = known.get(Names(known).find(str(name)) or "")
    if found is None:
        raise InputError(f"parallel: no unit is {shown(name)}. {suggestion(name, plant.units)}")
    return found


def _copied(plant: AnyPlant, unit: str, names: list[str]) -> AnyPlant:
    if taken := set(names) & set(plant.units):
        raise InputError(f"parallel: a copy of {unit!r} would be named {min(taken)!r}, as a unit is. Rename that one.")
    at = plant.units.index(unit)

    def widened(times: Any) -> Any:
        return times[:at] + times[at : at + 1] * len(names) + times[at + 1 :] if isinstance(times, tuple) else times

    def renamed(units: Sequence[str]) -> list[str]:
        return [new for old in units for new in (names if old == unit else [old])]

    return plant.replace(
        units=renamed(plant.units),
        stages=[{"name": stage.name, "units": renamed(stage.units)} for stage in plant.all_stages],
        products=[p.model_copy(update={"processing": widened(p.processing)}) for p in plant.products],
        setups=[setup.model_copy(update={"time": widened(setup.time)}) for setup in plant.setups],
    )


def _joined(plant: AnyPlant, units: list[str], name: str) -> AnyPlant:
    """Make one stage of those that have these units. It stands where the first stood, with the last one's storage."""
    old = plant.all_stages
    numbers = [number for number, stage in enumerate(old) if set(stage.units) & set(units)]
    if len(set(units)) < 2:
        raise InputError(f"parallel: a stage of {listing(units)} needs two different units or more. {_FORMS}")
    members = [unit for number in numbers for unit in old[number].units]
    name = name or stage_name(members, {*plant.units, *(stage.name for stage in old)})
    kept = [number for number in range(len(old)) if number not in numbers[1:]]
    stages = [Stage(name=name, units=tuple(members)) if number == numbers[0] else old[number] for number in kept]

    listed = {entry.after: entry for entry in plant.storage}
    inner = [listed.pop(old[number].name, None) for number in numbers]
    inner = [entry and entry.model_copy(update={"after": name}) for entry in inner]
    after = inner[-1] if stages[-1].name != name else None
    if any(entry not in (None, after) for entry in inner):
        warn(f"parallel: the storage between {listing(members)} is left out, as they are one stage.")
    storage = [entry for entry in [*listed.values(), after] if entry and entry.after != stages[-1].name]

    def with_one_transfer(product: Product) -> Product:
        if product.transfer is None:
            return product
        charging, *out = product.transfer
        usable = {unit for unit, time in zip(plant.units, product.processing, strict=True) if time is not None}
        out[numbers[0]], *others = {out[number] for number in numbers if usable & set(old[number].units)} or {0.0}
        if others:
            raise InputError(
                f"parallel: {product.name!r} has different transfer times out of {listing(members)}, but a stage has "
                "one. Make them equal."
            )
        return product.model_copy(update={"transfer": (charging, *(out[number] for number in kept))})

    return plant.replace(stages=stages, storage=storage, products=[*map(with_one_transfer, plant.products)])
