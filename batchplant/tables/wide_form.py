"""Tables with a row per product or per unit: which way round they are, and which role each column has."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from string import digits

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.tables import vocabulary
from batchplant.tables.block import Block
from batchplant.tables.cells import is_label, is_value, text, word
from batchplant.tables.columns import Column, ColumnRoles, columns_of, counts
from batchplant.tables.grid import Grid
from batchplant.tables.headings import Heading, corner_of, field_of, heads_names, is_total, parse_heading
from batchplant.tables.names import folded
from batchplant.tables.options import IGNORE, column_option, option
from batchplant.tables.products import product_fields

# A column with one of these roles may be a unit. The last two are in doubt, and are warned of.
_MAY_BE_UNITS = (None, "time", "unit", "stage", "cleaning", "delivery")
_REASONS = {
    "rate": "it holds rates, and not the time of a batch",
    "setup": "a set-up before every batch is not modelled. Add it to the times, or use a sheet 'setups'",
}


def starts_with_index(block: Block) -> bool:
    """Whether the first column only counts the rows, and the second names them."""
    return len(block.columns) > 1 and is_label(block.cells[-1][1]) and counts([line[0] for line in block.cells[1:]])


def turned(block: Block) -> Block:
    """Return a block that has a row per unit as one with a row per product."""
    if starts_with_index(block) and not block.grid.options.first_column:
        block.grid.warn(f"the first column is left out, as an index. Or use {option('first_column', 'names')}.")
        block = replace(block, cells=[line[1:] for line in block.cells], columns=block.columns[1:])
    return replace(block, cells=[list(line) for line in zip(*block.cells, strict=True)], flipped=True)


def has_row_per_unit(block: Block) -> tuple[bool, str | None]:
    """Judge by the labels whether each row is a unit. Also return why that is in doubt, if it is."""
    if block.grid.options.rows:
        return block.grid.options.rows == "units", None
    first = int(starts_with_index(block))
    top = [*map(parse_heading, block.cells[0][first + 1 : 50])]
    side = [parse_heading(line[first]) for line in block.cells[1:50]]
    corner = corner_of(block.cells[0][first])
    for_units = _evidence(side or [corner], top) + (corner.role in ("unit", "stage"))
    for_products = _evidence(top, side)
    corner_alone = not for_products
    for_products += corner.heads_products or word(corner.typed) in ("p", "j")
    if for_units and for_products:
        return for_units > for_products, "the labels disagree" if abs(for_units - for_products) < 2 else None
    # Textbooks write "Job, A, B, C" along the top, so there the corner may name the row and not the column.
    if corner_alone and not for_units and not block.grid.expects_product_rows:
        are_words = _most(side, lambda label: label.typed.isalpha() and len(label.typed) > 2)
        may_be_products = _are_serial(top) and len(side) > 1 and (are_words or len(top) > len(side))
        if may_be_products or any(label.is_like_a_unit for label in side):
            return False, "the labels across may be those of products"
    if for_units or for_products:
        return bool(for_units), None
    is_open = top and side and not block.grid.expects_product_rows
    return False, "no label tells products from units" if is_open else None


def _evidence(units: list[Heading], products: list[Heading]) -> int:
    """Score the reading in which the first labels are units and the second are products."""
    are_units = _most(units, lambda label: label.is_like_a_unit or label.speaks_of_time)
    are_activities = _are_serial(products) and _most(units, lambda label: label.is_like_an_activity)
    are_products = _most(products, lambda label: bool(vocabulary.PRODUCT_NAME.fullmatch(label.words)))
    return 2 * ((are_units or are_activities) + are_products + any(label.field for label in units))


def _plain(labels: list[Heading]) -> list[Heading]:
    """Return the labels that are neither fields nor totals."""
    return [label for label in labels if not label.field and label.role != "total"]


def _most(labels: list[Heading], test: Callable[[Heading], bool]) -> bool:
    return sum(map(test, _plain(labels))) * 2 > len(_plain(labels))


def _are_serial(labels: list[Heading]) -> bool:
    """Whether three or more labels only tell things apart, as 1, 2, 3 or A, B, C do."""
    plain = [label.typed for label in _plain(labels)]
    lettered = all(len(typed) == 1 and is_label(typed) for typed in plain)
    return len(plain) > 2 and (counts(plain) or lettered or plain[:3] == ["I", "II", "III"])


def has_headings(block: Block) -> bool:
    """Whether the first row of a block with a row per product names the units."""
    name = "first_column" if block.flipped else "first_row"
    if given := getattr(block.grid.options, name):
        return given == "names"
    corner, *rest = top = block.cells[0]
    if not any(map(is_value, top)) or any(field_of(cell) or is_total(cell) for cell in rest):
        return True
    if len(block.cells) == 1:
        return False
    below = block.cells[1]
    if sum(is_label(cell) and is_value(under) for cell, under in zip(rest, below[1:], strict=True)) * 2 > len(rest):
        return True
    marked = heads_names(corner) or (corner == "" and (is_label(below[0]) or text(below[0]) in ("0", "1")))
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
    units = []
    for column in others:
        if why := _why_no_unit(column, columns, names, block):
            warn_of_unused(block.grid, column, why, fields, "unit")
        elif (near := column.heading.near_field) and not column.heading.given:
            raise InputError(
                f"the heading {column.title} is in doubt. If it gives {near}, use "
                f"{column_option(column.heading, near)}. If it is a unit, use {column_option(column.heading, 'unit')}."
            )
        else:
            units.append(column)
    for column in _unlike_the_others(units):
        meaning = "due" if column.heading.role == "delivery" and "due" not in fields else IGNORE
        remedy = f"If it is not, use {column_option(column.heading, meaning)}."
        block.grid.warn(f"{column.title} was read as a unit. {remedy}")
    return ColumnRoles(names, units, fields)


def warn_of_unused(grid: Grid, column: Column, why: str, fields: Collection[str], as_times: str) -> None:
    """Say why a column of a table of times is left out, and how to have it read. `as_times` is its role for that."""
    heading, remedy = column.heading, ""
    likely = {"count": "batches", "amount": "batches", "date": "due", "to": "due", "from": "release"}
    meaning = heading.near_field or likely.get(heading.role or "")
    if heading.role == "total":
        remedy = f" To read it as times, use {option('totals', 'keep')}."
    elif meaning and meaning not in fields:
        remedy = f" If it gives {meaning}, use {column_option(heading, meaning)}."
    elif heading.typed and all(map(is_value, column.cells)):
        remedy = f" If it holds processing times, use {column_option(heading, as_times)}."
    grid.warn(f"{column.title} is left out, as {_REASONS.get(heading.role or '', why)}.{remedy}")


def _unlike_the_others(units: list[Column]) -> list[Column]:
    """Return the columns that are in doubt, and the few that do not look like units where all others do."""
    stems = Counter(stem for column in units if (stem := column.heading.typed.rstrip(digits)) != column.heading.typed)
    open_ones = {c: c.heading for c in units if not (c.heading.given or c.heading.is_like_a_unit)}
    odd = [
        column
        for column, heading in open_ones.items()
        if not (heading.is_like_an_activity or heading.speaks_of_time) and stems[heading.typed.rstrip(digits)] < 2
    ]
    odd = odd if len(units) >= 2 * len(odd) and len(units) > 2 else []
    return [c for c in open_ones if c in odd or (c.heading.role in _MAY_BE_UNITS[-2:] and len(units) > 1)]


def listed_units(block: Block) -> list[str]:
    """Return the names in the option `units`."""
    given = block.grid.options.units or []
    if isinstance(given, str):
        given = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True))
    return [text(str(name)) for name in given]


def in_listed_order(columns: list[Column], listed: list[str]) -> list[Column]:
    """Pick the columns that the option `units` names."""
    found = [(name, [column for column in columns if _is_listed(column, [name])]) for name in listed]
    for name, fitting in (entry for entry in found if len(entry[1]) != 1):
        hint = suggestion(name, [column.heading.typed for column in columns if column.heading.typed])
        raise InputError(f"the option units names {shown(name)}, and the table has {len(fitting)} of these. {hint}")
    return [column for _, (column,) in found]


def _is_listed(column: Column, listed: list[str]) -> bool:
    return not {folded(column.heading.typed), folded(column.heading.name)}.isdisjoint(map(folded, listed))


def _names(block: Block, columns: list[Column], first: Column) -> Column | None:
    """Find the column that names the products."""
    name = "first_row" if block.flipped else "first_column"
    given = getattr(block.grid.options, name)
    if given == "names":
        return first
    if chosen := [column for column in columns if column.heading.given and column.heading.role == "product"]:
        return chosen[0]
    columns = [column for column in columns if not (given and column is first) and not column.heading.given]
    headed = [column for column in columns if column.heading.heads_products and any(column.cells)]
    texts = [column for column in columns if column.is_text and column.heading.role != "notes"]
    # Text further right is more often a remark, or a unit whose times are mistyped.
    texts = [column for column in texts if column in columns[:2] and (column is columns[0] or _is_index(columns[0]))]
    if candidates := headed + texts:
        return max(candidates, key=lambda column: (not column.repeats, column.is_text))
    if not columns or columns[0] is not first or len(block.columns) == 1:
        return None
    rest = [column.heading for column in columns[1:]]
    if heads_names(first.heading.typed) or (not first.heading.typed and any(heading.typed for heading in rest)):
        return first
    typed = [text(cell) for cell in first.cells]
    if not first.counts and (len(set(typed)) < len(typed) or not all(cell.isdecimal() for cell in typed[:-1])):
        return None
    is_unit = first.heading.is_like_a_unit
    odd_one_out = bool(rest) and all(heading.is_like_a_unit for heading in rest)
    padded = any(cell.startswith("0") and cell[1:2].isdecimal() for cell in typed) and len(typed[0]) > 2
    wholes = (text(cell).replace(",", ".").partition(".")[0] for column in columns[1:] for cell in column.cells[:50])
    are_long = min(map(len, typed)) > max(map(len, wholes), default=0) + 1
    # Under a heading like those beside it (A and B, R1 and R2), or in a very small table, times may count up by chance.
    stems = {heading.typed.rstrip(digits) if len(heading.typed) > 1 else "" for heading in [first.heading, *rest]}
    may_be_unit = len(stems) == 1 or first.heading.is_like_an_activity or first.heading.speaks_of_time
    by_chance = first.heading.typed != "" and (len(typed) < 3 or len(rest) < 2 or may_be_unit)
    are_names = not is_unit and ((first.counts and not by_chance) or odd_one_out or padded or are_long)
    if are_names or first.counts or (first.heading.typed and not is_unit):
        taken, other = ("names", "times") if are_names else ("times", "names")
        block.grid.warn(f"the {name.replace('_', ' ')} was read as {taken}. For {other}, use {option(name, other)}.")
    return first if are_names else None


def _is_index(column: Column) -> bool:
    heading = column.heading
    return not heading.is_like_a_unit and (column.counts or not heading.typed or heading.role in ("index", "id"))


def _why_no_unit(column: Column, columns: list[Column], names: Column | None, block: Block) -> str | None:
    options, heading = block.grid.options, column.heading
    is_said = column is columns[0] and (options.first_row if block.flipped else options.first_column) == "times"
    if is_said or (heading.given and heading.role in ("unit", "time")):
        return None
    if names is not None and columns.index(column) < columns.index(names) and _is_index(column):
        return "an index"
    if heading.role == "total":
        return None if options.totals == "keep" else "a total"
    if heading.typed and column.is_blank:
        return "it has no values"
    # "Finish" is a unit of many a line, unless it stands beside "Start". "N" and "Line" may be units too.
    is_finish = heading.words.startswith("finish") and all(other.heading.role != "from" for other in columns)
    is_name = heading.role == "index" and not column.counts and (names is None or heading.words in ("n", "line"))
    if heading.role not in _MAY_BE_UNITS and not (is_finish and heading.role == "to") and not is_name:
        return "it holds text" if column.is_text else "it holds no processing times"
    if heading.is_like_a_unit or any(is_value(cell) or re.match(r"\W*\d", text(cell)) for cell in column.cells):
        return None
    return "it holds text" if any(word(cell) not in vocabulary.MISSING for cell in column.cells) else None
