"""Reading processing times from a DataFrame, an array or nested lists."""

from collections.abc import Iterable, Mapping
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.plant.definition import AnyPlant
from batchplant.plant.from_table import plant_from_table, unite_families, without_idle_products
from batchplant.plant.options import built_plant
from batchplant.tables.frames import frame_grid, is_labelled_frame
from batchplant.tables.options import PLANT_OPTIONS, table_options


def plant_from_times(
    kind: type[AnyPlant],
    times: Any,
    name: str | None,
    products: Iterable[object] | None,
    units: Iterable[object] | None,
    options: Mapping[str, Any],
) -> AnyPlant:
    """Do the work of `Plant.from_times`. `products` and `units` replace any names that the table has."""
    is_frame = hasattr(times, "columns")
    if getattr(times, "ndim", 0) == 2 and not is_frame:
        limits.BATCHES.enforce(times.shape[0])
        limits.UNITS.enforce(times.shape[1])
    if is_frame and isinstance(units, str):
        options, units = {**options, "units": units}, None
    units = None if units is None else list(units)
    for_tables = {key: value for key, value in options.items() if key not in PLANT_OPTIONS}
    if not is_frame or not (for_tables or is_labelled_frame(times)):
        keys = _array_keys(times.astype(object).to_numpy() if is_frame else times, for_tables)
        return built_plant(kind, _renamed(keys, name, products, units), table_options(options))
    # Only a labelled frame needs the reader of tables, which is slow to import.
    from batchplant.tables.times import read_times

    if units is not None and [*map(str, times.columns)] == units:  # the caller vouches for every column
        options = {**options, "units": units}
    grid = frame_grid(times, table_options(options))
    keys = without_idle_products(grid.source, read_times(grid).keys)
    unite_families(keys["products"])
    return plant_from_table(kind, grid.source, _renamed(keys, name, products, units), grid.options)


def _renamed(
    keys: dict[str, Any], name: str | None, products: Iterable[object] | None, units: list[object] | None
) -> dict[str, Any]:
    keys = keys | {"name": name}
    if products is not None:
        names, rows = list(products), keys["products"]
        if len(names) != len(rows):
            raise InputError(
                f"There are {len(names)} product names for {len(rows)} rows of times. Give one for each row."
            )
        keys["products"] = [row | {"name": name} for name, row in zip(names, rows, strict=True)]
    if units is not None:
        new = dict(zip(keys["units"], units, strict=False))
        stages = [stage | {"units": [*map(new.get, stage["units"])]} for stage in keys.get("stages", ())]
        keys |= {"units": units, "stages": stages}
    return keys


def _array_keys(times: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    for name in options:
        raise InputError(f"The option {name!r} is for a DataFrame. Leave it out, and give a row per product.")
    rows = _rows(times)
    return {
        "units": [f"U{unit + 1}" for unit in range(len(rows[0]))],
        "products": [{"name": number, "processing": row} for number, row in enumerate(rows, 1)],
    }


def _rows(times: Any) -> list[list[Any]]:
    def is_list(value: object) -> bool:
        return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set)

    table = times.tolist() if hasattr(times, "tolist") else times
    rows = list(table) if is_list(table) else []
    if not rows or not all(map(is_list, rows)):
        raise InputError(f"The times are {shown(times)}. Give a table with a row per product and a column per unit.")
    return [list(row) for row in rows]
