"""The one reader of products: their names, times and fields, from columns whose roles are known."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from batchplant.common.errors import InputError, shown
from batchplant.common.schema import LARGEST_NUMBER
from batchplant.tables import vocabulary
from batchplant.tables.amounts import Amounts
from batchplant.tables.cells import DATE, FaultyCell, is_dash, is_left_open, listing, text, word
from batchplant.tables.columns import Column, ColumnRoles, by_key, without_zero_decimals
from batchplant.tables.dates import at_time_of_day, dates_in_number, read_dates
from batchplant.tables.grid import Grid
from batchplant.tables.names import name_in
from batchplant.tables.options import IGNORE, column_option, option
from batchplant.tables.vocabulary import DATES, FIELD_ALIASES

_DATE_WORDS = ("date", "datum", "termin", "fecha", "납기일", "투입일")
# The largest number that is taken for a count of batches, and not for an amount, under a heading with each role.
_MOST_BATCHES = {"count": 200, "amount": 30}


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

    for per in dict.fromkeys(column.heading.per for column in units if column.heading.per):
        grid.warn(f"the times are per {per}, but each was read as that of a whole batch.")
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
        grid.source.warn(
            f"no time is given at {listing(places, 10, quote=str)}, so each was read as a unit that the product does "
            'not use. If that is right, write "-" there.'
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


def product_fields(grid: Grid, columns: Sequence[Column]) -> dict[str, Column]:
    """Return the columns that give a field of the products, by the field's name."""
    fields = by_key(columns, FIELD_ALIASES)
    counting = min(filter(_counts_batches, columns), key=lambda column: column.heading.role == "amount", default=None)
    if counting is None or "batches" in fields:
        return fields
    if counting.heading.role == "amount" and "batches" not in word(counting.heading.typed):
        if any(word(column.cells[0]) in vocabulary.MEASURES and len(text(column.cells[0])) > 1 for column in columns):
            return fields
        remedy = f"If it is an amount, use {column_option(counting.heading, IGNORE)}."
        grid.warn(f"{counting.title} was read as the number of batches. {remedy}")
    return fields | {"batches": counting}


def _counts_batches(column: Column) -> bool:
    """Whether a column such as ``Qty`` or ``Runs`` holds small whole numbers."""
    if not (largest := _MOST_BATCHES.get(column.heading.role or "")):
        return False
    wholes = [without_zero_decimals(c) for c in column.cells if type(c) is not FaultyCell and not is_left_open(c)]
    if column.is_blank or not all(whole.isdecimal() and len(whole) < 9 for whole in wholes):
        return False
    *others, last = 0, *map(int, wholes)
    is_total = len(others) > 2 and last == sum(others)
    return max(others if is_total else [*others, last]) <= largest


def calendar_dates(grid: Grid, columns: Mapping[str, Column]) -> dict[str, dict[int, date]]:
    """Return the dates in each of these columns by row. They are refused unless the plan has a start."""
    found = read_dates(columns)
    for column, dates in zip(columns.values(), found.values(), strict=True):
        typed = [row for row in dates if isinstance(column.cells[row], str)]
        for row, day in dates.items():
            # Neither a date cell nor a Timestamp can tell midnight from no time of day.
            if day is column.cells[row] and isinstance(day, datetime) and day.timetz() == time():
                dates[row] = day.date()
        if dates and grid.options.plan_start is None:
            raise _no_start(column, next(iter(dates)), [*found.values()], "")
        year_last = (row for row in typed if (match := DATE.fullmatch(text(column.cells[row]))) and len(match[1]) < 4)
        if len(typed) < len(dates) and (odd := next(year_last, None)) is not None:
            grid.source.warn(
                f"{column.place(odd)} is a date as text, among real dates. A spreadsheet leaves it so when it takes "
                "days for months, and then the others are wrong. Check them."
            )
    return found


def date_numbers(grid: Grid, column: Column, given: Mapping[int, float], work: float) -> dict[int, date]:
    """Return, by row, those of a column's numbers that are calendar dates, such as 46450 or 20270304.

    They are known by their form, and by lying beyond the end of all the `work`. A heading with a unit settles it.
    """
    if not given or column.heading.unit:
        return {}
    late = {row: dates_in_number(value, grid.counts_from_1904) for row, value in given.items() if value > work}
    forms = {row: found for row, found in late.items() if found}
    says_date = any(part in column.heading.words for part in _DATE_WORDS)
    is_round = all(value % 1000 == 0 for value in given.values())
    remedy = f"If they are times already, put their unit in the heading, as in {shown(column.heading.typed + ' (h)')}."
    if not forms or not (says_date or (len(forms) == len(given) and not is_round)):
        if min(given.values()) > max(100 * work, 1000):
            grid.warn(f"{column.title} lies far beyond all the work, as dates would, but was read as times. {remedy}")
        return {}
    first = next(iter(forms))
    shared = [form for form in forms[first] if all(form in found for found in forms.values())]
    readings = [{row: found[form] for row, found in forms.items()} for form in shared]
    if grid.options.plan_start is None:
        raise _no_start(column, first, readings[:1] or [{first: min(forms[first].values())}], f" {remedy}")
    if not readings or any(reading != readings[0] for reading in readings):
        cause = f"{shown(text(column.cells[first]))} is a date, but the order of day and month is in doubt"
        raise InputError(f"{column.place(first)}: {cause}. Write dates as 2024-12-31.")
    grid.warn(f"{column.title} was read as dates: {text(column.cells[first])} is {readings[0][first]}. {remedy}")
    return readings[0]


def settle_date_numbers(grid: Grid, columns: Mapping[str, Column], products: Sequence[dict[str, Any]]) -> None:
    """Replace the products' due dates and releases that are calendar dates written as numbers."""
    work = sum(sum(filter(None, product["processing"])) * product.get("batches", 1) for product in products)
    for key in (key for key in DATES if key in columns):
        given = {row: p[key] for row, p in enumerate(products) if p.get(key) and not isinstance(p[key], date)}
        for row, day in date_numbers(grid, columns[key], given, work).items():
            products[row][key] = day


def _no_start(column: Column, row: int, dates: Sequence[Mapping[int, date]], more: str) -> InputError:
    first = min(at_time_of_day(day).date() for found in dates for day in found.values())
    monday = datetime.combine(first - timedelta(days=first.weekday()), time(6))
    return InputError(
        f"{column.place(row)}: {shown(text(column.cells[row]))} is a date, but the plan has no start. Say when it "
        f"begins, as with {option('plan_start', f'{monday:%Y-%m-%d %H:%M}')}.{more}"
    )
