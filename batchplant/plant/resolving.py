"""Turning what a user may write into the one form that a plant holds: numbers, and a time for each unit."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from typing import Any, TypeVar

from batchplant.common.errors import InputError, warn
from batchplant.common.schema import Schema
from batchplant.plant.clock import Clock
from batchplant.plant.downtime import Downtime
from batchplant.plant.products import Product
from batchplant.plant.stages import Stage, units_named
from batchplant.tables.cells import listing

Entry = TypeVar("Entry")


def converted_parts(value: Entry, kind: type, convert: Callable[[Any], object]) -> Entry:
    """Return a value with each part of one `kind` converted, however deep it lies. One with none is returned itself."""
    changed: Any = value
    if isinstance(value, kind):
        changed = convert(value)
    elif isinstance(value, Schema):
        fields = {name: getattr(value, name) for name in type(value).model_fields}
        update = converted_parts(fields, kind, convert)
        changed = value if update is fields else value.model_copy(update=update)
    elif isinstance(value, tuple | dict):
        parts = tuple(value.values()) if isinstance(value, dict) else value
        if not set(map(type, parts)) <= {float, str, int, type(None)}:
            resolved = tuple(converted_parts(part, kind, convert) for part in parts)
            if any(new is not old for new, old in zip(resolved, parts, strict=True)):
                changed = dict(zip(value, resolved, strict=True)) if isinstance(value, dict) else resolved
    return changed


def without_zone(start: datetime | None, products: Sequence[Product], downtime: Sequence[Downtime]) -> dict[str, Any]:
    """Return these three keys of a plant as clock times in the one time zone that its dates have, if they have any."""
    given: list[Any] = [time for p in products for time in (p.release, p.due)] + [
        t for d in downtime for t in (d.from_, d.to)
    ]
    zones = {time.utcoffset(): time for time in given if isinstance(time, datetime)}
    if start is not None and start.tzinfo is not None:
        zones[start.utcoffset()] = start
    keys = {"plan_start": start, "products": products, "downtime": downtime}
    if not zones.keys() - {None}:
        return keys
    first, *others = zones.values()
    if others:
        raise InputError(f"{first} and {others[0]} differ in their time zone. Write all dates in one, or with none.")
    warn(f"The dates are in the time zone {first.tzname()}, and so are the plan's start and all its clock times.")
    return converted_parts(keys, datetime, lambda time: time.replace(tzinfo=None))


def with_unit_times(product: Product, units: Sequence[str], stages: Sequence[Stage]) -> Product:
    """Return a product with a time, or None, for each unit."""
    by_name: Any = product.processing
    if not isinstance(by_name, dict):
        return product
    times = dict.fromkeys(units)
    for name in sorted(by_name, key=lambda name: name in times):  # a unit's own time comes last, and wins
        times.update(dict.fromkeys(units_named(name, stages, f"product {product.name!r}, processing"), by_name[name]))
    return product.model_copy(update={"processing": tuple(times.values())})


def without_dates(products: Sequence[Product], clock: Clock) -> tuple[Product, ...]:
    """Return products whose release and due dates are numbers."""
    resolved = list(products)
    for key in "release", "due":
        dated = {row: value for row, product in enumerate(products) if isinstance(value := getattr(product, key), date)}
        numbers = {
            row: _number(clock, value, f"product {products[row].name!r}, {key}", end_of_day=key == "due")
            for row, value in dated.items()
        }
        whole_days = [products[row].name for row, value in dated.items() if not isinstance(value, datetime)]
        meaning = f"each means the {'end' if key == 'due' else 'start'} of its day"
        if whole_days and len(whole_days) == len(dated):
            warn(f"No {key} date has a time of day, so {meaning}.")
        elif whole_days and key == "due":
            warn(f"The due dates of {listing(whole_days, 10)} have no time of day, so {meaning}.")
        if key == "release" and (early := [row for row, number in numbers.items() if number < 0]):
            names = ", ".join(products[row].name for row in early[:10])
            warn(f"A release before the plan's start counts as that start: {names}.")
            numbers |= dict.fromkeys(early, 0.0)
        for row, number in numbers.items():
            resolved[row] = resolved[row].model_copy(update={key: number})
    return tuple(resolved)


def checked_downtime(entry: Downtime, place: str, stages: Sequence[Stage], clock: Clock) -> Downtime:
    """Return a downtime in numbers, refusing one that makes no sense."""
    from_, to = _number(clock, entry.from_, f"{place}, from"), _number(clock, entry.to, f"{place}, to", True)
    if entry.units == ():
        raise InputError(f"{place}: units is empty. Name a unit, or leave the key out for all.")
    for name in entry.units or ():
        units_named(name, stages, place)
    if to <= from_:
        raise InputError(f"{place}: it ends at {entry.to}, not after it begins at {entry.from_}. Correct one of them.")
    if entry.every is not None and entry.every < to - from_:
        raise InputError(f"{place}: it lasts {to - from_:g}, but repeats every {entry.every:g}. Raise every.")
    return entry.model_copy(update={"from_": from_, "to": to})


def _number(clock: Clock, value: object, place: str, end_of_day: bool = False) -> float:
    try:
        return clock.number(value, end_of_day)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
