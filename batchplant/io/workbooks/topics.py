"""What the workbooks of plants and networks share: a sheet per topic, each a list of records under headings."""

import difflib
import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from typing import Any

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.limits import Limit
from batchplant.common.schema import check_format
from batchplant.io.workbooks.book import Workbook
from batchplant.io.writers import Rows
from batchplant.tables import vocabulary
from batchplant.tables.block import captions_in
from batchplant.tables.cells import TIME_UNITS, Cell, FaultyCell, is_value, listing, text, word
from batchplant.tables.columns import Column
from batchplant.tables.fields import calendar_dates
from batchplant.tables.grid import Grid, Row
from batchplant.tables.options import option
from batchplant.tables.quantities import CLOCK_UNIT, Quantities, converted

QUOTED = r'"(?:[^"\\]|\\.)*+"'
_LISTED_NAME = re.compile(rf"\s*({QUOTED}(?=\s*(?:[,;]|$))|[^,;\n]+)")
LABELS = ("format", "name", "time_unit")
_TITLE_ROWS = 20


def spelt(name: str, *, also: Callable[[str], object] = lambda name: False) -> str:
    """Return a name for a cell. It is quoted if it would otherwise be trimmed, or be read as something else.

    >>> spelt("Resin A"), spelt(" A"), name_in(spelt(" A"))
    ('Resin A', '" A"', ' A')
    """
    awkward = not name or name != text(name) or name.startswith('"') or also(name)
    return json.dumps(name, ensure_ascii=False) if awkward else name


def name_in(cell: Cell) -> str:
    """Undo `spelt`."""
    try:
        return json.loads(str(cell).strip()) if is_quoted(cell) else text(cell)
    except ValueError:
        return text(cell)


def listed_names(names: Iterable[str]) -> str:
    """Return names for one cell, between commas.

    >>> listed_names(["A", "1,2"]), names_in('A; "1,2"')
    ('A, "1,2"', ['A', '1,2'])
    """
    return ", ".join(spelt(name, also=set(",;\n").intersection) for name in names)


def names_in(cell: Cell) -> list[str]:
    """Undo `listed_names`."""
    return [
        name_in(name) for name in _LISTED_NAME.findall(cell if isinstance(cell, str) else text(cell)) if name.strip()
    ]


def is_quoted(cell: Cell) -> bool:
    """Whether a cell is a name in quotes, and so no heading of ours."""
    return isinstance(cell, str) and bool(re.fullmatch(QUOTED, text(cell)))


def key_in(cell: Cell) -> str:
    """Return the key of a schema that a heading spells: ``Max wait (h)`` is ``max_wait``."""
    return "" if is_quoted(cell) else vocabulary.key(cell).replace(" ", "_")


def label_in(cell: Cell) -> str:
    """Do as `key_in` does for a label. In ``Working hours``, the last word is no unit of time."""
    return "working_hours" if word(cell) == "working hours" else key_in(cell)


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


def nearest_topic(sheet: str, topics: Iterable[str]) -> str:
    """Return a sentence that offers the topic which a sheet's name misspells, or nothing."""
    near = difflib.get_close_matches(word(sheet), list(topics), n=1, cutoff=0.7)
    return f"Did you mean {near[0]!r}?" if near else ""


def read_labels(book: Workbook, sheet: str | None, keys: Sequence[str] = LABELS) -> dict[str, Any]:
    """Read some `keys` from a sheet that has each value to the right of its key."""
    given = {"time_unit": book.options.time_unit} if book.options.time_unit else {}
    if sheet is None:
        return given
    grid = book.grid(sheet, whole=True)
    rows = grid.rows(100)
    side = next((n for row in rows for n, cell in enumerate(row.cells) if label_in(cell) in keys), 0)
    pairs = [(row.number, row.cell(side), row.cell(side + 1)) for row in rows]
    for _, key, value in pairs:
        if key_in(key) == "format" and value != "":
            check_format(int(text(value)) if text(value).isdecimal() and len(text(value)) < 10 else value)
    labels: dict[str, Any] = {}
    for number, key, value in pairs:
        if value == "" or key_in(key) in ("key", "format"):
            continue
        if (label := label_in(key)) not in keys or label in labels:
            hint = "Keep one." if label in labels else suggestion(key, keys)
            raise InputError(f"{grid.place(number)}: unknown or repeated key {shown(text(key))}. {hint}")
        labels[label] = value if label == "plan_start" else name_in(value)
    if side and any(row.cell(side - 1) != "" for row in rows):
        raise InputError(f"sheet {sheet!r}: cells to the left of the keys are filled. Put each value to the right.")
    for row in (row for row in rows if len(row.cells) > side + 2 and key_in(row.cell(side)) != "key"):
        grid.warn(f"row {row.number} was read only up to its value, without {shown(text(row.cells[-1]))}.")
    return given | labels


def label_rows(data: Mapping[str, Any], keys: Sequence[str] = LABELS) -> Rows:
    """Return the sheet that `read_labels` reads."""
    return [["key", "value"], *([key, _written(data.get(key))] for key in keys)]


def record_rows(records: Iterable[Mapping[str, Any]], keys: Sequence[str]) -> Rows:
    """Return a sheet with a row for each record."""
    return [list(keys), *([_written(record.get(key)) for key in keys] for record in records)]


def date_cell(value: Any) -> Any:
    """Return a date that `Plant.to_dict` gave as a real date, and a number as it is.

    Midnight stays text, since a real date at 00:00 is read as a whole day.
    """
    moment = datetime.fromisoformat(value) if isinstance(value, str) else None
    return moment if moment and moment.year > 1900 and moment.time() != time() and not moment.microsecond else value


def _written(value: Any) -> Any:
    return spelt(value) if isinstance(value, str) else value


@dataclass(frozen=True)
class Sheet:
    """A sheet's row of headings and the rows below it. Its errors name the cell."""

    grid: Grid
    heading: Row
    body: list[Row]
    quantities: Quantities
    time_unit: str | None
    # The sheet's name and the titles above its headings, which may state the unit of its times.
    captions: Sequence[Cell] = ()

    @cached_property
    def stated_unit(self) -> str | None:
        """The unit of time that the captions give."""
        try:
            return vocabulary.time_unit_in(self.captions)
        except InputError as error:
            raise InputError(f"sheet {self.grid.sheet!r}: {error}") from None

    def error(self, row: Row, column: int | None, message: object) -> InputError:
        """Return an error about a cell, or about a row."""
        return InputError(f"{self.grid.place(row.number, column)}: {message}")

    def name(self, row: Row, column: int) -> str:
        """Return the name in a cell, which must be filled."""
        if (cell := row.cell(column)) == "" or isinstance(cell, FaultyCell):
            raise self.error(row, column, f"it holds {cell or 'nothing'}. Give a name.")
        return name_in(cell)

    def column(self, index: int) -> Column:
        """Return one column of the rows below the headings."""
        cells = [row.cell(index) for row in self.body]
        return Column(self.heading.cell(index), cells, lambda at: self.grid.place(self.body[at].number, index))

    def dates(self, columns: Sequence[int]) -> list[dict[int, date]]:
        """Return the calendar dates in each of some columns, by their index in `body`."""
        return calendar_dates(self.grid, [*map(self.column, columns)])

    def time(self, row: Row, column: int) -> float:
        """Return the time in a cell. A bare number is in the unit that its heading or the sheet's captions state."""
        return self.number(row, column, self.stated_unit)

    def number(self, row: Row, column: int, bare_unit: str | None = None) -> float:
        """Return the number in a cell. A duration is brought to the workbook's unit of time."""
        cell = row.cell(column)
        try:
            if isinstance(cell, str) and cell.rstrip().endswith("%"):
                return self.quantities.number(cell)
            amount, unit = self.quantities.quantity(cell)
        except InputError as error:
            raise self.error(row, column, error) from None
        if unit == CLOCK_UNIT:
            self.quantities.warn_of_days(cell, self.grid.place(row.number, column))
        heading = self.heading.cell(column)
        unit = unit or (None if is_quoted(heading) else vocabulary.heading_and_unit(heading)[1]) or bare_unit
        if unit is None:
            return amount
        if (target := TIME_UNITS.get((self.time_unit or "").casefold())) is None:
            raise self.error(
                row,
                column,
                f"{shown(text(cell))} is in {unit}, but the other times have no unit. Give theirs, as with "
                f"{option('time_unit', 'h')} or {option('time_unit', 'min')}, or set time_unit on the first sheet.",
            )
        return converted(amount, unit, target)

    def columns(self, meaning: Callable[[Cell], Any], known: Iterable[str] | None) -> dict[Any, int]:
        """Return each column by the `meaning` of its heading, which is None for a heading that has none.

        Such a heading is refused, with a hint at the `known` ones. Without those, it is left out with a warning.
        """
        found: dict[Any, int] = {}
        for column in range(max(len(row.cells) for row in [self.heading, *self.body])):
            heading = self.heading.cell(column)
            meant = None if heading == "" else meaning(heading)
            if meant is not None:
                if found.setdefault(meant, column) != column:
                    raise self.error(self.heading, column, f"{shown(text(heading))} is a duplicate. Keep one.")
            elif heading == "":
                for row in (row for row in self.body if row.cell(column) != ""):
                    raise self.error(row, column, f"{shown(text(row.cell(column)))} has no heading. Add one.")
            elif vocabulary.is_total(heading):
                self.grid.warn(f"{shown(text(heading))} is left out, as a total.")
            elif word(heading) not in vocabulary.NOTES:
                if known is None:
                    self.grid.warn(f"the column {shown(text(heading))} is left out.")
                    continue
                hint = suggestion(text(heading), known)
                raise self.error(self.heading, column, f"unknown heading {shown(text(heading))}. {hint}")
        return found

    def records(self, keys: Sequence[str], texts: Collection[str]) -> Iterator[tuple[Row, dict[str, Any]]]:
        """Yield each row with its filled cells by key. Those not in `texts` are numbers."""
        columns = self.columns(lambda heading: key_in(heading) if key_in(heading) in keys else None, keys)
        for row in self.body:
            filled = ((key, column) for key, column in columns.items() if row.cell(column) != "")
            if record := {key: (self.name if key in texts else self.number)(row, column) for key, column in filled}:
                yield row, record

    def require(self, row: Row, record: Mapping[str, Any], *keys: str) -> None:
        """Refuse a record that lacks a key."""
        for key in keys:
            if key not in record:
                raise self.error(row, None, f"{key} is missing. Add it.")


def open_sheet(
    book: Workbook, name: str, is_heading: Callable[[Cell], object], time_unit: str | None, limit: Limit | None = None
) -> Sheet:
    """Load a topic's sheet. Its headings are in the first row with a cell that `is_heading` accepts."""
    grid = book.grid(name, whole=True)
    rows = grid.rows(limit.most + _TITLE_ROWS + 2 if limit else None)
    tops = rows[:_TITLE_ROWS]
    headed = [index for index, row in enumerate(tops) if any(is_heading(cell) for cell in row.cells if cell != "")]
    # A title may be one of the headings, as "Unit" is. Headings come in pairs, unless the sheet has one column.
    start = next((index for index in headed if len(rows[index].cells) > 1), headed[0] if headed else 0)
    titles = [cell for row in rows[:start] for cell in row.cells if cell != ""]
    if any(map(is_value, titles)):
        grid.warn(f"the rows above row {rows[start].number} were taken as a title: {listing(map(text, titles), 6)}.")
    heading, *body = rows[start:] or [Row(1, [])]
    if limit:
        try:
            limit.enforce(len(body))
        except InputError as error:
            raise InputError(f"sheet {name!r}: at least {error}") from None
    quantities = Quantities(grid, (cell for row in body for cell in row.cells))
    return Sheet(grid, heading, body, quantities, time_unit, [name, *captions_in(rows[:start])])


def open_records(
    book: Workbook, name: str, keys: Collection[str], time_unit: str | None, limit: Limit | None = None
) -> Sheet:
    """Load a sheet whose headings are a schema's keys."""
    return open_sheet(book, name, lambda cell: key_in(cell) in keys, time_unit, limit)
