"""Set-ups in a workbook: a from-to matrix, or a list of pairs."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import Sheet, key_in, name_in, open_sheet, spelt, topic_of
from batchplant.io.writers import MOST_COLUMNS, Rows
from batchplant.tables.cells import Cell, text, word
from batchplant.tables.grid import CELLS, Row
from batchplant.tables.vocabulary import heading_and_unit

_KEYS = ("from", "to", "unit", "time")
_NO_SETUP = ("", "-", "–", "—", "x")
# Up to this many names, the matrix shows them all, ready to be filled in.
_TEMPLATE_NAMES = 60
# The times of each pair by unit, where None stands for all units.
_Times = dict[tuple[str, str], dict[str | None, float]]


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
        rows: list[Sequence[Any]] = [_KEYS]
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
    return key_in(name) in _KEYS or heading_and_unit(name)[1] is not None


def _column_order(plant: Mapping[str, Any], groups: list[tuple[str, list[Any]]]) -> list[str] | None:
    if len(dict(groups)) < len(groups):
        return None
    named = {entry[end] for _, entries in groups for entry in entries for end in ("from", "to")}
    names = list(dict.fromkeys(p[key] for key in ("name", "family") for p in plant["products"] if key in p))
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


def setup_sheet_names(book: Workbook) -> list[str]:
    """Return the sheet ``setups``, and those named like ``setups Mixer``."""
    return [name for name in book.all_names if topic_of(name).split(" ")[0] == "setups"]


def read_setups(book: Workbook, plant: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the `setups` of a plant whose units and products have been read."""
    units = plant["units"]
    names = dict.fromkeys(p[key] for key in ("name", "family") for p in plant["products"] if key in p)
    times: _Times = {}
    for name in setup_sheet_names(book):
        rest = topic_of(name).removeprefix("setups").strip()
        unit = next((unit for unit in units if rest and word(unit) == rest), None)
        if unit is None and rest not in ("", "time", "times", "matrix"):
            raise InputError(f"the sheet {name!r} names no unit after 'setups'. {suggestion(rest, units)}")
        _enforce_limit(book, name, plant)
        sheet = open_sheet(
            book, name, lambda cell: name_in(cell) in names or key_in(cell) == "to", plant.get("time_unit")
        )
        is_list = {"to", "time"} <= set(map(key_in, sheet.heading.cells))
        (_read_list if is_list else _read_matrix)(sheet, _Entries(sheet, times, names, units, unit))
    return [{"from": before, "to": after, "time": _time(by_unit, units)} for (before, after), by_unit in times.items()]


def _enforce_limit(book: Workbook, name: str, plant: Mapping[str, Any]) -> None:
    """Judge a matrix by its width, before it is loaded."""
    products, units = len(plant["products"]), len(plant["units"])
    if products * products * units > limits.SETUP_ENTRIES.most:
        kinds = max((row.filled - 2 for row in book.grid(name).rows(20)), default=0)
        limits.SETUP_ENTRIES.enforce(min(kinds, products) * products * units)


def _time(by_unit: Mapping[str | None, float], units: Sequence[str]) -> float | list[float]:
    common = by_unit.get(None, 0.0)
    return common if list(by_unit) == [None] else [by_unit.get(unit, common) for unit in units]


class _Entries:
    """Collects one sheet's times, and refuses unknown names and repeats."""

    def __init__(self, sheet: Sheet, times: _Times, names: Mapping[str, None], units: list[str], unit: str | None):
        self._sheet, self._times, self.names, self._units, self._unit = sheet, times, names, units, unit

    def name(self, row: Row, column: int) -> str:
        if (name := self._sheet.name(row, column)) not in self.names:
            raise self._sheet.error(
                row, column, f"no product or family is {shown(name)}. {suggestion(name, self.names)}"
            )
        return name

    def unit(self, row: Row, column: int | None) -> str | None:
        if column is None or row.cell(column) == "":
            return self._unit
        if (unit := self._sheet.name(row, column)) not in self._units:
            raise self._sheet.error(row, column, f"no unit is {shown(unit)}. {suggestion(unit, self._units)}")
        return unit

    def add(self, before: str, after: str, unit: str | None, row: Row, column: int) -> None:
        by_unit = self._times.setdefault((before, after), {})
        if unit in by_unit:
            raise self._sheet.error(
                row, column, f"the set-up from {shown(before)} to {shown(after)} is a duplicate. Keep one."
            )
        by_unit[unit] = self._sheet.number(row, column)


def _read_list(sheet: Sheet, entries: _Entries) -> None:
    columns = sheet.columns(lambda heading: key_in(heading) if key_in(heading) in _KEYS else None, _KEYS)
    sheet.require(sheet.heading, columns, "from")
    for row in sheet.body:
        before, after = entries.name(row, columns["from"]), entries.name(row, columns["to"])
        entries.add(before, after, entries.unit(row, columns.get("unit")), row, columns["time"])


def _read_matrix(sheet: Sheet, entries: _Entries) -> None:
    if not sheet.body:
        return
    side = min(next(n for n, cell in enumerate(row.cells) if cell != "") for row in sheet.body)
    unit = next((n for n, cell in enumerate(sheet.heading.cells) if key_in(cell) == "unit"), None)
    side += side == unit
    corner: Cell = sheet.heading.cell(side)
    turned = word(corner).split(" ")[0] == "to"
    width = max(len(row.cells) for row in [sheet.heading, *sheet.body])
    used = [n for n in range(side + 1, width) if n != unit and any(row.cell(n) != "" for row in sheet.body)]
    across = {column: entries.name(sheet.heading, column) for column in used}
    rows: dict[str, list[tuple[Row, str | None]]] = {}
    for row in sheet.body:
        rows.setdefault(entries.name(row, side), []).append((row, entries.unit(row, unit)))
    for name, lines in rows.items():
        for column, other in across.items():
            for row, on in lines:
                cell = row.cell(column)
                if not isinstance(cell, str) or text(cell).casefold() not in _NO_SETUP:
                    entries.add(*((other, name) if turned else (name, other)), on, row, column)
