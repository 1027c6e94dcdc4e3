"""What one cell of a table holds."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from batchplant.common.errors import shown

# A blank cell is "". Cells of text files are all text.
Cell = str | float | bool | time | timedelta | date

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400, "week": 604_800}
_SPELLINGS = {
    "s": "s sec secs second seconds sek sekunden 초 秒",
    "min": "min mins minute minutes minuten minutos mn 분 分",
    "h": "h hr hrs hour hours std stunden heure heures hora horas 시간 時間 小时",
    "d": "d day days tag tage jour jours 일",
    "week": "week weeks wk wks wochen",
}
TIME_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}

NUMBER = re.compile(r"[-+−]?(?:\d(?:[\d.,'’]|[ \u00a0\u202f\u2009](?=\d{3}(?!\d)))*+|[.,]\d++)(?:[eE][-+]?\d++)?")
CLOCK = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?(?: ?h)?")
# An ods file stores a duration in this form, and the loader leaves all but the plainest so.
ISO_DURATION = re.compile(r"P(?:(\d{1,9})D)?T(?=\d)(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d{1,9})?)S)?")
_LONG_UNITS = "|".join(sorted((unit for unit in TIME_UNITS if len(unit) > 1 or not unit.isascii()), key=len)[::-1])
# One letter counts only in lower case, since 3D and 5S are names.
AMOUNT = re.compile(rf"({NUMBER.pattern})\s*((?i:{_LONG_UNITS})|[smhd])\.?\s*")
DATE = re.compile(r"(\d{4}|\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d?)(?!\d)\.?,?[ T]*+((?:\d\d?:\d\d.*+)?)")
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
WORDED_DATE = re.compile(rf"(?:\d\d?\.?[ -]{_MONTH},?[ -](?:\d\d)?|{_MONTH} \d\d?,? \d\d)\d\d(?:,? \d\d?:\d\d.*+)?")
_VALUE = re.compile(
    rf"\s*+(?:{NUMBER.pattern}(?: ?%)?|{CLOCK.pattern}|(?:{AMOUNT.pattern})+(?:\d\d)?"
    rf"|{DATE.pattern}|{WORDED_DATE.pattern}|{ISO_DURATION.pattern})\s*+"
)
_IN_PARTS = re.compile("[\u0300-\u036f\u1100-\u11ff\u3099\u309a]")
# By the year in which a workbook's calendar begins.
_DAY_ZERO = {1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}
NARROW = str.maketrans("０１２３４５６７８９．，：－", "0123456789.,:-")


class FaultyCell(str):
    """A workbook cell that shows an error, or whose formula has no stored result. It must not pass as blank."""


def text(cell: Cell) -> str:
    """Return a cell as a person would type it, without padding."""
    if isinstance(cell, str):
        trimmed = cell.strip().strip("\u200b\ufeff")
        # macOS stores accents and Korean syllables in parts, which look the same but do not compare equal.
        return unicodedata.normalize("NFC", trimmed) if _IN_PARTS.search(trimmed) else trimmed
    return str(cell + 0.0).removesuffix(".0") if isinstance(cell, float) else str(cell)


def is_value(cell: Cell) -> bool:
    """Whether a cell holds a number, a duration or a date, and not a label.

    >>> [is_value(cell) for cell in ("2,5", "1:30", "90 min", "2024-03-01", "M1", "3D", "")]
    [True, True, True, True, False, False, False]
    """
    if type(cell) is str:
        return bool(_VALUE.fullmatch(cell if cell.isascii() else cell.translate(NARROW)))
    return not isinstance(cell, bool)


def duration_in(cell: Cell) -> timedelta | None:
    """Return the duration in a workbook's cell. In the format h:mm, 26 hours are a time on one of its first days."""
    if isinstance(cell, time):
        return datetime.combine(date.min, cell.replace(tzinfo=None)) - datetime.min
    if isinstance(cell, date) and cell.year in _DAY_ZERO and cell.month < 3:
        return datetime.combine(cell, cell.time() if isinstance(cell, datetime) else time()) - _DAY_ZERO[cell.year]
    return cell if isinstance(cell, timedelta) else None


def is_label(cell: Cell) -> bool:
    """Whether a cell holds text that is no value."""
    return cell != "" and not is_value(cell)


def is_dash(cell: Cell) -> bool:
    """Whether a cell holds only a dash, which says on purpose that it has no value."""
    return type(cell) is str and text(cell) in ("-", "–", "—", "−", "--")


def is_left_open(cell: Cell) -> bool:
    """Whether a cell is blank, or says in a word or a dash that it has no value."""
    return is_dash(cell) or (type(cell) is str and text(cell).casefold() in ("", "none", "n/a", "na", "nan", "null"))


def listing(names: Iterable[object], most: int = 20, quote: Callable[[object], str] = shown) -> str:
    """List names for a message, cut short where they are many.

    >>> listing(["A", "B", "C"], most=2)
    "'A', 'B' and 1 more"
    """
    names = list(names)
    return ", ".join(map(quote, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


@lru_cache(maxsize=4096, typed=True)
def word(cell: Cell) -> str:
    """Return a heading in the form in which headings are compared.

    >>> word(" Due_Date: "), word("dueDate"), word("Durée")
    ('due date', 'due date', 'duree')
    """
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text(cell)[:200]))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFC", plain))
    return " ".join(re.findall(r"(?:[^\W_]|#)+", spaced.casefold()))


def column_letters(index: int) -> str:
    """Name a column as a spreadsheet does, counting from 0.

    >>> column_letters(0), column_letters(26), column_index("AA")
    ('A', 'AA', 26)
    """
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def column_index(letters: str) -> int:
    """Undo `column_letters`."""
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1
