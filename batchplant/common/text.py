"""How names and numbers are shown to a reader, alike in the terminal, in charts and in HTML."""

import csv
import io
import math
import numbers
import re
from collections.abc import Iterable

# Control characters, line separators, the marks that reorder text on screen, and what XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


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
