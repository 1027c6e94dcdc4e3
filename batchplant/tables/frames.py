"""A DataFrame as a grid of cells, so that it is read by the same rules as the CSV file that it would make."""

import numbers
from dataclasses import replace
from datetime import date, time, timedelta
from typing import Any

from batchplant.common.errors import InputError
from batchplant.tables.cells import Cell, is_label
from batchplant.tables.grid import Grid, Origin
from batchplant.tables.headings import field_of
from batchplant.tables.options import TableOptions


class _FrameGrid(Grid):
    expects_product_rows = True

    def place(self, row: int, column: int | None = None) -> str:
        line = f"row {row - 1}" if row > 1 else "the headings"
        return line + ("" if column is None else f", column {column + 1}")


def is_labelled_frame(table: Any) -> bool:
    """Whether something is a DataFrame that says more than an array of its values would."""
    if not (hasattr(table, "columns") and hasattr(table, "index")) or 0 in table.shape:
        return False
    has_text = any(isinstance(value, str) for value in table.iloc[0])
    return has_text or not (_is_default(table.columns) and _is_default(table.index))


def frame_grid(frame: Any, options: TableOptions) -> Grid:
    """Return a frame's cells under its headings, with its index in front where that may name the rows."""
    headed = not _is_default(frame.columns)
    headings = [_heading(label) if headed else "" for label in frame.columns]
    rows = _cells(frame)
    blank = [number for number, row in enumerate(rows, 1) if row.count("") == len(row)]
    if blank and not any(map(is_label, rows[0])):  # with no names, to pass over it would renumber the products
        raise InputError(f"row {blank[0]} is blank. Give it finite times, or drop it.")
    has_names = any(
        h.heads_products for h in options.column.headings(headings, lambda given: given.role == "product")
    ) or (is_label(rows[0][0]) and frame.index.dtype.kind == "i")
    index = frame.index
    if any(name is not None for name in index.names) or not (has_names or _is_default(index)):
        if has_names or any(name is not None for name in index.names):
            labels, names = _cells(index.to_frame(index=False)), [_heading(name) for name in index.names]
        else:
            labels, names = [[_cell(label)] for label in index], [""]
        headings, rows = names + headings, [label + row for label, row in zip(labels, rows, strict=True)]
        if not has_names and len(names) == 1 and not field_of(names[0]) and options.rows != "long":
            options = replace(options, first_column=options.first_column or "names")
    options = replace(options, first_row=options.first_row or ("names" if headed else "times"))
    numbered = enumerate([headings, *rows], 1) if headed else enumerate(rows, 2)
    return _FrameGrid(Origin("DataFrame"), numbered, options, separator=",")


def _is_default(labels: Any) -> bool:
    """Labels that count from 0 are pandas' own, and no names."""
    return labels.name is None and list(labels) == list(range(len(labels)))


def _heading(label: object) -> Cell:
    """Return a column's heading. One that was blank is called ``Unnamed: 0`` by pandas."""
    return "" if label is None or str(label).startswith("Unnamed: ") else _cell(label)


def _cells(frame: Any) -> list[list[Cell]]:
    return [[*map(_cell, row)] for row in frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]


def _cell(value: object) -> Cell:
    if isinstance(value, str | float | bool | date | time | timedelta):
        return str(value) if isinstance(value, str) else value
    return float(value) if isinstance(value, numbers.Real) and abs(value) < 2**53 else str(value)  # type: ignore[operator]
