"""Printing. Results go to standard output and messages to standard error; a user's text is never taken for markup."""

from __future__ import annotations

import errno
import io
import numbers
import os
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from batchplant.common.text import cell, printable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
MOST_ROWS = 40


class GuardedStream:
    """A standard stream that passes no control character, and survives a narrow encoding and a failed write.

    The command goes on after a failure, so that its files are still written. `failure` then has the cause, unless
    that was only a reader closing the pipe.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()
        self.failure: str | None = None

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
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                self.failure = error.strerror or str(error)
        return len(text)

    def flush(self) -> None:
        """Do nothing: every write is flushed."""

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
    right: Collection[str] = (),
) -> None:
    """Print a table after a blank line. Beyond `most` rows, the middle is left out.

    Columns of numbers, and those named in `right`, are aligned right. No cell is cut or wrapped.
    """
    # A Rich table would wrap names, and take minutes over all rows of a large schedule.
    from rich.cells import cell_len

    listed = list(rows)
    left_out = 0 if most is None else max(0, len(listed) - most)
    cut = (len(listed) - left_out) * 3 // 4
    shown = listed[:cut] + listed[cut + left_out :]
    columns = []
    for index, name in enumerate(header):
        values = [row[index] for row in shown]
        texts = [printable(name), *(cell(value, digits) for value in values)]
        if left_out:
            texts.insert(cut + 1, "...")
        width = max(map(cell_len, texts))
        pad = str.rjust if name in right or any(isinstance(value, numbers.Real) for value in values) else str.ljust
        columns.append([pad(text, width + len(text) - cell_len(text)) for text in texts])
    top, *lines = map("  ".join, zip(*columns, strict=True))
    for line in "", *([title] if title else []), top, "-" * cell_len(top), *lines:
        say(line.rstrip())
    if left_out:
        say(f"{left_out:,} of {len(listed):,} rows are left out. --out FILE and --json give them all.")
