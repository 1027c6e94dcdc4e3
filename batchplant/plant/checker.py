"""Tests a schedule against the timing rules.

It reads the plant as the user wrote it, and shares no code with the timing kernels or with `PlantArrays`.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from batchplant.plant.plant import Plant
from batchplant.plant.schedule import EVENTS, Schedule

# A spreadsheet keeps 15 digits, and sums of thousands of floats lose a few more. Large times get no more than a cap,
# or than the spacing of floats at their size.
_RELATIVE_TOLERANCE, _TOLERANCE_CAP = 1e-12, 1e-4

# A rule's name, its unit, by how much each batch breaks it, and what that amount means.
_Excess = tuple[str, int, np.ndarray, str]


@dataclass(frozen=True)
class Violation:
    """A broken rule. `position` counts from 1; it and `unit` are None where a whole batch is missing or extra."""

    rule: str
    position: int | None
    product: str
    unit: str | None
    message: str

    def __str__(self) -> str:
        place = f"Batch {self.position} ({self.product}) on {self.unit}" if self.unit else f"Product {self.product}"
        return f"{place} breaks the rule '{self.rule}': {self.message}."


def check(plant: Plant, schedule: Schedule, *, tolerance: float | None = None) -> list[Violation]:
    """Return every rule of `plant` that `schedule` breaks. An empty list means that it can be run.

    Times may be off by `tolerance`, which by default allows only for floating-point error.
    """
    if wrong_batches := list(_wrong_batches(plant, schedule)):
        return wrong_batches
    if schedule.plant.units != plant.units:
        return [Violation("units", None, schedule.sequence[0], None, "it passes other units than the plant has")]
    finite = np.logical_and.reduce([np.isfinite(getattr(schedule, event)) for event in EVENTS])
    if finite.all():
        excesses = _excesses(plant, schedule)
        size = np.abs(schedule.empty).max(axis=1)
        float_error = np.maximum(np.minimum(_RELATIVE_TOLERANCE * size, _TOLERANCE_CAP), 4 * np.spacing(size))
        allowed = float_error if tolerance is None else tolerance
    else:
        excesses = (("times", unit, ~row * 1.0, "a time is not a number") for unit, row in enumerate(finite.T))
        allowed = 0.0
    broken = [
        Violation(rule, position + 1, schedule.sequence[position], plant.units[unit], text.format(excess[position]))
        for rule, unit, excess, text in excesses
        for position in np.flatnonzero(excess > allowed).tolist()
    ]
    return sorted(broken, key=lambda violation: violation.position or 0)


def _wrong_batches(plant: Plant, schedule: Schedule) -> Iterator[Violation]:
    wanted, made = {product.name: product.batches for product in plant.products}, Counter(schedule.sequence)
    for name in wanted | made:
        if made[name] != wanted.get(name, 0):
            message = f"{made[name]} of its batches are scheduled, but the plant makes {wanted.get(name, 0)}"
            yield Violation("batches", None, name, None, message)


def _excesses(plant: Plant, schedule: Schedule) -> Iterator[_Excess]:
    by_name = {product.name: product for product in plant.products}
    batches = [by_name[name] for name in schedule.sequence]
    processing = np.array([batch.processing for batch in batches]).T
    transfer = np.array([batch.transfer or (0.0,) * (len(plant.units) + 1) for batch in batches]).T
    setups = _setups(plant, schedule.sequence).T
    fill, start, end, leave, empty = (getattr(schedule, event).T for event in EVENTS)

    yield "release", 0, [batch.release for batch in batches] - fill[0], "it is filled {:g} before its release"
    for unit in range(len(plant.units)):
        yield "transfer in", unit, abs(start[unit] - fill[unit] - transfer[unit]), "fill to start is off by {:g}"
        yield "processing", unit, abs(end[unit] - start[unit] - processing[unit]), "start to end is off by {:g}"
        yield "leave", unit, end[unit] - leave[unit], "it leaves {:g} before processing ends"
        yield "transfer out", unit, abs(empty[unit] - leave[unit] - transfer[unit + 1]), "leave to empty is off by {:g}"
        overlap = np.append(0, empty[unit, :-1] - fill[unit, 1:])
        yield "unit is free", unit, overlap, "it is filled {:g} before the previous batch has gone"
        unfinished = np.where(setups[unit] > 0, overlap + setups[unit], 0)
        yield "set-up", unit, unfinished, "it is filled {:g} before the set-up ends"
    for unit in range(len(plant.units) - 1):
        yield from _storage_excesses(plant, schedule, unit, transfer[unit + 1])


def _storage_excesses(plant: Plant, schedule: Schedule, unit: int, transfer: np.ndarray) -> Iterator[_Excess]:
    leave, drained = schedule.leave[:, unit], schedule.start[:, unit + 1]
    hold, wait = leave - schedule.end[:, unit], schedule.fill[:, unit + 1] - leave
    yield "order of units", unit, -wait, "the next unit is filled {:g} before it leaves this one"
    storage = next((entry for entry in plant.storage if entry.after == plant.units[unit]), None)
    if storage is None:
        return
    names = np.array(schedule.sequence, dtype=object)
    yield "max_hold", unit, hold - _limits(storage.max_hold, names), "it is held {:g} too long"
    yield "max_wait", unit, wait - _limits(storage.max_wait, names), "it waits {:g} too long"
    if storage.policy in ("NIS", "ZW"):
        yield "no storage", unit, wait, "it waits {:g} where there is no storage"
    if storage.policy == "ZW":
        yield "zero wait", unit, hold, "it is held for {:g}"
    if storage.count is not None:
        early = np.zeros(len(names))
        early[storage.count :] = drained[: -storage.count] - leave[storage.count :]
        yield "tank is free", unit, early, "it leaves {:g} before a tank is free"
    if storage.tanks:
        early, allowed = np.zeros(len(names)), np.zeros(len(names))
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(schedule.sequence):
            positions.setdefault(name, []).append(position)
        for group in storage.tanks:
            users = np.array(sorted(position for name in group.products for position in positions[name]), dtype=int)
            earlier, later = users[: -group.count], users[group.count :]
            early[later] = drained[earlier] + group.cleaning - leave[later]
            allowed[users] = _limits(group.max_time, names[users])
        yield "tank is filled whole", unit, transfer - wait, "its tank is drained {:g} before it is full"
        yield "max_time", unit, wait + transfer - allowed, "it occupies its tank {:g} too long"
        yield "tank is free", unit, early, "it leaves {:g} before its tank is drained and clean"


def _limits(limit: float | Mapping[str, float] | None, names: np.ndarray) -> np.ndarray | float:
    if isinstance(limit, Mapping):
        return np.array([limit.get(name, math.inf) for name in names])
    return math.inf if limit is None else limit


def _setups(plant: Plant, sequence: tuple[str, ...]) -> np.ndarray:
    """Return the set-up before each position on each unit."""
    listed: dict[object, float | tuple[float, ...]] = {(setup.from_, setup.to): setup.time for setup in plant.setups}
    family = {product.name: product.family for product in plant.products}
    times = np.zeros((len(sequence), len(plant.units)))
    for position in range(1, len(sequence) if listed else 0):
        before, after = sequence[position - 1], sequence[position]
        pairs = [(first, second) for first in (before, family[before]) for second in (after, family[after])]
        times[position] = next((listed[pair] for pair in pairs if pair in listed), 0.0)
    return times
