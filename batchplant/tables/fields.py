"""What a table says of a product besides its times: due date, release, weight, family and number of batches."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from batchplant.common.errors import InputError, shown
from batchplant.tables import vocabulary
from batchplant.tables.cells import FaultyCell, is_left_open, listing, text, word
from batchplant.tables.columns import Column
from batchplant.tables.grid import Grid, Origin

DATES = ("due", "release")
# The numbers by which a spreadsheet stores the days from 2000 to 2099.
_FIRST_DAY, _LAST_DAY = 36_526, 73_050
_DATE_WORDS = ("date", "datum", "termin", "fecha", "납기일", "투입일")
_DIGITS_OF_DATES = {8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"), 12: ("%Y%m%d%H%M",), 14: ("%Y%m%d%H%M%S",)}


def product_fields(grid: Grid, columns: Sequence[Column]) -> dict[str, Column]:
    """Return the columns that give a field of the products, by the field's name."""
    fields: dict[str, Column] = {}
    for column in columns:
        meaning = not vocabulary.largest_count(column.heading) and vocabulary.field_of(column.heading)
        if meaning and fields.setdefault(meaning, column) is not column:
            raise InputError(f"{fields[meaning].title} and {column.title} both give {meaning}. Keep one.")
    counting = sorted(filter(_counts_batches, columns), key=lambda column: vocabulary.may_be_amount(column.heading))
    if counting and "batches" not in fields:
        if not vocabulary.may_be_amount(counting[0].heading):
            fields["batches"] = counting[0]
        elif not any(
            word(column.cells[0]) in vocabulary.MEASURES and len(text(column.cells[0])) > 1 for column in columns
        ):
            fields["batches"] = counting[0]
            grid.warn(
                f"{counting[0].title} was read as the number of batches. If it is an amount, put its measure in the "
                f"heading, as in {shown(text(counting[0].heading) + ' (kg)')}."
            )
    return fields


def _counts_batches(column: Column) -> bool:
    """Whether a column such as ``Qty`` or ``Runs`` holds small whole numbers."""
    if not (largest := vocabulary.largest_count(column.heading)):
        return False
    typed = [
        text(cell).replace(",", ".") for cell in column.cells if type(cell) is not FaultyCell and not is_left_open(cell)
    ]
    wholes = [cell.removesuffix(".0").removesuffix(".00") for cell in typed]
    if not any(cell != "" for cell in column.cells) or not all(
        whole.isdecimal() and len(whole) < 9 for whole in wholes
    ):
        return False
    *others, last = 0, *map(int, wholes)
    is_total = len(others) > 2 and last == sum(others)
    return max(others if is_total else [*others, last]) <= largest


def refuse_dates(grid: Grid, name: str, column: Column, products: Sequence[Mapping[str, Any]]) -> None:
    """Refuse due dates or releases that are calendar dates written as numbers, such as 46450 or 20270304.

    They are known by their form, and by lying beyond the end of all the work. A heading with a unit settles it.
    """
    work = sum(sum(product["processing"]) * product.get("batches", 1) for product in products)
    given = {row: product[name] for row, product in enumerate(products) if product.get(name)}
    if not given or vocabulary.heading_and_unit(column.heading)[1]:
        return
    dates = [row for row, value in given.items() if value > work and _is_date(value)]
    says_date = any(part in word(column.heading) for part in _DATE_WORDS)
    is_round = all(value % 1000 == 0 for value in given.values())
    remedy = f"If they are times already, put their unit in the heading, as in {shown(text(column.heading) + ' (h)')}."
    if dates and (says_date or (len(dates) == len(given) and not is_round)):
        raise InputError(
            f"{column.place(dates[0])}: {shown(text(column.cells[dates[0]]))} is a date, and {column.title} holds "
            f"dates written as numbers. Give times that count from the start of the plan. {remedy}"
        )
    if min(given.values()) > max(100 * work, 1000):
        grid.warn(f"{column.title} lies far beyond all the work, as dates would, but was read as times. {remedy}")


def _is_date(value: float) -> bool:
    digits = f"{value:08.0f}"
    for form in _DIGITS_OF_DATES.get(len(digits), ()) if value > 1e6 else ():
        with suppress(ValueError):
            if 1990 <= datetime.strptime(digits, form).year < 2100:
                return True
    return _FIRST_DAY <= value <= _LAST_DAY


def without_idle_products(origin: Origin, plant: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of a plant without the products that have 0 batches, and without all that is only about them."""
    idle = [product["name"] for product in plant["products"] if product.get("batches") == 0]
    if not idle:
        return dict(plant)
    products = [product for product in plant["products"] if product.get("batches") != 0]
    if not products:
        raise InputError("every product has 0 batches. Give at least one product a batch.")
    origin.say(f"left out, with 0 batches: {listing(idle)}.")
    gone = set(names_and_families(plant["products"])) - set(names_and_families(products))

    def pruned(entry: Mapping[str, Any]) -> dict[str, Any]:
        """Take the idle products out of a gap's or a tank's limits and lists."""
        kept = dict(entry)
        for key, value in entry.items():
            if isinstance(value, dict):
                kept[key] = {name: limit for name, limit in value.items() if name not in idle}
            elif key == "products":
                kept[key] = [name for name in value if name not in idle]
            elif key == "tanks":
                kept[key] = [group for group in map(pruned, value) if group["products"]]
        return kept

    setups = [entry for entry in plant.get("setups", ()) if not {entry["from"], entry["to"]} & gone]
    return {**plant, "products": products, "setups": setups, "storage": [*map(pruned, plant.get("storage", ()))]}


def names_and_families(products: Sequence[Mapping[str, Any]]) -> dict[str, None]:
    """Return, in order, all that a set-up may name."""
    return dict.fromkeys(product[key] for key in ("name", "family") for product in products if key in product)
