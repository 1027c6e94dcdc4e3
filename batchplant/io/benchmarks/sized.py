"""Benchmark files of bare numbers: two sizes, then the times, and perhaps due dates, set-ups or parallel units.

The sizes stand on one line or on two. The lengths of the lines after them tell what those hold.
"""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from batchplant.common import limits
from batchplant.common.errors import InputError
from batchplant.io.benchmarks.matrices import (
    checked_sizes,
    in_stages,
    numbered_plant,
    numbers_in,
    shaped,
    times_from_pairs,
    warn_of_rows,
)
from batchplant.io.benchmarks.records import instance_name
from batchplant.io.source import Source
from batchplant.plant import Plant
from batchplant.tables.options import TableOptions, option

# Ruiz's files go on with set-ups after "SSD", and with dates and weights after "Reldue".
_SECTION = re.compile(r"^[ \t]*(SSD|Reldue)[ \t]*$", re.IGNORECASE | re.MULTILINE)
# Taillard's sizes are followed by a seed and two bounds.
_MOST_IN_HEAD = 5


class _Head(NamedTuple):
    """The sizes in the order of the file, the numbers that follow on their line, and how many lines they take."""

    first: int
    second: int
    extras: list[str]
    lines: int


def read_sized(source: Source, text: str, options: TableOptions) -> dict[str, Plant] | None:
    """Return the instances of a file that begins with its sizes, or None if it does not."""
    top = _filled_lines(text[:20_000])
    title = len(list(takewhile(lambda line: line.lstrip()[0].isalpha(), top[:3])))
    if not _head(top, title):
        return None
    times, *rest = _SECTION.split(text)
    sections = {mark.casefold(): content for mark, content in zip(rest[::2], rest[1::2], strict=True)}
    lines, name = _filled_lines(times)[title:], source.stem.removesuffix("_Gap")
    if not title and (plant := _with_unrelated_units(name, lines, sections)):
        return {name: plant}
    parts = [] if sections else _instances(lines)
    # Text above may as well be a table's headings, so below it only sizes that fit exactly count as such.
    if title and not (parts and (parts[0][0].extras or _width(parts[0][1][0]) != _width(lines[0]))):
        return None
    if len(parts) > 1 and _are_sizes(*parts[0], has_sections=False):
        names = (f"{name}-{number}" for number in range(1, len(parts) + 1))
        return {name: _plant(source, name, *part, {}, options) for name, part in zip(names, parts, strict=True)}
    head = _head(lines, 0)
    if head is None or not _are_sizes(head, lines[head.lines :], bool(sections)):
        return None
    if len(sections) * 2 < len(rest):
        raise InputError("it has 'SSD' or 'Reldue' twice. Give one such instance to a file.")
    return {name: _plant(source, name, head, lines[head.lines :], sections, options)}


def _filled_lines(text: str) -> list[str]:
    return [line for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")]


def _width(line: str) -> int:
    return len(line.split(None, 2 * limits.BATCHES.most))


def _head(lines: Sequence[str], at: int) -> _Head | None:
    words = lines[at].split(None, _MOST_IN_HEAD) if at < len(lines) else []
    height = 2 if len(words) == 1 and at + 1 < len(lines) and _width(lines[at + 1]) == 1 else 1
    words += lines[at + 1].split() if height == 2 else []
    if not 2 <= len(words) <= _MOST_IN_HEAD or not all(word.isdecimal() and len(word) < 12 for word in words):
        return None
    return _Head(int(words[0]), int(words[1]), words[2:], height)


def _height(head: _Head, lines: Sequence[str], at: int) -> int | None:
    """Return how many lines from `at` on make a whole matrix of these sizes, in either order or after due dates."""
    first, second = head.first, head.second
    if not 0 < first <= limits.BATCHES.most or not 0 < second <= limits.BATCHES.most:
        return None
    widths = [_width(line) for line in lines[at : at + max(first + 1, second)]]
    shapes = [second] * first, [2 * second] * first, [first] * second, [first] + [second] * first
    return next((len(shape) for shape in shapes if widths[: len(shape)] == shape), None)


def _instances(lines: Sequence[str]) -> list[tuple[_Head, Sequence[str]]]:
    """Cut a file into whole instances whose heads are alike. Return none unless that uses every line."""
    parts: list[tuple[_Head, Sequence[str]]] = []
    at = 0
    while at < len(lines):
        head = _head(lines, at)
        height = head and head.first * head.second > 2 and _height(head, lines, at + head.lines)
        if (
            not head
            or not height
            or (parts and (head.lines, len(head.extras)) != (parts[0][0].lines, len(parts[0][0].extras)))
        ):
            return []
        at += head.lines + height
        parts.append((head, lines[at - height : at]))
    return parts


def _are_sizes(head: _Head, body: Sequence[str], has_sections: bool) -> bool:
    """Tell the sizes from the first row of a plain table of times."""
    if not body or not all(word.replace(".", "").isdecimal() for word in body[0].split(None, 1000)[:1000]):
        return False
    width, is_whole = _width(body[0]), _height(head, body, 0) == len(body)
    if head.extras:
        # The third number is a seed or a bound, and so is larger than any time.
        is_table = all(_width(line) == 2 + len(head.extras) for line in body[:50])
        return is_whole and (
            not is_table or max(map(int, head.extras)) > numbers_in("\n".join(body), "the times").max()
        )
    if head.lines == 2:
        return width > 1
    if width == 2 and not has_sections:
        return is_whole or (head.second == 2 and len(body) > 2 and _width(body[-1]) == head.first > 2)
    return width > 1 or (head.second == 1 and len(body) == head.first)


def _plant(
    source: Source, name: str, head: _Head, body: Sequence[str], sections: dict[str, str], options: TableOptions
) -> Plant:
    products, units = head.first, head.second
    if options.rows not in ("products", "units"):
        checked_sizes(products, units)
    if "ssd" in sections or len(body) >= products * (units + 1):
        limits.SETUP_ENTRIES.enforce(products * products * units)
    if not sections and (staged := _with_parallel_units(source, name, head, body, options)):
        return staged
    fields: dict[str, np.ndarray] = {}
    if (
        len(body) == products + 1
        and all(_width(line) == units for line in body[1:])
        and (_width(body[0]) in (products, units))
    ):
        if _width(body[0]) != units or products == units:
            fields["due"] = _due_dates(source, head, body[0])
            body = body[1:]
        else:
            raise InputError(
                f"the line after the sizes has {units} numbers, and {products} rows follow it. They cannot be the "
                "numbers of units in each stage. If they are times, correct the sizes."
            )
    numbers, cells, setups = numbers_in("\n".join(body), "the times"), products * units, None
    is_pairs = _width(body[0]) == 2 * units and len(numbers) <= 2 * cells + 2 * units
    if len(numbers) > cells + products and not sections and not is_pairs:
        shaped(numbers, (products + products * products, units), "the times and set-ups")
        numbers, setups = numbers[:cells], numbers[cells:].reshape(units, products, products)
    times = _times(
        source, head, numbers, _width(body[0]), options, is_plain=not (sections or fields) and setups is None
    )
    if "ssd" in sections:
        setups = _setups(sections["ssd"], products, units)
    if "reldue" in sections:
        release, due, earliness, weight = shaped(numbers_in(sections["reldue"], "Reldue"), (products, 4), "Reldue").T
        fields = {"release": release, "due": due, "weight": weight}
        if (earliness > 0).any():
            source.warn("the third column of 'Reldue', the weights of earliness, is left out. No objective uses them.")
    if times.shape != (products, units) and (fields or setups is not None):
        raise InputError(f"its dates or set-ups are for {products} products, and not {len(times)}. Leave out --rows.")
    return numbered_plant(name, times, setups, **fields)


def _with_parallel_units(
    source: Source, name: str, head: _Head, body: Sequence[str], options: TableOptions
) -> Plant | None:
    """Read a file whose first line counts the units of each stage. Return None if it has no such line.

    Naderi gives the sizes on two lines and a row per product. Carlier and Néron use one line, and a row per stage.
    """
    products, stages = head.first, head.second
    shape = len(body) - 1, _width(body[-1])
    if _width(body[0]) != stages or shape not in ((products, stages), (stages, products)) or head.extras:
        return None
    counts = numbers_in(body[0], "the units of each stage")
    is_square = products == stages  # the line may then hold due dates
    if (counts % 1).any() or counts.min() < 1 or counts.max() > (9 if is_square else max(9, products)):
        return None
    by_stage = (options.rows == "units" if options.rows else head.lines == 1) if is_square else shape[0] == stages
    matrix = shaped(numbers_in("\n".join(body[1:]), "the times"), shape, "the times")
    limits.UNITS.enforce(sum(sizes := counts.astype(int).tolist()))
    plant = in_stages(numbered_plant(name, np.repeat(matrix.T if by_stage else matrix, sizes, axis=1)), sizes)
    if (is_square or by_stage != (head.lines == 1)) and not instance_name(plant):
        source.warn("the line after the sizes was read as the units of each stage. If it is not, add headings.")
        if is_square and not options.rows:
            warn_of_rows(source, by_stage)
    return plant


def _with_unrelated_units(name: str, lines: Sequence[str], sections: dict[str, str]) -> Plant | None:
    """Read Vallada and Ruiz's file of parallel units that each have their own times. Return None for any other.

    The sizes count products and units, and perhaps stages. The next line counts the units of each stage, pairs follow.
    """
    head = _head(lines, 0)
    if not head or len(lines) != head.lines + 1 + head.first or sections.keys() - {"ssd"}:
        return None
    counts = [int(word) if word.isdecimal() and len(word) < 9 else 0 for word in lines[head.lines].split()]
    if not all(counts) or sum(counts) != head.second or _width(lines[-1]) != 2 * head.second:
        return None
    products, units = checked_sizes(head.first, head.second)
    times = times_from_pairs(numbers_in("\n".join(lines[-products:]), "the times"), products, units, "the times")
    setups = _setups(sections["ssd"], products, units) if sections else None
    return in_stages(numbered_plant(name, np.where(times == -1, None, times), setups), counts)  # type: ignore[call-overload]


def _setups(section: str, products: int, units: int) -> np.ndarray:
    limits.SETUP_ENTRIES.enforce(products * products * units)
    matrices = numbers_in(re.sub(r"[Mm]\d+", "", section), "the set-ups")
    return shaped(matrices, (units, products, products), "the set-ups")


def _due_dates(source: Source, head: _Head, line: str) -> np.ndarray:
    """Read the line of due dates that the tardiness instances of Vallada, Ruiz and Minella have above the times."""
    dates = numbers_in(line, "the due dates")
    if head.first == head.second or head.lines == 1:
        source.warn("the line after the sizes was read as due dates. If it is not, use a table with headings.")
    return dates


def _times(
    source: Source, head: _Head, numbers: np.ndarray, width: int, options: TableOptions, is_plain: bool
) -> np.ndarray:
    """Return a row per product. The lines of the file are kept as rows, whichever size comes first."""
    products, units = head.first, head.second
    if width == 2 * units and not (width == products and len(numbers) == products * units):
        return times_from_pairs(numbers, products, units, "the times")
    is_wrapped = width not in (products, units)
    by_unit = options.rows == "units" if is_wrapped else width == products != units
    matrix = shaped(numbers, (units, products) if by_unit else (products, units), "the times")
    if options.rows in ("products", "units"):
        by_unit = options.rows == "units"
    elif products == units:
        by_unit = bool(head.extras)  # as Taillard has it
    times = matrix.T if by_unit else matrix
    checked_sizes(*times.shape)
    # Some files give the number of units first. With fewer products than units, that is likely.
    if not options.rows and (is_wrapped or (products <= units and is_plain)):
        warn_of_rows(source, by_unit)
    if head.extras:
        source.warn(
            f"the line of the sizes goes on with {' '.join(head.extras)}, which were left out as a seed and bounds."
        )
    if width == 2 + len(head.extras) and head.lines == 1 and is_plain:
        source.warn(f"line 1 was read as the sizes. If it holds times, use {option('separator', 'space')}.")
    return times
