"""The sheets of a template that list the units, and that have a row per product: its times, and its transfers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.stages import stage_or_unit
from batchplant.io.workbooks.topics import Sheet, date_cell, is_quoted, key_in, name_in, open_sheet, record_rows, spelt
from batchplant.io.writers import Rows
from batchplant.tables import vocabulary
from batchplant.tables.cells import Cell, is_dash, is_left_open, text
from batchplant.tables.fields import DATES, settle_date_numbers, warn_of_blanks
from batchplant.tables.grid import Row

_FIELDS = ("batches", "release", "due", "weight", "family")


def product_rows(plant: Mapping[str, Any]) -> dict[str, Rows]:
    """Return the sheets ``products`` and ``transfer``."""
    units = [spelt(unit, also=_is_heading_of_ours) for unit in plant["units"]]
    stages = [spelt(stage["name"], also=_is_heading_of_ours) for stage in plant.get("stages", ())] or units
    products = plant["products"]
    names = [spelt(product["name"], also=vocabulary.is_total) for product in products]
    fields = record_rows([p | {key: date_cell(p.get(key)) for key in DATES} for p in products], _FIELDS)[1:]
    no_transfer = [None] * (len(stages) + 1)
    return {
        "products": [
            ["product", *units, *_FIELDS],
            *([name, *p["processing"], *rest] for name, p, rest in zip(names, products, fields, strict=True)),
        ],
        "transfer": [
            ["product", "charging", *stages],
            *([name, *p.get("transfer", no_transfer)] for name, p in zip(names, products, strict=True)),
        ],
    }


def _is_heading_of_ours(name: str) -> bool:
    return bool(_heading(name) or vocabulary.heading_and_unit(name)[1])


def _heading(cell: Cell) -> str | None:
    if is_quoted(cell):
        return None
    if key_in(cell) in ("product", "name", "charging"):
        return key_in(cell).replace("name", "product")
    return vocabulary.field_of(cell)


def read_units(book: Workbook, name: str) -> list[str]:
    """Return the names on the sheet ``units``, which may also give each unit's stage."""
    sheet = open_sheet(book, name, stage_or_unit, None, limits.UNITS)
    columns = sheet.columns(stage_or_unit, ["unit", "stage"])
    sheet.require(sheet.heading, columns, "unit")
    units = [sheet.name(row, columns["unit"]) for row in sheet.body]
    if len(set(units)) < len(units):
        raise InputError(f"sheet 'units': {shown(max(units, key=units.count))} is a duplicate. Rename one.")
    return units


def _by_product(
    book: Workbook, name: str, units: Sequence[str], keys: Sequence[str], time_unit: str | None, also: Mapping[str, str]
) -> tuple[Sheet, dict[Any, int]]:
    """Open a sheet with a row per product. Its columns go by key, and by number for the units.

    A unit or stage with no column takes that of the name which `also` has for it.
    """
    exact = {unit: number for number, unit in enumerate(dict.fromkeys([*units, *also.values()]))}
    folded = {unit.casefold(): number for unit, number in exact.items()}

    def meaning(cell: Cell) -> str | int | None:
        # A unit keeps its name, even if a later release learns that word as another name for a field.
        is_unit = name_in(cell) in exact and key_in(cell) not in (*keys, "name")
        if (key := _heading(cell)) in keys and not is_unit:
            return key
        bare = vocabulary.heading_and_unit(cell)[0]
        return exact.get(name_in(cell), exact.get(bare, folded.get(bare.casefold())))

    sheet = open_sheet(book, name, lambda cell: _heading(cell) == "product", time_unit, limits.BATCHES)
    columns = sheet.columns(meaning, [*units, *keys])
    if sheet.body:
        sheet.require(sheet.heading, columns, "product")
        sheet = replace(sheet, captions=[*sheet.captions, sheet.heading.cell(columns["product"])])
        for number, unit in enumerate(units):
            if (column := columns.get(number, columns.get(exact[also.get(unit, unit)]))) is None:
                raise sheet.error(sheet.heading, None, f"no column is headed {shown(unit)}. Add one for that unit.")
            columns[number] = column
        used = {columns[number] for number in range(len(units))}
        for other, number in exact.items():
            if number in columns and columns[number] not in used:
                sheet.grid.warn(f"the column {shown(other)} is left out, as other columns give all its times.")
    return sheet, columns


def _named_rows(sheet: Sheet, columns: Mapping[Any, int]) -> Iterator[tuple[str, Row]]:
    seen: dict[str, int] = {}
    for row in sheet.body:
        cell = row.cell(columns["product"])
        if vocabulary.is_total(cell) and not is_quoted(cell):
            sheet.grid.warn(f"row {row.number} ({shown(text(cell))}) is left out, as a total. Quote a product's name.")
            continue
        name = sheet.name(row, columns["product"])
        if seen.setdefault(name, row.number) != row.number:
            raise sheet.error(row, None, f"the product {shown(name)} is a duplicate of row {seen[name]}. Keep one.")
        yield name, row


def read_products(book: Workbook, name: str, plant: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the `products` of a plant whose units and stages have been read."""
    units = plant["units"]
    stage_of = {unit: stage["name"] for stage in plant.get("stages", ()) for unit in stage["units"]}
    sheet, columns = _by_product(book, name, units, ("product", *_FIELDS), plant.get("time_unit"), stage_of)
    rows = dict(_named_rows(sheet, columns))
    sheet = replace(sheet, body=list(rows.values()))
    dated = [key for key in DATES if key in columns]
    dates = dict(zip(dated, sheet.dates([columns[key] for key in dated]), strict=True))
    read: dict[str, Any] = dict.fromkeys(DATES, sheet.time) | {"family": sheet.name}
    blanks: dict[str, None] = {}

    def time(product: str, unit: int) -> float | None:
        row, cell = rows[product], rows[product].cell(columns[unit])
        if not is_left_open(cell):
            return sheet.time(row, columns[unit])
        if not is_dash(cell):
            blanks[f"{sheet.grid.place(row.number, columns[unit])} ({shown(product)}, {shown(units[unit])})"] = None
        return None

    products = [
        {"name": product, "processing": [time(product, unit) for unit in range(len(units))]}
        | {
            key: dates.get(key, {}).get(at) or read.get(key, sheet.number)(row, columns[key])
            for key in _FIELDS
            if key in columns and row.cell(columns[key]) != ""
        }
        for at, (product, row) in enumerate(rows.items())
    ]
    warn_of_blanks(sheet.grid, list(blanks))
    for key in dated:
        # Under our own bare headings, large numbers are what `write_plant` wrote.
        if text(sheet.heading.cell(columns[key])) != key:
            settle_date_numbers(sheet.grid, key, sheet.column(columns[key]), products)
    return products


def add_transfers(book: Workbook, name: str, plant: dict[str, Any]) -> None:
    """Give each product its `transfer`, from a column for the charging and one for each stage."""
    stages = [stage["name"] for stage in plant.get("stages", ())] or plant["units"]
    only_units = {stage["name"]: stage["units"][0] for stage in plant.get("stages", ()) if len(stage["units"]) == 1}
    sheet, columns = _by_product(book, name, stages, ("product", "charging"), plant.get("time_unit"), only_units)
    products = {product["name"]: product for product in plant["products"]}
    for product, row in _named_rows(sheet, columns):
        sheet.require(sheet.heading, columns, "charging")
        wanted = [columns[key] for key in ("charging", *range(len(stages)))]
        if any(row.cell(column) != "" for column in wanted):
            if product not in products:
                raise sheet.error(row, None, f"no product is {shown(product)}. {suggestion(product, products)}")
            products[product]["transfer"] = [sheet.time(row, column) for column in wanted]
