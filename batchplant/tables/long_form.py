"""Tables with a row for each product on each unit, which also tell the order of the units and which are parallel."""

import re
from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.common.text import joined
from batchplant.tables.block import Block
from batchplant.tables.cells import Cell, is_value, listing, text, word
from batchplant.tables.columns import Column, ColumnRoles, columns_of
from batchplant.tables.headings import Heading, is_total, parse_heading
from batchplant.tables.names import folded
from batchplant.tables.options import option
from batchplant.tables.products import product_fields
from batchplant.tables.wide_form import in_listed_order, listed_units, warn_of_unused

# The row of each product on each unit.
Routes = dict[str, dict[str, int]]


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
    unknown = [column for column in rest if column.heading.role is None]
    if product and product.repeats:  # otherwise it is more likely a row per product, with a column of text
        rest = [column for column in unknown if column.heading.speaks_of_time] or unknown or rest
    if product and unit and not time and len(rest) == 1 and (unit.is_text or product.repeats):
        time = rest[0]
    if not (product and unit and time) and len(columns) == 3 and (wanted or _is_crossed(*columns[:2])):
        product, unit, time = columns
        are_units = all(parse_heading(cell).is_like_a_unit for cell in product.cells[:50])
        if product.heading.role in ("unit", "stage") or are_units:
            product, unit = unit, product
    if product and unit and time and time.heading.role in ("rate", "measure", "setup", "date", "id") and not wanted:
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
    order = order if listed else line_order(block, rows, step, stages)
    _warn_of_missing_rows(block, rows, [unit for unit in order if not listed or unit in listed], stages)
    units, labels = [], dict[str, str]()
    for unit, own in zip(order, block.grid.options.column.headings(order, lambda _: False), strict=True):
        picked = form.time.picked([route.get(unit, first) for route, first in zip(rows.values(), firsts, strict=True)])
        cells = [cell if unit in route else "-" for cell, route in zip(picked.cells, rows.values(), strict=True)]
        stated = form.time.heading
        heading = own._replace(name=unit, unit=stated.unit, per=stated.per) if stated.unit else own
        units.append(Column(heading, cells, picked.place))
        labels |= {heading.name: stages[unit]} if unit in stages else {}
    names = replace(form.product.picked(firsts), heading=Heading())
    roles = ColumnRoles(names, in_listed_order(units, listed) if listed else units, stages=labels)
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
    """Give each product, unit and stage its first spelling.

    Names that look alike are two things if they share a partner, as ``A+`` and ``A-`` may share the mixer.
    Otherwise, any other difference than in looks is refused: it would pass for two products or units with skips.
    """

    def respelt(column: Column, others: Sequence[Cell]) -> Column:
        partners: dict[str, set[str]] = {}
        for name, other in zip(map(text, column.cells), map(text, others), strict=True):
            partners.setdefault(name, set()).update([other] if other else [])
        firsts, spellings = dict[str, str](), {}
        for name in partners:
            first = firsts.setdefault(word(name).replace(" ", "") or name, name)
            spellings[name] = first if partners[first].isdisjoint(partners[name]) else name
            if folded(spellings[name]) != folded(name):
                row = [*map(text, column.cells)].index(name)
                raise column.error(row, f"{shown(name)} is spelt {shown(first)} above. Spell them alike.")
        return replace(column, cells=[spellings[text(cell)] for cell in column.cells])

    others = [respelt(c, [""] * len(c.cells)) if c.heading.role == "stage" and c.is_text else c for c in form.others]
    return LongForm(respelt(form.product, form.unit.cells), respelt(form.unit, form.product.cells), form.time, others)


def _warn_of_missing_rows(block: Block, rows: Routes, units: list[str], stages: dict[str, str]) -> None:
    """Name the stages that products skip. One that merely cannot use all units of a stage needs no word."""
    missing = []
    for product, route in rows.items():
        visited = {stages[unit] for unit in route if unit in stages}
        missing += [(product, unit) for unit in units if unit not in route and stages.get(unit) not in visited]
    if missing:
        named = listing((f"{shown(product)} on {shown(unit)}" for product, unit in missing), 10, quote=str)
        block.grid.warn(
            f"no row gives the time of {named}, so each was read as a unit that the product does not use. "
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
            first = form.time.place(rows[product][unit])
            raise form.time.error(row, f"{shown(product)} on {shown(unit)} is a duplicate of {first}. Keep one.")
    if totals:
        places = listing(map(form.time.place, totals), 1, quote=str)
        block.grid.warn(f"what stands at {places} is left out, as a total. Or use {option('totals', 'keep')}.")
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


def tells_steps(column: Column, rows: Routes) -> bool:
    """Whether a column gives each row's step. Under ``Order``, one value for a whole product is its order's number."""
    may_tell = column.heading.role == "step" or column.heading.words in ("order", "position")
    varies = (len({column.cells[row] for row in route.values()}) > 1 for route in rows.values())
    return column.heading.role == "stage" or (may_tell and any(varies))


def is_named(steps: Column) -> bool:
    """Whether steps have names such as ``Drying``, which do not tell their order as ``10`` or ``Op 2`` do."""
    return len({re.sub(r"[\d.]+", "", text(cell)) for cell in steps.cells if cell != ""}) > 1


def parallel_units(rows: Routes, step: Column) -> dict[str, str]:
    """Return a label for each unit's stage, or nothing if no two units share one.

    Units share a stage if a product has them at one step. Where each product numbers its own steps, that is all.
    """
    visits = [(name, unit, text(step.cells[row])) for name, route in rows.items() for unit, row in route.items()]
    visits = [visit for visit in visits if visit[2]]
    labels = {unit: label for _, unit, label in visits}
    is_general = is_named(step) or step.heading.words == "stage"
    if not (is_general and all(labels[unit] == label for _, unit, label in visits)):
        labels = {unit: str(number) for number, unit in enumerate(labels)}
        firsts: dict[tuple[str, str], str] = {}
        for name, unit, label in visits:
            if (old := labels[unit]) != (new := labels[firsts.setdefault((name, label), unit)]):
                labels = {other: new if own == old else own for other, own in labels.items()}
        steps: dict[tuple[str, str], tuple[str, str]] = {}
        for name, unit, label in visits:
            other, other_label = steps.setdefault((name, labels[unit]), (unit, label))
            if label != other_label:
                raise InputError(
                    f"{step.place(rows[name][unit])}: {shown(name)} passes {shown(other)} and {shown(unit)} one after "
                    "the other, but another product has them at one step, side by side. Correct one of the steps."
                )
    return labels if len(set(labels.values())) < len(labels) else {}


def line_order(block: Block, rows: Routes, step: Column | None, stages: dict[str, str]) -> list[str]:
    """Return the one order in which all products list the units, with the units of a stage together."""
    groups: dict[tuple[str, bool], dict[str, None]] = {}
    for unit in (unit for route in rows.values() for unit in route):
        groups.setdefault((stages.get(unit, unit), unit in stages), {})[unit] = None
    first_of = {unit: next(iter(group)) for group in groups.values() for unit in group}
    numbers = step if step and not is_named(step) else None

    def in_order(route: dict[str, int]) -> list[str]:
        return sorted(route, key=lambda unit: _natural(text(numbers.cells[route[unit]]))) if numbers else list(route)

    routes = dict.fromkeys(tuple(dict.fromkeys(map(first_of.__getitem__, in_order(route)))) for route in rows.values())
    members = {next(iter(group)): list(group) for group in groups.values()}
    order = _common_order(block, list(routes), members, has_steps=numbers is not None)
    if step and not numbers:
        named = {unit: text(step.cells[row]) for route in rows.values() for unit, row in route.items()}
        if len(names := list(dict.fromkeys(map(named.__getitem__, order)))) > 2 and names == sorted(names):
            remedy = f"Give the line's order, as in {option('units', joined(order))}."
            block.grid.warn(f"the stages were taken in the order of the rows, which may only be sorted. {remedy}")
    return order


def _common_order(
    block: Block, routes: list[tuple[str, ...]], members: dict[str, list[str]], has_steps: bool
) -> list[str]:
    """Merge routes into one order. A stage stands in them as its first unit, under which `members` lists them all."""

    def spread(firsts: list[str]) -> list[str]:
        return [unit for first in firsts for unit in members[first]]

    units = list(dict.fromkeys(unit for route in routes for unit in route))
    numbered = len({re.sub(r"\d+", "0", unit) for unit in units}) == 1
    in_numbers = sorted(units, key=_natural)
    remedy = f"Give the line's order, as in {option('units', joined(spread(in_numbers if numbered else units)))}."
    graph: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(units, ()))
    for before, after in (pair for route in routes for pair in pairwise(route)):
        graph.add(after, before)
    try:
        order = list(graph.static_order())
    except CycleError as error:
        if has_steps or not numbered:
            first, second = error.args[1][:2]
            cause = f"products list {shown(first)} and {shown(second)} in different orders"
            raise InputError(f"{cause}. {remedy}") from None
        block.grid.warn(f"products list the units in different orders, so these were put by number. {remedy}")
        return spread(in_numbers)
    sorted_as_text = len(order) > 2 and order == sorted(order) and not numbered
    if not has_steps and (sorted_as_text or (numbered and order != in_numbers)):
        block.grid.warn(f"the units were taken in the order of the rows, which may only be sorted. {remedy}")
    return spread(order)


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
