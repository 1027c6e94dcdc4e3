"""Which way round a table of times is: a row per product, or a row per unit."""

from collections.abc import Callable
from dataclasses import replace

from batchplant.tables import vocabulary
from batchplant.tables.block import Block
from batchplant.tables.cells import is_label, word
from batchplant.tables.columns import counts
from batchplant.tables.headings import Heading, corner_of, parse_heading
from batchplant.tables.options import option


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
