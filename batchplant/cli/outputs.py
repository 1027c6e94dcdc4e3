"""``--json`` and ``--out``."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import Exit

from batchplant.cli.terminal import INTERRUPTED, note, say
from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, shown
from batchplant.common.files import check_writable, write_text

if TYPE_CHECKING:
    import pandas as pd

DATA = (".json", ".csv", ".xlsx")
PICTURES = (".png", ".svg", ".pdf", ".html")


def check_outputs(paths: Iterable[Path] | None, kinds: Sequence[str] = DATA + PICTURES) -> None:
    """Refuse an unknown extension or an unwritable path. Call this before the work starts."""
    for path in paths or ():
        if path.suffix.lower() not in kinds:
            raise InputError(f"{path}: the extension {shown(path.suffix)} is unknown. Use one of: {', '.join(kinds)}.")
        check_writable(path)


def deliver(
    thing: Any,
    show: Callable[[Any], None],
    as_json: bool,
    out: Iterable[Path] | None,
    *,
    document: Mapping[str, Any] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    chart: str | None = None,
) -> None:
    """Print an answer as JSON or with `show`, and write each file by its extension. One failure stops no other file.

    Its `document` for JSON and its `tables` for CSV and xlsx are by default its own ``to_dict()`` and ``to_frames()``.
    """
    from batchplant import io
    from batchplant.io.writers import write_tables
    from batchplant.plant import Result

    def write(path: Path) -> None:
        if path.suffix.lower() in PICTURES:
            from batchplant.report import save

            save(thing, path, chart)
        elif isinstance(thing, Result):
            io.write_result(thing, path)
        elif path.suffix.lower() == ".json":
            write_text(path, json.dumps(_strict(document or thing.to_dict()), indent=2, ensure_ascii=False) + "\n")
        else:
            write_tables(tables or thing.to_frames(), path)

    failures = []
    # The work is done, so a first Ctrl-C or SIGTERM waits until it has been saved.
    with (budget := Budget()).catching_interrupts():
        if as_json:
            print_json(document or thing.to_dict())
        else:
            show(thing)
        for path in out or ():
            try:
                write(path)
            except InputError as error:
                failures.append(str(error))
            else:
                note(f"Wrote {path}")
    if failures:
        raise InputError(" ".join(failures))
    end_if(budget.interrupted, "The answer is complete.")


def end_if(interrupted: bool, what_there_is: str) -> None:
    """End a command that was interrupted, and say what it has given."""
    if interrupted:
        note(f"Interrupted. {what_there_is}")
        raise Exit(INTERRUPTED)


def print_json(document: Mapping[str, Any]) -> None:
    """Print one strict JSON document, in ASCII so that it suits any console."""
    say(json.dumps(_strict(document), allow_nan=False))


def _strict(value: Any) -> Any:
    """Turn NumPy's values into Python's, and a number that is not finite into null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(entry) for entry in value]
    return _strict(value.tolist()) if hasattr(value, "tolist") else str(value)
