"""A plant from a table of processing times, in whatever form a person saved it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.common.text import joined, name_stem
from batchplant.tables import vocabulary
from batchplant.tables.amounts import amounts_of_times
from batchplant.tables.block import Block
from batchplant.tables.cells import Cell, is_label, listing, text, word
from batchplant.tables.columns import ColumnRoles
from batchplant.tables.grid import Grid
from batchplant.tables.headings import is_total, parse_heading
from batchplant.tables.locate import locate, no_table
from batchplant.tables.long_form import enforce_limits, long_form, long_roles
from batchplant.tables.names import stages_of
from batchplant.tables.options import option
from batchplant.tables.products import processing_times, read_products, settle_date_numbers
from batchplant.tables.wide_form import has_row_per_unit, turned, wide_roles

# The table is looked at in growing parts, so that one over a limit is refused before it has all been read.
_PARTS = (60, 400, 11_000, 110_000, 1_100_000, None)
# Room for headings, names, fields and totals, before it is known which they are.
_MARGIN = 50
_KEEP_TOTALS = f"To read it as times, use {option('totals', 'keep')}."
_AGGREGATES: tuple[Callable[..., Any], ...] = np.sum, np.mean, np.min, np.max, np.ma.median


class Reading(NamedTuple):
    """The keys of a plant, and words that say how they were read."""

    keys: dict[str, Any]
    how: str


def read_times(grid: Grid, knows_stages: bool = False) -> Reading:
    """Read a table of times. A caller that `knows_stages` is not warned of units that may be parallel."""
    block, roles, how = _find_table(grid)
    block.account_for_the_rest()
    roles = _without_labelled_totals(grid, roles)
    if not roles.units or not roles.units[0].cells:
        raise InputError(f"the cells {block.area} have no processing times. Add a column for each unit.")
    limits.UNITS.enforce(_without_summaries([column.heading.typed for column in roles.units]))
    limits.BATCHES.enforce(_without_summaries(roles.names.cells if roles.names else roles.units[0].cells))
    for column in roles.units if any(column.heading.typed for column in roles.units) else ():
        if not column.heading.typed and "" in column.cells:
            raise column.without_heading()
    amounts = amounts_of_times(block, roles)
    times = processing_times(grid, roles.units, amounts)
    height, width = _without_sums(grid, roles, times)
    roles = _with_rows(replace(roles, units=roles.units[:width]), range(height))
    products = read_products(grid, roles, amounts, times[:height, :width])
    settle_date_numbers(grid, roles.fields, products)
    units = _unit_names(roles)
    _warn_of_doubts(grid, roles, units, products)
    keys: dict[str, Any] = {"units": units, "products": products, "time_unit": amounts.target}
    if roles.stages:
        keys["stages"] = stages_of(units, {unit: roles.stages[unit] for unit in units if unit in roles.stages})
    elif not knows_stages:
        warn_of_twins(grid, units)
    grid.is_used = True
    where = f"cells {block.area}" + (f" of sheet {grid.sheet!r}" if grid.sheet else "")
    extras = f", with {', '.join(roles.fields)}" if roles.fields else ""
    return Reading(keys, f"{extras}; {how}, in {where}")


def _warn_of_doubts(grid: Grid, roles: ColumnRoles, units: list[str], products: list[dict[str, Any]]) -> None:
    uncounted = [product["name"] for product in products if "batches" not in product]
    if "batches" in roles.fields and 0 < len(uncounted) < len(products):
        title = roles.fields["batches"].title
        grid.warn(f"{title} is blank for {listing(uncounted)}, which was read as one batch. For none, write 0.")
    if {" H", " D"} <= (endings := {unit[-2:] for unit in units}) and " C" not in endings:
        grid.warn("the letters H and D were read as parts of names. For hours and days, write (h) and (d).")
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
            remedy = f" To turn the table, use {option('rows', 'products' if by_unit else 'units')}."
            limit.enforce(count - 1, "about " if is_all or limit is across else "at least ", remedy)


def _without_labelled_totals(grid: Grid, roles: ColumnRoles) -> ColumnRoles:
    names = roles.names
    if names is None or grid.options.totals == "keep":
        return roles
    totals = {row: name for row, name in enumerate(names.cells) if is_total(name)}
    if not totals:
        return roles
    for row, name in totals.items():
        grid.warn(f"{shown(text(name))} at {names.place(row)} is left out, as a total. {_KEEP_TOTALS}")
    return _with_rows(roles, [row for row in range(len(names.cells)) if row not in totals])


def _with_rows(roles: ColumnRoles, rows: Sequence[int]) -> ColumnRoles:
    fields = {name: column.picked(rows) for name, column in roles.fields.items()}
    names = roles.names and roles.names.picked(rows)
    return replace(roles, names=names, units=[unit.picked(rows) for unit in roles.units], fields=fields)


def _without_sums(grid: Grid, roles: ColumnRoles, times: np.ndarray) -> tuple[int, int]:
    """Return how many products and units remain once last rows and columns that only sum up the others are gone."""
    if grid.options.totals == "keep":
        return times.shape[0], times.shape[1]

    def kept(lines: np.ndarray, labels: list[Cell], named: Callable[[Cell], bool], places: Callable[[int], str]) -> int:
        size = _without_summaries(labels)
        timed, lines = np.ma.masked_invalid(lines[:size]), np.nan_to_num(lines)
        # Figures such as means are often rounded.
        if not all(
            any(np.allclose(line, figure(timed, axis=0).filled(0), rtol=0.05) for figure in _AGGREGATES)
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
    headings: list[Cell] = [column.heading.typed for column in roles.units]
    first = roles.units[0]
    width = len(headings)
    if not grid.options.units and not roles.units[-1].heading.given:
        width = kept(times.T, headings, lambda cell: parse_heading(cell).is_like_a_unit, lambda n: roles.units[n].title)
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


def _unit_names(roles: ColumnRoles) -> list[str]:
    names = [column.heading.name for column in roles.units]
    if not any(names):
        return [f"U{unit + 1}" for unit in range(len(names))]
    if "" in names:
        raise roles.units[names.index("")].without_heading()
    return [" ".join(name.split()) if "\n" in name else name for name in names]


def warn_of_twins(grid: Grid, units: Sequence[str]) -> None:
    """Warn of neighbours such as ``Reactor A`` and ``Reactor B``, which a line would put one after the other."""
    if grid.options.units or grid.options.parallel:
        return
    twins = []
    for stem, run in groupby(units, lambda unit: name_stem(unit).casefold()):
        group, is_equipment = list(run), parse_heading(stem).is_like_a_unit
        # M1, M2 and Stage 1, Stage 2 only number the units of a line, and so does any stem that all of them share.
        only_numbers = parse_heading(f"{stem} 1").is_like_a_unit or len(group) == len(units)
        if stem and len(group) > 1 and (is_equipment or not only_numbers):
            twins.append(group)
    if twins:
        grid.warn(
            f"{' and also '.join(map(listing, twins))} were read as units that a batch passes one after the other. If "
            f"they work side by side, as one stage, use {option('parallel', joined(map('+'.join, twins)))}."
        )
