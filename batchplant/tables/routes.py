"""What the long form says of the way through the plant: the order of the units, and which are parallel."""

import re
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from batchplant.common.errors import InputError, shown
from batchplant.common.text import joined
from batchplant.tables.block import Block
from batchplant.tables.cells import text
from batchplant.tables.columns import Column
from batchplant.tables.options import option

# The row of each product on each unit.
Routes = dict[str, dict[str, int]]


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
            raise InputError(
                f"products list {shown(first)} and {shown(second)} in different orders. {remedy}"
            ) from None
        block.grid.warn(f"products list the units in different orders, so these were put by number. {remedy}")
        return spread(in_numbers)
    sorted_as_text = len(order) > 2 and order == sorted(order) and not numbered
    if not has_steps and (sorted_as_text or (numbered and order != in_numbers)):
        block.grid.warn(f"the units were taken in the order of the rows, which may only be sorted. {remedy}")
    return spread(order)


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
