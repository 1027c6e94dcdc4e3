"""How names and numbers are shown to a reader, alike in the terminal, in charts and in HTML."""

import csv
import io
import math
import numbers
import re
import shlex
from collections.abc import Collection, Iterable, Sequence
from typing import Self

# Control characters, line separators, the marks that reorder text on screen, and what XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

_HOURS_IN = {
    name: hours
    for names, hours in [
        ("year years yr y annum", 365.25 * 24),
        ("month months", 365.25 * 2),
        ("week weeks wk", 7 * 24),
        ("day days d", 24),
        ("hour hours hr h", 1),
        ("minute minutes min", 1 / 60),
    ]
    for name in names.split()
}


class Numeral(float):
    """A number that carries its own text. A table shows the text, and aligns it as a number."""

    text: str

    def __new__(cls, value: float, text: str) -> Self:
        """Join a number and its text."""
        numeral = super().__new__(cls, value)
        numeral.text = text
        return numeral


def printable(text: object) -> str:
    r"""Return text as typed, but with control characters spelt out.

    >>> print(printable("[red]\x1b"))
    [red]\x1b
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def number(value: float, digits: int = 12) -> str:
    """Return a number to some significant digits, which never cut into its whole part.

    >>> number(0.1 + 0.2), number(276102.0877, digits=4), number(109.0)
    ('0.3', '276102', '109')
    """
    if math.isnan(value):
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e16:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def amount(value: float, digits: int = 4) -> str:
    """Return money or material with thousands separators, and with decimals only up to a few significant digits.

    >>> amount(1643586.699), amount(777.8275), amount(999.96), amount(0.034652), amount(2.5e18)
    ('1,643,587', '777.8', '1,000', '0.03465', '2.5e+18')
    """
    if math.isnan(value):
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def readable_unit(time: float, unit: str) -> tuple[float, str]:
    """Return the factor that turns a time into days, hours or minutes, whichever suits, and that unit's name."""
    if (hours := _HOURS_IN.get(unit.strip().casefold())) is None:
        return 1, unit
    return (hours / 24, "days") if time * hours >= 48 else (hours, "h") if time * hours >= 1 else (hours * 60, "min")


def duration(time: float, unit: str) -> str:
    """Return a time in days, hours or minutes, whichever suits. A unit that is none of the calendar's is kept.

    >>> duration(0.04858, "year"), duration(0.004, "Years"), duration(0.25, "h"), duration(2.5, "shift")
    ('17.7 days', '35.1 h', '15 min', '2.5 shift')
    """
    factor, name = readable_unit(time, unit)
    return f"{amount(time * factor, 3)} {name}" if time else "0"


def percent(share: float) -> str:
    """Return a share in per cent. One that is not zero never reads as zero.

    >>> percent(0.0123), percent(0), percent(1e-6)
    ('1.23%', '0%', '<0.01%')
    """
    if not math.isfinite(share):
        return "-" if math.isnan(share) else "infinite"
    return "0%" if share == 0 else "<0.01%" if 0 < share < 0.00005 else f"{share:.2%}"


def cell(value: object, digits: int = 12) -> str:
    """Return any value as the text of a table cell."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Numeral):
        return printable(value.text)
    if isinstance(value, numbers.Real):
        return number(float(value), digits)
    return "" if value is None else printable(value)


def counted(count: int, one: str, many: str | None = None) -> str:
    """Return a count with its noun.

    >>> counted(1, "unit"), counted(5000, "batch", "batches")
    ('1 unit', '5,000 batches')
    """
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def joined(names: Iterable[str]) -> str:
    """Return names as ``--sequence`` takes them: between commas, and quoted as in CSV where they need it.

    >>> print(joined(["A", "1,2"]))
    A,"1,2"
    """
    line = io.StringIO()
    csv.writer(line).writerow(names)
    return line.getvalue().removesuffix("\r\n")


def shell_word(value: str) -> str:
    """Quote text as one argument of a command. Double quotes are preferred, since Windows knows no others."""
    quoted = shlex.quote(value)
    return quoted if quoted == value or set(value) & set('"$`!\\') else f'"{value}"'


def stage_name(units: Sequence[str], taken: Collection[str]) -> str:
    """Return a name for a stage that has none: what its units' names share, or else all of them.

    >>> stage_name(["Reactor A", "Reactor B"], ()), stage_name(["R1", "R2"], ()), stage_name(["Mill"], ["Mill"])
    ('Reactor', 'R1/R2', 'Mill')
    """
    stem, *others = {name_stem(unit) for unit in units}
    return stem if len(units) > 1 and len(stem) > 1 and not others and stem not in taken else "/".join(units)


def name_stem(name: str) -> str:
    """Return a name without the number or letter that tells it from its twins, or "" if it ends in none.

    >>> name_stem("Reactor A"), name_stem("R-102"), name_stem("Dryer II"), name_stem("Mill")
    ('Reactor', 'R', 'Dryer', '')
    """
    *before, last = name.split() or [""]
    is_mark = len(last) == 1 or last in ("II", "III", "IV")
    bare = " ".join(before) if before and is_mark else name.rstrip("0123456789")
    return bare.rstrip(" -_#.") if bare != name else ""
