"""Sheets that say more about the products of another sheet: a list of orders, or a list of their due dates."""

from collections.abc import Mapping
from itertools import count
from typing import Any, NamedTuple

from batchplant.common import limits
from batchplant.common.errors import InputError
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import topic_of
from batchplant.tables.cells import is_dash, is_left_open, listing
from batchplant.tables.headings import field_of
from batchplant.tables.names import Names, name_in
from batchplant.tables.products import product_fields, read_fields, settle_date_numbers
from batchplant.tables.sheet import Form, Sheet
from batchplant.tables.vocabulary import FIELD_ALIASES

_SHEETS = ("orders", "order book", "order list", "customer orders", "production orders", "demand")
_FORM = Form(
    FIELD_ALIASES | {"count": "count", "amount": "count", "product": "product", "orders": "product"},
    limit=limits.BATCHES,
    repeatable=("count", "product"),
)


class Orders(NamedTuple):
    """A product for each order, and the names of each recipe's orders."""

    products: list[dict[str, Any]]
    names: dict[str, list[str]]


def lists_orders(book: Workbook, name: str) -> bool:
    """Whether a sheet has the name and the headings of a list of orders."""
    needs = (("product", key) for key in (*FIELD_ALIASES.values(), "count"))
    return topic_of(name) in _SHEETS and any(book.has_form(name, _FORM._replace(needs=keys)) for keys in needs)


def read_orders(book: Workbook, name: str, plant: Mapping[str, Any]) -> Orders:
    """Return a product for each order, and 0 batches of each recipe that has no order.

    An order's name is its recipe's, followed by its number if it has one. So it stays the same as others come and go.
    """
    recipes = {product["name"]: product for product in plant["products"]}
    sheet = Sheet.load(book.grid(name, whole=True), _FORM, plant.get("time_unit")).without_totals()
    if not sheet.body:
        raise InputError(f"sheet {name!r}: it lists no order. Add one, or delete the sheet.")
    known, fields = Names(recipes), product_fields(sheet.grid, sheet.all_columns)
    # "Order" may head the products or the numbers, so the products are known by their names.
    naming = [c for c in sheet.all_columns if c.heading.heads_products or c.heading.role == "index"]
    naming = [column for column in naming if column not in fields.values()]
    naming.sort(key=lambda column: (not column.heading.given, [*map(known.find, column.cells)].count(None)))
    if not naming:
        raise sheet.error(sheet.heading, "no column names the products. Head one 'product'.")
    sheet.use([*naming[:2], *fields.values()])
    orders: dict[str, dict[str, Any]] = {}
    names: dict[str, list[str]] = {}
    for at, given in enumerate(read_fields(sheet.grid, fields, sheet.amounts, len(sheet.body))):
        recipe = naming[0].name(at, known, "recipe")
        own = " ".join([recipe, *(column.name(at) for column in naming[1:2] if not is_left_open(column.cells[at]))])
        tries = (f"{own} ({turn})" if turn > 1 else own for turn in count(1))
        own = next(tried for tried in tries if tried not in orders and (tried == recipe or tried not in recipes))
        given = {key: value for key, value in given.items() if not is_dash(value)}
        orders[own] = recipes[recipe] | {"name": own, "batches": 1} | given
        names.setdefault(recipe, []).append(own)
        if "batches" in fields and "batches" not in given:
            number = sheet.body[at].number
            sheet.grid.warn(f"row {number} has no number of batches, and was read as one. For none, write 0.")
    settle_date_numbers(sheet.grid, fields, list(orders.values()))
    if any("batches" in recipe for recipe in recipes.values()):
        sheet.grid.warn("its orders give the numbers of batches, so those beside the recipes were not read.")
    unordered = [recipe | {"batches": 0} for own, recipe in recipes.items() if own not in names]
    return Orders([*orders.values(), *unordered], names)


def add_fields(book: Workbook, name: str, plant: Mapping[str, Any]) -> None:
    """Read a sheet that lists the products once more, with fields that they lack so far. Any other is left alone."""
    grid, products = book.grid(name, whole=True), {product["name"]: product for product in plant["products"]}
    too_many = 2 * len(products) + 40
    if not book.has_form(name, _FORM) or len(grid.rows(too_many)) == too_many:
        return
    sheet = Sheet.load(grid, _FORM._replace(limit=None), plant.get("time_unit"), Names(plant["units"]))
    known, is_called_so = Names(products), field_of(name)
    listed = [[*filter(None, map(known.find, c.cells))] if not c.heading.field else [] for c in sheet.all_columns]
    at = listed.index(max(listed, key=len))
    lists_products = len(sheet.body) < 2 * len(listed[at]) and len(set(listed[at])) == len(listed[at])
    keys = {column.heading.field for column in sheet.all_columns} - {None}
    # Numbers of batches on a sheet such as "Last week" are not this plan's, and a column for a unit means other times.
    is_new = keys and (is_called_so or "batches" not in keys) and all(map(keys.isdisjoint, products.values()))
    if not (lists_products and is_new) or sheet.named:
        return
    sheet = sheet.without_totals()
    naming = sheet.all_columns[at]
    found = [products.get(known.find(cell) or "", {"processing": ()}) for cell in naming.cells]
    sheet.use([naming, *sheet.keyed.values()])
    for product, given in zip(found, read_fields(grid, sheet.keyed, sheet.amounts, len(found)), strict=True):
        product.update(given)
    settle_date_numbers(grid, sheet.keyed, found)
    if unknown := [name_in(cell) for cell in naming.cells if not known.find(cell)]:
        grid.warn(f"no product is {listing(unknown)}, so those rows are left out.")
    if not is_called_so:
        grid.warn(f"it was read for the products' {', '.join(sheet.keyed)}. If that is wrong, name the sheet 'notes'.")
