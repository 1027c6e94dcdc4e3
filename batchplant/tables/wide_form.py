"""Tables with a row per product: which columns hold names, times, fields of the products, or none of these."""

from __future__ import annotations

import csv
import re
from collections import Counter
from string import digits

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.text import joined
from batchplant.tables import vocabulary
from batchplant.tables.block import Block
from batchplant.tables.cells import is_label, is_value, text, word
from batchplant.tables.columns import Column, ColumnRoles, columns_of, counts
from batchplant.tables.fields import product_fields
from batchplant.tables.options import option


def has_headings(block: Block) -> bool:
    """Whether the first row of a block with a row per product names the units."""
    name = "first_column" if block.flipped else "first_row"
    if given := getattr(block.grid.options, name):
        return given == "names"
    corner, *rest = top = block.cells[0]
    if not any(map(is_value, top)) or any(vocabulary.field_of(cell) or vocabulary.is_total(cell) for cell in rest):
        return True
    if len(block.cells) == 1:
        return False
    below = block.cells[1]
    if sum(is_label(cell) and is_value(under) for cell, under in zip(rest, below[1:], strict=True)) * 2 > len(rest):
        return True
    marked = vocabulary.heads_names(corner) or (corner == "" and (is_label(below[0]) or text(below[0]) in ("0", "1")))
    if marked and (counts(rest) or len(rest) == 1):
        return True
    is_numbered = is_label(corner) and len(rest) > 2 and counts(rest)
    headed = marked or is_numbered or (counts(top) and (block.flipped or text(corner) == "0"))
    if headed or (len(top) > 2 and counts(top)):
        taken, other = ("names", "times") if headed else ("times", "names")
        block.grid.warn(f"the {name.replace('_', ' ')} was read as {taken}. For {other}, use {option(name, other)}.")
    return headed


def wide_roles(block: Block) -> ColumnRoles:
    """Give each column of a block with a row per product its role, and warn of those that get none."""
    headed = has_headings(block)
    columns = columns_of(block, headed)
    listed = listed_units(block)
    fields = product_fields(block.grid, [column for column in columns if not _is_listed(column, listed)])
    others = [column for column in columns if column not in fields.values()]
    names = _names(block, [column for column in others if not _is_listed(column, listed)], columns[0])
    others = [column for column in others if column is not names]
    if listed:
        return ColumnRoles(names, in_listed_order(others, listed), fields)
    reasons = {column: _why_no_unit(column, columns, names, block) for column in others}
    units = [column for column in others if not reasons[column]]
    for column, why in reasons.items():
        could_be_unit = column.heading != "" and all(map(is_value, column.cells))
        with_it = _units_option([other for other in others if other in units or other is column])
        if why:
            remedy = f" If it is a unit, use {with_it}." if could_be_unit else ""
            if vocabulary.is_total(column.heading):
                remedy = f" To read it as times, use {option('totals', 'keep')}."
            elif vocabulary.largest_count(column.heading) and "batches" not in fields:
                remedy = " If it counts batches, head it 'batches'."
            block.grid.warn(f"{column.title} is left out, as {why}.{remedy}")
        elif near := vocabulary.nearest_field(column.heading):
            raise InputError(
                f"the heading {column.title} is in doubt. If it gives {near}, write {near!r}. "
                f"If it is a unit, use {with_it}."
            )
    if odd := _unlike_the_others(units):
        without = _units_option([column for column in units if column not in odd])
        titles = " and ".join(column.title for column in odd)
        what = "was read as a unit" if len(odd) == 1 else "were read as units"
        block.grid.warn(f"{titles} {what}. If that is wrong, use {without}.")
    return ColumnRoles(names, units, fields)


def _unlike_the_others(units: list[Column]) -> list[Column]:
    """Return the few columns whose headings do not look like those of units, where all others do."""
    stems = Counter(stem for column in units if (stem := text(column.heading).rstrip(digits)) != text(column.heading))
    tests = vocabulary.names_unit, vocabulary.names_activity, vocabulary.names_duration
    odd = [
        column
        for column in units
        if not any(test(column.heading) for test in tests) and stems[text(column.heading).rstrip(digits)] < 2
    ]
    odd = odd if len(units) >= 2 * len(odd) and len(units) > 2 else []
    # A column of cleaning times more often means a changeover than a unit that cleans the product.
    cleaning = [column for column in units if word(column.heading).startswith(("clean", "cip")) and len(units) > 1]
    return list(dict.fromkeys(odd + cleaning))


def _units_option(columns: list[Column]) -> str:
    return option("units", joined(text(column.heading) for column in columns))


def listed_units(block: Block) -> list[str]:
    """Return the names in the option `units`."""
    given = block.grid.options.units or []
    if isinstance(given, str):
        given = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True))
    return [text(str(name)) for name in given]


def in_listed_order(columns: list[Column], listed: list[str]) -> list[Column]:
    """Pick the columns that the option `units` names."""
    chosen = []
    for name in listed:
        found = [column for column in columns if _is_listed(column, [name])]
        if len(found) != 1:
            hint = suggestion(name, [text(column.heading) for column in columns if column.heading != ""])
            raise InputError(f"the option units names {shown(name)}, and the table has {len(found)} of these. {hint}")
        chosen += found
    return chosen


def _is_listed(column: Column, listed: list[str]) -> bool:
    spellings = text(column.heading), vocabulary.heading_and_unit(column.heading)[0]
    return any(name.casefold().split() == spelt.casefold().split() for name in listed for spelt in spellings)


def _names(block: Block, columns: list[Column], first: Column) -> Column | None:
    """Find the column that names the products."""
    name = "first_row" if block.flipped else "first_column"
    given = getattr(block.grid.options, name)
    if given == "names":
        return first
    columns = [column for column in columns if not (given and column is first)]
    headed = [column for column in columns if vocabulary.heads_products(column.heading) and any(column.cells)]
    texts = [column for column in columns if column.is_text and word(column.heading) not in vocabulary.NOTES]
    # Text further right is more often a remark, or a unit whose times are mistyped.
    texts = [column for column in texts if column in columns[:2] and (column is columns[0] or _is_index(columns[0]))]
    if candidates := headed + texts:
        return max(candidates, key=lambda column: (len(set(column.cells)) == len(column.cells), column.is_text))
    if not columns or columns[0] is not first or len(block.columns) == 1:
        return None
    rest = [column.heading for column in columns[1:]]
    if vocabulary.heads_names(first.heading) or (first.heading == "" and any(rest)):
        return first
    typed = [text(cell) for cell in first.cells]
    if not first.counts and (len(set(typed)) < len(typed) or not all(cell.isdecimal() for cell in typed[:-1])):
        return None
    is_unit = vocabulary.names_unit(first.heading)
    odd_one_out = bool(rest) and all(map(vocabulary.names_unit, rest))
    padded = any(cell.startswith("0") and cell[1:2].isdecimal() for cell in typed) and len(typed[0]) > 2
    longest = max(
        (len(text(cell).replace(",", ".").partition(".")[0]) for column in columns[1:] for cell in column.cells[:50]),
        default=0,
    )
    # Under a heading like those beside it (A and B, R1 and R2), or in a very small table, times may count up by chance.
    stems = {text(cell).rstrip(digits) if len(text(cell)) > 1 else "" for cell in [first.heading, *rest]}
    is_like_a_unit = (
        len(stems) == 1 or vocabulary.names_activity(first.heading) or vocabulary.names_duration(first.heading)
    )
    by_chance = first.heading != "" and (len(typed) < 3 or len(rest) < 2 or is_like_a_unit)
    are_names = not is_unit and (
        (first.counts and not by_chance) or odd_one_out or padded or min(map(len, typed)) > longest + 1
    )
    if are_names or first.counts or (first.heading != "" and not is_unit):
        taken, other = ("names", "times") if are_names else ("times", "names")
        block.grid.warn(f"the {name.replace('_', ' ')} was read as {taken}. For {other}, use {option(name, other)}.")
    return first if are_names else None


def _is_index(column: Column) -> bool:
    if vocabulary.names_unit(column.heading):
        return False
    return column.counts or column.heading == "" or word(column.heading) in vocabulary.INDEX


def _why_no_unit(column: Column, columns: list[Column], names: Column | None, block: Block) -> str | None:
    options = block.grid.options
    if column is columns[0] and (options.first_row if block.flipped else options.first_column) == "times":
        return None
    before_names = names is not None and columns.index(column) < columns.index(names)
    from_pandas = re.fullmatch(r"unnamed \d+|index", word(column.heading)) and column.counts
    if from_pandas or (before_names and _is_index(column)):
        return "an index"
    if vocabulary.is_total(column.heading) and options.totals != "keep":
        return "a total"
    if column.heading != "" and not any(cell != "" for cell in column.cells):
        return "it has no values"
    # "Finish" is a unit of many a line, unless it stands beside "Start".
    is_result = vocabulary.key(column.heading).removesuffix(" time") == "finish" and any(
        vocabulary.key(other.heading).removesuffix(" time") == "start" for other in columns
    )
    is_name = vocabulary.heads_products(column.heading) or word(column.heading) in vocabulary.INDEX - {"n", "line"}
    is_other = vocabulary.is_no_unit(column.heading) or vocabulary.largest_count(column.heading)
    if is_other or is_result or (is_name and names is not None):
        return "it holds no processing times"
    if vocabulary.names_unit(column.heading) or any(is_value(c) or re.match(r"\W*\d", text(c)) for c in column.cells):
        return None
    return "it holds text" if any(word(cell) not in vocabulary.MISSING for cell in column.cells) else None
