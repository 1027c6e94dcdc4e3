"""Turning what a user may write into the one form that a plant holds: numbers, and a time for each unit."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, TypeVar

from batchplant.common.errors import InputError, warn
from batchplant.common.schema import Schema
from batchplant.plant.clock import Clock
from batchplant.plant.downtime import Downtime
from batchplant.plant.products import Product
from batchplant.plant.stages import Stage, units_named

Entry = TypeVar("Entry")


def without_spans(value: Entry, clock: Clock) -> Entry:
    """Return a value with each `timedelta` in it as a number. One that has none is returned itself."""
    changed: Any = value
    if isinstance(value, timedelta):
        changed = clock.number(value)
    elif isinstance(value, Schema):
        fields = {name: getattr(value, name) for name in type(value).model_fields}
        changed = value if (update := without_spans(fields, clock)) is fields else value.model_copy(update=update)
    elif isinstance(value, tuple | dict):
        parts = tuple(value.values()) if isinstance(value, dict) else value
        if not set(map(type, parts)) <= {float, str, int, type(None)}:
            resolved = tuple(without_spans(part, clock) for part in parts)
            if any(new is not old for new, old in zip(resolved, parts, strict=True)):
                changed = dict(zip(value, resolved, strict=True)) if isinstance(value, dict) else resolved
    return changed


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
        whole_days = [row for row, value in dated.items() if not isinstance(value, datetime)]
        all_whole_days = len(whole_days) == len(dated)
        numbers = {
            row: _number(clock, value, f"product {products[row].name!r}, {key}", key == "due" and all_whole_days)
            for row, value in dated.items()
        }
        if whole_days and all_whole_days:
            warn(f"No {key} date has a time of day, so each means the {'end' if key == 'due' else 'start'} of its day.")
        elif whole_days and key == "due":
            names = ", ".join(products[row].name for row in whole_days[:10])
            warn(f"Other due dates have a time of day, so those of {names} mean 00:00. Add a time if that is wrong.")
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
