"""What the workbooks of plants and networks share: a sheet per topic, each a list of records under headings."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime, time
from typing import Any

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.limits import Limit
from batchplant.common.schema import check_format
from batchplant.io.workbooks.book import Workbook
from batchplant.io.writers import Rows
from batchplant.tables.cells import Cell, text, word
from batchplant.tables.headings import parse_heading, short_unit
from batchplant.tables.names import QUOTED, Names
from batchplant.tables.names import name_in as name_in
from batchplant.tables.sheet import Form, Sheet, aliases_of

_LISTED_NAME = re.compile(rf"\s*({QUOTED}(?=\s*(?:[,;]|$))|[^,;\n]+)")
LABELS = ("format", "name", "time_unit")


def spelt(name: str, *, also: Callable[[str], object] = lambda name: False) -> str:
    """Return a name for a cell. It is quoted if it would otherwise be trimmed, or be read as something else.

    >>> spelt("Resin A"), spelt(" A"), name_in(spelt(" A"))
    ('Resin A', '" A"', ' A')
    """
    awkward = not name or name != text(name) or name.startswith('"') or also(name)
    return json.dumps(name, ensure_ascii=False) if awkward else name


def may_pass_for_heading(form: Form, name: str) -> bool:
    """Whether a name at the head of a column needs quotes."""
    return bool(form.key_of(heading := parse_heading(name)) or heading.unit)


def listed_names(names: Iterable[str]) -> str:
    """Return names for one cell, between commas.

    >>> listed_names(["A", "1,2"]), names_in('A; "1,2"')
    ('A, "1,2"', ['A', '1,2'])
    """
    return ", ".join(spelt(name, also=set(",;\n").intersection) for name in names)


def names_in(cell: Cell, known: Names | None = None) -> list[str]:
    """Undo `listed_names`. Each is spelt as among the `known` names."""
    listed = [*filter(str.strip, _LISTED_NAME.findall(cell if isinstance(cell, str) else text(cell)))]
    if known and not all(map(known.find, listed)) and known.find(cell):  # one name, with a comma or on two lines
        listed = [str(cell)]
    return [(known and known.find(name.strip())) or name_in(name) for name in listed]


def one_spelling(book: Workbook, name: str, earlier: Names) -> str:
    """Return a name that a sheet introduces, as it was spelt on an `earlier` row."""
    if (first := earlier.spelling(name)) != name and book.is_ours:
        book.source.warn(f"{shown(first)} and {shown(name)} are read as two names. If they are one, spell them alike.")
    return name if book.is_ours else first


def key_in(cell: Cell) -> str:
    """Return the key of a schema that a label spells: ``Max wait (h)`` is ``max_wait``."""
    return parse_heading(cell).words.replace(" ", "_")


def topic_of(sheet: str) -> str:
    """Return a sheet's name for comparison: ``Set-ups`` is ``setups``."""
    return re.sub(r"^(?:set ?ups?|changeovers?)\b", "setups", word(sheet))


def sheets_by_topic(book: Workbook, topics: Mapping[str, str]) -> dict[str, str]:
    """Return the name of each topic's sheet. `topics` gives the topic for each way to name a sheet."""
    found: dict[str, str] = {}
    for name in book.all_names:
        if (topic := topics.get(topic_of(name))) and found.setdefault(topic, name) != name:
            raise InputError(f"the sheets {found[topic]!r} and {name!r} both give the {topic}. Keep one.")
    return found


def read_labels(book: Workbook, sheet: str | None, keys: Sequence[str] = LABELS) -> dict[str, Any]:
    """Read some `keys` from a sheet that has each value to the right of its key."""
    given = {"time_unit": book.options.time_unit} if book.options.time_unit else {}
    if sheet is None:
        return given
    grid, form = book.grid(sheet, whole=True), Form(aliases_of([*keys, "key"]))
    rows = grid.rows(100)
    side = next((n for row in rows for n, cell in enumerate(row.cells) if form.key_of(parse_heading(cell))), 0)
    if side and any(row.cell(side - 1) != "" for row in rows):
        raise InputError(f"sheet {sheet!r}: cells to the left of the keys are filled. Put each value to the right.")
    labels: dict[str, Any] = {}
    for row in (row for row in rows if len(row.cells) > side + 1 and key_in(row.cell(side)) != "key"):
        typed, value = text(row.cell(side)), row.cell(side + 1)
        if (key := form.key_of(parse_heading(typed))) is None:
            grid.warn(f"row {row.number} is left out, as the key {shown(typed)} is unknown. {suggestion(typed, keys)}")
        elif key in labels:
            raise InputError(f"{grid.place(row.number)}: the key {shown(typed)} is a duplicate. Keep one.")
        elif key == "format" and value != "":
            labels[key] = int(text(value)) if text(value).isdecimal() and len(text(value)) < 10 else value
            check_format(labels[key])
        elif value != "":
            labels[key] = value if key == "plan_start" else name_in(value)
        if key and len(row.cells) > side + 2:
            grid.warn(f"row {row.number} was read only up to its value, without {shown(text(row.cells[-1]))}.")
    if given and short_unit((given | labels)["time_unit"]) != given["time_unit"]:
        grid.warn(f"its time_unit {shown(labels['time_unit'])} holds, and not the option. To change it, edit the cell.")
    grid.is_used = bool(labels)
    return given | labels


def label_rows(data: Mapping[str, Any], keys: Sequence[str] = LABELS) -> Rows:
    """Return the sheet that `read_labels` reads."""
    return record_rows(({"key": key, "value": data.get(key)} for key in keys), ("key", "value"))


def record_rows(records: Iterable[Mapping[str, Any]], keys: Sequence[str]) -> Rows:
    """Return a sheet with a row for each record."""
    rows = (map(record.get, keys) for record in records)
    return [list(keys), *([spelt(value) if isinstance(value, str) else value for value in row] for row in rows)]


def date_cell(value: Any) -> Any:
    """Return a date that `Plant.to_dict` gave as a real date, and a number as it is.

    Midnight stays text, since a real date at 00:00 is read as a whole day.
    """
    moment = datetime.fromisoformat(value) if isinstance(value, str) else None
    return moment if moment and moment.year > 1900 and moment.time() != time() and not moment.microsecond else value


def open_records(
    book: Workbook, name: str, keys: Collection[str], time_unit: str | None, limit: Limit | None = None
) -> Sheet:
    """Load a sheet whose headings are a schema's keys."""
    return Sheet.load(book.grid(name, whole=True), Form(aliases_of(keys), limit=limit), time_unit).use()
