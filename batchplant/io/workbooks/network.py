"""A whole network in one workbook: a sheet for each list of the schema, and one for the flows of processes."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, get_args

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import LABELS, label_rows, open_records, read_labels, record_rows, sheets_by_topic
from batchplant.io.writers import Rows
from batchplant.tables.cells import word
from batchplant.tables.columns import Column
from batchplant.tables.names import Names
from batchplant.tables.sheet import Sheet

_FLOW_KEYS = ("process", "role", "storage", "amount")
_TABLE_OF_ROLE = {"feed": "feeds", "product": "products", "waste": "wastes"}
_TEXTS = ("name", "storage", "failure", "process", "role")


def is_network_book(book: Workbook) -> bool:
    """Whether a workbook has the sheets of a network."""
    topics = set(map(word, book.all_names))
    return "storages" in topics and bool(topics & {"network", "purchases", "processes", "demands"})


def network_sheets(network: Mapping[str, Any]) -> dict[str, Rows]:
    """Return every sheet of a network, the empty ones too, so that the workbook serves as a template."""
    flows = [
        {"process": process["name"], "role": role, "storage": storage, "amount": amount}
        for process in network.get("processes", [])
        for role, table in _TABLE_OF_ROLE.items()
        for storage, amount in process.get(table, {}).items()
    ]
    lists = {topic: record_rows(network.get(topic, []), keys) for topic, keys in _keys_of_lists().items()}
    return {"network": label_rows(network), **lists, "flows": record_rows(flows, _FLOW_KEYS)}


def read_network_book(book: Workbook) -> dict[str, Any]:
    """Return the keys of a network."""
    lists = _keys_of_lists()
    topics = ["network", *lists, "flows"]
    sheets = sheets_by_topic(book, {topic: topic for topic in topics})
    network = read_labels(book, sheets.get("network"))
    if "storages" not in sheets:
        raise InputError("no sheet is named 'storages'. For a template, convert 'rework-plant' to xlsx.")
    time_unit = network.get("time_unit")
    for topic, keys in lists.items():
        if topic in sheets:
            limit = None if topic == "storages" else limits.ACTIVITIES
            sheet = open_records(book, sheets[topic], keys, time_unit, limit)
            network[topic] = [record for _, record in sheet.records(keys, _TEXTS, storage=_among(network, "storages"))]
    if "flows" in sheets:
        _add_flows(open_records(book, sheets["flows"], _FLOW_KEYS, None), network)
    book.account_for_sheets(lambda grid: suggestion(grid.sheet, topics))
    book.options.column.refuse_unused()
    return network


def _among(network: Mapping[str, Any], topic: str, what: str = "") -> Callable[[Column, int], str]:
    """Return a reader of the names of a list's entries."""
    known = Names(entry["name"] for entry in network.get(topic, ()) if "name" in entry)
    return partial(Column.name, known=known, what=what)


def _add_flows(sheet: Sheet, network: Mapping[str, Any]) -> None:
    processes = {process.get("name"): process for process in network.get("processes", ())}
    readers = {"process": _among(network, "processes", "process"), "storage": _among(network, "storages")}
    for row, flow in sheet.records(_FLOW_KEYS, _TEXTS, **readers):
        sheet.require(row, flow, *_FLOW_KEYS)
        process, role, storage = flow["process"], flow["role"].casefold().removesuffix("s"), flow["storage"]
        if role not in _TABLE_OF_ROLE:
            raise sheet.error(row, f"the role {shown(flow['role'])} is unknown. {suggestion(role, _TABLE_OF_ROLE)}")
        amounts = processes[process].setdefault(_TABLE_OF_ROLE[role], {})
        if storage in amounts:
            raise sheet.error(row, f"the {role} {shown(storage)} of {shown(process)} is a duplicate. Keep one.")
        amounts[storage] = flow["amount"]


def _keys_of_lists() -> dict[str, list[str]]:
    """Take the columns from the schema, those that must be filled first."""
    from batchplant.psw import Network

    keys = {}
    for topic, listed in Network.model_fields.items():
        if topic not in LABELS:
            fields = get_args(listed.annotation)[0].model_fields
            names = [name for name in fields if name not in _TABLE_OF_ROLE.values()]
            keys[topic] = [*dict.fromkeys([*(name for name in names if fields[name].is_required()), *names])]
    return keys
