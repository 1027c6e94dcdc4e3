"""A plant from a table of processing times, in whatever form a person saved it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.tables import vocabulary
from batchplant.tables.amounts import ColumnReader
from batchplant.tables.block import Block
from batchplant.tables.cells import Cell, FaultyCell, is_dash, is_label, listing, text, word
from batchplant.tables.columns import ColumnRoles
from batchplant.tables.fields import DATES, settle_date_numbers, warn_of_blanks
from batchplant.tables.grid import Grid
from batchplant.tables.locate import locate, no_table
from batchplant.tables.long_form import enforce_limits, long_form, long_roles
from batchplant.tables.options import option
from batchplant.tables.orientation import has_row_per_unit, turned
from batchplant.tables.quantities import Quantities
from batchplant.tables.stages import stages_of, warn_of_twins
from batchplant.tables.wide_form import wide_roles

# The table is looked at in growing parts, so that one over a limit is refused before it has all been read.
_PARTS = (60, 400, 11_000, 110_000, 1_100_000, None)
# Room for headings, names, fields and totals, before it is known which they are.
_MARGIN = 50
_KEEP_TOTALS = f"To read it as times, use {option('totals', 'keep')}."
_AGGREGATES: dict[str, Callable[..., Any]] = {
    "sum": np.sum,
    "mean": np.mean,
    "min": np.min,
    "max": np.max,
    "median": np.ma.median,
}


def read_times(grid: Grid, knows_stages: bool = False) -> tuple[dict[str, Any], str]:
    """Return the keys of a plant, and words that say how the table was read.

    A caller that `knows_stages` from elsewhere is not warned of units that may be parallel.
    """
    block, roles, how = _find_table(grid)
    block.account_for_the_rest()
    roles = _without_labelled_totals(grid, roles)
    if not roles.units or not roles.units[0].cells:
        raise InputError(f"the cells {block.area} have no processing times. Add a column for each unit.")
    limits.UNITS.enforce(_without_summaries([column.heading for column in roles.units]))
    limits.BATCHES.enforce(_without_summaries(roles.names.cells if roles.names else roles.units[0].cells))
    numeric = [*roles.units, *(column for name, column in roles.fields.items() if name != "family")]
    quantities = Quantities(grid, chain.from_iterable(column.cells for column in numeric))
    reader = ColumnReader(block, roles, quantities)
    times = np.array([reader.times(column) for column in roles.units]).T
    height, width = _without_sums(grid, roles, times)
    units = [vocabulary.heading_and_unit(column.heading)[0] for column in roles.units[:width]]
    products: list[dict[str, Any]] = [
        {"name": name, "processing": [None if math.isnan(time) else time for time in row]}
        for name, row in zip(_product_names(grid, roles, height), times[:height, :width].tolist(), strict=True)
    ]
    _account_for_skips(grid, roles, products, np.isnan(times[:height, :width]))
    for name, column in roles.fields.items():
        for row, product in enumerate(products):
            if (value := reader.field(name, column, row)) is not None:
                product[name] = value
    for name, column in roles.fields.items():
        if name in DATES:
            settle_date_numbers(grid, name, column, products)
    _warn_of_doubts(grid, roles, units, products)
    where = f"cells {block.area}" + (f" of sheet {grid.sheet!r}" if grid.sheet else "")
    extras = f", with {', '.join(roles.fields)}" if roles.fields else ""
    units = _unit_names(roles, units)
    keys: dict[str, Any] = {"units": units, "products": products, "time_unit": reader.target}
    if roles.stages:
        headings = {unit: column.heading for unit, column in zip(units, roles.units, strict=False)}
        labels = {unit: roles.stages[heading] for unit, heading in headings.items() if heading in roles.stages}
        keys["stages"] = stages_of(units, labels)
    elif not knows_stages:
        warn_of_twins(grid, units)
    return keys, f"{extras}; {how}, in {where}"


def _account_for_skips(grid: Grid, roles: ColumnRoles, products: list[dict[str, Any]], skips: np.ndarray) -> None:
    """Refuse a product that has no time at all, and name the cells that were only left blank."""
    idle = roles.fields["batches"].cells if "batches" in roles.fields else [""] * len(products)
    for row in (row for row in np.flatnonzero(skips.all(axis=1)).tolist() if text(idle[row]) != "0"):
        name, place = shown(products[row]["name"]), roles.units[0].place(row)
        raise InputError(f"{place}: {name} has no time on any unit. Give it one, or remove it.")
    blanks = ((row, roles.units[unit]) for row, unit in np.argwhere(skips).tolist())
    warn_of_blanks(
        grid,
        [
            f"{column.place(row)} ({shown(products[row]['name'])}, {column.title})"
            for row, column in blanks
            if not is_dash(column.cells[row])
        ],
    )


def _warn_of_doubts(grid: Grid, roles: ColumnRoles, units: list[str], products: list[dict[str, Any]]) -> None:
    uncounted = [product["name"] for product in products if "batches" not in product]
    if "batches" in roles.fields and 0 < len(uncounted) < len(products):
        title = roles.fields["batches"].title
        grid.warn(f"{title} is blank for {listing(uncounted)}, which was read as one batch. For none, write 0.")
    if len(units) > 1 and all(map(is_label, units)) and set(units) == {product["name"] for product in products}:
        grid.warn("products and units have the same names, as in a matrix of set-ups, but it was read as times.")


def _find_table(grid: Grid) -> tuple[Block, ColumnRoles, str]:
    for most in _PARTS:
        block = locate(grid, most)
        seen = grid.rows(most)
        is_all = most is None or len(seen) < most
        if block is None:
            if is_all or len(seen) > limits.BATCHES.most:
                raise no_table()
            continue
        form = long_form(block)
        by_unit, doubt = (False, None) if form else has_row_per_unit(block)
        if form:
            enforce_limits(form)
        else:
            _enforce_size(block, by_unit, is_all)
        if is_all or block.row_numbers[-1] < seen[-_MARGIN].number:
            break
    assert block is not None
    if form:
        return block, long_roles(block, form), "a row per product and unit"
    this, other = ("unit", "products") if by_unit else ("product", "units")
    if doubt:
        grid.warn(f"{doubt}, and each row was read as a {this}. If not, use {option('rows', other)}.")
    how = f"a row per {this}" + ("" if grid.options.rows else f" (for the other way, --rows {other})")
    return block, wide_roles(turned(block) if by_unit else block), how


def _enforce_size(block: Block, by_unit: bool, is_all: bool) -> None:
    down, across = (limits.UNITS, limits.BATCHES) if by_unit else (limits.BATCHES, limits.UNITS)
    for limit, count in (down, len(block.cells)), (across, len(block.columns)):
        if count > limit.most + _MARGIN and not (limit is limits.UNITS and block.grid.options.units):
            try:
                limit.enforce(count - 1)
            except InputError as error:
                size = "about" if is_all or limit is across else "at least"
                raise InputError(
                    f"{size} {error} To turn the table, use {option('rows', 'products' if by_unit else 'units')}."
                ) from None


def _without_labelled_totals(grid: Grid, roles: ColumnRoles) -> ColumnRoles:
    names = roles.names
    if names is None or grid.options.totals == "keep":
        return roles
    totals = {row: name for row, name in enumerate(names.cells) if vocabulary.is_total(name)}
    if not totals:
        return roles
    for row, name in totals.items():
        grid.warn(f"{shown(text(name))} at {names.place(row)} is left out, as a total. {_KEEP_TOTALS}")
    kept = [row for row in range(len(names.cells)) if row not in totals]
    fields = {name: column.picked(kept) for name, column in roles.fields.items()}
    return replace(roles, names=names.picked(kept), units=[unit.picked(kept) for unit in roles.units], fields=fields)


def _without_sums(grid: Grid, roles: ColumnRoles, times: np.ndarray) -> tuple[int, int]:
    """Return how many products and units remain once last rows and columns that only sum up the others are gone."""
    if grid.options.totals == "keep":
        return times.shape[0], times.shape[1]

    def kept(lines: np.ndarray, labels: list[Cell], named: Callable[[Cell], bool], places: Callable[[int], str]) -> int:
        size = _without_summaries(labels)
        timed, lines = np.ma.masked_invalid(lines[:size]), np.nan_to_num(lines)
        # Figures such as means are often rounded.
        if not all(
            any(np.allclose(line, figure(timed, axis=0).filled(0), rtol=0.05) for figure in _AGGREGATES.values())
            for line in lines[size:]
        ):
            size = len(lines)
        last, label = lines[size - 1], labels[size - 1]
        unlabelled = label == "" and any(labels)
        telling = size > 2 and last.any() and (unlabelled or (lines[: size - 1].size >= 6 and len(last) > 1))
        if (telling or grid.options.totals == "drop") and np.allclose(last, lines[: size - 1].sum(axis=0), rtol=1e-9):
            if grid.options.totals == "drop" or unlabelled or (label != "" and not named(label)):
                size -= size > 1
            else:
                grid.warn(
                    f"{places(size - 1)} adds up the others, but was read as times. Or use {option('totals', 'drop')}."
                )
        for index in range(size, len(lines)):
            grid.warn(f"{places(index)} is left out, as it sums up the others. {_KEEP_TOTALS}")
        return size

    names: list[Cell] = list(roles.names.cells) if roles.names else [""] * len(times)
    headings = [column.heading for column in roles.units]
    first = roles.units[0]
    width = len(headings)
    if not grid.options.units:
        width = kept(times.T, headings, vocabulary.names_unit, lambda index: roles.units[index].title)
    height = kept(times[:, :width], names, _has_digit, lambda row: f"{shown(text(names[row]))} at {first.place(row)}")
    return height, width


def _without_summaries(labels: Sequence[Cell]) -> int:
    """Count the labels before any last ones such as ``Mean``."""
    size = len(labels)
    while size > 1 and word(labels[size - 1]) in vocabulary.SUMMARY:
        size -= 1
    return size


def _has_digit(label: Cell) -> bool:
    return len(text(label)) < 3 or any(map(str.isdecimal, text(label)))


def _product_names(grid: Grid, roles: ColumnRoles, height: int) -> list[str]:
    column = roles.names
    if column is None:
        return [str(row + 1) for row in range(height)]
    rows: dict[str, int] = {}
    for row, cell in enumerate(column.cells[:height]):
        name = text(cell)
        if not name or isinstance(cell, FaultyCell):
            raise InputError(f"{column.place(row)}: the product has {name or 'no name'}. Give it a name.")
        if rows.setdefault(name, row) != row:
            raise InputError(
                f"{column.place(row)}: the product {shown(name)} is a duplicate of {column.place(rows[name])}. "
                "Rename one, or give the number of batches under the heading 'batches'."
            )
        if grid.separator and "\n" in name and name.count(grid.separator) >= len(roles.units):
            raise InputError(f"{column.place(row)}: the name {shown(name)} takes in other rows. Close its quotes.")
    return list(rows)


def _unit_names(roles: ColumnRoles, names: list[str]) -> list[str]:
    if not any(names):
        return [f"U{unit + 1}" for unit in range(len(names))]
    if "" in names:
        raise roles.units[names.index("")].without_heading()
    return [" ".join(name.split()) if "\n" in name else name for name in names]
