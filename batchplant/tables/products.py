"""The one reader of products, from columns whose roles are known."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from batchplant.common.errors import InputError, shown
from batchplant.common.schema import LARGEST_NUMBER
from batchplant.tables import vocabulary
from batchplant.tables.amounts import Amounts
from batchplant.tables.cells import FaultyCell, is_dash, is_left_open, text, word
from batchplant.tables.columns import Column, ColumnRoles
from batchplant.tables.fields import DATES, calendar_dates
from batchplant.tables.grid import Grid
from batchplant.tables.names import name_in
from batchplant.tables.options import column_option


def processing_times(grid: Grid, units: list[Column], amounts: Amounts) -> np.ndarray:
    """Return a row per product, with NaN for "not on this unit"."""
    # Without headings, or between spaces, a blank may as well mean that the cells have slipped.
    may_be_blank = grid.separator != " " and all(column.heading.typed for column in units)

    def time(column: Column, row: int) -> float:
        cell = column.cells[row]
        if is_left_open(cell) and (may_be_blank or is_dash(cell)):
            return np.nan
        try:
            length = amounts.time(column, row)
        except InputError as error:
            skip = ' For a unit that the product does not use, write "-".'
            raise InputError(f"{error}{skip * (word(cell) in vocabulary.MISSING)}") from None
        if not 0 <= length <= LARGEST_NUMBER:
            fault = f"{shown(text(cell))} is {'negative' if length < 0 else 'too large'}"
            raise amounts.error(column, row, f"{fault}. Give a time from 0 to {LARGEST_NUMBER:g}.")
        return length

    for column in (column for column in units if column.heading.per):
        grid.warn(f"{column.title} is per {column.heading.per}, but was read as the time of a whole batch.")
    return np.array([[time(column, row) for row in range(len(column.cells))] for column in units]).T


def read_products(grid: Grid, roles: ColumnRoles, amounts: Amounts, times: np.ndarray) -> list[dict[str, Any]]:
    """Return the keys of each product. One with no time at all is refused, and cells that are only blank are named."""
    names, skips = _product_names(grid, roles), np.isnan(times)
    unused = skips | ((times == 0) & (grid.options.zeros == "skip"))
    fields = read_fields(grid, roles.fields, amounts, len(names))
    for row in (row for row in np.flatnonzero(unused.all(axis=1)).tolist() if fields[row].get("batches") != 0):
        raise roles.units[0].error(row, f"{shown(names[row])} has no time on any unit. Give it one, or remove it.")
    blanks = [(row, roles.units[unit]) for row, unit in np.argwhere(skips).tolist()]
    if places := [f"{c.place(row)} ({shown(names[row])}, {c.title})" for row, c in blanks if not is_dash(c.cells[row])]:
        more = f" and {len(places) - 10:,} more" * (len(places) > 10)
        grid.source.warn(
            f"no time is given at {'; '.join(places[:10])}{more}, so each was read as a unit that the product does not "
            'use. If that is right, write "-" there.'
        )
    rows = np.where(unused, None, times).tolist()  # type: ignore[call-overload]
    return [{"name": name, "processing": row} | own for name, row, own in zip(names, rows, fields, strict=True)]


def read_fields(grid: Grid, columns: Mapping[str, Column], amounts: Amounts, height: int) -> list[dict[str, Any]]:
    """Return the due date, release, weight, family and number of batches that each row gives."""
    dates = calendar_dates(grid, {key: columns[key] for key in DATES if key in columns})

    def value(key: str, row: int) -> object:
        if key in DATES:
            return dates[key].get(row) or amounts.time(columns[key], row)
        return columns[key].name(row) if key == "family" else amounts.number(columns[key], row)

    def is_filled(key: str, row: int) -> bool:
        return columns[key].cells[row] != "" if key == "family" else not is_left_open(columns[key].cells[row])

    return [{key: value(key, row) for key in columns if is_filled(key, row)} for row in range(height)]


def _product_names(grid: Grid, roles: ColumnRoles) -> list[str]:
    if (column := roles.names) is None:
        return [str(row + 1) for row in range(len(roles.units[0].cells))]
    rows: dict[str, int] = {}
    for row, cell in enumerate(column.cells):
        if not (name := name_in(cell)) or isinstance(cell, FaultyCell):
            raise column.error(row, f"the product has {name or 'no name'}. Give it a name.")
        if rows.setdefault(name, row) != row:
            remedy = "Rename one, or give the number of batches under the heading 'batches'."
            if column.heading.role == "id":
                remedy = (
                    "If each row is one product on one unit, say which columns name those, as with "
                    f"{column_option(column.heading, 'product')}, and the same with =unit."
                )
            raise column.error(row, f"the product {shown(name)} is a duplicate of {column.place(rows[name])}. {remedy}")
        if grid.separator and "\n" in name and name.count(grid.separator) >= len(roles.units):
            raise column.error(row, f"the name {shown(name)} takes in other rows. Close its quotes.")
    return list(rows)
