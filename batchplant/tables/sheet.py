"""A table whose headings are known beforehand: a topic's sheet, or a schedule."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from batchplant.common.errors import InputError, misspelt
from batchplant.common.limits import Limit
from batchplant.tables.amounts import Amounts
from batchplant.tables.block import captions_in
from batchplant.tables.cells import Cell, is_value, listing, text, word
from batchplant.tables.columns import Aliases, Column, by_key
from batchplant.tables.grid import Grid, Row
from batchplant.tables.headings import Heading, is_total, plain_heading, time_unit_in
from batchplant.tables.names import Names, name_in
from batchplant.tables.options import IGNORE, column_option

_TITLE_ROWS = 30


class Form(NamedTuple):
    """The headings of one kind of sheet, of which its row of headings has all those that it `needs`."""

    aliases: Aliases
    needs: Collection[str] = ()
    limit: Limit | None = None
    # Several columns may have these keys, so they are not among the sheet's `keyed` ones.
    repeatable: Collection[str] = ("notes",)

    def key_of(self, heading: Heading) -> str | None:
        """Return the key that a heading stands for."""
        return self.aliases.get(heading.alias_in(self.aliases) or "")


def aliases_of(keys: Iterable[str]) -> dict[str, str]:
    """Return the aliases of keys that have no other name: ``Max wait (h)`` is ``max_wait``."""
    return {word(key): key for key in keys}


def heading_index(grid: Grid, form: Form, names: Names | None = None) -> int | None:
    """Return which of a grid's rows has the most of a form's headings, if any has all that it needs."""
    rows = grid.rows(_TITLE_ROWS)
    keys = [set(map(form.key_of, _headings(grid, row, form, names))) for row in rows]
    fitting = [index for index, found in enumerate(keys) if found - {None} and found >= set(form.needs)]
    return max(fitting, key=lambda index: (rows[index].filled > 1, len(keys[index] - {None})), default=None)


def _headings(grid: Grid, row: Row, form: Form, names: Names | None) -> list[Heading]:
    def fits(given: Heading) -> bool:
        return bool(form.key_of(given) or (names and names.find(given.name)))

    # A name stays a name, even if a later release learns to read a role or a unit in it.
    exact = names.known.keys() - form.aliases.values() if names else ()
    return [
        plain_heading(name_in(cell)) if name_in(cell) in exact and not heading.given else heading
        for cell, heading in zip(row.cells, grid.options.column.headings(row.cells, fits), strict=True)
    ]


@dataclass(frozen=True)
class Sheet:
    """A row of headings and the rows below it. A column is known by a key of the `form`, or by one of the `names`."""

    grid: Grid
    form: Form
    heading: Row
    body: list[Row]
    time_unit: str | None
    names: Names | None = None
    # The sheet's name and the titles above its headings, which may state the unit of its times.
    captions: Sequence[Cell] = ()

    @classmethod
    def load(
        cls, grid: Grid, form: Form, time_unit: str | None, names: Names | None = None, start: int | None = None
    ) -> Sheet:
        """Read a grid, whose row of headings is the one with the index `start`, or else is found by the form."""
        if start is None:  # without what it needs, the likeliest row gives the clearest error
            found = heading_index(grid, form, names)
            start = (heading_index(grid, form._replace(needs=()), names) or 0) if found is None else found
        rows = grid.rows(form.limit.most + _TITLE_ROWS + 2 if form.limit else None)
        heading, *body = rows[start:] or [Row(1, [])]
        if form.limit:
            form.limit.enforce(len(body), f"sheet {grid.sheet!r}: at least ")
        return cls(grid, form, heading, body, time_unit, names, [grid.sheet or "", *captions_in(rows[:start])])

    @cached_property
    def all_columns(self) -> list[Column]:
        """Every column, from the sheet's left edge."""
        width = max(len(row.cells) for row in [self.heading, *self.body])
        top = Row(self.heading.number, [*map(self.heading.cell, range(width))])

        def column(index: int, heading: Heading) -> Column:
            rows = self.body or [self.heading]
            cells = [row.cell(index) for row in self.body]
            return Column(heading, cells, lambda at: self.grid.place(rows[at].number, index))

        return [column(*entry) for entry in enumerate(_headings(self.grid, top, self.form, self.names))]

    @cached_property
    def keyed(self) -> dict[str, Column]:
        """The columns that have a key."""
        single = (c for c in self.all_columns if self.form.key_of(c.heading) not in self.form.repeatable)
        return by_key(single, self.form.aliases)

    @cached_property
    def named(self) -> dict[str, Column]:
        """The other columns that are headed by one of the names."""
        found: dict[str, Column] = {}
        names = self.names or Names()
        for column in self.all_columns:
            heading = column.heading
            name = names.find(heading.given or heading.typed) or names.find(heading.given or heading.name)
            if name and column not in self.keyed.values() and found.setdefault(name, column) is not column:
                raise self.error(self.heading, f"the heading {column.title} is a duplicate. Keep one.")
        return found

    @cached_property
    def amounts(self) -> Amounts:
        """The reader of the sheet's numbers."""
        amounts = Amounts(self.grid, self.all_columns, self.time_unit)
        try:
            amounts.in_titles = time_unit_in(self.captions)
        except InputError as error:
            raise self.error(self.heading, error) from None
        return amounts

    def use(self, columns: Iterable[Column] | None = None, has_option: bool = True) -> Sheet:
        """Declare which columns are read: by default those with a key or a name. Every other one is warned of."""
        used = set([*self.keyed.values(), *self.named.values()] if columns is None else columns)
        self.grid.is_used = not all(column.is_blank for column in used)
        self.grid.is_blank_form = not self.body
        above = [cell for row in self.grid.rows(_TITLE_ROWS) if row.number < self.heading.number for cell in row.cells]
        if any(map(is_value, above)):
            titles = listing(filter(None, map(text, above)), 6)
            self.grid.warn(f"the rows above row {self.heading.number} were taken as a title: {titles}.")
        absent = [key for key in self.form.aliases.values() if key not in (*self.keyed, *self.form.repeatable)]
        absent += [name for name in (self.names.known if self.names else ()) if name not in self.named]
        for column in self.all_columns:
            heading = column.heading
            is_own = heading.given == IGNORE or "notes" in (heading.role, self.form.key_of(heading))
            near = column not in used and misspelt(heading.name, absent)
            if column in used or is_own or (column.is_blank and not near):
                continue
            meant = near or (heading.near_field if heading.near_field in absent else None)
            remedy = f" Did you mean {near!r}?" if near else ""
            if has_option and meant:
                remedy += f" If it gives {meant}, use {column_option(heading, meant)}."
            elif has_option and heading.typed:
                remedy = f" Say what it is, or confirm this, with {column_option(heading, IGNORE)}."
            why = ", as a total." if heading.role == "total" else f".{remedy}"
            self.grid.warn(f"{'the column ' * bool(heading.typed)}{column.title} is left out{why}")
        return self

    def without_totals(self) -> Sheet:
        """Return the sheet without the rows that are labelled as totals."""
        totals = {row.number for row in self.body if is_total(next(cell for cell in row.cells if cell != ""))}
        for number in sorted(totals):
            self.grid.warn(f"row {number} is left out, as a total. If that is a name, put it in double quotes.")
        return replace(self, body=[row for row in self.body if row.number not in totals])

    def error(self, row: Row, message: object) -> InputError:
        """Return an error about a row."""
        return InputError(f"{self.grid.place(row.number)}: {message}")

    def require(self, row: Row, record: Mapping[str, Any], *keys: str) -> None:
        """Refuse a record that lacks a key."""
        for key in keys:
            if key not in record:
                raise self.error(row, f"{key} is missing. Add it.")

    def records(
        self, keys: Iterable[str], texts: Collection[str], **readers: Callable[[Column, int], Any]
    ) -> Iterator[tuple[Row, dict[str, Any]]]:
        """Yield each row with its filled cells by key. Those with no reader that are not `texts` are numbers."""
        columns = {key: self.keyed[key] for key in keys if key in self.keyed}

        def value(key: str, at: int) -> Any:
            if key in readers or key in texts:
                return readers.get(key, Column.name)(columns[key], at)
            return self.amounts.number(columns[key], at, may_be_time=True)

        for at, row in enumerate(self.body):
            if record := {key: value(key, at) for key, column in columns.items() if column.cells[at] != ""}:
                yield row, record

    def columns(self, meaning: Callable[[Cell], str], known: Collection[str]) -> dict[str, int]:
        """Return the index of each column whose heading has one of the `known` meanings."""
        return {meaning(cell): index for index, cell in enumerate(self.heading.cells) if meaning(cell) in known}
