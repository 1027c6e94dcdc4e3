"""Reading processing times from a DataFrame, an array or nested lists."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, warn

_NAME_COLUMNS = ("product", "products", "job", "name")
_FIELD_OF_COLUMN = {
    "due": "due",
    "due date": "due",
    "release": "release",
    "release date": "release",
    "weight": "weight",
    "family": "family",
    "batches": "batches",
    "batch count": "batches",
}


def fields_from_times(times: Any, products: Iterable[object] | None, units: Iterable[object] | None) -> dict[str, Any]:
    """Return the `units` and `products` of a plant."""
    if getattr(times, "ndim", 0) == 2:
        height, width = times.shape
        limits.BATCHES.enforce(height)
        if width > 2 * limits.UNITS.most:  # nearer the limit, the columns that are not units must be told apart first
            limits.UNITS.enforce(width)
    extras: dict[str, list[Any]] = {}
    if hasattr(times, "columns") and hasattr(times, "index"):
        times, frame_products, frame_units, extras = _split_frame(times)
        products = frame_products if products is None else products
        units = frame_units if units is None else units
    rows = _rows(times)
    names = list(range(1, len(rows) + 1) if products is None else products)
    if len(names) != len(rows):
        raise InputError(f"There are {len(names)} product names for {len(rows)} rows of times. Give one for each row.")
    return {
        "units": [f"U{unit + 1}" for unit in range(len(rows[0]))] if units is None else list(units),
        "products": [
            {"name": name, "processing": row}
            | {field: values[number] for field, values in extras.items() if values[number] is not None}
            for number, (name, row) in enumerate(zip(names, rows, strict=True))
        ],
    }


def _rows(times: Any) -> list[list[Any]]:
    def is_list(value: object) -> bool:
        return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set)

    table = times.tolist() if hasattr(times, "tolist") else times
    rows = list(table) if is_list(table) else []
    if not rows or not all(map(is_list, rows)):
        raise InputError(f"The times are {shown(times)}. Give a table with a row per product and a column per unit.")
    return [list(row) for row in rows]


def _split_frame(frame: Any) -> tuple[Any, list[Any] | None, list[Any] | None, dict[str, list[Any]]]:
    """Tell a DataFrame's times from its names, dates, weights, families and batch counts."""
    # Labels that count from 0 are pandas' own, not names.
    products = None if list(frame.index) == list(range(len(frame))) else [_label(name) for name in frame.index]
    extras: dict[str, list[Any]] = {}
    kept = []
    for position, label in enumerate(frame.columns):
        column, word = frame.iloc[:, position], str(label).strip().casefold().replace("_", " ")
        is_text = position == 0 and products is None and all(isinstance(v, str) and not _is_number(v) for v in column)
        if word in _FIELD_OF_COLUMN:
            extras[_FIELD_OF_COLUMN[word]] = column.astype(object).where(column.notna(), None).tolist()
        elif word in _NAME_COLUMNS or is_text:
            products = column.tolist()
        elif word in ("total", "sum"):
            warn(f"The column {label!r} is left out, as a total. Rename it if it is a unit.")
        else:
            kept.append(position)
    labels = [_label(frame.columns[position]) for position in kept]
    units = None if labels == list(range(len(labels))) else labels
    return frame.iloc[:, kept].astype(object).to_numpy(), products, units, extras


def _label(label: object) -> object:
    return label if isinstance(label, str | numbers.Real) else str(label)


def _is_number(text: str) -> bool:
    return text.strip().replace(".", "", 1).isdigit()
