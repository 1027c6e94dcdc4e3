"""Tables with a row for each product on each unit."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.tables.block import Block
from batchplant.tables.cells import is_value, text, word
from batchplant.tables.columns import Column, ColumnRoles, columns_of
from batchplant.tables.fields import product_fields
from batchplant.tables.headings import Heading, is_total, parse_heading
from batchplant.tables.names import Names
from batchplant.tables.options import option
from batchplant.tables.routes import Routes, is_named, line_order, parallel_units, tells_steps
from batchplant.tables.wide_form import in_listed_order, listed_units, warn_of_unused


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

    def headed_by(*roles: str) -> Column | None:
        found = [c for c in columns if c.heading.role in roles or ("product" in roles and c.heading.heads_products)]
        # "Order" and "Stage" may as well number the steps.
        ranks = {c: (not c.heading.given, c.heading.role == "stage" or c.heading.words == "order") for c in found}
        return min(found, key=lambda column: (*ranks[column], not column.is_text), default=None)

    product, unit, time = headed_by("product"), headed_by("unit", "stage"), headed_by("time")
    if product and unit and unit.heading.given and not (wanted or unit.is_text or product.repeats):
        return None  # it is one unit's column of times
    rest = [column for column in columns if column not in (product, unit) and not column.heading.field]
    rest = [column for column in rest if column.heading.role is None] if len(rest) > 1 else rest
    if product and unit and not time and len(rest) == 1 and (unit.is_text or product.repeats):
        time = rest[0]
    if not (product and unit and time) and len(columns) == 3 and (wanted or _is_crossed(*columns[:2])):
        product, unit, time = columns
        are_units = all(parse_heading(cell).is_like_a_unit for cell in product.cells[:50])
        if product.heading.role in ("unit", "stage") or are_units:
            product, unit = unit, product
    if product and unit and time and time.heading.role in ("rate", "measure", "setup") and not wanted:
        raise InputError(f"{time.title} holds no processing times. Give each product's time on each unit under 'time'.")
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
    form = _spelt_alike(form)
    rows = _rows_by_product(block, form)
    firsts = [next(iter(route.values())) for route in rows.values()]
    steps = [column for column in form.others if tells_steps(column, rows)]
    step = min(steps, key=is_named, default=None)
    stage = max(steps, key=lambda column: (is_named(column), column.heading.words == "stage"), default=None)
    stages = parallel_units(rows, stage) if stage else {}
    listed = listed_units(block)
    order = list({unit: 0 for route in rows.values() for unit in route})
    _refuse_near_names(form.product, rows)
    _refuse_near_names(form.unit, {unit: [name for name in rows if unit in rows[name]] for unit in order})
    order = order if listed else line_order(block, rows, step, stages)
    _warn_of_missing_rows(block, rows, [unit for unit in order if not listed or unit in listed], stages)
    units, labels = [], dict[str, str]()
    for unit, own in zip(order, block.grid.options.column.headings(order, lambda _: False), strict=True):
        picked = form.time.picked([route.get(unit, first) for route, first in zip(rows.values(), firsts, strict=True)])
        cells = [cell if unit in route else "-" for cell, route in zip(picked.cells, rows.values(), strict=True)]
        heading = own._replace(name=unit, unit=form.time.heading.unit) if form.time.heading.unit else own
        units.append(Column(heading, cells, picked.place))
        labels |= {heading.name: stages[unit]} if unit in stages else {}
    names = replace(form.product.picked(firsts), heading=Heading())
    roles = ColumnRoles(names, in_listed_order(units, listed) if listed else units, stages=labels)
    if form.time.heading.per:
        block.grid.warn(f"{form.time.title} is per {form.time.heading.per}, but was read as the time of a whole batch.")
    fields = product_fields(block.grid, form.others)
    for meaning, column in fields.items():
        picks = [_the_one_value(column, product, list(route.values())) for product, route in rows.items()]
        roles.fields[meaning] = column.picked(picks)
    for column in form.others:
        if column not in (step, stage) and column not in fields.values():
            warn_of_unused(block.grid, column, f"the times are those under {form.time.title}", fields, "time")
    if not (form.product.heading.heads_products or form.unit.is_text or block.grid.options.rows):
        block.grid.warn(f"the columns were read as product, unit and time. If not, use {option('rows', 'products')}.")
    return roles


def _spelt_alike(form: LongForm) -> LongForm:
    """Give each product, unit and stage its first spelling, unless two rows would then be for the same pair."""

    def respelt(column: Column) -> Column:
        names = Names()
        return replace(column, cells=[names.spelling(text(cell)) for cell in column.cells])

    product, unit = respelt(form.product), respelt(form.unit)
    typed = zip(map(text, form.product.cells), map(text, form.unit.cells), strict=True)
    pairs = {old: new for old, *new in zip(typed, product.cells, unit.cells, strict=True) if old[0]}
    if len(set(map(tuple, pairs.values()))) < len(pairs):
        product, unit = form.product, form.unit
    return LongForm(product, unit, form.time, [respelt(c) if c.heading.role == "stage" else c for c in form.others])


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


def _is_crossed(first: Column, second: Column) -> bool:
    """Whether two columns list each pair of their labels once."""
    if first.is_text and second.is_text:
        return first.repeats and second.repeats
    sides = [{text(cell) for cell in column.cells} for column in (first, second)]
    numbered = all(
        column.is_text or side in ({str(n + start) for n in range(len(side))} for start in (0, 1))
        for column, side in zip((first, second), sides, strict=True)
    )
    pairs = len(set(zip(first.cells, second.cells, strict=True)))
    crossed = pairs == len(first.cells) == len(sides[0]) * len(sides[1]) and min(map(len, sides)) > 1
    return numbered and crossed and not second.heading.is_like_a_unit


def _rows_by_product(block: Block, form: LongForm) -> Routes:
    rows: Routes = {}
    product = ""
    totals = []
    for row, (name, unit) in enumerate(zip(map(text, form.product.cells), map(text, form.unit.cells), strict=True)):
        adds_up = is_total(unit) if unit else "total" in name.casefold() or is_total(name)
        if adds_up and block.grid.options.totals != "keep":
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
