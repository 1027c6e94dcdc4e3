"""A planner's sheet of orders, which says what to make of the recipes on another sheet."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import Sheet, name_in, open_sheet, topic_of
from batchplant.tables import vocabulary
from batchplant.tables.cells import Cell, is_left_open, text, word
from batchplant.tables.fields import DATES, product_fields, settle_date_numbers, with_products

_SHEETS = ("orders", "order book", "order list", "customer orders", "production orders", "demand")


def lists_orders(book: Workbook, name: str) -> bool:
    """Whether a sheet has the name and the headings of a list of orders."""
    return topic_of(name) in _SHEETS and book.has_headings(name, _kind_of, {"product", "field"})


def _kind_of(heading: Cell) -> str | None:
    is_field = vocabulary.field_of(heading) or vocabulary.largest_count(heading)
    return "field" if is_field else "product" if vocabulary.heads_products(heading) else None


def with_orders(book: Workbook, name: str, plant: Mapping[str, Any]) -> dict[str, Any]:
    """Return the plant with a product for each order, and with 0 batches of each recipe that has no order.

    An order's name is its recipe's, followed by its number if it has one. So it stays the same as others come and go.
    """
    recipes = {product["name"]: product for product in plant["products"]}
    sheet = _without_totals(open_sheet(book, name, _kind_of, plant.get("time_unit"), limits.BATCHES))
    if not sheet.body:
        raise InputError(f"sheet {name!r}: it lists no order. Add one, or delete the sheet.")
    columns = _columns(sheet, recipes)
    dated = [key for key in DATES if key in columns]
    dates = dict(zip(dated, sheet.dates([columns[key] for key in dated]), strict=True))
    orders: dict[str, dict[str, Any]] = {}
    names: dict[str, list[str]] = {}
    for at, row in enumerate(sheet.body):
        if (recipe := sheet.name(row, columns["product"])) not in recipes:
            raise sheet.error(row, columns["product"], f"no recipe is {shown(recipe)}. {suggestion(recipe, recipes)}")
        filled = {key: index for key, index in columns.items() if not is_left_open(row.cell(index))}
        own = f"{recipe} {sheet.name(row, filled['number'])}" if "number" in filled else recipe
        tries = (f"{own} ({turn})" if turn > 1 else own for turn in count(1))
        own = next(tried for tried in tries if tried not in orders and (tried == recipe or tried not in recipes))
        orders[own] = order = recipes[recipe] | {"name": own, "batches": 1}
        names.setdefault(recipe, []).append(own)
        for key in filled.keys() - {"product", "number"}:
            read = sheet.time if key in DATES else sheet.name if key == "family" else sheet.number
            order[key] = dates.get(key, {}).get(at) or read(row, filled[key])
        if "batches" in columns and "batches" not in filled:
            sheet.grid.warn(f"row {row.number} has no number of batches, and was read as one. For none, write 0.")
    for key in dated:
        settle_date_numbers(sheet.grid, key, sheet.column(columns[key]), list(orders.values()))
    if any("batches" in recipe for recipe in recipes.values()):
        sheet.grid.warn("its orders give the numbers of batches, so those beside the recipes were not read.")
    unordered = [recipe | {"batches": 0} for known, recipe in recipes.items() if known not in names]
    return with_products(plant, [*orders.values(), *unordered], names)


def _without_totals(sheet: Sheet) -> Sheet:
    totals = [row for row in sheet.body if any(map(vocabulary.is_total, row.cells[:3]))]
    for row in totals:
        sheet.grid.warn(f"row {row.number} is left out, as a total.")
    return replace(sheet, body=[row for row in sheet.body if row not in totals])


def _columns(sheet: Sheet, recipes: Mapping[str, Any]) -> dict[str, int]:
    """Return the columns by key. That of the products is known by its names, as ``Order`` may head either kind."""
    columns = [sheet.column(index) for index in range(len(sheet.heading.cells))]
    keys = {text(column.heading): key for key, column in product_fields(sheet.grid, columns).items()}
    naming = [c for c in columns if _kind_of(c.heading) == "product" or word(c.heading) in vocabulary.INDEX]
    naming.sort(key=lambda column: -sum(name_in(cell) in recipes for cell in column.cells))
    if not naming:
        raise sheet.error(sheet.heading, None, "no column names the products. Head one 'product'.")
    keys |= {text(column.heading): key for key, column in zip(("product", "number"), naming, strict=False)}
    for column in (column for column in columns if text(column.heading) not in keys):
        if near := vocabulary.nearest_field(column.heading):
            cause = f"the heading {column.title} is in doubt"
            raise sheet.error(sheet.heading, None, f"{cause}. If it gives {near}, write {near!r}. If not, 'notes'.")
    return sheet.columns(lambda heading: keys.get(text(heading)), None)
