"""The options that settle how a table is read, and those that add to any plant that is read."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from batchplant.common.errors import InputError, shown, suggestion

_CHOICES = {
    "rows": ("products", "units", "long"),
    "first_column": ("names", "times"),
    "first_row": ("names", "times"),
    "totals": ("keep", "drop"),
    "decimal": ("point", "comma"),
    "time_unit": ("s", "min", "h", "d"),
    "order": ("common", "free"),
}
PLANT_OPTIONS = ("parallel", "order", "plan_start", "working_hours")
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "bar": "|"}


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
    parallel: Any = None
    order: str | None = None
    plan_start: Any = None
    working_hours: Any = None


def table_options(given: Mapping[str, Any]) -> TableOptions:
    """Check a caller's keywords, and bring each value to its one spelling."""
    known = [field.name for field in fields(TableOptions)]
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"The option {name!r} is unknown. {suggestion(name, known)}")
        if value is None:
            continue
        is_kept = isinstance(value, list | tuple) if name == "units" else name in PLANT_OPTIONS and name != "order"
        values[name] = value if is_kept else str(value)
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


def shell_word(value: str) -> str:
    """Quote text as one argument of a command. Double quotes are preferred, since Windows knows no others."""
    quoted = shlex.quote(value)
    return quoted if quoted == value or set(value) & set('"$`!\\') else f'"{value}"'
