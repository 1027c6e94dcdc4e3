"""A multiproduct batch plant: its units and stages, products, set-ups, storage and downtime."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from functools import cached_property
from itertools import compress
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Discriminator, Tag, field_validator, model_validator

from batchplant.common import limits
from batchplant.common.errors import InputError, suggestion
from batchplant.common.schema import FORMAT, Document, Name
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.clock import Clock, DateAndTime, date_text
from batchplant.plant.downtime import ALL_UNITS, Downtime, closed_hours
from batchplant.plant.products import Product, Setup
from batchplant.plant.resolving import checked_downtime, converted_parts, with_unit_times, without_dates, without_zone
from batchplant.plant.stage_arrays import StageArrays, passes_gap
from batchplant.plant.stages import Stage, check_stages, refuse_repeats, units_named
from batchplant.plant.storage import Storage, warn_of_shared_tank_names
from batchplant.plant.translation import stage_arrays, stage_numbers

WorkingHours = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[dict[Name, str], Tag("<by unit>")],
    Discriminator(lambda value: "<by unit>" if isinstance(value, Mapping) else "<one>"),
]


class PlantDefinition(Document):
    """The keys of a plant, their validation, and what follows from them. `Plant` documents them."""

    format: Literal[1] = FORMAT  # type: ignore[assignment]
    name: str | None = None
    time_unit: str | None = None
    units: tuple[Name, ...]
    products: tuple[Product, ...]
    setups: tuple[Setup, ...] = ()
    storage: tuple[Storage, ...] = ()
    stages: tuple[Stage, ...] = ()
    order: Annotated[Literal["common", "free"], BeforeValidator(lambda word: str(word).strip().casefold())] | None = (
        None
    )
    plan_start: DateAndTime | None = None
    downtime: tuple[Downtime, ...] = ()
    working_hours: WorkingHours | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return what a TOML or JSON file holds. With a `plan_start`, times that are whole seconds become dates."""
        data = super().to_dict()
        for entry in [*data["products"], *data.get("downtime", ())] if self.plan_start else ():
            for key in entry.keys() & {"release", "due", "from", "to"}:
                if self.clock.number(moment := self.clock.at(entry[key])) == entry[key]:
                    entry[key] = date_text(moment)
        return data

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

    @cached_property
    def times(self) -> np.ndarray:
        """The processing times, a row per product and a column per unit, with NaN for "not on this unit". Read-only."""
        times = np.array([product.processing for product in self.products], dtype=float)
        times.setflags(write=False)
        return times

    @cached_property
    def all_stages(self) -> tuple[Stage, ...]:
        """The stages in line order: those given, or else one for each unit."""
        return self.stages or tuple(Stage(name=unit, units=(unit,)) for unit in self.units)

    @property
    def gaps(self) -> tuple[Storage, ...]:
        """The storage after each stage but the last, the UIS gaps included."""
        listed = {entry.after: entry for entry in self.storage}
        return tuple(listed.get(s.name) or Storage(after=s.name, policy="UIS") for s in self.all_stages[:-1])

    @cached_property
    def all_downtime(self) -> tuple[Downtime, ...]:
        """The downtime and the time outside working hours. Each entry lists its units, and no stage."""
        entries = [
            entry.model_copy(update={"units": self._units_of(entry.units or self.units)}) for entry in self.downtime
        ]
        named = {ALL_UNITS: self.working_hours} if isinstance(self.working_hours, str) else self.working_hours or {}
        hours: dict[str, str] = {}
        for name in sorted(named, key=lambda name: (name in self.units, name != ALL_UNITS)):
            is_all = name == ALL_UNITS and name not in self.units
            hours |= dict.fromkeys(self.units if is_all else self._units_of([name]), named[name])
        for text in dict.fromkeys(named.values()):
            units = tuple(unit for unit in hours if hours[unit] == text)
            entries += [entry for entry in closed_hours(text, units, self.clock) if units]
        return tuple(entries)

    @property
    def has_common_order(self) -> bool:
        """Whether all units must take the batches in one order."""
        return self.order == "common" or (self.order is None and len(self.all_stages) == len(self.units))

    @property
    def is_line(self) -> bool:
        """Whether a sequence alone fixes the schedule: single units, no skips, a common order and no downtime."""
        return self.why_no_line is None

    @cached_property
    def why_no_line(self) -> str | None:
        """What keeps the plant from being a line, in a few words."""
        faults = {
            "parallel units": len(self.all_stages) < len(self.units),
            "skipped stages": np.isnan(self.times).any(),
            "downtime": self.all_downtime,
            "a free order on each unit": not self.has_common_order,
            "its units listed out of line order": tuple(stage.units[0] for stage in self.all_stages) != self.units,
        }
        return next((fault for fault, found in faults.items() if found), None)

    @property
    def clock(self) -> Clock:
        """The conversion between numbers and clock times."""
        return Clock(self.plan_start, self.time_unit)

    @cached_property
    def arrays(self) -> PlantArrays:
        """A line as arrays of lags, which is how its methods see it."""
        if not self.is_line:
            raise InputError(f"This needs a line, but the plant has {self.why_no_line}. Use the method auto or cp.")
        return self.stage_arrays.as_line()

    @cached_property
    def stage_arrays(self) -> StageArrays:
        """Any plant as arrays of lags."""
        return stage_arrays(
            self.units, self.all_stages, self.products, self.setups, self.gaps, self.all_downtime, self.has_common_order
        )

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
        limits.DOWNTIMES.enforce(len(self.downtime))
        refuse_repeats(self.units, "units: the name")
        refuse_repeats(self.product_names, "products: the name")
        check_stages(self.stages, self.units)
        # The record is frozen, but is still being built.
        vars(self).update(without_zone(self.plan_start, self.products, self.downtime))
        vars(self).update(self._in_numbers())
        self._check_products()
        self._check_setups()
        self._check_storage()
        warn_of_shared_tank_names(self.storage)
        limits.DOWNTIMES.enforce(len(self.all_downtime))
        return self

    def _in_numbers(self) -> dict[str, Any]:
        stages, clock = self.all_stages, self.clock
        written = {name: getattr(self, name) for name in ("products", "setups", "storage", "downtime")}
        fields = dict(resolved := converted_parts(written, timedelta, clock.number))
        if self.plan_start or resolved is not written:
            fields["time_unit"] = self.time_unit if clock.unit and self.time_unit else "h"
        fields["products"] = without_dates([with_unit_times(p, self.units, stages) for p in fields["products"]], clock)
        fields["downtime"] = tuple(
            checked_downtime(entry, f"downtime, entry {number}", stages, clock)
            for number, entry in enumerate(fields["downtime"], 1)
        )
        stage_of = {stage.units[0]: stage.name for stage in self.stages if len(stage.units) == 1}
        fields["storage"] = tuple(
            entry.model_copy(update={"after": stage_of.get(entry.after, entry.after)}) for entry in fields["storage"]
        )
        return fields

    def _units_of(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(u for name in names for u in units_named(name, self.all_stages, "working_hours")))

    def _check_products(self) -> None:
        for product in self.products:
            place = f"product {product.name!r}"
            _check_length(f"{place}, processing", product.processing, len(self.units), "one per unit")
            if product.processing.count(None) == len(self.units):
                raise InputError(f"{place} may use no unit at all. Give it a processing time, or remove it.")
            if product.transfer is not None:
                remedy = f"the charging time, then one out of each {'stage' if self.stages else 'unit'}"
                _check_length(f"{place}, transfer", product.transfer, len(self.all_stages) + 1, remedy)

    def _check_storage(self) -> None:
        refuse_repeats([entry.after for entry in self.storage], "storage: the entry after")
        names, what = [stage.name for stage in self.all_stages], "stage" if self.stages else "unit"
        for entry in self.storage:
            place = f"storage after {entry.after!r}"
            if entry.after not in names:
                raise InputError(f"{place}: there is no such {what}. {suggestion(entry.after, names)}")
            if entry.after == names[-1]:
                raise InputError(f"{place}: no storage follows the last {what}. Remove the entry.")
        if self.storage:
            passes = passes_gap(~np.isnan(self.times), stage_numbers(self.units, self.all_stages))
            for entry in self.storage:
                gap = names.index(entry.after)
                entry.check_against(gap, self.products, list(compress(self.products, passes[:, gap].tolist())))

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
        refuse_repeats([(setup.from_, setup.to) for setup in self.setups], "setups: the pair")
        kinds = {p.name if p.name in named else p.family if p.family in named else None for p in self.products}
        limits.SETUP_ENTRIES.enforce(len(kinds) * len(self.products) * len(self.units))


def _check_length(place: str, values: Sequence[object], wanted: int, remedy: str) -> None:
    if len(values) != wanted:
        raise InputError(f"{place}: {len(values)} times where {wanted} are needed. Give {remedy}.")


AnyPlant = TypeVar("AnyPlant", bound=PlantDefinition)
