"""A plant's storage in a workbook: the sheets ``storage``, ``tanks`` and ``limits``."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from batchplant.common.errors import shown
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.stages import places_of
from batchplant.io.workbooks.topics import listed_names, names_in, one_spelling, open_records, record_rows
from batchplant.io.writers import MOST_LETTERS, Rows
from batchplant.plant.from_table import names_and_families
from batchplant.tables.cells import word
from batchplant.tables.columns import Column
from batchplant.tables.grid import Row
from batchplant.tables.names import Names
from batchplant.tables.sheet import Sheet

_LIMITS = ("max_wait", "max_hold", "max_time", "min_wait")
_KEYS = {
    "storage": ("after", "policy", "count", "max_wait", "max_hold", "min_wait"),
    "tanks": ("after", "name", "products", "count", "max_time", "cleaning"),
    "limits": ("after", "tank", "product", *_LIMITS),
}
_BY_PRODUCT = "by product"


def storage_rows(plant: Mapping[str, Any]) -> dict[str, Rows]:
    """Return the three sheets."""
    storage, tanks, limits = [], [], []

    def with_limits_apart(record: Mapping[str, Any], owner: Mapping[str, str]) -> dict[str, Any]:
        tables = {key: value for key, value in record.items() if isinstance(value, dict)}
        for product in dict.fromkeys(product for table in tables.values() for product in table):
            limits.append({**owner, "product": product} | {key: table.get(product) for key, table in tables.items()})
        return {**record, **dict.fromkeys(tables, _BY_PRODUCT)}

    for entry in plant.get("storage", []):
        gap = {"after": entry["after"]}
        storage.append(with_limits_apart(entry, gap))
        for group in entry.get("tanks", []):
            record = gap | with_limits_apart(group, gap | {"tank": group["name"]})
            for listed in _joined(group["products"]):
                [_, row] = record_rows([record | {"products": None}], _KEYS["tanks"])
                tanks.append([*row[:2], listed, *row[3:]])
                record = gap | {"name": group["name"]}
    return {
        "storage": record_rows(storage, _KEYS["storage"]),
        "tanks": [_KEYS["tanks"], *tanks],
        "limits": record_rows(limits, _KEYS["limits"]),
    }


def _joined(products: list[str]) -> Iterator[str]:
    """List names in as many cells as their length needs."""
    line = ""
    for name in (listed_names([name]) for name in products):
        if line and len(line) + len(name) > MOST_LETTERS // 2:
            yield line
            line = ""
        line += ", " * bool(line) + name
    yield line


def read_storage(book: Workbook, sheets: Mapping[str, str], plant: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the `storage` of a plant whose units and products have been read."""
    products, tanks = Names(names_and_families(plant["products"])), Names()

    def records(topic: str) -> Iterator[tuple[Sheet, Row, dict[str, Any]]]:
        if topic not in sheets:
            return
        sheet = open_records(book, sheets[topic], _KEYS[topic], plant.get("time_unit"))

        def time(column: Column, at: int) -> Any:
            return {} if word(column.cells[at]) == _BY_PRODUCT else sheet.amounts.time(column, at)

        readers: dict[str, Any] = {
            **dict.fromkeys((*_LIMITS, "cleaning"), time),
            **dict.fromkeys(("name", "tank"), lambda column, at: one_spelling(book, column.name(at), tanks)),
            "after": partial(Column.name, known=places_of(plant)),
            "product": partial(Column.name, known=products),
            "products": lambda column, at: names_in(column.cells[at], products),
        }
        for row, record in sheet.records(_KEYS[topic], ["policy"], **readers):
            sheet.require(row, record, "after")
            yield sheet, row, record

    entries = [record for _, _, record in records("storage")]
    gaps = {entry["after"]: entry for entry in entries}
    groups: dict[tuple[str, str], dict[str, Any]] = {}
    for sheet, row, record in records("tanks"):
        sheet.require(row, record, "name")
        after = record.pop("after")
        if after not in gaps:
            entries.append(gaps.setdefault(after, {"after": after, "policy": "tanks"}))
        if (after, record["name"]) not in groups:
            gaps[after].setdefault("tanks", []).append(groups.setdefault((after, record["name"]), {"products": []}))
        group = groups[after, record["name"]]
        group["products"] += record.pop("products", [])
        for key, value in record.items():
            if group.setdefault(key, value) != value:
                raise sheet.error(row, f"an earlier row gives this tank another {key}. Give it once.")
    for sheet, row, record in records("limits"):
        sheet.require(row, record, "product", *["tank"] * ("max_time" in record))
        for key in (key for key in _LIMITS if key in record):
            owner = groups.get((record["after"], record["tank"])) if key == "max_time" else gaps.get(record["after"])
            if owner is None:
                raise sheet.error(row, "the sheets 'storage' and 'tanks' do not list this storage. Add it there.")
            table = owner.setdefault(key, {})
            if not isinstance(table, dict) or record["product"] in table:
                remedy = f"Keep one: for limits that differ, write {_BY_PRODUCT!r} in place of the common one."
                raise sheet.error(row, f"{key} of {shown(record['product'])} is given twice. {remedy}")
            table[record["product"]] = record[key]
    return entries
