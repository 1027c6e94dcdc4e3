"""Finding the first table among titles, notes, blank lines and other tables."""

from __future__ import annotations

from itertools import dropwhile, groupby, pairwise
from statistics import median_high

from batchplant.common.errors import InputError
from batchplant.tables import vocabulary
from batchplant.tables.block import Block, gives_units
from batchplant.tables.cells import Cell, is_label, is_value, text, word
from batchplant.tables.grid import Grid, Row
from batchplant.tables.headings import field_of, heads_names, parse_heading

_LOOK_AHEAD = 30


def locate(grid: Grid, most: int | None = None) -> Block | None:
    """Return the first table in the first `most` rows, or None where no cell has a value."""
    rows = grid.rows(most)
    if grid.options.cells:
        return _block(grid, rows) if rows else None
    rows = _first_table_across(rows)
    start = _first_body_row(rows)
    if start is None:
        return None
    while start > 1 and _lacks_its_numbers(rows[start - 1], rows[max(0, start - 4) : start - 1]):
        start -= 1
    heading = _heading(rows[:start], rows[start], grid)
    body = _body(rows[start:], heading)
    return _block(grid, _first_table_across([heading, *body] if heading else body))


def table_of_text(grid: Grid) -> Block | None:
    """Return the table of a grid that has no values. It starts at the first row of full width."""
    rows = grid.rows()
    widest = max((row.filled for row in rows), default=0)
    rows = list(dropwhile(lambda row: row.filled < widest, rows))
    return _block(grid, rows) if len(rows) > 1 else None


def no_table() -> InputError:
    """Return the error for a file in which `locate` finds nothing."""
    return InputError(
        "no table of numbers was found. Give a row of headings with rows of numbers below it. "
        "If there is one, the option --separator names what separates its cells, and --sheet names its sheet."
    )


def _block(grid: Grid, rows: list[Row]) -> Block:
    columns = _used_columns(rows)
    width = columns[-1] + 1
    cells = [row.cells if len(row.cells) == width else row.cells + [""] * (width - len(row.cells)) for row in rows]
    if len(columns) < width:
        cells = [[line[column] for column in columns] for line in cells]
    return Block(grid, cells, [row.number for row in rows], columns)


def _used_columns(rows: list[Row]) -> list[int]:
    unseen = set(range(width := max((len(row.cells) for row in rows), default=0)))
    for row in rows:
        if not unseen:
            break
        unseen = {column for column in unseen if row.cell(column) == ""}
    return [column for column in range(width) if column not in unseen]


def _has_value(row: Row) -> bool:
    return any(map(is_value, row.cells))


def _first_table_across(rows: list[Row]) -> list[Row]:
    """Blank out what stands beside the first table. A blank column may also be a mere spacer within it."""
    sample = [row for row in rows[:300] if row.filled > 1]
    used = enumerate(_used_columns(sample))
    groups = [[column for _, column in run] for _, run in groupby(used, lambda pair: pair[1] - pair[0])]
    if len(groups) < 2:
        return rows
    table = groups[0]
    for group in groups[1:]:
        if _continues(sample, table, group):
            table = table + group
        elif sum(any(is_value(row.cell(column)) for column in table) for row in sample) < min(2, len(sample) - 1):
            table = group
        else:
            break
    if table[0] == groups[0][0] and table[-1] == groups[-1][-1]:
        return rows
    margin: list[Cell] = [""] * table[0]
    cut = (Row(row.number, margin + row.cells[table[0] : table[-1] + 1]) for row in rows)
    return [row for row in cut if row.filled]


def _continues(sample: list[Row], table: list[int], group: list[int]) -> bool:
    left = [[row.cell(column) for column in table] for row in sample]
    right = [[row.cell(column) for column in group] for row in sample]
    in_left, in_right = ({n for n, line in enumerate(side) if line.count("") < len(line)} for side in (left, right))
    top = min(in_right)
    headings = {word(cell) for cell in right[top] if is_label(cell)}
    if len(table) > 1 and headings & {word(cell) for cell in left[top]}:
        return False
    if field_of(right[top][0]) and in_right <= in_left:
        return True
    labelled = len(group) > 1 and sum(is_label(right[n][0]) for n in in_right) > max(1, len(in_right) / 2)
    if labelled and len(table) > 1 and any(is_value(cell) for line in left for cell in line):
        return False
    return len(in_left & in_right) * 3 >= len(in_left | in_right) * 2


def _first_body_row(rows: list[Row]) -> int | None:
    return next((index for index, row in enumerate(rows) if _has_value(row) and not _is_title(rows, index)), None)


def _is_title(rows: list[Row], index: int) -> bool:
    """Whether a row with a value stands above the table, as ``Week, 12`` does."""
    row, ahead = rows[index], rows[index + 1 : index + _LOOK_AHEAD]
    above = rows[index - 1].filled if index else 0
    if above >= row.filled > 2 and not _has_value(rows[index - 1]):
        return False
    widest, previous = row.filled, row
    for later, after in pairwise(ahead):
        starts_wider_table = later.filled > widest and row.filled < 3
        stands_alone = previous is row and not _is_heading(row)
        if _is_heading(later) and _has_value(after) and (starts_wider_table or stands_alone):
            return True
        if starts_wider_table and later.number > previous.number + 1 and above < later.filled - 1:
            return True
        widest, previous = max(widest, later.filled), later
    return index == 0 and row.filled == 1 and bool(ahead) and median_high(later.filled for later in ahead) > 2


def _is_heading(row: Row) -> bool:
    labels = [cell for cell in row.cells if cell != ""]
    if len(labels) < 2 or (field_of(labels[0]) and not any(map(heads_names, labels))):
        return False
    if heads_names(labels[0]):
        return True
    return not _has_value(row) and not any(word(cell) in vocabulary.MISSING for cell in labels[1:] if cell != "X")


def _lacks_its_numbers(row: Row, above: list[Row]) -> bool:
    """Whether a row of text is the body's first, as in ``Resin, n/a, n/a``. It must not pass as the heading."""
    if _has_value(row) or row.cells[0] == "" or heads_names(row.cells[0]) or gives_units(row):
        return False
    if any(parse_heading(cell).is_like_a_unit for cell in row.cells[2:]) or any(map(field_of, row.cells[1:])):
        return False
    looks_like_data = row.filled == 1 or any(word(cell) in vocabulary.MISSING for cell in row.cells[1:] if cell != "")
    return any(
        upper.filled >= max(2, row.filled) and (heads_names(upper.cells[0]) or (looks_like_data and upper.filled > 2))
        for upper in above
        if not _has_value(upper)
    )


def _heading(above: list[Row], first: Row, grid: Grid) -> Row | None:
    """Return the heading of the body that starts at `first`, put together from up to three rows."""
    if not above or (_is_heading(first) and above[-1].filled < first.filled - 1):
        return None
    heading, *upper = reversed(above[-3:])
    if upper and gives_units(heading):
        under, heading = heading, upper.pop(0)
        heading = Row(heading.number, [_with_mark(cell, under.cell(at)) for at, cell in enumerate(heading.cells)])
    elif heading.filled == 1 and upper and heads_names(heading.cells[0]) and upper[0].filled > 1:
        # A pivot table names what is listed across, and below that what is listed down.
        heading = Row(upper[0].number, [heading.cells[0], *upper.pop(0).cells[1:]])
    if upper and upper[0].filled > 1 and upper[0].number + 1 == heading.number and not _has_value(upper[0]):
        # Cells that are merged downwards keep their text in the upper row.
        width = range(max(len(heading.cells), len(first.cells)))
        heading = Row(heading.number, [heading.cell(n) if heading.cell(n) != "" else upper[0].cell(n) for n in width])
    if _has_value(heading) or (heading.filled * 2 < first.filled or heading.filled == 1 < first.filled - 1):
        return None
    if grid.separator == " " and heading.filled not in (first.filled, first.filled - 1):
        grid.warn(f"{grid.place(heading.number)} was taken as a title. If it has headings, put each in quotes.")
        return None
    lacks_corner = len(heading.cells) == heading.filled == len(first.cells) - 1 and grid.separator is not None
    if lacks_corner and not heads_names(heading.cells[0]) and _is_row_name(first.cells[0], grid):
        return Row(heading.number, ["", *heading.cells])
    return heading


def _with_mark(heading: Cell, mark: Cell) -> Cell:
    """Join a heading and what stands below it, if that tells what its column is measured in."""
    old, new = parse_heading(heading), parse_heading(f"{text(heading)} ({text(mark).strip('()[]')})")
    return new.typed if new.unit not in (None, old.unit) or new.role in ("rate", "measure") else heading


def _is_row_name(cell: Cell, grid: Grid) -> bool:
    """Whether an extra first cell names its row, as R writes it, and does not come from a decimal comma."""
    return grid.separator != "," or text(cell) == "1" or (is_label(cell) and grid.quoted)


def _body(rows: list[Row], heading: Row | None) -> list[Row]:
    """Return the rows up to the next table or the closing notes."""
    body = [rows[0]]
    for index, row in enumerate(rows[1:], 1):
        after_gap = row.number > rows[index - 1].number + 1
        if _has_value(row):
            is_footer = row.filled <= 2 < rows[0].filled - 1 and (after_gap or _is_note(row))
            if is_footer and all(later.filled <= 2 for later in rows[index : index + _LOOK_AHEAD]):
                break
            corners = row.cells[0], (heading or rows[0]).cell(0)
            if after_gap and _is_heading(row) and len({parse_heading(cell).words for cell in corners}) == 1:
                break
        elif heading and row.cells == heading.cells:
            following = rows[index + 1 : index + 2]
            if after_gap and following and any(_label(following[0]) == _label(known) for known in body[:1000]):
                break
            continue  # the heading again, as at the top of a printed page
        else:
            ahead = rows[index : index + 4]
            if after_gap and any(map(_is_heading, ahead[:2])):
                break
            if (after_gap or _is_note(row)) and row.filled <= 2 and not any(map(_has_value, ahead)):
                break
        body.append(row)
    return body


def _label(row: Row) -> Cell:
    return next(cell for cell in row.cells if cell != "")


def _is_note(row: Row) -> bool:
    first = text(_label(row))
    return is_label(first) and (":" in first or first.startswith(("*", "(")) or len(first.split()) > 2)
