"""The progress of a long command, on standard error."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any, Protocol

from batchplant.cli.terminal import note
from batchplant.common.text import number, percent, printable

SECONDS_BETWEEN_LOG_LINES = 2.0


class Update(Protocol):
    """Shows a new state. Any thread may call it."""

    def __call__(self, text: str = "", done: float | None = None, total: float | None = None) -> None: ...


@contextmanager
def status_line(title: str) -> Iterator[Update]:
    """Show one live line on a terminal, and else a plain line now and then. Given a total, it has the time left."""
    with (_live_line if sys.stderr.isatty() else _log_lines)(printable(title)) as update:
        yield update


@contextmanager
def search_progress(title: str) -> Iterator[Callable[[Any], None]]:
    """Yield a `progress` callback that shows the `value` and `lower_bound` of what it is given."""
    from batchplant.plant.result import relative_gap

    with status_line(title) as update:

        def show(point: Any) -> None:
            value, bound = point.value, point.lower_bound
            gap = f", gap {percent(relative_gap(value, bound))}" if value else ""
            update(f"best {number(value, 9)}, bound {number(bound, 9)}{gap}")

        yield show


def _line(title: str, text: str, done: float | None, total: float | None, seconds: float) -> str:
    count = f"{done:.0f} of {total:.0f}, about {seconds * (total / done - 1):.0f} s left" if done and total else ""
    return f"{title}: " + ", ".join(filter(None, [text, count]))


@contextmanager
def _log_lines(title: str) -> Iterator[Update]:
    began = last_shown = monotonic()

    def update(text: str = "", done: float | None = None, total: float | None = None) -> None:
        nonlocal last_shown
        if (now := monotonic()) - last_shown >= SECONDS_BETWEEN_LOG_LINES:
            last_shown = now
            note(_line(title, text, done, total, now - began))

    yield update


@contextmanager
def _live_line(title: str) -> Iterator[Update]:
    from rich import progress
    from rich.console import Console

    # A descriptor of its own, since Pyomo takes over standard error while HiGHS runs.
    with os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding, errors="replace") as stream:
        display = progress.Progress(
            progress.SpinnerColumn("line"),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.TaskProgressColumn(),
            console=Console(file=stream, soft_wrap=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=5,
        )
        task = display.add_task(title, total=None)

        def update(text: str = "", done: float | None = None, total: float | None = None) -> None:
            line = _line(title, printable(text), done, total, display.tasks[0].elapsed or 0)
            display.update(task, completed=done, total=total, description=line)

        with display:
            yield update
