"""The sheets of a template that have a row per product: its times, and its transfers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import date_cell, may_pass_for_heading, record_rows, spelt
from batchplant.io.writers import Rows
from batchplant.tables.columns import Column, ColumnRoles
from batchplant.tables.headings import is_total
from batchplant.tables.names import Names
from batchplant.tables.products import processing_times, product_fields, read_products, settle_date_numbers
from batchplant.tables.sheet import Form, Sheet
from batchplant.tables.vocabulary import DATES, FIELD_ALIASES, FIELDS

_PRODUCTS = Form({"product": "product"} | FIELD_ALIASES, ("product",), limits.BATCHES)
_TRANSFER = Form({"product": "product", "charging": "charging"}, ("product",), limits.BATCHES)


def product_rows(plant: Mapping[str, Any]) -> dict[str, Rows]:
    """Return the sheets ``products`` and ``transfer``."""
    is_awkward = partial(may_pass_for_heading, Form({**_PRODUCTS.aliases, **_TRANSFER.aliases}))
    units = [spelt(unit, also=is_awkward) for unit in plant["units"]]
    stages = [spelt(stage["name"], also=is_awkward) for stage in plant.get("stages", ())] or units
    products = plant["products"]
    names = [spelt(product["name"], also=is_total) for product in products]
    fields = record_rows([p | {key: date_cell(p.get(key)) for key in DATES} for p in products], FIELDS)[1:]
    no_transfer = [None] * (len(stages) + 1)
    return {
        "products": [
            ["product", *units, *FIELDS],
            *([name, *p["processing"], *rest] for name, p, rest in zip(names, products, fields, strict=True)),
        ],
        "transfer": [
            ["product", "charging", *stages],
            *([name, *p.get("transfer", no_transfer)] for name, p in zip(names, products, strict=True)),
        ],
    }


def _by_product(book: Workbook, name: str, form: Form, plant: Mapping[str, Any], also: Mapping[str, str]) -> Sheet:
    """Open a sheet with a row per product, and with columns for the keys or the values of `also`."""
    sheet = Sheet.load(book.grid(name, whole=True), form, plant.get("time_unit"), Names([*also, *also.values()]))
    if sheet.body:
        sheet.require(sheet.heading, sheet.keyed, "product")
        sheet = replace(sheet, captions=[*sheet.captions, sheet.keyed["product"].heading.typed])
    return sheet.without_totals()


def _columns_for(sheet: Sheet, also: Mapping[str, str], others: Iterable[Column] = ()) -> list[Column]:
    """Return the column of each key of `also`, or else of its value. Any beside these and the `others` is warned of."""
    columns = [sheet.named.get(own, sheet.named.get(other)) for own, other in also.items()]
    sheet.use([*filter(None, columns), *sheet.keyed.values(), *others])
    if None in columns and sheet.body:
        raise sheet.error(sheet.heading, f"no column is headed {shown([*also][columns.index(None)])}. Add one.")
    return [*filter(None, columns)]


def read_products_sheet(book: Workbook, name: str, plant: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the `products` of a plant whose units and stages have been read."""
    stage_of = {unit: stage["name"] for stage in plant["stages"] for unit in stage["units"]}
    also = {unit: stage_of.get(unit, unit) for unit in plant["units"]}
    sheet = _by_product(book, name, _PRODUCTS, plant, also)
    if not sheet.body or not also:
        raise InputError(f"the sheets {name!r} and 'units' need a row for each product and unit. Add them.")
    fields = product_fields(sheet.grid, [column for column in sheet.all_columns if column not in sheet.named.values()])
    roles = ColumnRoles(sheet.keyed["product"], _columns_for(sheet, also, fields.values()), fields)
    products = read_products(sheet.grid, roles, sheet.amounts, processing_times(sheet.grid, roles.units, sheet.amounts))
    # Under our own bare headings, large numbers are what `write_plant` wrote.
    settle_date_numbers(sheet.grid, {key: c for key, c in fields.items() if c.heading.typed != key}, products)
    return products


def add_transfers(book: Workbook, name: str, plant: Mapping[str, Any]) -> None:
    """Give each product its `transfer`, from a column for the charging and one for each stage."""
    stages = plant.get("stages") or [{"name": unit, "units": [unit]} for unit in plant["units"]]
    also = {stage["name"]: stage["units"][0] if len(stage["units"]) == 1 else stage["name"] for stage in stages}
    sheet = _by_product(book, name, _TRANSFER, plant, also)
    columns = _columns_for(sheet, also)
    products = {product["name"]: product for product in plant["products"]}
    known, seen = Names(products), dict[str, int]()
    for at, row in enumerate(sheet.body):
        sheet.require(sheet.heading, sheet.keyed, "charging")
        if any(column.cells[at] != "" for column in [sheet.keyed["charging"], *columns]):
            product = sheet.keyed["product"].name(at, known, "product")
            if seen.setdefault(product, row.number) != row.number:
                raise sheet.error(row, f"the product {shown(product)} is a duplicate of row {seen[product]}. Keep one.")
            products[product]["transfer"] = [sheet.amounts.time(c, at) for c in [sheet.keyed["charging"], *columns]]
    sheet.grid.is_used, sheet.grid.is_blank_form = bool(seen), not seen
