"""Printing. Results go to standard output and messages to standard error; a user's text is never taken for markup."""

from __future__ import annotations

import errno
import io
import numbers
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from batchplant.common.errors import InputError
from batchplant.common.text import cell, printable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
MOST_ROWS = 40


class GuardedStream:
    """A standard stream that passes no control character, and survives a narrow encoding and a closed pipe."""

    def __init__(self, stream: TextIO | None, must_arrive: bool) -> None:
        self._stream = stream or io.StringIO()
        self._must_arrive = must_arrive

    @classmethod
    def for_results(cls) -> Any:
        """Guard standard output. A result that is lost to a full disk is an error."""
        return cls(sys.stdout, must_arrive=True)

    @classmethod
    def for_messages(cls) -> Any:
        """Guard standard error. A message that is lost is no reason to stop."""
        return cls(sys.stderr, must_arrive=False)

    def write(self, text: str) -> int:
        """Write and flush. What the console cannot encode is spelt out."""
        encoding = getattr(self._stream, "encoding", None) or "utf-8"
        safe = "\n".join(map(printable, text.split("\n"))).encode(encoding, "backslashreplace").decode(encoding)
        try:
            self._stream.write(safe)
            self._stream.flush()
        except OSError as error:
            self._discard_the_rest()
            # Windows reports a closed pipe as an invalid argument.
            if self._must_arrive and not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
                message = f"Standard output cannot be written ({error.strerror}). Make room, or send it elsewhere."
                raise InputError(message) from error
        return len(text)

    def _discard_the_rest(self) -> None:
        # Python flushes the stream again at exit, and would complain of it there.
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())
        self._stream = io.StringIO()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def say(line: str = "") -> None:
    """Print one line of a result."""
    sys.stdout.write(printable(line) + "\n")


def note(line: str) -> None:
    """Print one line on standard error."""
    sys.stderr.write(printable(line) + "\n")


def print_facts(facts: Mapping[str, object]) -> None:
    """Print a labelled line for each entry."""
    width = max(map(len, facts))
    for label, value in facts.items():
        say(f"{label:<{width}}  {cell(value)}")


def print_table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    most: int | None = MOST_ROWS,
    digits: int = 12,
    right: Iterable[str] = (),
) -> None:
    """Print a table after a blank line. Beyond `most` rows, the middle is left out.

    Columns of numbers, and those named in `right`, are aligned right. No cell is cut or wrapped.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    listed = list(rows)
    left_out = 0 if most is None else max(0, len(listed) - most)
    cut = (len(listed) - left_out) * 3 // 4
    shown = listed[:cut] + listed[cut + left_out :]
    rule = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)
    table = Table(box=rule, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, name in enumerate(header):
        numeric = name in right or any(isinstance(row[column], numbers.Real) for row in shown)
        table.add_column(Text(printable(name)), justify="right" if numeric else "left", no_wrap=True)
    for index, row in enumerate(shown):
        if left_out and index == cut:
            table.add_row(*["..."] * len(header))
        table.add_row(*(Text(cell(value, digits)) for value in row))
    text = io.StringIO()
    Console(file=text, width=10**7, color_system=None, force_jupyter=False, legacy_windows=False).print(table)
    for line in ["", *([title] if title else []), *text.getvalue().splitlines()]:
        say(line.rstrip())
    if left_out:
        say(f"{left_out:,} of {len(listed):,} rows are left out. --out FILE and --json give them all.")
