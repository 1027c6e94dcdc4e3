"""`Plant`: a definition, the short ways to make one, and its sequences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from batchplant.common.errors import InputError, recording_warnings, shown, suggestion
from batchplant.common.schema import as_name
from batchplant.plant.definition import PlantDefinition
from batchplant.plant.storage import parse_storage, warn_of_dropped_rules


class Plant(PlantDefinition):
    """Stages of units that batches pass in one direction, and what is to be made on them.

    It is a *line* if each stage has one unit, no product skips any, the order is common and there is no downtime.

    Parameters
    ----------
    units
        The units' names.
    products
        Each a `Product`, or a dictionary of its keys. So it is with the other lists.
    name, time_unit
        Labels for results. With dates or spans of time, the time unit is ``s``, ``min``, ``h`` (the default) or ``d``.
    setups
        Changeover times. A pair that no entry covers needs none.
    storage
        The storage after each stage. A gap with no entry has unlimited storage.
    stages
        The stages, in line order. Without them, each unit is a stage of its own name.
    order
        ``common``: all units take the batches in one order. ``free``: each has its own.
        The default is ``free`` where a stage has several units, and else ``common``.
    plan_start
        The date and time of time 0, which lets other times be dates.
    downtime
        When units cannot work.
    working_hours
        Such as ``"Mon-Fri 06:00-22:00"``, or a table of such by unit or stage, with ``all`` for the rest.
    format
        The version of the file format.

    Raises
    ------
    InputError
        If an entry is wrong or contradicts another. The message names it.

    Examples
    --------
    >>> Plant(
    ...     units=["Mixer", "R1", "R2"],
    ...     stages=[{"name": "Mixing", "units": ["Mixer"]}, {"name": "Reaction", "units": ["R1", "R2"]}],
    ...     products=[{"name": "Resin", "processing": {"Mixing": 2, "Reaction": 6, "R2": 7.5}, "batches": 3}],
    ... ).times
    array([[2. , 6. , 7.5]])
    """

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
        """Build a plant from a table of processing times, with a row per product and a column per unit.

        Parameters
        ----------
        times
            A DataFrame, an array or nested lists. None or ``"-"`` means "not on this unit". A DataFrame is read by the
            same rules as its CSV file: columns such as ``Job ID``, ``deadline`` or ``price`` are not units.
        storage
            As for `with_storage`. By default storage is unlimited.
        products, units
            Names that replace those of the table. For a DataFrame, ``units="A,B"`` (one text) picks the columns.
        name
            The plant's name.
        **options
            ``parallel``, ``order``, ``plan_start`` and ``working_hours``, as in `read_plant`.
            For a DataFrame also its table options, such as ``rows="units"``.

        Returns
        -------
        Plant
            Its `warnings` list what was guessed or left out.

        Raises
        ------
        InputError
            If the table is ragged, a time is no number of 0 or more, or an option does not fit.

        Examples
        --------
        >>> Plant.from_times([[3, 1], [2, 4]], storage="nis").product_names
        ('1', '2')
        >>> Plant.from_times([[3, 8], [2, "-"]], units=["Mixer", "Reactor"], parallel={"Reactor": 2}).units
        ('Mixer', 'Reactor 1', 'Reactor 2')
        """
        from batchplant.plant.times import plant_from_times

        with recording_warnings() as heard:
            plant = plant_from_times(cls, times, name, products, units, options).with_warnings(heard)
        return plant if storage is None else plant.with_storage(storage)

    def with_storage(self, storage: str | Sequence[str]) -> Plant:
        """Return this plant with other storage policies.

        Parameters
        ----------
        storage
            ``uis``, ``nis``, ``zw`` or ``fis:N`` for every gap, or one of those for each gap.

        Returns
        -------
        Plant
            A copy, in which they replace all storage entries. A warning names each rule that this drops.

        Raises
        ------
        InputError
            If a policy is unknown, or their number is not that of the gaps.

        Examples
        --------
        >>> [gap.policy for gap in Plant.from_times([[3, 1, 2]]).with_storage("nis,fis:2").gaps]
        ['NIS', 'FIS']
        """
        names = [stage.name for stage in self.all_stages]
        plant = self.replace(storage=parse_storage(storage, names, "stages" if self.stages else "units"))
        with recording_warnings() as heard:
            warn_of_dropped_rules(self.gaps, plant.gaps)
        return plant.with_warnings(heard)

    def indices(self, sequence: Iterable[object]) -> np.ndarray:
        """Turn a sequence of product names into indices of `products`, refusing it unless it has every batch once."""
        index = {name: position for position, name in enumerate(self.product_names)}
        names = [as_name(name) for name in require_sequence(sequence)]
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


def require_plant(plant: object) -> Plant:
    """Refuse anything but a plant, such as the name of its file."""
    if not isinstance(plant, Plant):
        raise InputError(f"The plant is {shown(plant)}. Give a Plant, from read_plant or Plant.from_times.")
    return plant


def require_sequence(sequence: object) -> Iterable[object]:
    """Refuse anything but names in an order, such as one text or a set."""
    if isinstance(sequence, str | bytes | Mapping | set | frozenset) or not isinstance(sequence, Iterable):
        raise InputError(f"The sequence is {shown(sequence)}. Give a list of product names, in order.")
    return sequence
