"""Tables with a row for each product on each unit."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.tables import vocabulary
from batchplant.tables.block import Block
from batchplant.tables.cells import Cell, is_value, text, word
from batchplant.tables.columns import Column, ColumnRoles, columns_of
from batchplant.tables.fields import product_fields
from batchplant.tables.options import option
from batchplant.tables.routes import Routes, is_named, line_order, parallel_units, tells_steps
from batchplant.tables.wide_form import in_listed_order, listed_units


class LongForm(NamedTuple):
    """The three columns of a long table, and its others."""

    product: Column
    unit: Column
    time: Column
    others: list[Column]


def long_form(block: Block) -> LongForm | None:
    """Recognise the long form by its headings, or by two columns whose labels repeat."""
    wanted = block.grid.options.rows
    headed = not any(map(is_value, block.cells[0]))
    if wanted in ("products", "units") or (not wanted and (len(block.columns) > 20 or len(block.cells) <= headed)):
        return None
    columns = columns_of(block, headed)

    def headed_by(test: Callable[[Cell], bool]) -> Column | None:
        found = [column for column in columns if test(column.heading)]
        return min(found, key=lambda c: (vocabulary.key(c.heading) in vocabulary.STEP, not c.is_text), default=None)

    product, unit = headed_by(vocabulary.heads_products), headed_by(vocabulary.heads_units)
    time = headed_by(lambda heading: vocabulary.key(heading) in vocabulary.TIME)
    rest = [column for column in columns if column not in (product, unit) and not vocabulary.field_of(column.heading)]
    if product and unit and not time and len(rest) == 1 and (unit.is_text or _repeats(product)):
        time = rest[0]
    if not (product and unit and time) and len(columns) == 3 and (wanted or _is_crossed(*columns[:2])):
        product, unit, time = columns
        if vocabulary.heads_units(product.heading) or all(map(vocabulary.names_unit, product.cells[:50])):
            product, unit = unit, product
    if product and unit and time:
        return LongForm(product, unit, time, [column for column in columns if column not in (product, unit, time)])
    if wanted:
        raise InputError("the long form needs three columns. Head them product, unit and time.")
    return None


def enforce_limits(form: LongForm) -> None:
    """Refuse too many products or units. One more of each may be a total."""
    for column, limit in (form.product, limits.BATCHES), (form.unit, limits.UNITS):
        if (count := len(set(map(text, column.cells)))) > limit.most + 1:
            limit.enforce(count)


def long_roles(block: Block, form: LongForm) -> ColumnRoles:
    """Turn the long form into a column per unit."""
    rows = _rows_by_product(block, form)
    firsts = [next(iter(route.values())) for route in rows.values()]
    steps = [column for column in form.others if tells_steps(column, rows)]
    step = min(steps, key=is_named, default=None)
    stage = max(steps, key=lambda column: (is_named(column), vocabulary.key(column.heading) == "stage"), default=None)
    stages = parallel_units(rows, stage) if stage else {}
    listed = listed_units(block)
    order = list({unit: 0 for route in rows.values() for unit in route})
    _refuse_near_names(form.product, rows)
    _refuse_near_names(form.unit, {unit: [name for name in rows if unit in rows[name]] for unit in order})
    order = order if listed else line_order(block, rows, step, stages)
    _warn_of_missing_rows(block, rows, [unit for unit in order if not listed or unit in listed], stages)
    time_unit = vocabulary.heading_and_unit(form.time.heading)[1] or vocabulary.time_unit_in([form.time.heading])
    units, labels = [], dict[Cell, str]()
    for unit in order:
        picked = form.time.picked([route.get(unit, first) for route, first in zip(rows.values(), firsts, strict=True)])
        cells = [cell if unit in route else "-" for cell, route in zip(picked.cells, rows.values(), strict=True)]
        units.append(replace(picked, cells=cells, heading=f"{unit} ({time_unit})" if time_unit else unit))
        labels |= {units[-1].heading: stages[unit]} if unit in stages else {}
    names = replace(form.product.picked(firsts), heading="")
    roles = ColumnRoles(names, in_listed_order(units, listed) if listed else units, stages=labels)
    fields = product_fields(block.grid, form.others)
    for meaning, column in fields.items():
        picks = [_the_one_value(column, product, list(route.values())) for product, route in rows.items()]
        roles.fields[meaning] = column.picked(picks)
    for column in form.others:
        if column not in (step, stage) and column not in fields.values():
            block.grid.warn(f"{column.title} is left out, as the times are those under {form.time.title}.")
    if not (vocabulary.heads_products(form.product.heading) or form.unit.is_text or block.grid.options.rows):
        block.grid.warn(f"the columns were read as product, unit and time. If not, use {option('rows', 'products')}.")
    return roles


def _refuse_near_names(column: Column, partners: Mapping[str, Collection[str]]) -> None:
    """Refuse two spellings of one name, which would pass for two products or units with skips.

    Names that look alike are two things if they share a partner, as ``A+`` and ``A-`` may share the mixer.
    """
    spellings: dict[str, str] = {}
    for name in partners:
        first = spellings.setdefault(word(name).replace(" ", "") or name, name)
        if set(partners[first]).isdisjoint(partners[name]):
            row = [*map(text, column.cells)].index(name)
            raise InputError(f"{column.place(row)}: {shown(name)} is spelt {shown(first)} above. Spell them alike.")


def _warn_of_missing_rows(block: Block, rows: Routes, units: list[str], stages: dict[str, str]) -> None:
    """Name the stages that products skip. One that merely cannot use all units of a stage needs no word."""
    missing = []
    for product, route in rows.items():
        visited = {stages[unit] for unit in route if unit in stages}
        missing += [(product, unit) for unit in units if unit not in route and stages.get(unit) not in visited]
    if missing:
        named = ", ".join(f"{shown(product)} on {shown(unit)}" for product, unit in missing[:10])
        more = f" and {len(missing) - 10:,} more" * (len(missing) > 10)
        block.grid.warn(
            f"no row gives the time of {named}{more}, so each was read as a unit that the product does not use. "
            'If that is right, add such a row with the time "-".'
        )


def _repeats(column: Column) -> bool:
    return len(set(column.cells)) < len(column.cells)


def _is_crossed(first: Column, second: Column) -> bool:
    """Whether two columns list each pair of their labels once."""
    if first.is_text and second.is_text:
        return _repeats(first) and _repeats(second)
    sides = [{text(cell) for cell in column.cells} for column in (first, second)]
    numbered = all(
        column.is_text or side in ({str(n + start) for n in range(len(side))} for start in (0, 1))
        for column, side in zip((first, second), sides, strict=True)
    )
    pairs = len(set(zip(first.cells, second.cells, strict=True)))
    crossed = pairs == len(first.cells) == len(sides[0]) * len(sides[1]) and min(map(len, sides)) > 1
    return numbered and crossed and not vocabulary.names_unit(second.heading)


def _rows_by_product(block: Block, form: LongForm) -> Routes:
    rows: Routes = {}
    product = ""
    totals = []
    for row, (name, unit) in enumerate(zip(map(text, form.product.cells), map(text, form.unit.cells), strict=True)):
        is_total = vocabulary.is_total(unit) if unit else "total" in name.casefold() or vocabulary.is_total(name)
        if is_total and block.grid.options.totals != "keep":
            totals.append(row)
            continue
        product = name or product  # a merged cell names the product once
        if not product or not unit:
            raise InputError(f"{(form.unit if product else form.product).place(row)} is empty. Give a name.")
        if rows.setdefault(product, {}).setdefault(unit, row) != row:
            raise InputError(
                f"{form.time.place(row)}: {shown(product)} on {shown(unit)} is a duplicate of "
                f"{form.time.place(rows[product][unit])}. Keep one."
            )
    if totals:
        more = f", and so are {len(totals) - 1:,} more rows" * (len(totals) > 1)
        block.grid.warn(
            f"{form.time.place(totals[0])} is left out, as a total{more}. Or use {option('totals', 'keep')}."
        )
    return rows


def _the_one_value(column: Column, product: str, rows: list[int]) -> int:
    """Return the row that gives a product's field, which may stand in one of its rows or in all."""
    first, *others = {text(column.cells[row]): row for row in rows if column.cells[row] != ""}.values() or rows[:1]
    if others:
        raise InputError(
            f"{column.place(others[0])}: {column.title} of {shown(product)} is {shown(text(column.cells[others[0]]))} "
            f"here, but {shown(text(column.cells[first]))} at {column.place(first)}. Give one value."
        )
    return first
