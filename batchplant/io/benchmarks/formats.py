"""The benchmark formats of the field, told apart by their content."""

import re

from batchplant.common.errors import InputError, shown
from batchplant.io.benchmarks.labelled import read_labelled
from batchplant.io.benchmarks.matrices import checked_sizes, numbered_plant, numbers_in, shaped, times_from_pairs
from batchplant.io.benchmarks.records import instance_name
from batchplant.io.benchmarks.sized import read_sized
from batchplant.io.source import Source
from batchplant.plant import Plant
from batchplant.tables.options import TableOptions

_TAILLARD_HEAD = re.compile(r"number of jobs\s*,\s*number of machines[^\n]*", re.IGNORECASE)
_ORLIB_HEAD = re.compile(r"^[ \t]*instance[ \t]+(\S+)[ \t]*$(?=\s*\+{3})", re.IGNORECASE | re.MULTILINE)
_SIZE_LINE = re.compile(r"^[ \t]*(\d{1,9})[ \t]+(\d{1,9})[ \t]*$", re.MULTILINE)


def read_instances(source: Source, text: str, options: TableOptions) -> dict[str, Plant] | None:
    """Return the instances of a benchmark file by name, or None if the text is in none of these formats."""
    if options.cells or options.separator:
        return None
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    if _TAILLARD_HEAD.search(text[:5000]):
        return _taillard(source, text)
    if _ORLIB_HEAD.search(text[:20_000]):
        return _orlib(text)
    if plant := read_labelled(source, text, options):
        return {source.stem: plant}
    return read_sized(source, text, options)


def _taillard(source: Source, text: str) -> dict[str, Plant]:
    """Read Taillard's files: a line of text, the sizes, ``processing times :`` and a row per unit, many times over."""
    plants: dict[str, Plant] = {}
    for number, part in enumerate(_TAILLARD_HEAD.split(text)[1:], 1):
        place = f"instance {number}"
        head = re.match(r"\s*(\d{1,9})\s+(\d{1,9})[\d\s]*processing times\s*:?", part, re.IGNORECASE)
        if head is None:
            raise InputError(f"{place} begins with {shown(part.strip())}. Give the sizes, then 'processing times :'.")
        products, units = checked_sizes(int(head[1]), int(head[2]))
        times = shaped(numbers_in(part[head.end() :], place), (units, products), place)
        plant = numbered_plant(f"{source.stem}-{number}", times.T)
        if (public := instance_name(plant)) and public not in plants:
            plant = plant.replace(name=public)
        plants[str(plant.name)] = plant
    return plants


def _orlib(text: str) -> dict[str, Plant]:
    """Read OR-Library's file: ``instance NAME``, the sizes, and a row of unit and time pairs for each product."""
    plants = {}
    parts = _ORLIB_HEAD.split(text)
    for name, part in zip(parts[1::2], parts[2::2], strict=True):
        place = f"instance {name}"
        if name in plants:
            raise InputError(f"{place} is a duplicate. Rename one.")
        if (sizes := _SIZE_LINE.search(part)) is None:
            raise InputError(f"{place} has no line with its two sizes. Add the numbers of products and units.")
        products, units = checked_sizes(int(sizes[1]), int(sizes[2]))
        numbers = numbers_in(part[sizes.end() :].split("+++")[0], place)
        plants[name] = numbered_plant(name, times_from_pairs(numbers, products, units, place))
    return plants
