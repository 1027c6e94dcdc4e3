"""What the rows and columns of a table of times are: which way round it is, and which hold names, times or neither."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.tables import vocabulary
from batchplant.tables.cells import Cell, is_label, is_value, text, word
from batchplant.tables.locate import Block
from batchplant.tables.options import option

_LIST_UNITS = f"If it is a unit, list all units with {option('units', 'A,B,C')}."


@dataclass(frozen=True, eq=False)
class Column:
    """A heading and the cells under it. `place` names the cell at an index."""

    heading: Cell
    cells: Sequence[Cell]
    place: Callable[[int], str]

    @property
    def title(self) -> str:
        """What a message calls this column."""
        return shown(text(self.heading)) if self.heading != "" else f"the series that starts at {self.place(0)}"

    @property
    def is_text(self) -> bool:
        """Whether most of the cells that are filled are labels."""
        filled = [cell for cell in self.cells[:200] if cell != ""]
        return sum(map(is_label, filled)) * 2 > len(filled)

    @property
    def counts(self) -> bool:
        """Whether the cells count up from 0 or 1, perhaps with a total last."""
        return counts(self.cells) or (not is_value(self.cells[-1]) and counts(self.cells[:-1]))

    def without_heading(self) -> InputError:
        """Return the error for a column that has cells but no heading."""
        row = next((row for row, cell in enumerate(self.cells) if cell != ""), 0)
        return InputError(
            f"{self.place(row)}: {shown(text(self.cells[row]))} has no heading. Add one, or remove the cell. "
            "Where commas separate the cells, a number with a decimal comma must be in quotes."
        )


@dataclass
class ColumnRoles:
    """A table's columns by what they hold, with a cell for each product."""

    names: Column | None
    units: list[Column]
    fields: dict[str, Column] = field(default_factory=dict)


def counts(cells: Sequence[Cell]) -> bool:
    """Whether two or more cells count up from 0 or 1."""
    typed = (re.sub(r"[.,]0*$", "", text(cell)) for cell in cells)
    first = next(typed, "")
    return (
        len(cells) > 1 and first in ("0", "1") and all(cell == str(n) for n, cell in enumerate(typed, int(first) + 1))
    )


def columns_of(block: Block, headed: bool) -> list[Column]:
    """Cut a block into columns."""
    skip = int(headed)
    if len(block.cells) == skip:
        raise InputError(f"{block.place(0, 0)}: there are headings but no times. Add a row for each product.")

    def column(index: int, cells: Sequence[Cell]) -> Column:
        return Column(cells[0] if headed else "", cells[skip:], lambda row: block.place(row + skip, index))

    return [column(index, cells) for index, cells in enumerate(zip(*block.cells, strict=True))]


def starts_with_index(block: Block) -> bool:
    """Whether the first column only counts the rows, and the second names them."""
    return len(block.columns) > 1 and is_label(block.cells[-1][1]) and counts([line[0] for line in block.cells[1:]])


def turned(block: Block) -> Block:
    """Return a block that has a row per unit as one with a row per product."""
    if starts_with_index(block) and not block.grid.options.first_column:
        block.grid.warn(f"the first column is left out, as an index. Or use {option('first_column', 'names')}.")
        block = replace(block, cells=[line[1:] for line in block.cells], columns=block.columns[1:])
    return replace(block, cells=[list(line) for line in zip(*block.cells, strict=True)], flipped=True)


def has_row_per_unit(block: Block) -> tuple[bool, bool]:
    """Judge by the labels whether each row is a unit. Also return whether some labels say otherwise."""
    if block.grid.options.rows:
        return block.grid.options.rows == "units", False
    first = int(starts_with_index(block))
    top, side = block.cells[0][first + 1 : 50], [line[first] for line in block.cells[1:50]]
    corner = re.split(r"[/\\]", text(block.cells[0][first]))[0]

    def most(labels: list[Cell], test: Callable[[Cell], object]) -> bool:
        plain = [cell for cell in labels if not vocabulary.field_of(cell) and not vocabulary.is_total(cell)]
        return sum(bool(test(cell)) for cell in plain) * 2 > len(plain)

    def evidence(down: list[Cell], across: list[Cell]) -> int:
        fields = any(map(vocabulary.field_of, down))
        return 2 * most(down, vocabulary.names_unit) + 2 * most(across, vocabulary.names_product) + 2 * fields

    for_units = evidence(side or [corner], top) + vocabulary.heads_units(corner)
    for_products = evidence(top, side) + vocabulary.heads_products(corner)
    if not for_units and not for_products:
        return False, any(map(vocabulary.names_unit, side))
    return for_units > for_products, min(for_units, for_products) > 0 and abs(for_units - for_products) < 2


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
    headed = marked or (counts(top) and (block.flipped or text(corner) == "0"))
    if headed or (len(top) > 2 and (counts(top) or (is_label(corner) and len(rest) > 2 and counts(rest)))):
        taken, other = ("names", "times") if headed else ("times", "names")
        block.grid.warn(f"the {name.replace('_', ' ')} was read as {taken}. For {other}, use {option(name, other)}.")
    return headed


def wide_layout(block: Block) -> ColumnRoles:
    """Sort the columns of a block that has a row per product."""
    headed = has_headings(block)
    columns = columns_of(block, headed)
    listed = listed_units(block)
    layout = ColumnRoles(None, [])
    others = []
    for column in columns:
        if (meaning := vocabulary.field_of(column.heading)) and not _is_listed(column, listed):
            if meaning in layout.fields:
                raise InputError(f"{layout.fields[meaning].title} and {column.title} both give {meaning}. Keep one.")
            layout.fields[meaning] = column
        else:
            others.append(column)
    layout.names = _names(block, [column for column in others if not _is_listed(column, listed)], columns[0])
    others = [column for column in others if column is not layout.names]
    if listed:
        layout.units = in_listed_order(others, listed)
        return layout
    for column in others:
        if why := _why_no_unit(column, columns, layout.names, block):
            block.grid.warn(f"{column.title} is left out, as {why}. {_LIST_UNITS}")
        elif near := vocabulary.nearest_field(column.heading):
            raise InputError(
                f"the heading {column.title} is in doubt. If it gives {near}, write {near!r}. {_LIST_UNITS}"
            )
        else:
            layout.units.append(column)
    odd = [column for column in layout.units if not re.search(r"\d", text(column.heading))]
    stems = {re.sub(r"\d+", "", text(column.heading)) for column in layout.units if column not in odd}
    if odd and len(stems) == 1 and len(layout.units) >= 3 * len(odd) and not vocabulary.names_unit(odd[0].heading):
        block.grid.warn(f"{odd[0].title} was read as a unit. If it is none, use {option('units', 'A,B,C')}.")
    return layout


def listed_units(block: Block) -> list[str]:
    """Return the names in the option `units`."""
    given = block.grid.options.units or []
    return [text(name) for name in (given.split(",") if isinstance(given, str) else map(str, given))]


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
    spellings = text(column.heading).casefold(), vocabulary.heading_and_unit(column.heading)[0].casefold()
    return any(name.casefold() in spellings for name in listed)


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
    padded = any(re.match(r"0\d", cell) for cell in typed) and len(typed[0]) > 2
    longest = max(
        (len(re.split("[.,]", text(cell))[0]) for column in columns[1:] for cell in column.cells[:50]), default=0
    )
    are_names = not is_unit and (first.counts or odd_one_out or padded or min(map(len, typed)) > longest + 1)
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
    is_name = vocabulary.heads_products(column.heading) or word(column.heading) in vocabulary.INDEX - {"n", "line"}
    if vocabulary.is_no_unit(column.heading) or (is_name and names is not None):
        return "it holds no processing times"
    if vocabulary.names_unit(column.heading) or any(is_value(c) or re.match(r"\W*\d", text(c)) for c in column.cells):
        return None
    return "it holds text" if any(word(cell) not in vocabulary.MISSING for cell in column.cells) else None
