"""The one parser of headings, and of the titles that may state a unit of time in their place."""

import re
from collections.abc import Container, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from batchplant.common.errors import InputError, misspelt, shown
from batchplant.tables import vocabulary
from batchplant.tables.cells import TIME_UNITS, Cell, text, word
from batchplant.tables.names import is_quoted, name_in

# These have no fixed length. They are known so that they never pass for another unit.
_UNEVEN = {spelling: unit for unit in ("shift", "workday", "month", "year") for spelling in (unit, unit + "s")}
_UNITS = TIME_UNITS | _UNEVEN | {"yr": "year", "yrs": "year"}
# These name a unit wherever they stand in a title. The others do so in brackets, after "in", or last.
_PLAIN_UNITS = {"seconds", "minutes", "mins", "hours", "hrs", "sekunden", "minuten", "stunden", "heures", "horas"}
_PLURAL_UNITS = {"days", "weeks", "workdays", "months", "years"}
_ROUND_BRACKETS = str.maketrans("[]（）", "()()")
_BRACKETED = re.compile(r"(.*?)\s*[(\[（][^()\[\]（）]*[)\]）]", re.DOTALL)
# A unit that ends a heading is no part of the name.
_LAST_UNIT = rf"(?:in )?(?:{'|'.join(_UNITS)}|m)\.?(?:(?:.per.|/)\w+)?"
_WITH_UNIT = re.compile(rf"(?is)(.+?)(?:\s*\({_LAST_UNIT}\s*\)|(?:\s*[,/_ ]\s*|(?-i:(?=[A-Z][a-z]))){_LAST_UNIT})")
_A_BATCH = ("", "batch", "lot", "run", "job", "order", "cycle", "charge", "product", "operation")


class Heading(NamedTuple):
    """What a heading says."""

    typed: str = ""
    name: str = ""  # without its unit
    words: str = ""  # the name in the form for comparison, without anything in brackets
    unit: str | None = None
    role: str | None = None  # a key of `vocabulary.ROLES`, or "measure" for kilograms and the like
    per: str = ""  # what a time is taken for, if not for a batch; or a rate's unit of time
    given: str = ""  # what the option `column` says that it is

    @property
    def field(self) -> str | None:
        """The product's field that it stands for."""
        is_count = self.role == "count" and self.words in ("count", "lots")
        return "batches" if is_count else vocabulary.FIELD_ALIASES.get(self.role or "")

    @property
    def heads_products(self) -> bool:
        """Whether products may be listed under it."""
        return self.role == "product" or self.words in ("orders", "lots")

    @property
    def is_like_a_unit(self) -> bool:
        """Whether it looks like a unit's name: ``M1``, ``Stage 2``, ``Reactor``."""
        return bool(re.fullmatch(vocabulary.UNIT_NAME, self.words))

    @property
    def is_like_an_activity(self) -> bool:
        """Whether it has the form of an activity or a tool: ``Trimming``, ``Sealer``. Some products have it too."""
        is_derived = re.search(r"(?=\w{5})\b\w*(?:ing|tion|er|or|ung|en)\b", self.words)
        return bool(is_derived) or not vocabulary.VERBS.isdisjoint(self.words.split())

    @property
    def speaks_of_time(self) -> bool:
        """Whether it says that it has times: ``Saw (min)``, ``Time on the lathe``. No product is named so."""
        return self.unit is not None or not vocabulary.TIME_WORDS.isdisjoint(word(self.typed).split())

    @property
    def near_field(self) -> str | None:
        """The field that it mentions or misspells. Names such as ``Weigher`` are those of units."""
        parts = (part for part in self.words.split() if len(part) > 4 or part == "due")
        near = (misspelt(part, [*vocabulary.FIELDS, "deadline", "duedate"]) for part in parts if part[-2:] != "er")
        return next((parse_heading(field).role for field in near if field and "weigh" not in self.words.split()), None)

    def alias_in(self, aliases: Container[str]) -> str | None:
        """Return the first among a sheet's `aliases` of its text, its words, its role, and its first word with " *"."""
        is_misleading = self.role == "measure" and self.words in vocabulary.FIELDS  # a weight in kilograms
        own = word(self.given or self.typed), self.words, self.role, self.words.partition(" ")[0] + " *"
        return next((alias for alias in own if alias in aliases), None) if self.words and not is_misleading else None


def plain_heading(name: str) -> Heading:
    """Return a heading that is a name and nothing else."""
    return Heading(name, name)


@lru_cache(maxsize=4096, typed=True)
def parse_heading(cell: Cell) -> Heading:
    """Return the name, the unit and the role that a heading states.

    >>> [parse_heading(cell)[1::2] for cell in ("Mixer [min]", "dryer_h", "Reactor D", "Fill hl/h")]
    [('Mixer', 'min', ''), ('dryer', 'h', ''), ('Reactor D', None, ''), ('Fill hl/h', None, 'h')]
    >>> parse_heading("Due date (days from today)")[3:5]
    ('d', 'due')
    """
    typed = text(cell)
    if is_quoted(cell) or len(typed) >= 200:
        return plain_heading(name_in(cell))
    stated = list(_units_in(typed, is_heading=True))
    if rate := next((unit for unit, per in stated if per is None), None):
        return Heading(typed, typed, _outside_brackets(typed), role="rate", per=rate)
    unit, per = stated[0] if stated else (None, "")
    split = unit and _WITH_UNIT.fullmatch(typed.translate(_ROUND_BRACKETS))
    name = typed[: split.end(1)] if split else typed
    words = _outside_brackets(name) or word(name)
    if _is_measured(typed):
        return Heading(typed, name, words, unit, "measure")
    # The unit may also stand in front, as in "Days until due", or be all there is, as in "Minutes per batch".
    bare = " ".join(part for part in words.partition(" per ")[0].split() if _UNITS.get(part, "") != unit) or "time"
    roles = (role for role, pattern in vocabulary.ROLES.items() if re.fullmatch(pattern, bare if unit else words))
    return Heading(typed, name, words, unit, next(roles, None), "" if per in _A_BATCH else per or "")


def _outside_brackets(name: str) -> str:
    match = _BRACKETED.fullmatch(name)
    return word(match[1] if match else name)


def _is_measured(typed: str) -> bool:
    """Whether a heading ends in a measure other than time: ``Weight (kg)``, but not ``Tank (500 l)`` or ``Mixer L``."""
    *before, last = ["", *word(typed).split()]
    if typed.translate(_ROUND_BRACKETS).endswith(("(€)", "($)", "(%)", "(°C)")):
        return True
    in_brackets = typed[-3:-2] in ("(", "[", "（") and not re.fullmatch(vocabulary.UNIT_NAME, _outside_brackets(typed))
    is_set_off = len(last) > 1 or in_brackets or not {"weight", "per", *_UNITS}.isdisjoint(before[-1:])
    return last in vocabulary.MEASURES and is_set_off and not "".join(before[-1:]).isdecimal() and typed[-2:] != "M3"


def _units_in(typed: str, is_heading: bool) -> Iterator[tuple[str, str | None]]:
    """Yield each unit of time that a text states, with what it is per. That is None if the unit is a rate's."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", typed.translate(_ROUND_BRACKETS))
    spaced = re.sub(r"(?i)(?<=.)\b(?:working|work|business) (?=days\b)", "work", spaced).replace("h:min", "h")
    parts = re.findall(r"[^\W_]+|[()/]", spaced.replace("(H)", "(h)").replace("(D)", "(d)").replace("(m)", "(min)"))
    low = ["", "", *map(str.casefold, parts), "", ""]
    for at, part in enumerate(parts):
        earlier, before, spelt, after, later = low[at : at + 5]
        if spelt not in _UNITS or (len(part) == 1 and part.isupper() and before != "/"):  # as in "Reactor D"
            continue
        is_per, in_brackets = after in ("a", "per", "/"), low[: at + 2].count("(") > low[: at + 2].count(")")
        # "Night shift", "Due week" and "Week 12" state no unit.
        is_measure = spelt not in ("week", "shift", "month", "year")
        is_last = is_measure and (is_per or not after)
        if before == "per" or (before == "/" and _is_rate(earlier, at > 2 and " /" not in typed)):
            yield _UNITS[spelt], None
        elif (before.isdecimal() and not (is_heading and is_last)) or (is_per and later in _UNITS):
            continue  # "Next 48 hours", "Hours a day"
        elif (
            spelt in _PLAIN_UNITS
            or low == ["", "", "min", "", ""]
            or (spelt in _PLURAL_UNITS and (is_heading or in_brackets))
            or (in_brackets and (after == ")" or is_per) and (before == "(" or is_measure))
            or (before in ("in", "en", "unit", "units", "단위") and is_measure and spelt not in ("d", "day"))
            or (is_last and before and (is_heading or before in vocabulary.TIME_WORDS or mentions_setups(before)))
        ):
            yield _UNITS[spelt], later if is_per else ""


def _is_rate(numerator: str, follows_a_name: bool) -> bool:
    """Whether a word before ``/h`` is what is made in an hour, as in ``Fill bottles/h``, and not as in ``Mixer/h``."""
    is_name = re.fullmatch(rf"{vocabulary.UNIT_NAME}|\d+", numerator) or numerator in vocabulary.TIME_WORDS
    return numerator in vocabulary.MEASURES or numerator in _UNITS or (follows_a_name and not is_name)


def time_unit_in(captions: Iterable[Cell]) -> str | None:
    """Return the unit of time that titles, a table's corner or a sheet's name state.

    >>> [time_unit_in([title]) for title in ("Changeover (min) from / to", "All times in hours", "Next 48 hours")]
    ['min', 'h', None]
    """
    titles = [text(cell)[:200] for cell in captions]
    found = {unit: title for title in titles for unit, per in _units_in(title, is_heading=False) if per is not None}
    if len(found) > 1:
        units, where = " and ".join(found), " and ".join(map(shown, dict.fromkeys(found.values())))
        raise InputError(f"the times are said to be in both {units}, by {where}. Name one unit there.")
    return next(iter(found), None)


def short_unit(label: str | None) -> str | None:
    """Return a plant's `time_unit` as headings give it: ``Hours`` is ``h``."""
    return _UNITS.get(label.strip().casefold(), label) if label else None


def mentions_setups(*cells: Cell) -> bool:
    """Whether any of these names or titles has a word for a set-up, such as "changeover" or "cleaning"."""
    return any(vocabulary.CHANGEOVER.search(word(cell)) for cell in cells)


def field_of(cell: Cell) -> str | None:
    """Return the product's field that a cell would head."""
    return parse_heading(cell).field


def is_total(cell: Cell) -> bool:
    """Whether a label says that its row or column adds up the others."""
    return parse_heading(cell).role == "total"


def corner_of(cell: Cell) -> Heading:
    """Return what a corner such as ``Job / Machine`` says is listed down the side."""
    return parse_heading(text(cell).replace("\\", "/").partition("/")[0])


def heads_names(cell: Cell) -> bool:
    """Whether a cell is the corner of a table, such as ``Product``, ``Unit``, ``No.`` or ``Job/Machine``."""
    corner = corner_of(cell)
    return corner.heads_products or (corner.role in ("unit", "stage", "index", "id") and corner.words != "n")
