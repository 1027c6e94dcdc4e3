"""Writing rows as CSV or xlsx, with every digit kept and with text that stays text."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from batchplant.common.errors import InputError, shown
from batchplant.common.files import PathLike, replacing
from batchplant.io.delimited import protected
from batchplant.io.source import path_text
from batchplant.plant.schedule import plain_number

if TYPE_CHECKING:
    import pandas as pd

# The first row holds the headings.
Rows = Sequence[Sequence[Any]]

MOST_COLUMNS = 16_384
MOST_LETTERS = 32_767
MOST_ROWS = 1_048_576
_DATE_FORMAT = "ddd yyyy-mm-dd hh:mm"
# What XML cannot hold is written as _x000D_, and so is the underscore of text that looks like such an escape.
_NEEDS_ESCAPE = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def write_tables(tables: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Write DataFrames as the sheets of an ``.xlsx`` workbook, or as ``.csv``.

    A CSV file holds one table: the first goes to `path`, and each other one to ``STEM-NAME.csv`` beside it.
    An index is written only if it has a name.
    """
    kind = extension(path, (".csv", ".xlsx"))
    if not tables:
        raise InputError(f"{path}: there is no table to write. Give at least one.")
    sheets = {str(name): _frame_rows(frame) for name, frame in tables.items()}
    if kind == ".xlsx":
        write_workbook(sheets, path)
        return
    first = Path(path)
    for number, (name, rows) in enumerate(sheets.items()):
        label = re.sub(r"\W+", "-", name)
        write_csv(rows, first.with_stem(f"{first.stem}-{label}") if number else first)


def extension(path: PathLike, kinds: Sequence[str]) -> str:
    """Return a path's extension in lower case, if it is one of `kinds`."""
    suffix = Path(path_text(path)).suffix.lower()
    if suffix not in kinds:
        raise InputError(f"{path}: the extension {shown(suffix)} cannot be written. Use one of: {', '.join(kinds)}.")
    return suffix


def write_csv(rows: Rows, path: PathLike) -> None:
    """Write UTF-8, with the byte-order mark that Excel needs if any text is not ASCII."""
    texts = {cell for row in rows for cell in row if isinstance(cell, str)}
    safe = {cell: protected(cell) for cell in texts}
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    padded = any(cell != cell.strip() for cell in texts)
    with replacing(path) as draft, draft.open("w", encoding=encoding, errors="replace", newline="") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC if padded else csv.QUOTE_MINIMAL)
        writer.writerows([safe[cell] if isinstance(cell, str) else cell for cell in row] for row in rows)


def write_workbook(sheets: Mapping[str, Rows], path: PathLike) -> None:
    """Write a sheet for each table, under bold headings that stay in view."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    left = Alignment(horizontal="left")

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value)
        if isinstance(value, str):
            content, kind = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value), "s"
        elif isinstance(value, float) and float(f"{value:.16g}") != value:  # openpyxl would keep only 16 digits
            content, kind = repr(value), "n"
        elif isinstance(value, datetime):
            made = WriteOnlyCell(sheet, value)
            made.number_format, made.alignment = _DATE_FORMAT + ":ss" * bool(value.second), left
            return made
        else:
            return value
        made = WriteOnlyCell(sheet, content)
        made.data_type = kind
        return made

    for name, rows in sheets.items():
        _refuse_oversize(path, name, rows)
    with replacing(path) as draft:
        book, bold = Workbook(write_only=True), Font(name="Calibri", size=11, bold=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\]", "-", name)[:31])
            sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
            sheet.print_options.gridLines = sheet.sheet_properties.pageSetUpPr.fitToPage = True
            sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
            widest = 50 if len(rows[0]) > 1 else 200
            for index, column in enumerate(zip(*rows[:50], strict=False), 1):
                longest = max(len(str(value)) if isinstance(value, str | datetime) else 0 for value in column)
                sheet.column_dimensions[get_column_letter(index)].width = min(widest, max(10, longest + 3))
            headings = [cell(sheet, str(heading)) for heading in rows[0]]
            for heading, below in zip(headings, zip_longest(*rows[:50]), strict=False):
                heading.font = bold
                if any(type(value) in (int, float) for value in below) and len(headings) > 2:
                    heading.alignment = Alignment(horizontal="right")
            sheet.append(headings)
            for row in rows[1:]:
                sheet.append([cell(sheet, value) for value in row])
        book.save(draft)


def _refuse_oversize(path: PathLike, name: str, rows: Rows) -> None:
    remedy = "Write JSON or CSV instead."
    if len(rows) > MOST_ROWS or len(rows[0]) > MOST_COLUMNS:
        raise InputError(
            f"{path}: {name!r} has {len(rows):,} by {len(rows[0]):,} cells, too many for a sheet. {remedy}"
        )
    for text in (cell for row in rows for cell in row if isinstance(cell, str) and len(cell) > MOST_LETTERS):
        raise InputError(f"{path}: {shown(text)} in {name!r} is over the {MOST_LETTERS:,} letters of a cell. {remedy}")


def _frame_rows(frame: pd.DataFrame) -> Rows:
    frame = frame.reset_index() if any(name is not None for name in frame.index.names) else frame
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [[str(heading) for heading in frame.columns], *([_plain(value) for value in row] for row in values)]


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, float):
        return plain_number(value)
    if isinstance(value, list | tuple):
        return sequence_text(value)
    if isinstance(value, datetime) and value.tzinfo is not None:
        return value.isoformat()
    return value if value is None or isinstance(value, str | int | date | time | timedelta) else str(value)


def sequence_text(names: Sequence[object]) -> str:
    """Join names with commas, as ``--sequence`` takes them.

    >>> sequence_text(["A", "1,2"])
    'A,"1,2"'
    """
    texts = map(str, names)
    return ",".join(
        '"' + name.replace('"', '""') + '"' if set(name) & set(',"\n') or name != name.strip() else name
        for name in texts
    )
