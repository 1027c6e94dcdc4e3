"""A plant's storage in a workbook: the sheets ``storage``, ``tanks`` and ``limits``."""

from collections.abc import Iterator, Mapping
from typing import Any

from batchplant.common.errors import shown
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import Sheet, key_in, listed_names, names_in, open_records, record_rows
from batchplant.io.writers import MOST_LETTERS, Rows
from batchplant.tables.cells import word
from batchplant.tables.grid import Row

_LIMITS = ("max_wait", "max_hold", "max_time", "min_wait")
_KEYS = {
    "storage": ("after", "policy", "count", "max_wait", "max_hold", "min_wait"),
    "tanks": ("after", "name", "products", "count", "max_time", "cleaning"),
    "limits": ("after", "tank", "product", *_LIMITS),
}
_NAMES = ("after", "policy", "name", "tank", "product")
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


def read_storage(book: Workbook, sheets: Mapping[str, str], time_unit: str | None) -> list[dict[str, Any]]:
    """Return the `storage` of a plant."""

    def records(topic: str) -> Iterator[tuple[Sheet, Row, dict[str, Any]]]:
        if topic in sheets:
            sheet = open_records(book, sheets[topic], _KEYS[topic], time_unit)
            yield from ((sheet, row, record) for row, record in _records(sheet, _KEYS[topic]))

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
                raise sheet.error(row, None, f"an earlier row gives this tank another {key}. Give it once.")
    for sheet, row, record in records("limits"):
        sheet.require(row, record, "product", *["tank"] * ("max_time" in record))
        for key in (key for key in _LIMITS if key in record):
            owner = groups.get((record["after"], record["tank"])) if key == "max_time" else gaps.get(record["after"])
            if owner is None:
                raise sheet.error(row, None, "the sheets 'storage' and 'tanks' do not list this storage. Add it there.")
            table = owner.setdefault(key, {})
            if not isinstance(table, dict) or record["product"] in table:
                remedy = f"Keep one: for limits that differ, write {_BY_PRODUCT!r} in place of the common one."
                raise sheet.error(row, None, f"{key} of {shown(record['product'])} is given twice. {remedy}")
            table[record["product"]] = record[key]
    return entries


def _records(sheet: Sheet, keys: tuple[str, ...]) -> Iterator[tuple[Row, dict[str, Any]]]:
    columns = sheet.columns(lambda heading: key_in(heading) if key_in(heading) in keys else None, keys)

    def value(row: Row, key: str) -> Any:
        cell = row.cell(columns[key])
        if key == "products":
            return names_in(cell)
        if key in _LIMITS and word(cell) == _BY_PRODUCT:
            return {}
        return (sheet.name if key in _NAMES else sheet.number if key == "count" else sheet.time)(row, columns[key])

    for row in sheet.body:
        if record := {key: value(row, key) for key, column in columns.items() if row.cell(column) != ""}:
            sheet.require(row, record, "after")
            yield row, record
