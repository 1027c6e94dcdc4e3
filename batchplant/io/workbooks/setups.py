"""A plant's set-ups in a workbook: a from-to matrix, or a list of pairs."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise, product
from statistics import median
from typing import Any, NamedTuple

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.stages import places_of
from batchplant.io.workbooks.topics import may_pass_for_heading, spelt, topic_of
from batchplant.io.writers import MOST_COLUMNS, Rows
from batchplant.plant.from_table import names_and_families
from batchplant.tables import vocabulary
from batchplant.tables.cells import TIME_UNITS, FaultyCell, is_dash, is_label, is_value, listing, text, word
from batchplant.tables.columns import Column
from batchplant.tables.grid import CELLS, Grid
from batchplant.tables.headings import mentions_setups, parse_heading, time_unit_in
from batchplant.tables.names import Names, folded, name_in
from batchplant.tables.sheet import Form, Sheet, aliases_of, heading_index

# Up to this many names, the matrix shows them all, ready to be filled in.
_TEMPLATE_NAMES = 60
LIST_KEYS = ("from", "to", "unit", "time")
_OTHER_NAMES = {"from *": "from", "to *": "to", "stage": "unit", "setup": "time", "cleaning": "time"}
_LIST = Form(aliases_of(LIST_KEYS) | _OTHER_NAMES, needs=("from", "to", "time"))
_MATRIX = Form({"unit": "unit"})
# What may stand in the name of a sheet of set-ups without naming a unit.
_FILLERS = {"time", "times", "matrix", "table", "list", "in", "on", "by", "family", "from", "to", *TIME_UNITS}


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
            is_list = isinstance(entry["time"], list)
            times = zip(map(spelt, units), entry["time"], strict=True) if is_list else [(None, entry["time"])]
            rows += [[spelt(entry["from"]), spelt(entry["to"]), unit, time] for unit, time in times]
        return rows
    listed = dict(groups)
    if len(columns) <= _TEMPLATE_NAMES and [name for name in columns if name in listed] == list(listed):
        listed = {name: listed.get(name, []) for name in columns}
    across = (spelt(name, also=partial(may_pass_for_heading, _LIST)) for name in columns)
    rows = [["from \\ to", *["unit"] * by_unit, *across]]
    for before, entries in listed.items():
        alike = {entry["to"]: entry["time"] for entry in entries if not isinstance(entry["time"], list)}
        varied = {entry["to"]: entry["time"] for entry in entries if isinstance(entry["time"], list)}
        if alike or not varied:
            rows.append([spelt(before), *[None] * by_unit, *map(alike.get, columns)])
        for index, unit in enumerate(units if varied else ()):
            rows.append([spelt(before), spelt(unit), *(varied[to][index] if to in varied else None for to in columns)])
    return rows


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


class _Entry(NamedTuple):
    """A set-up and the cell of its time. With no unit, it is for all."""

    before: str
    after: str
    unit: str | None
    column: Column
    row: int


def setup_sheets(book: Workbook, taken: Collection[str]) -> dict[str, str]:
    """Return ``setups`` for each sheet whose name or title says so, and ``matrix`` for one that only has their form."""
    kinds = {}
    for name in book.all_names:
        if name in taken or word(name) in vocabulary.NOTES or vocabulary.MONEY.search(word(name)):
            continue
        if topic_of(name).split(" ")[0] == "setups":
            kinds[name] = "setups"
        elif name in book.names:
            with suppress(InputError):  # a fault in a sheet that is not read does no harm
                grid = book.grid(name, whole=True)
                top = [name, *(cell for row in grid.rows(3) for cell in row.cells[:3])]
                if has_form_of_setups(grid, mentions_setups(*top)) and not any(
                    map(vocabulary.MONEY.search, map(word, top))
                ):
                    kinds[name] = "setups" if mentions_setups(*top) else "matrix"
    return kinds


def has_form_of_setups(grid: Grid, numbers_may_name: bool) -> bool:
    """Whether a sheet has the headings "from" and "to", or much the same names across as down."""
    rows = grid.rows(60)
    for index, row in enumerate(rows[:10]):
        if {"from", "to"} <= {word(cell).partition(" ")[0] for cell in row.cells}:
            return any(any(map(is_label, below.cells[:2])) for below in rows[index + 1 :])
        across = {folded(text(cell)) for cell in row.cells[1:50] if is_label(cell) or (numbers_may_name and cell != "")}
        down = {folded(text(next(cell for cell in below.cells if cell != ""))) for below in rows[index + 1 :]}
        if len(across & down) >= max(2, len(across) * 0.6):
            return True
    return False


def names_products(book: Workbook, name: str, products: Sequence[Mapping[str, Any]]) -> bool:
    """Whether the top of a sheet names two products or families."""
    cells = (cell for row in book.grid(name, whole=True).rows(60) for cell in row.cells[:50] if is_label(cell))
    return len(set(map(Names(names_and_families(products)).find, cells)) - {None}) > 1


def read_setups(book: Workbook, sheets: Sequence[str], plant: Mapping[str, Any], by_hand: bool) -> list[dict[str, Any]]:
    """Return the `setups` of a plant whose units and products have been read.

    A workbook that was made `by_hand`, and not from our template, is also checked for what may be a slip.
    """
    names, places = Names(names_and_families(plant["products"])), places_of(plant)
    times: dict[tuple[str, str], dict[str | None, float]] = {}
    for name in sheets:
        _enforce_limit(book, name, plant)
        sheet = _open(book.grid(name, whole=True), names, plant.get("time_unit"))
        own_unit, bare_times = _unit_of(sheet.grid, list(places.known)), []
        entries = _listed(sheet, names, places) if sheet.form is _LIST else _in_matrix(sheet, names, places, by_hand)
        for before, after, unit, column, row in entries:
            by_unit, cell = times.setdefault((before, after), {}), column.cells[row]
            if (unit or own_unit) in by_unit:
                raise column.error(row, f"the set-up from {shown(before)} to {shown(after)} is a duplicate. Keep one.")
            if is_label(cell) and not isinstance(cell, FaultyCell):
                remedy = "Allowed and forbidden pairs are not modelled: give 0, or a very long time."
                raise column.error(row, f"{shown(text(cell))} is not a number, as a set-up time must be. {remedy}")
            by_unit[unit or own_unit] = time = sheet.amounts.time(column, row)
            if time and isinstance(cell, float | int) and not (column.heading.unit or sheet.amounts.in_titles):
                bare_times.append(time)
        if not mentions_setups(*sheet.captions):
            sheet.grid.warn("it was read as the set-up times, by its form. If it is not, name the sheet 'notes'.")
        if by_hand:
            _warn_of_scale(sheet.grid, bare_times, [t for p in plant["products"] for t in p["processing"] if t])
    stage_of = {unit: stage["name"] for stage in plant.get("stages", ()) for unit in stage["units"]}
    return [
        {"from": before, "to": after, "time": _time(by_unit, plant["units"], stage_of)}
        for (before, after), by_unit in times.items()
    ]


def _open(grid: Grid, names: Names, time_unit: str | None) -> Sheet:
    """Load a sheet of set-ups. Its captions take in the corner, and any lines of text below the last row."""

    def is_name(cell: Any) -> bool:
        return bool(names.find(cell) or names.find(parse_heading(cell).name))

    if heading_index(grid, _LIST, names) is not None:
        sheet = Sheet.load(grid, _LIST, time_unit, names)
    else:
        tops = (index for index, row in enumerate(grid.rows(20)) if len(row.cells) > 1 and any(map(is_name, row.cells)))
        sheet = Sheet.load(grid, _MATRIX, time_unit, names, start=next(tops, 0))
    body = list(sheet.body)
    notes = []
    while body and body[-1].filled == 1 and " " in text(note := body[-1].cells[-1]) and not is_name(note):
        notes.append(text(body.pop().cells[-1]))
    if unread := [note for note in notes if not time_unit_in([note])]:
        grid.warn(f"the notes below the table were not read: {listing(unread)}.")
    corner = [cell for cell in sheet.heading.cells if not is_name(cell)]
    return replace(sheet, body=body, captions=[*sheet.captions, *corner, *notes])


def _unit_of(grid: Grid, units: Sequence[str]) -> str | None:
    """Return the unit that a sheet's name gives, as in ``setups Mixer``, or None if it is for all units."""

    def telling(name: str) -> str:
        return " ".join(part for part in vocabulary.CHANGEOVER.sub("", word(name)).split() if part not in _FILLERS)

    name = str(grid.sheet)
    rest = telling(name)
    exact = [unit for unit in units if word(unit) == topic_of(name).removeprefix("setups").strip() != ""]
    near = [unit for unit in units if rest and folded(rest) == folded(telling(unit))]
    if exact or len(near) == 1:
        return (exact or near)[0]
    if rest and topic_of(name).startswith("setups"):
        raise InputError(f"the sheet {name!r} names no unit after 'setups'. {suggestion(rest, units)}")
    if rest and mentions_setups(name):
        grid.warn(f"its set-ups were read for all units. For one alone, name it like {'setups ' + units[0]!r}.")
    return None


def _enforce_limit(book: Workbook, name: str, plant: Mapping[str, Any]) -> None:
    """Refuse a matrix with too many entries. Its width tells that before all of it is loaded."""
    products, units = len(plant["products"]), len(plant["units"])
    if products * products * units > limits.SETUP_ENTRIES.most:
        kinds = max((row.filled - 2 for row in book.grid(name, whole=True).rows(20)), default=0)
        limits.SETUP_ENTRIES.enforce(min(kinds, products) * products * units)


def _time(by_unit: Mapping[str | None, float], units: Sequence[str], stage_of: Mapping[str, str]) -> Any:
    """Return one time, or one for each unit. A unit's own time wins over its stage's, and that over the common one."""
    common = by_unit.get(None, 0.0)
    if list(by_unit) == [None]:
        return common
    return [by_unit.get(unit, by_unit.get(stage_of.get(unit), common)) for unit in units]


def _warn_of_scale(grid: Grid, bare_times: Sequence[float], processing: Sequence[float]) -> None:
    if len(bare_times) > 2 and set(bare_times) == {1}:
        grid.warn("its 1s were read as times. If they mark the pairs that are allowed, that is not modelled.")
    elif bare_times and processing and not 1 / 60 < (ratio := median(bare_times) / median(processing)) < 3:
        grid.warn(
            "its set-ups have no unit, and were read in that of the processing times, though they are far "
            f"{'longer' if ratio > 1 else 'shorter'}. State the unit in a title, as in 'Changeover (min)'."
        )


def _unit_in(sheet: Sheet, row: int, places: Names) -> str | None:
    column = sheet.keyed.get("unit")
    return column.name(row, places, "unit") if column and column.cells[row] != "" else None


def _product_in(column: Column, row: int, names: Names) -> str:
    if not names.find(column.cells[row]) and word(column.cells[row]) in ("start", "initial", "first", "idle", "any"):
        cause = f"{shown(text(column.cells[row]))} is no product or family, and a set-up before a unit's first batch"
        raise column.error(row, f"{cause} is not modelled. Remove it, or give the products a release.")
    return column.name(row, names, "product or family")


def _listed(sheet: Sheet, names: Names, places: Names) -> Iterator[_Entry]:
    before, after, time = map(sheet.use(sheet.keyed.values()).keyed.__getitem__, _LIST.needs)
    for row in range(len(sheet.body)):
        pair = _product_in(before, row, names), _product_in(after, row, names)
        yield _Entry(*pair, _unit_in(sheet, row, places), time, row)


def _in_matrix(sheet: Sheet, names: Names, places: Names, by_hand: bool) -> Iterable[_Entry]:
    filled = [c for c in sheet.all_columns if not c.is_blank and c is not sheet.keyed.get("unit")]
    if not filled:
        sheet.use()
        return
    # "From" or "To" may stand in a column of its own, to the left of the names.
    margin = {word(cell) for cell in filled[0].cells if cell != ""}
    has_margin = margin in ({"from"}, {"to"}) and len(filled) > 1 and not any(map(names.find, filled[0].cells))
    side, *others = filled[has_margin:]
    corner = word(side.heading.typed).split()[:2]
    is_across = corner[1:] in (["column"], ["columns"], ["across"])
    turned = margin == {"to"} if has_margin else corner[:1] == (["from"] if is_across else ["to"])
    across = {name: column for name, column in sheet.named.items() if column is not side}
    # A plant's standing matrix may have families that this plan does not make, but one that fits none is a mistake.
    down = Names(map(name_in, side.cells))
    strange = [column for column in others if column not in across.values()]
    spare = {column: name for column in strange if across and (name := down.find(column.heading.name))}
    if spare:
        sheet.grid.warn(f"no product or family is {listing(sorted(spare.values()))}, so those set-ups were left out.")
    rows: dict[str, list[int]] = {}
    for row in (row for row, cell in enumerate(side.cells) if name_in(cell) not in spare.values()):
        rows.setdefault(_product_in(side, row, names), []).append(row)
    for column in strange if rows.keys() - across.keys() else ():  # it may be the missing one, misspelt
        if column not in spare and column.heading.role in (None, "index") and any(map(is_value, column.cells)):
            place, typed = sheet.grid.place(sheet.heading.number, sheet.all_columns.index(column)), column.heading.typed
            raise InputError(f"{place}: no product or family is {shown(typed)}. {suggestion(typed, names.known)}")
    sheet.use([*filled[: has_margin + 1], *across.values(), *spare, *sheet.keyed.values()])
    if by_hand and (halves := [name for name in names.known if (name in rows) != (name in across)]):
        sheet.grid.warn(f"a row or a column is missing for {listing(halves)}, so those set-ups are 0.")
    crossed = []
    for name, other in product(rows, across):
        before, after = (other, name) if turned else (name, other)
        for row in (row for row in rows[name] if (cell := across[other].cells[row]) != "" and not is_dash(cell)):
            if text(across[other].cells[row]) not in ("x", "X"):
                yield _Entry(before, after, _unit_in(sheet, row, places), across[other], row)
            elif name != other:
                crossed.append(across[other].place(row).rpartition(" ")[2])
    if crossed:
        sheet.grid.warn(f"the x in {listing(crossed)} was read as no set-up. To forbid a pair, give it a long time.")
