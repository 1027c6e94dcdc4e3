"""Reading processing times from a DataFrame, an array or nested lists."""

from collections.abc import Iterable, Mapping
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown


def plant_keys(
    times: Any, products: Iterable[object] | None, units: Iterable[object] | None, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the keys of a plant. `products` and `units` replace any names that the table has."""
    if getattr(times, "ndim", 0) == 2 and not hasattr(times, "columns"):
        limits.BATCHES.enforce(times.shape[0])
        limits.UNITS.enforce(times.shape[1])
    if hasattr(times, "columns") and isinstance(units, str):
        options, units = {**options, "units": units}, None
    units = None if units is None else list(units)
    keys = _frame_keys(times, units, options) if hasattr(times, "columns") else _array_keys(times, options)
    if products is not None:
        names, rows = list(products), keys["products"]
        if len(names) != len(rows):
            raise InputError(
                f"There are {len(names)} product names for {len(rows)} rows of times. Give one for each row."
            )
        keys["products"] = [row | {"name": name} for name, row in zip(names, rows, strict=True)]
    return keys if units is None else keys | {"units": units}


def _frame_keys(frame: Any, units: list[object] | None, options: Mapping[str, Any]) -> dict[str, Any]:
    from batchplant.tables.fields import without_idle_products
    from batchplant.tables.frames import frame_grid, is_labelled_frame
    from batchplant.tables.options import table_options
    from batchplant.tables.times import read_times

    if not options and not is_labelled_frame(frame):
        return _array_keys(frame.astype(object).to_numpy(), options)
    if units is not None and [*map(str, frame.columns)] == units:  # the caller vouches for every column
        options = {**options, "units": units}
    grid = frame_grid(frame, table_options(options))
    return without_idle_products(grid.source, read_times(grid)[0])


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
