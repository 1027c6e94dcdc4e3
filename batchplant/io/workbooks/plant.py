"""A whole plant in one workbook, with a sheet per topic."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.workbooks.book import Workbook, has_table
from batchplant.io.workbooks.setups import read_setups, setup_rows, setup_sheet_names
from batchplant.io.workbooks.storage import read_storage, storage_rows
from batchplant.io.workbooks.topics import (
    Sheet,
    is_quoted,
    key_in,
    label_rows,
    name_in,
    open_sheet,
    read_labels,
    record_rows,
    sheets_by_topic,
    spelt,
    warn_of_other_sheets,
)
from batchplant.io.writers import Rows
from batchplant.tables import vocabulary
from batchplant.tables.cells import Cell, text, word
from batchplant.tables.grid import Row
from batchplant.tables.options import option
from batchplant.tables.times import read_times

TIMES_SHEETS = ("products", "processing", "processing times", "times")
_TOPICS = {topic: topic for topic in ("plant", "units", "transfer", "storage", "tanks", "limits")}
_TOPICS |= dict.fromkeys(TIMES_SHEETS, "products") | {"transfers": "transfer", "transfer times": "transfer"}
_FIELDS = ("batches", "release", "due", "weight", "family")


def plant_sheets(plant: Mapping[str, Any]) -> dict[str, Rows]:
    """Return every sheet of a plant, the empty ones too, so that the workbook serves as a template."""
    units = [spelt(unit, also=_is_heading_of_ours) for unit in plant["units"]]
    products = plant["products"]
    names = [spelt(product["name"], also=vocabulary.is_total) for product in products]
    fields = record_rows(products, _FIELDS)[1:]
    no_transfer = [None] * (len(units) + 1)
    return {
        "plant": label_rows(plant),
        "units": [["unit"], *([spelt(unit)] for unit in plant["units"])],
        "products": [
            ["product", *units, *_FIELDS],
            *([name, *p["processing"], *rest] for name, p, rest in zip(names, products, fields, strict=True)),
        ],
        "transfer": [
            ["product", "charging", *units],
            *([name, *p.get("transfer", no_transfer)] for name, p in zip(names, products, strict=True)),
        ],
        "setups": setup_rows(plant),
        **storage_rows(plant),
    }


def is_plant_book(book: Workbook) -> bool:
    """Whether a workbook has more than a table of times."""
    if book.options.sheet or book.options.cells or len(book.all_names) < 2:
        return False
    topics = {_TOPICS.get(word(name)) for name in book.all_names}
    return bool(topics - {None, "products"} or setup_sheet_names(book))


def warn_of_misspelt_topics(book: Workbook) -> None:
    """Point out a sheet that would have been read, had its name been right."""
    for name in book.names if book.options.sheet is None else ():
        if near := difflib.get_close_matches(word(name), ("setups", "storage", "tanks", "transfer"), cutoff=0.75):
            book.source.warn(f"the sheet {name!r} is no topic, and was not read as one. Did you mean {near[0]!r}?")


def read_plant_book(book: Workbook) -> tuple[dict[str, Any], str]:
    """Return the keys of a plant, and words that say what was read."""
    sheets = sheets_by_topic(book, _TOPICS)
    try:
        return _read_topics(book, sheets)
    except InputError as error:
        if "plant" in sheets:
            raise
        # Without that sheet, a name such as "Storage" may be chance.
        raise InputError(f"{error} To read one sheet alone, use {option('sheet', 'NAME')}.") from None


def _read_topics(book: Workbook, sheets: Mapping[str, str]) -> tuple[dict[str, Any], str]:
    labels = read_labels(book, sheets.get("plant"))
    topics = [*sheets.values(), *setup_sheet_names(book)]
    others = (name for name in book.names if name not in topics and has_table(book.grid(name)))
    if (times := sheets.get("products") or next(others, None)) is None:
        raise InputError("no sheet has the processing times. Add one named 'products'.")
    plant: dict[str, Any]
    if "units" in sheets:
        units = _units(book, sheets["units"])
        plant = labels | {"units": units, "products": _products(book, times, units, labels.get("time_unit"))}
        how = "; a row per product"
    else:
        plant, how = read_times(book.grid(times))
        stated, found = labels.get("time_unit"), plant["time_unit"]
        if stated and found and vocabulary.heading_and_unit(f"({stated})")[1] != found:
            raise InputError(f"time_unit is {shown(stated)}, but the sheet {times!r} is in {found}. Use one unit.")
        plant |= labels
    if "transfer" in sheets:
        _add_transfers(book, sheets["transfer"], plant)
    plant["setups"] = read_setups(book, plant)
    plant["storage"] = read_storage(book, sheets, plant.get("time_unit"))
    warn_of_other_sheets(book, [times, *topics], [*_TOPICS.values(), "setups"])
    return plant, f"{how}; from the sheets {', '.join(name for name in book.all_names if name in (times, *topics))}"


def _is_heading_of_ours(name: str) -> bool:
    return bool(_heading(name) or vocabulary.heading_and_unit(name)[1])


def _heading(cell: Cell) -> str | None:
    if is_quoted(cell):
        return None
    if key_in(cell) in ("product", "name", "charging"):
        return key_in(cell).replace("name", "product")
    return vocabulary.field_of(cell)


def _units(book: Workbook, name: str) -> list[str]:
    def is_heading(cell: Cell) -> bool:
        return key_in(cell) in ("unit", "units", "name")

    sheet = open_sheet(book, name, is_heading, None, limits.UNITS)
    columns = sheet.columns(lambda cell: "unit" if is_heading(cell) else None, ["unit"])
    sheet.require(sheet.heading, columns, "unit")
    return [sheet.name(row, columns["unit"]) for row in sheet.body]


def _by_product(
    book: Workbook, name: str, units: Sequence[str], keys: Sequence[str], time_unit: str | None
) -> tuple[Sheet, dict[Any, int]]:
    """Open a sheet with a row per product. Its columns go by key, and by number for the units."""
    exact = {unit: number for number, unit in enumerate(units)}
    folded = {unit.casefold(): number for unit, number in exact.items()}

    def meaning(cell: Cell) -> str | int | None:
        if (key := _heading(cell)) in keys:
            return key
        bare = vocabulary.heading_and_unit(cell)[0]
        return exact.get(name_in(cell), exact.get(bare, folded.get(bare.casefold())))

    sheet = open_sheet(book, name, lambda cell: _heading(cell) == "product", time_unit, limits.BATCHES)
    columns = sheet.columns(meaning, [*units, *keys])
    if sheet.body:
        sheet.require(sheet.heading, columns, "product")
        for unit in (unit for unit, number in exact.items() if number not in columns):
            raise sheet.error(sheet.heading, None, f"no column is headed {shown(unit)}. Add one for that unit.")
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


def _products(book: Workbook, name: str, units: list[str], time_unit: str | None) -> list[dict[str, Any]]:
    if len(set(units)) < len(units):
        raise InputError(f"sheet 'units': {shown(max(units, key=units.count))} is a duplicate. Rename one.")
    sheet, columns = _by_product(book, name, units, ("product", *_FIELDS), time_unit)
    return [
        {"name": product, "processing": [sheet.number(row, columns[unit]) for unit in range(len(units))]}
        | {
            key: (sheet.name if key == "family" else sheet.number)(row, columns[key])
            for key in _FIELDS
            if key in columns and row.cell(columns[key]) != ""
        }
        for product, row in _named_rows(sheet, columns)
    ]


def _add_transfers(book: Workbook, name: str, plant: dict[str, Any]) -> None:
    sheet, columns = _by_product(book, name, plant["units"], ("product", "charging"), plant.get("time_unit"))
    products = {product["name"]: product for product in plant["products"]}
    for product, row in _named_rows(sheet, columns):
        sheet.require(sheet.heading, columns, "charging")
        wanted = [columns[key] for key in ("charging", *range(len(plant["units"])))]
        if any(row.cell(column) != "" for column in wanted):
            if product not in products:
                raise sheet.error(row, None, f"no product is {shown(product)}. {suggestion(product, products)}")
            products[product]["transfer"] = [sheet.number(row, column) for column in wanted]
