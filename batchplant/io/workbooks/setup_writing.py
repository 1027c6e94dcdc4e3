"""Writing set-ups into a workbook."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise
from typing import Any

from batchplant.io.workbooks.setups import LIST_KEYS
from batchplant.io.workbooks.topics import key_in, spelt
from batchplant.io.writers import MOST_COLUMNS, Rows
from batchplant.tables.fields import names_and_families
from batchplant.tables.grid import CELLS
from batchplant.tables.headings import parse_heading

# Up to this many names, the matrix shows them all, ready to be filled in.
_TEMPLATE_NAMES = 60


def setup_rows(plant: Mapping[str, Any]) -> Rows:
    """Return a matrix, with a row for each unit where times differ by unit.

    A list takes its place where reading a matrix row by row would reorder the entries, or it would be too large.
    """
    setups, units = plant.get("setups", []), plant["units"]
    groups = [(before, list(entries)) for before, entries in groupby(setups, lambda entry: entry["from"])]
    by_unit = any(isinstance(entry["time"], list) for entry in setups)
    columns = _column_order(plant, groups)
    height = len(groups) * (1 + by_unit * len(units))
    if (
        columns is None
        or len(columns) + 2 > MOST_COLUMNS
        or height * len(columns) > min(CELLS.most, 50 * len(setups) * len(units) + 100_000)
    ):
        rows: list[Sequence[Any]] = [LIST_KEYS]
        for entry in setups:
            times = (
                zip(map(spelt, units), entry["time"], strict=True)
                if isinstance(entry["time"], list)
                else [(None, entry["time"])]
            )
            rows += [[spelt(entry["from"]), spelt(entry["to"]), unit, time] for unit, time in times]
        return rows
    listed = dict(groups)
    if len(columns) <= _TEMPLATE_NAMES and [name for name in columns if name in listed] == list(listed):
        listed = {name: listed.get(name, []) for name in columns}
    rows = [["from \\ to", *["unit"] * by_unit, *(spelt(name, also=_is_heading_of_ours) for name in columns)]]
    for before, entries in listed.items():
        alike = {entry["to"]: entry["time"] for entry in entries if not isinstance(entry["time"], list)}
        varied = {entry["to"]: entry["time"] for entry in entries if isinstance(entry["time"], list)}
        if alike or not varied:
            rows.append([spelt(before), *[None] * by_unit, *map(alike.get, columns)])
        for index, unit in enumerate(units if varied else ()):
            rows.append([spelt(before), spelt(unit), *(varied[to][index] if to in varied else None for to in columns)])
    return rows


def _is_heading_of_ours(name: str) -> bool:
    return key_in(name) in LIST_KEYS or parse_heading(name).unit is not None


def _column_order(plant: Mapping[str, Any], groups: list[tuple[str, list[Any]]]) -> list[str] | None:
    if len(dict(groups)) < len(groups):
        return None
    named = {entry[end] for _, entries in groups for entry in entries for end in ("from", "to")}
    names = list(names_and_families(plant["products"]))
    names = names if len(names) <= _TEMPLATE_NAMES else [name for name in names if name in named]
    rank = {name: number for number, name in enumerate(names)}
    steps = {(a["to"], b["to"]): None for _, entries in groups for a, b in pairwise(entries)}
    if all(rank[left] < rank[right] for left, right in steps):
        return names
    graph: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(names, ()))
    for left, right in steps:
        graph.add(right, left)
    try:
        return list(graph.static_order())
    except CycleError:
        return None
