"""What a table says of a product besides its times: due date, release, weight, family and number of batches."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from batchplant.common.errors import InputError, shown
from batchplant.tables import vocabulary
from batchplant.tables.cells import DATE, FaultyCell, is_left_open, listing, text, word
from batchplant.tables.columns import Column, by_key, without_zero_decimals
from batchplant.tables.dates import at_time_of_day, dates_in_number, read_dates
from batchplant.tables.grid import Grid, Origin
from batchplant.tables.options import IGNORE, column_option, option

DATES = ("due", "release")
_DATE_WORDS = ("date", "datum", "termin", "fecha", "납기일", "투입일")
FIELD_ALIASES = {field: field for field in vocabulary.FIELDS} | {"promise": "due"}
# The largest number that is taken for a count of batches, and not for an amount, under a heading with each role.
_MOST_BATCHES = {"count": 200, "amount": 30}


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
    readings = [
        {row: found[form] for row, found in forms.items()}
        for form in forms[first]
        if all(form in found for found in forms.values())
    ]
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


def without_idle_products(origin: Origin, plant: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of a plant without the products that have 0 batches, and without all that is only about them."""
    idle = [product["name"] for product in plant["products"] if product.get("batches") == 0]
    if not idle:
        return dict(plant)
    products = [product for product in plant["products"] if product.get("batches") != 0]
    if not products:
        raise InputError("every product has 0 batches. Give at least one product a batch.")
    origin.say(f"left out, with 0 batches: {listing(idle)}.")
    return with_products(plant, products, {name: [] for name in idle})


def with_products(
    plant: Mapping[str, Any], products: list[dict[str, Any]], names: Mapping[str, list[str]]
) -> dict[str, Any]:
    """Return the keys of a plant with other products. In set-ups and storage, each of the `names` becomes its list."""
    gone = names_and_families(plant["products"]).keys() - names_and_families(products).keys()

    def in_setups(name: str) -> dict[str, None]:
        return dict.fromkeys([*names.get(name, ()), *[name] * (name not in gone)])

    def in_storage(entry: Mapping[str, Any]) -> dict[str, Any]:
        kept = dict(entry)
        for key, value in entry.items():
            if isinstance(value, dict):
                kept[key] = {new: limit for name, limit in value.items() for new in names.get(name, [name])}
            elif key == "products":
                kept[key] = [new for name in value for new in names.get(name, [name])]
            elif key == "tanks":
                kept[key] = [group for group in map(in_storage, value) if group["products"]]
        return kept

    setups = [
        entry | {"from": before, "to": after}
        for entry in plant.get("setups", ())
        for before in in_setups(entry["from"])
        for after in in_setups(entry["to"])
    ]
    return {**plant, "products": products, "setups": setups, "storage": [*map(in_storage, plant.get("storage", ()))]}


def names_and_families(products: Sequence[Mapping[str, Any]]) -> dict[str, None]:
    """Return, in order, all that a set-up may name."""
    return dict.fromkeys(product[key] for key in ("name", "family") for product in products if key in product)
