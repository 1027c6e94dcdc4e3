"""The one way in which a cell is matched with the name of a product, unit or anything else, and stages' names."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from batchplant.common.text import stage_name
from batchplant.tables.cells import Cell, is_label, text

QUOTED = r'"(?:[^"\\]|\\.)*+"'
_INVISIBLE_AND_DASHES = str.maketrans("‐–—−", "----", "\u00ad\u200b\u200e\u200f\u2060\ufeff")


class Names:
    """Known names. A cell finds the one that it spells, or else the only one that it differs from just in its looks.

    >>> [Names(["Reactor 1", "007", "a", "A"]).find(cell) for cell in ("REACTOR\xa01 ", 7.0, "A", "Reactor 2")]
    ['Reactor 1', '007', 'A', None]
    """

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.known = dict.fromkeys(names)
        self._alike: dict[str | float, list[str]] = {}
        for name in self.known:
            for form in {folded(name), _as_number(name)}:
                self._alike.setdefault(form, []).append(name)

    def find(self, cell: Cell) -> str | None:
        """Return the name that a cell stands for. A spreadsheet may have turned ``007`` into 7."""
        if (name := cell) in self.known or (name := name_in(cell)) in self.known:
            return str(name)
        alike = self._alike.get(folded(str(name))) or self._alike.get(_as_number(str(name)), [])
        return alike[0] if len(alike) == 1 else None

    def spelling(self, name: str) -> str:
        """Return a name as it was first spelt. One that is new becomes known."""
        return name if name in self.known else self._alike.setdefault(folded(name), [name])[0]


def folded(name: str) -> str:
    """Return a name without what only changes its looks: letter case, spaces of any kind, and the length of a dash."""
    return "".join(unicodedata.normalize("NFKC", name).translate(_INVISIBLE_AND_DASHES).casefold().split())


def _as_number(name: str) -> str | float:
    return float(name) if re.fullmatch(r"\s*[-+]?\d{1,15}(?:\.\d*)?(?:[eE][-+]?\d\d?)?\s*", name) else folded(name)


def is_quoted(cell: Cell) -> bool:
    """Whether a cell is a name in double quotes, which is read as in JSON, and is never a heading of ours."""
    return isinstance(cell, str) and '"' in cell and bool(re.fullmatch(QUOTED, text(cell)))


def name_in(cell: Cell) -> str:
    """Return the name in a cell, without its padding or its quotes."""
    try:
        return json.loads(str(cell).strip()) if is_quoted(cell) else text(cell)
    except ValueError:
        return text(cell)


def stages_of(units: Sequence[str], labels: Mapping[str, str]) -> list[dict[str, Any]]:
    """Return the `stages` of a plant, in the order of their first units. A unit with no label is a stage by itself."""
    groups: dict[tuple[bool, str], list[str]] = {}
    for unit in units:
        groups.setdefault((unit in labels, labels.get(unit, unit)), []).append(unit)
    stages: list[dict[str, Any]] = []
    for (_, label), members in groups.items():
        is_usable = is_label(label) and (label not in units or members == [label])
        taken = {*units, *labels.values(), *(stage["name"] for stage in stages)}
        stages.append({"name": label if is_usable else stage_name(members, taken), "units": members})
    return stages
