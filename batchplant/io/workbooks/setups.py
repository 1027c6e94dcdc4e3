"""Reading set-ups from a workbook: a from-to matrix, or a list of pairs."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import median
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import Sheet, is_quoted, key_in, name_in, open_sheet, topic_of
from batchplant.tables import vocabulary
from batchplant.tables.cells import TIME_UNITS, Cell, column_letters, is_label, listing, text, word
from batchplant.tables.fields import names_and_families
from batchplant.tables.grid import Grid, Row
from batchplant.tables.vocabulary import heading_and_unit

LIST_KEYS = ("from", "to", "unit", "time")
_NO_SETUP = ("", "-", "–", "—", "x")
# What may stand in the name of a sheet of set-ups without naming a unit.
_FILLERS = {"time", "times", "matrix", "table", "list", "in", "on", "by", "family", "from", "to", *TIME_UNITS}
# The times of each pair by unit or stage, where None stands for all units.
_Times = dict[tuple[str, str], dict[str | None, float]]


def setup_sheet_names(book: Workbook, taken: Collection[str]) -> list[str]:
    """Return the sheets of set-ups: those named so, and those not `taken` that have their form.

    A sheet of that form counts if its name or title has a word such as "cleaning", or else if it is the only one.
    """
    named: list[str] = []
    headed: list[str] = []
    bare: list[str] = []
    for name in book.all_names:
        if name in taken or word(name) in vocabulary.NOTES or _words([name]) & vocabulary.MONEY:
            continue
        if topic_of(name).split(" ")[0] == "setups":
            named.append(name)
        elif name in book.names:
            with suppress(InputError):  # a fault in a sheet that is not read does no harm
                grid = book.grid(name, whole=True)
                top = _words([name, *(cell for row in grid.rows(3) for cell in row.cells[:3])])
                is_called_so = bool(top & vocabulary.CHANGEOVER)
                if has_form_of_setups(grid, is_called_so) and not top & vocabulary.MONEY:
                    (headed if is_called_so else bare).append(name)
    return named + headed or bare * (len(bare) == 1)


def mentions_setups(*cells: Cell) -> bool:
    """Whether any of these names or titles has a word for a set-up, such as "changeover" or "cleaning"."""
    return bool(_words(cells) & vocabulary.CHANGEOVER)


def _words(cells: Sequence[Cell]) -> set[str]:
    spelt = (word(cell).replace("set up", "setup").replace("change over", "changeover") for cell in cells)
    return {part for words in spelt for part in words.split()}


def has_form_of_setups(grid: Grid, numbers_may_name: bool) -> bool:
    """Whether a sheet has the headings "from" and "to", or much the same names across as down."""
    rows = grid.rows(60)
    for index, row in enumerate(rows[:10]):
        if {"from", "to"} <= set(map(_key_of_list, row.cells)):
            return any(any(map(is_label, below.cells[:2])) for below in rows[index + 1 :])
        across = {text(cell) for cell in row.cells[1:50] if is_label(cell) or (numbers_may_name and cell != "")}
        down = {text(next(cell for cell in below.cells if cell != "")) for below in rows[index + 1 :]}
        if len(across & down) >= max(2, len(across) * 0.6):
            return True
    return False


def read_setups(book: Workbook, sheets: Sequence[str], plant: Mapping[str, Any], by_hand: bool) -> list[dict[str, Any]]:
    """Return the `setups` of a plant whose units and products have been read.

    A workbook that was made `by_hand`, and not from our template, is also checked for what may be a slip.
    """
    units, names = plant["units"], names_and_families(plant["products"])
    stage_of = {unit: stage["name"] for stage in plant.get("stages", ()) for unit in stage["units"]}
    places = list(dict.fromkeys([*units, *stage_of.values()]))
    times: _Times = {}
    for name in sheets:
        _enforce_limit(book, name, plant)
        is_list = any(_heads_list(row, names) for row in book.grid(name, whole=True).rows(20))
        sheet = _open(book, name, names, is_list, plant.get("time_unit"))
        entries = _Entries(sheet, times, names, places, _unit_of(sheet, places))
        (_read_list if is_list else _read_matrix)(sheet, entries)
        if not mentions_setups(*sheet.captions):
            sheet.grid.warn("it was read as the set-up times, by its form. If it is not, name the sheet 'notes'.")
        if by_hand:
            entries.warn_of_slips([time for product in plant["products"] for time in product["processing"] if time])
    return [
        {"from": before, "to": after, "time": _time(by_unit, units, stage_of)}
        for (before, after), by_unit in times.items()
    ]


def _heads_list(row: Row, names: Collection[str]) -> bool:
    keys = {_key_of_list(cell) for cell in row.cells if name_in(cell) not in names or key_in(cell) in LIST_KEYS}
    return {"from", "to", "time"} <= keys or {"to", "time"} <= set(map(key_in, row.cells))


def _open(book: Workbook, name: str, names: Collection[str], is_list: bool, time_unit: str | None) -> Sheet:
    """Load a sheet of set-ups. Its captions take in the corner, and any lines of text below the last row."""

    def is_name(cell: Cell) -> bool:
        return name_in(cell) in names or heading_and_unit(cell)[0] in names

    sheet = open_sheet(book, name, (lambda cell: _key_of_list(cell) == "to") if is_list else is_name, time_unit)
    body = list(sheet.body)
    notes: list[Cell] = []
    while body and body[-1].filled == 1 and " " in text(note := body[-1].cells[-1]) and not is_name(note):
        notes.append(body.pop().cells[-1])
    if unread := [text(note) for note in notes if not vocabulary.time_unit_in([note])]:
        sheet.grid.warn(f"the notes below the table were not read: {listing(unread)}.")
    corner = [cell for cell in sheet.heading.cells if not is_name(cell)]
    return replace(sheet, body=body, captions=[*sheet.captions, *corner, *notes])


def _unit_of(sheet: Sheet, units: Sequence[str]) -> str | None:
    """Return the unit that a sheet's name gives, as in ``setups Mixer``, or None if it is for all units."""
    name = str(sheet.grid.sheet)
    rest = _words([name]) - vocabulary.CHANGEOVER - _FILLERS
    exact = [unit for unit in units if word(unit) == topic_of(name).removeprefix("setups").strip() != ""]
    near = [unit for unit in units if rest and rest == _words([unit]) - vocabulary.CHANGEOVER - _FILLERS]
    if exact or len(near) == 1:
        return (exact or near)[0]
    if rest and topic_of(name).startswith("setups"):
        raise InputError(
            f"the sheet {name!r} names no unit after 'setups'. {suggestion(' '.join(sorted(rest)), units)}"
        )
    if rest and mentions_setups(name):
        sheet.grid.warn(f"its set-ups were read for all units. For one alone, name it like {'setups ' + units[0]!r}.")
    return None


def _key_of_list(heading: Cell) -> str | None:
    """Return which column of a list of set-ups a heading stands for."""
    first = key_in(heading).partition("_")[0]
    if first in ("from", "to") and not {"from", "to"} <= _words([heading]):
        return first
    if not is_quoted(heading) and vocabulary.heads_units(heading):
        return "unit"
    is_time = vocabulary.key(heading) in vocabulary.TIME or mentions_setups(heading)
    return "time" if is_time and not is_quoted(heading) and not _words([heading]) & vocabulary.MONEY else None


def _enforce_limit(book: Workbook, name: str, plant: Mapping[str, Any]) -> None:
    """Refuse a matrix with too many entries. Its width tells that before all of it is loaded."""
    products, units = len(plant["products"]), len(plant["units"])
    if products * products * units > limits.SETUP_ENTRIES.most:
        kinds = max((row.filled - 2 for row in book.grid(name, whole=True).rows(20)), default=0)
        limits.SETUP_ENTRIES.enforce(min(kinds, products) * products * units)


def _time(by_unit: Mapping[str | None, float], units: Sequence[str], stage_of: Mapping[str, str]) -> Any:
    """Return one time, or one for each unit. A unit's own time wins over its stage's, and that over the common one."""
    common = by_unit.get(None, 0.0)
    return (
        common
        if list(by_unit) == [None]
        else [by_unit.get(unit, by_unit.get(stage_of.get(unit), common)) for unit in units]
    )


class _Entries:
    """Collects one sheet's times, and refuses unknown names and repeats."""

    def __init__(self, sheet: Sheet, times: _Times, names: Mapping[str, None], units: list[str], unit: str | None):
        self._sheet, self._times, self.names, self._units, self._unit = sheet, times, names, units, unit
        self._bare_times: list[float] = []
        # The names down the side of a matrix, and those across it.
        self.sides: tuple[Collection[str], Collection[str]] = (), ()

    def warn_of_slips(self, processing: Sequence[float]) -> None:
        """Warn of a name that has a row or a column but not both, and of times that seem to be in another unit."""
        down, across = self.sides
        if halves := [name for name in self.names if (name in down) != (name in across)]:
            self._sheet.grid.warn(f"a row or a column is missing for {listing(halves)}, so those set-ups are 0.")
        if self._bare_times and any(processing):
            ratio = median(self._bare_times) / median(filter(None, processing))
            if not 1 / 60 < ratio < 3:
                self._sheet.grid.warn(
                    "its set-ups have no unit, and were read in that of the processing times, though they are far "
                    f"{'longer' if ratio > 1 else 'shorter'}. State the unit in a title, as in 'Changeover (min)'."
                )

    def name(self, row: Row, column: int) -> str:
        name = self._sheet.name(row, column)
        if name not in self.names and row is self._sheet.heading:
            name = heading_and_unit(row.cell(column))[0]
        if name not in self.names:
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
        by_unit[unit] = time = self._sheet.time(row, column)
        if time and not self._sheet.stated_unit and isinstance(row.cell(column), float | int):
            self._bare_times.append(time)


def _read_list(sheet: Sheet, entries: _Entries) -> None:
    columns = sheet.columns(_key_of_list, LIST_KEYS)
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
    # "From" or "To" may stand in a column of its own, to the left of the names.
    margin = {word(row.cell(side)) for row in sheet.body if row.cell(side) != ""}
    has_margin = margin in ({"from"}, {"to"}) and not any(
        name_in(row.cell(side)) in entries.names for row in sheet.body
    )
    side += has_margin
    corner = word(sheet.heading.cell(side)).split()[:2]
    is_across = corner[1:] in (["column"], ["columns"], ["across"])
    turned = margin == {"to"} if has_margin else corner[:1] == (["from"] if is_across else ["to"])
    width = max(len(row.cells) for row in [sheet.heading, *sheet.body])
    used = [n for n in range(side + 1, width) if n != unit and any(row.cell(n) != "" for row in sheet.body)]
    # A plant's standing matrix may have families that this plan does not make.
    spare = {name_in(sheet.heading.cell(n)) for n in used} & {name_in(row.cell(side)) for row in sheet.body}
    spare -= {*entries.names, ""}
    if spare >= {name_in(row.cell(side)) for row in sheet.body}:  # a matrix that fits no product is a mistake
        spare = set()
    if spare:
        sheet.grid.warn(f"no product or family is {listing(sorted(spare))}, so those set-ups were left out.")
    across = {n: entries.name(sheet.heading, n) for n in used if name_in(sheet.heading.cell(n)) not in spare}
    rows: dict[str, list[tuple[Row, str | None]]] = {}
    for row in (row for row in sheet.body if name_in(row.cell(side)) not in spare):
        rows.setdefault(entries.name(row, side), []).append((row, entries.unit(row, unit)))
    entries.sides = rows, {*map(name_in, sheet.heading.cells), *across.values()}
    crossed = []
    for name, lines in rows.items():
        for column, other in across.items():
            for row, on in lines:
                cell = row.cell(column)
                if not isinstance(cell, str) or text(cell).casefold() not in _NO_SETUP:
                    entries.add(*((other, name) if turned else (name, other)), on, row, column)
                elif text(cell).casefold() == "x" and name != other:
                    crossed.append(f"{column_letters(column)}{row.number}")
    if crossed:
        sheet.grid.warn(
            f"the x in {listing(crossed)} was read as no set-up. To forbid a changeover, give it a long time."
        )
