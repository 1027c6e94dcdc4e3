"""A multiproduct batch line: its units, products, set-ups and storage."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from batchplant.common import limits
from batchplant.common.errors import InputError, recording_warnings, shown, suggestion
from batchplant.common.schema import FORMAT, Document, Name, as_name
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.products import Product, Setup
from batchplant.plant.storage import Storage, parse_storage
from batchplant.plant.translation import plant_arrays


class Plant(Document):
    """A line of units that all batches pass in one common order. A gap with no `storage` entry is UIS."""

    format: Literal[1] = FORMAT  # type: ignore[assignment]
    name: str | None = None
    time_unit: str | None = None
    units: tuple[Name, ...]
    products: tuple[Product, ...]
    setups: tuple[Setup, ...] = ()
    storage: tuple[Storage, ...] = ()

    @classmethod
    def from_times(
        cls,
        times: Any,
        storage: str | Sequence[str] | None = None,
        *,
        products: Iterable[object] | None = None,
        units: Iterable[object] | None = None,
        name: str | None = None,
        **options: Any,
    ) -> Plant:
        """Build a plant from a DataFrame, an array or nested lists of processing times, a row per product.

        >>> Plant.from_times([[3, 1], [2, 4]], storage="nis").product_names
        ('1', '2')
        """
        from batchplant.plant.times import plant_keys

        with recording_warnings() as heard:
            plant = cls(name=name, **plant_keys(times, products, units, options)).with_warnings(heard)
        return plant if storage is None else plant.with_storage(storage)

    def with_storage(self, storage: str | Sequence[str]) -> Plant:
        """Return this plant with every gap set to ``uis``, ``nis``, ``zw`` or ``fis:N``, or with one entry per gap."""
        return self.replace(storage=parse_storage(storage, self.units))

    @property
    def product_names(self) -> tuple[str, ...]:
        """The products' names, in input order."""
        return tuple(product.name for product in self.products)

    @property
    def batch_names(self) -> tuple[str, ...]:
        """A product's name for each of its batches, in input order. Any permutation of this is a sequence."""
        return tuple(product.name for product in self.products for _ in range(product.batches))

    @property
    def batch_count(self) -> int:
        """N, the number of batches of all products together."""
        return sum(product.batches for product in self.products)

    @property
    def times(self) -> np.ndarray:
        """The processing times, a row per product and a column per unit. Read-only."""
        return self.arrays.processing

    @property
    def gaps(self) -> tuple[Storage, ...]:
        """The storage after each unit but the last, the UIS gaps included."""
        listed = {entry.after: entry for entry in self.storage}
        return tuple(listed.get(unit) or Storage(after=unit, policy="UIS") for unit in self.units[:-1])

    @cached_property
    def arrays(self) -> PlantArrays:
        """The plant as arrays of lags, which is how every method sees it."""
        return plant_arrays(self.products, self.setups, self.gaps)

    def indices(self, sequence: Iterable[object]) -> np.ndarray:
        """Turn a sequence of product names into indices of `products`, refusing it unless it has every batch once."""
        if isinstance(sequence, str | bytes | Mapping | set | frozenset) or not isinstance(sequence, Iterable):
            raise InputError(f"The sequence is {shown(sequence)}. Give a list of product names, in order.")
        index = {name: position for position, name in enumerate(self.product_names)}
        names = [as_name(name) for name in sequence]
        for position, name in enumerate(names, 1):
            if name not in index:
                raise InputError(f"Sequence, position {position}: no product is {name!r}. {suggestion(name, index)}")
        counts = Counter(names)
        for product in self.products:
            if counts[product.name] != product.batches:
                raise InputError(
                    f"The sequence has {product.name!r} {counts[product.name]} times, but the plant makes "
                    f"{product.batches} of it. List each product once for each of its batches."
                )
        return np.array([index[name] for name in names], dtype=np.int32)

    def __repr__(self) -> str:
        return f"<Plant {self.name or 'with no name'}: {self.batch_count} batches on {len(self.units)} units>"

    __str__ = __repr__

    @field_validator("units", "products", mode="before")
    @classmethod
    def _within_limits(cls, entries: Any, info: Any) -> Any:
        if isinstance(entries, list | tuple):
            if not entries:
                raise InputError("the list is empty. Give at least one.")
            (limits.UNITS if info.field_name == "units" else limits.BATCHES).enforce(len(entries))
        return entries

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        limits.BATCHES.enforce(self.batch_count)
        _refuse_repeats(self.units, "units: the name")
        _refuse_repeats(self.product_names, "products: the name")
        _refuse_repeats([entry.after for entry in self.storage], "storage: the entry after")
        for product in self.products:
            _check_length(f"product {product.name!r}, processing", product.processing, len(self.units), "one per unit")
            if product.transfer is not None:
                remedy = "the charging time, then one out of each unit"
                _check_length(f"product {product.name!r}, transfer", product.transfer, len(self.units) + 1, remedy)
        self._check_setups()
        for entry in self.storage:
            entry.check_against(self.units, self.products)
        return self

    def _check_setups(self) -> None:
        if not self.setups:
            return
        names = set(self.product_names)
        families = Counter(product.family for product in self.products if product.family is not None)
        named: set[str] = set()
        for number, setup in enumerate(self.setups, 1):
            for name in setup.from_, setup.to:
                if name not in names and name not in families:
                    hint = suggestion(name, [*self.product_names, *families])
                    raise InputError(f"setups, entry {number}: no product or family is {name!r}. {hint}")
                named.add(name)
            if isinstance(setup.time, tuple):
                _check_length(f"setups, entry {number}, time", setup.time, len(self.units), "one per unit, or just one")
        for product in self.products:
            if product.family != product.name and product.family in names and product.family in named:
                raise InputError(f"setups: {product.family!r} is both a product and a family. Rename one of them.")
        _refuse_repeats([(setup.from_, setup.to) for setup in self.setups], "setups: the pair")
        kinds = {p.name if p.name in named else p.family if p.family in named else None for p in self.products}
        limits.SETUP_ENTRIES.enforce(len(kinds) * len(self.products) * len(self.units))


def require_plant(plant: object) -> Plant:
    """Refuse anything but a plant, such as the name of its file."""
    if not isinstance(plant, Plant):
        raise InputError(f"The plant is {shown(plant)}. Give a Plant, from read_plant or Plant.from_times.")
    return plant


def _refuse_repeats(values: Iterable[object], what: str) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(
                f"{what} {value!r} is a duplicate: it appears {count} times. Keep one, or rename the rest."
            )


def _check_length(place: str, values: Sequence[float], wanted: int, remedy: str) -> None:
    if len(values) != wanted:
        raise InputError(f"{place}: {len(values)} times where {wanted} are needed. Give {remedy}.")
