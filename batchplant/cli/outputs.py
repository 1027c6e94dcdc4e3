"""``--json`` and ``--out``."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from batchplant.cli.terminal import note, say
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


def write_outputs(
    paths: Iterable[Path] | None,
    thing: Any,
    document: Callable[[], Mapping[str, Any]],
    tables: Callable[[], Mapping[str, pd.DataFrame]],
    chart: str | None = None,
) -> None:
    """Write each file by its extension: `document()` as JSON, `tables()` as CSV or xlsx, and `thing` as a picture."""

    def write(path: Path) -> None:
        if path.suffix.lower() == ".json":
            write_text(path, json.dumps(_strict(document()), indent=2, ensure_ascii=False) + "\n")
        else:
            from batchplant.io.writers import write_tables

            write_tables(dict(tables()), path)

    write_each(paths, thing, write, chart)


def write_each(
    paths: Iterable[Path] | None, thing: Any, write_data: Callable[[Path], None], chart: str | None = None
) -> None:
    """Draw `thing` into each picture, and call `write_data` for each other file. One failure does not stop the rest."""
    failures = []
    for path in paths or ():
        try:
            if path.suffix.lower() in PICTURES:
                from batchplant.report import save

                save(thing, path, chart)
            else:
                write_data(path)
        except InputError as error:
            failures.append(str(error))
        else:
            note(f"Wrote {path}")
    if failures:
        raise InputError(" ".join(failures))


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
