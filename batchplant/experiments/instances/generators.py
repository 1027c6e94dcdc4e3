"""Seeded random plants. A seed gives the same plant on every system and in every release."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from batchplant.common import limits
from batchplant.common.budget import whole_number
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.plant import Plant
from batchplant.plant.parallel import copy_names

DISTRIBUTIONS = ("uniform", "correlated", "unit-correlated")
MOST_SETUP_KINDS = 200
DEFAULT_FAMILIES = 20
TANK_GROUPS = 3
SHIFTS = {"time_unit": "min", "plan_start": "2027-01-04 06:00", "working_hours": "Mon-Fri 06:00-22:00"}
_HOURS_IN_SHIFTS, _HOURS_IN_A_WEEK = 80, 168


def generate(
    products: int,
    units: int,
    seed: int = 0,
    *,
    distribution: str = "uniform",
    longest: int = 99,
    transfers: int = 0,
    setups: int = 0,
    families: int | None = None,
    tanks: bool = False,
    due_dates: bool = False,
    storage: str | Sequence[str] | None = None,
    name: str | None = None,
    parallel: int | Sequence[int] = 1,
    unrelated: bool = False,
    skips: float = 0.0,
    mixed_storage: bool = False,
    shifts: bool = False,
) -> Plant:
    """Return a random plant with one batch of each product, and whole-number times.

    The same arguments give the same plant on every system and in every release. Adding a feature, such as set-ups,
    leaves the other times as they were.

    Parameters
    ----------
    products
        The number of products.
    units
        The number of units in the line, or of stages if `parallel` is given.
    seed
        The seed of the random numbers.
    distribution
        How processing times are drawn. ``"uniform"`` times are independent. ``"correlated"`` ones lie near a level
        that is drawn for each product, and ``"unit-correlated"`` ones near a level for each unit.
    longest
        The longest processing time. The shortest is 1.
    transfers
        The longest transfer time, or 0 for no transfers.
    setups
        The longest set-up (changeover) time, or 0 for no set-ups.
    families
        The number of product families, between which set-ups are then drawn. By default set-ups are drawn between
        products, or between 20 families if there are more than 200 products.
    tanks
        Whether to make a NIS-ZW-NIS line: no storage, then a block of zero-wait units that empties into dedicated
        tanks, then no storage again.
    due_dates
        Whether to give each product a due date, and a weight from 1 to 5.
    storage
        In place of `tanks`: a storage policy, as for `Plant.with_storage`. By default storage is unlimited.
    name
        The plant's name. By default it is made of the features, size and seed.
    parallel
        The number of units in every stage, or one number for each. They are identical, with the same set-ups.
    unrelated
        Whether parallel units differ. A product's time on each is then 70% to 130% of its time in the stage,
        and set-ups are drawn for each unit.
    skips
        The chance that a product skips a stage. Each product visits at least one.
    mixed_storage
        In place of `tanks` and `storage`: draw UIS, NIS, ZW or FIS (one or two tanks) for each gap.
    shifts
        Whether the plant works Monday to Friday from 06:00 to 22:00 only. Times are then minutes, from a Monday.

    Returns
    -------
    Plant
        A plant with the products ``1``, ``2``, ... and the units ``U1``, ``U2``, ...
        Parallel units are ``U1-1``, ``U1-2``, ... in the stage ``U1``.

    Raises
    ------
    InputError
        If a number is out of range, the distribution is unknown, `tanks` comes with one unit, or the storage is
        given in two ways.

    Examples
    --------
    >>> generate(20, 5, seed=1, transfers=9, setups=49, tanks=True)
    <Plant uniform+transfers+setups+tanks-20x5-1: 20 batches on 5 units>
    >>> generate(30, 4, parallel=3, unrelated=True, skips=0.2)
    <Plant uniform+parallel3+unrelated+skips-30x4-0: 30 batches on 12 units>
    """
    limits.BATCHES.enforce(whole_number(products, "The number of products", 1))
    limits.UNITS.enforce(whole_number(units, "The number of units", 1))
    whole_number(seed, "The seed", 0)
    whole_number(longest, "The longest processing time", 1)
    whole_number(transfers, "The longest transfer time", 0)
    whole_number(setups, "The longest set-up time", 0)
    if distribution not in DISTRIBUTIONS:
        raise InputError(
            f"The distribution {shown(distribution)} is unknown. {suggestion(distribution, DISTRIBUTIONS)}"
        )
    if tanks and (storage is not None or units < 2):
        raise InputError("tanks sets the storage of every gap. Give at least 2 units, and no storage.")
    if mixed_storage and (tanks or storage is not None):
        raise InputError("mixed_storage sets the storage of every gap. Give neither tanks nor storage with it.")
    if not isinstance(skips, int | float) or not 0 <= skips < 1:
        raise InputError(f"skips is {shown(skips)}. Give a chance of at least 0 and below 1.")
    counts = _units_per_stage(parallel, units)
    if families is None and setups and products > MOST_SETUP_KINDS:
        families = DEFAULT_FAMILIES

    draw = _Streams(f"{products}x{units}-{seed}")
    stages = {f"U{stage}": copy_names(f"U{stage}", count) for stage, count in enumerate(counts, 1)}
    processing = _processing_times(draw, products, units, distribution, longest) * _visits(draw, products, units, skips)
    transfer = draw.whole("transfer", min(1, transfers), transfers, products, units + 1)
    columns: dict[str, list[Any]] = {
        "name": [str(product + 1) for product in range(products)],
        "processing": _unit_times(draw, processing, counts, unrelated),
    }
    if transfers:
        columns["transfer"] = transfer.tolist()
    if families is not None:
        whole_number(families, "The number of families", 1)
        columns["family"] = [f"F{product % families + 1}" for product in range(products)]
    if due_dates:
        columns |= _due_dates(draw, processing, transfer, setups, counts, shifts)

    features = {
        f"parallel{counts[0] if len(set(counts)) == 1 else ''}": max(counts) > 1,
        **{"unrelated": unrelated, "skips": skips, "transfers": transfers, "setups": setups, "tanks": tanks},
        **{"mixed-storage": mixed_storage, "due-dates": due_dates, "shifts": shifts},
    }
    kind = "+".join([distribution, *(feature for feature, present in features.items() if present)])
    fields: dict[str, Any] = {
        "name": name or f"{kind}-{products}x{units}-{seed}",
        "units": [unit for own in stages.values() for unit in own],
        "products": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        **(SHIFTS if shifts else {}),
    }
    if max(counts) > 1:
        fields["stages"] = [{"name": stage, "units": own} for stage, own in stages.items()]
    if setups:
        alike = [1] * sum(counts) if unrelated else counts
        fields["setups"] = _setups(draw, columns.get("family", columns["name"]), alike, setups)
    if tanks:
        fields["storage"] = _tank_line(draw, columns["name"], list(stages), longest, transfers)
    if mixed_storage:
        policies = np.array(["uis", "uis", "nis", "zw", "fis:1", "fis:2"])
        storage = policies[draw.whole("storage", 0, len(policies) - 1, units - 1)].tolist()
    plant = Plant.from_dict(fields)
    return plant if storage is None else plant.with_storage(storage)


def _units_per_stage(parallel: int | Sequence[int], stages: int) -> list[int]:
    given = list(parallel) if isinstance(parallel, Sequence) else [parallel] * stages
    counts = [whole_number(count, "The number of parallel units", 1) for count in given]
    if len(counts) != stages:
        raise InputError(f"parallel has {len(counts)} numbers for {stages} stages. Give one, or one for each stage.")
    limits.UNITS.enforce(sum(counts))
    return counts


class _Streams:
    """A stream of random numbers for each feature. It uses only `random.random`, which Python keeps reproducible."""

    def __init__(self, seed: str) -> None:
        self._seed = seed

    def shares(self, feature: str, *shape: int) -> np.ndarray:
        draw = random.Random(f"{self._seed}/{feature}").random
        return np.array([draw() for _ in range(np.prod(shape))]).reshape(shape)

    def whole(self, feature: str, least: int, most: int, *shape: int) -> np.ndarray:
        return least + np.floor(self.shares(feature, *shape) * (most - least + 1)).astype(np.int64)


def _processing_times(draw: _Streams, products: int, units: int, distribution: str, longest: int) -> np.ndarray:
    if distribution == "uniform":
        return draw.whole("processing", 1, longest, products, units)
    spread = longest // 5
    shape = (products, 1) if distribution == "correlated" else (1, units)
    return draw.whole("level", 1, longest - spread, *shape) + draw.whole("processing", 0, spread, products, units)


def _visits(draw: _Streams, products: int, stages: int, skips: float) -> np.ndarray:
    """Return whether each product visits each stage."""
    luck = draw.shares("skip", products, stages) if skips else np.ones((products, stages))
    return (luck >= skips) | (luck == luck.max(axis=1, keepdims=True))


def _unit_times(draw: _Streams, processing: np.ndarray, counts: list[int], unrelated: bool) -> list[list[int | None]]:
    """Return a time for each unit, from those of the stages, among which 0 stands for a skip."""
    times = np.repeat(processing, counts, axis=1)
    if unrelated:
        percent = np.where(np.repeat(counts, counts) > 1, draw.whole("speed", 70, 130, *times.shape), 100)
        times = (times * percent + 50) // 100
    return [[time or None for time in row] for row in times.tolist()]


def _due_dates(
    draw: _Streams, processing: np.ndarray, transfer: np.ndarray, setups: int, counts: list[int], shifts: bool
) -> dict[str, list[Any]]:
    """Spread due dates over 30% to 90% of a rough makespan, so that some batches are late in any order."""
    products, stages = processing.shape
    occupation = (transfer[:, :-1] + processing + transfer[:, 1:]) * (processing > 0)
    horizon = int((occupation.sum(axis=0) // counts).max() + (stages - 1) * occupation.sum() // occupation.size)
    horizon += (products - 1) * setups // 2 // min(counts)
    if shifts:
        horizon = horizon * _HOURS_IN_A_WEEK // _HOURS_IN_SHIFTS
    due = draw.whole("due", horizon * 3 // 10, horizon * 9 // 10, products)
    alone = processing.sum(axis=1) + transfer.sum(axis=1)
    return {"due": np.maximum(due, alone).tolist(), "weight": draw.whole("weight", 1, 5, products).tolist()}


def _setups(draw: _Streams, labels: list[str], alike: list[int], longest: int) -> list[dict[str, Any]]:
    """Draw set-ups for groups of units. `alike` has the number of units in each group."""
    kinds = list(dict.fromkeys(labels))
    limits.SETUP_ENTRIES.enforce(len(kinds) * len(labels) * sum(alike))
    times = np.repeat(draw.whole("setup", 1, longest, len(kinds), len(kinds), len(alike)), alike, axis=2).tolist()
    return [
        {"from": before, "to": after, "time": time}
        for before, row in zip(kinds, times, strict=True)
        for after, time in zip(kinds, row, strict=True)
        if before != after
    ]


def _tank_line(
    draw: _Streams, names: list[str], units: list[str], longest: int, transfers: int
) -> list[dict[str, Any]]:
    """Lay the line out in thirds: NIS, then a ZW block that empties into dedicated tanks, then NIS."""
    first_of_block = len(units) // 3
    last_of_block = min(max(first_of_block + 1, 2 * len(units) // 3 - 1), len(units) - 2)
    group_of = draw.whole("tank", 0, TANK_GROUPS - 1, len(names))
    stay = draw.whole("stay", longest // 2, 2 * longest, TANK_GROUPS)
    cleaning = draw.whole("cleaning", 0, longest // 5, TANK_GROUPS)
    groups = [
        {
            "name": f"T{group + 1}",
            "products": [name for name, own in zip(names, group_of, strict=True) if own == group],
            "count": 1 + group % 2,
            "max_time": 2 * transfers + int(stay[group]),
            "cleaning": int(cleaning[group]),
        }
        for group in sorted(set(group_of.tolist()))
    ]
    storage: list[dict[str, Any]] = [
        {"after": unit, "policy": "ZW" if first_of_block <= gap < last_of_block else "NIS"}
        for gap, unit in enumerate(units[:-1])
    ]
    storage[last_of_block] |= {"policy": "tanks", "max_hold": 0, "tanks": groups}
    return storage
