"""A whole plant in one workbook, with a sheet per topic."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.setup_writing import setup_rows
from batchplant.io.workbooks.setups import has_form_of_setups, mentions_setups, read_setups, setup_sheet_names
from batchplant.io.workbooks.storage import read_storage, storage_rows
from batchplant.io.workbooks.topics import (
    Sheet,
    is_quoted,
    key_in,
    label_rows,
    name_in,
    nearest_topic,
    open_sheet,
    read_labels,
    record_rows,
    sheets_by_topic,
    spelt,
    topic_of,
)
from batchplant.io.writers import Rows
from batchplant.tables import vocabulary
from batchplant.tables.cells import Cell, listing, text, word
from batchplant.tables.columns import Column
from batchplant.tables.fields import DATES, refuse_dates
from batchplant.tables.grid import Grid, Row
from batchplant.tables.options import option
from batchplant.tables.times import read_times

_TIMES_SHEETS = ("products", "processing", "processing times", "times")
_TOPICS = {topic: topic for topic in ("plant", "units", "transfer", "storage", "tanks", "limits")}
_TOPICS |= dict.fromkeys(_TIMES_SHEETS, "products") | {"transfers": "transfer", "transfer times": "transfer"}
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


def read_plant_book(book: Workbook) -> tuple[dict[str, Any], str]:
    """Return the keys of a plant, and words that say what was read.

    The options `sheet` and `cells` pick the table of times. Other topics are still read, where they fit that table.
    """
    topics = [name for name in book.all_names if _TOPICS.get(topic_of(name)) not in (None, "products")]
    called_times = [name for name in book.all_names if _TOPICS.get(topic_of(name)) == "products"]
    chosen = book.candidates() if book.options.sheet else []
    setups = setup_sheet_names(book, [*topics, *called_times, *chosen])
    costs = [name for name in book.names if vocabulary.MONEY & set(word(name).split())]
    times = str(
        book.first_table(
            _TIMES_SHEETS, passed_over=[*topics, *setups, *filter(mentions_setups, book.names), *costs]
        ).sheet
    )
    if called_times and not chosen and (topics or setups):
        times = sheets_by_topic(book, _TOPICS)["products"]
    others = [name for name in book.all_names if name in (*topics, *setups) and name != times]
    is_template = any(topic_of(name) == "units" for name in topics)
    why_alone = ""
    if others and not (is_template and (chosen or book.options.cells)):
        try:
            if times in topics:
                raise InputError("no sheet has the processing times. Add one named 'products'.")
            plant, how = _read_topics(book, times, [name for name in setups if name != times])
        except InputError as error:
            if not chosen:
                # Without a sheet "plant", a name such as "Storage" may be chance.
                may_be_chance = not is_template and any(repr(name) in str(error) for name in topics)
                remedy = f" To read the times alone, use {option('sheet', times)}." * may_be_chance
                raise InputError(f"{error}{remedy}") from None
            why_alone = f" They do not fit it: {error}"
        else:
            book.account_for_sheets([times, *others], lambda unread: _advice(book, unread))
            return plant, f"{how}; from the sheets {', '.join(n for n in book.all_names if n in (times, *others))}"
    plant, how = read_times(book.grid(times))
    if others:
        book.source.warn(f"the sheet {times!r} was read alone, without {listing(others)}.{why_alone}")
    book.account_for_sheets([times, *others], lambda unread: _advice(book, unread))
    return {"name": book.source.stem} | plant, how


def _advice(book: Workbook, unread: Grid) -> str:
    """Say how a sheet that was not read could be. Only a table of times is offered in place of the one read."""
    name = str(unread.sheet)
    if near := nearest_topic(name, ("setups", "storage", "tanks", "transfer", "limits", "units", "plant")):
        return near
    if mentions_setups(name) or has_form_of_setups(unread, numbers_may_name=False):
        return "Set-up times are read from a sheet 'setups', as a matrix with the same names down and across."
    return book.choice_of(unread)


def _read_topics(book: Workbook, times: str, setups: Sequence[str]) -> tuple[dict[str, Any], str]:
    sheets = sheets_by_topic(book, {name: topic for name, topic in _TOPICS.items() if topic != "products"})
    labels = read_labels(book, sheets.get("plant"))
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
    plant["setups"] = read_setups(book, setups, plant, by_hand="units" not in sheets)
    plant["storage"] = read_storage(book, sheets, plant.get("time_unit"))
    return plant, how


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
    read: dict[str, Any] = dict.fromkeys(DATES, sheet.time) | {"family": sheet.name}
    rows = dict(_named_rows(sheet, columns))
    products = [
        {"name": product, "processing": [sheet.time(row, columns[unit]) for unit in range(len(units))]}
        | {
            key: read.get(key, sheet.number)(row, columns[key])
            for key in _FIELDS
            if key in columns and row.cell(columns[key]) != ""
        }
        for product, row in rows.items()
    ]
    for key in (key for key in DATES if key in columns):
        # Under our own bare headings, large numbers are what `write_plant` wrote.
        if text(heading := sheet.heading.cell(columns[key])) != key:
            refuse_dates(sheet.grid, key, _column(sheet, heading, list(rows.values()), columns[key]), products)
    return products


def _column(sheet: Sheet, heading: Cell, rows: Sequence[Row], index: int) -> Column:
    return Column(heading, [row.cell(index) for row in rows], lambda at: sheet.grid.place(rows[at].number, index))


def _add_transfers(book: Workbook, name: str, plant: dict[str, Any]) -> None:
    sheet, columns = _by_product(book, name, plant["units"], ("product", "charging"), plant.get("time_unit"))
    products = {product["name"]: product for product in plant["products"]}
    for product, row in _named_rows(sheet, columns):
        sheet.require(sheet.heading, columns, "charging")
        wanted = [columns[key] for key in ("charging", *range(len(plant["units"])))]
        if any(row.cell(column) != "" for column in wanted):
            if product not in products:
                raise sheet.error(row, None, f"no product is {shown(product)}. {suggestion(product, products)}")
            products[product]["transfer"] = [sheet.time(row, column) for column in wanted]
