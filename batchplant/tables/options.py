"""The options that settle how a table is read, and those that add to any plant that is read."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.text import shell_word
from batchplant.tables.cells import Cell, text, word
from batchplant.tables.headings import Heading, parse_heading, plain_heading
from batchplant.tables.names import folded

IGNORE = "ignore"
_LETTERED = re.compile(r"(.*)(?:[ _][a-z]|\([A-Z]\))")
_CHOICES = {
    "rows": ("products", "units", "long"),
    "first_column": ("names", "times"),
    "first_row": ("names", "times"),
    "totals": ("keep", "drop"),
    "decimal": ("point", "comma"),
    "time_unit": ("s", "min", "h", "d"),
    "zeros": ("visit", "skip"),
    "order": ("common", "free"),
}
PLANT_OPTIONS = ("parallel", "order", "plan_start", "working_hours")
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "bar": "|"}


class ColumnChoices:
    """The option `column`: headings that are read as if they were others, on every sheet that has a use for those."""

    def __init__(self, given: Any = ()) -> None:
        entries = [f"{old}={new}" for old, new in given.items()] if isinstance(given, Mapping) else given
        self._choices: dict[str, tuple[str, str]] = {}
        self._used: set[str] = set()
        for entry in entries if isinstance(entries, list | tuple) else [entries]:
            old, _, new = (part.strip() for part in str(entry).rpartition("="))
            if not old or not new:
                raise InputError(f'The option column is {shown(entry)}. Write it as "Promised Time=due".')
            self._choices[folded(old)] = old, IGNORE if word(new) == IGNORE else new

    def headings(self, cells: Sequence[Cell], fits: Callable[[Heading], bool]) -> list[Heading]:
        """Parse a row of headings. `fits` says whether its table has a use for one."""
        # Beside "Tank c", the letter of "Tank d" is no unit of time.
        stems = {cell: stem[1] for cell in map(text, cells) if (stem := _LETTERED.fullmatch(cell))}
        counts = Counter(stems.values())
        parsed = (plain_heading(text(c)) if counts[stems.get(text(c))] > 1 else parse_heading(c) for c in cells)
        return [self._chosen(heading, fits) if self._choices else heading for heading in parsed]

    def _chosen(self, heading: Heading, fits: Callable[[Heading], bool]) -> Heading:
        for key in map(folded, (heading.typed, heading.name, heading.typed.partition("(")[0])):
            if key in self._choices and (fits(new := parse_heading(self._choices[key][1])) or new.name == IGNORE):
                self._used.add(key)
                return Heading(heading.typed, heading.name, new.words, new.unit or heading.unit, new.role, "", new.name)
        return heading

    def refuse_unused(self) -> None:
        """Refuse a choice that no table had a use for, once all are read."""
        for old, new in (choice for key, choice in self._choices.items() if key not in self._used):
            raise InputError(
                f"the option column settles nothing: no table has a heading {shown(old)} and a use for {shown(new)}. "
                "One of times has product, unit, stage, step, time, due, release, weight, family and batches."
            )


@dataclass(frozen=True)
class TableOptions:
    """What a table does not say for itself. An option left at None is worked out from the content."""

    sheet: str | None = None
    cells: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    rows: str | None = None
    first_column: str | None = None
    first_row: str | None = None
    units: str | Sequence[str] | None = None
    totals: str | None = None
    time_unit: str | None = None
    zeros: str | None = None
    column: ColumnChoices = field(default_factory=ColumnChoices)
    parallel: Any = None
    order: str | None = None
    plan_start: Any = None
    working_hours: Any = None


def table_options(given: Mapping[str, Any]) -> TableOptions:
    """Check a caller's keywords, and bring each value to its one spelling."""
    known = [entry.name for entry in fields(TableOptions)]
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"The option {name!r} is unknown. {suggestion(name, known)}")
        if value is None:
            continue
        is_kept = isinstance(value, list | tuple) if name == "units" else name in PLANT_OPTIONS and name != "order"
        values[name] = ColumnChoices(value) if name == "column" else value if is_kept else str(value)
        if name in _CHOICES:
            values[name] = {".": "point", ",": "comma"}.get(values[name], values[name].strip().casefold())
            if values[name] not in _CHOICES[name]:
                raise InputError(f"The option {name} is {shown(value)}. Use one of: {', '.join(_CHOICES[name])}.")
        if name == "separator":
            values[name] = _SEPARATORS.get(values[name].casefold(), values[name])
            if len(values[name]) != 1 or values[name] in '"\r\n':
                raise InputError(f"The separator is {shown(value)}. Give one character, or {', '.join(_SEPARATORS)}.")
    return TableOptions(**values)


def option(name: str, value: str) -> str:
    """Spell an option for a message, so that it can be pasted into a shell or into Python.

    >>> print(option("first_column", "times"), option("sheet", "Week 2"))
    --first-column times (first_column='times') --sheet "Week 2" (sheet='Week 2')
    """
    return f"--{name.replace('_', '-')} {shell_word(value)} ({name}={value!r})"


def column_option(heading: Heading, meaning: str) -> str:
    """Spell the option that gives a column a meaning."""
    return option("column", f"{' '.join(heading.typed.split())}={meaning}")
