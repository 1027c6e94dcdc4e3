"""The field's benchmark formats, told apart by content: Taillard, OR-Library, VRF and two layouts with set-ups."""

import re
from itertools import islice

import numpy as np

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.io.benchmarks.records import instance_name
from batchplant.io.source import Source
from batchplant.plant import Plant
from batchplant.tables.options import TableOptions, option

_TAILLARD_HEAD = re.compile(r"number of jobs\s*,\s*number of machines[^\n]*", re.IGNORECASE)
_ORLIB_HEAD = re.compile(r"^[ \t]*instance[ \t]+(\S+)[ \t]*$(?=\s*\+{3})", re.IGNORECASE | re.MULTILINE)
_SIZE_LINE = re.compile(r"^[ \t]*(\d{1,9})[ \t]+(\d{1,9})[ \t]*$", re.MULTILINE)
_SIZES = re.compile(r"\s*(\d{1,9})\s+(\d{1,9})[ \t]*\n")
_SETUP_MARK = re.compile(r"\n[ \t]*SSD[ \t]*\n", re.IGNORECASE)


def read_instances(source: Source, text: str, options: TableOptions) -> dict[str, Plant] | None:
    """Return the instances of a benchmark file by name, or None if the text is in none of these formats."""
    if options.cells or options.separator:
        return None
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    if _TAILLARD_HEAD.search(text[:5000]):
        return _taillard(source, text)
    if _ORLIB_HEAD.search(text[:20_000]):
        return _orlib(text)
    text = re.sub(r"\A(?:[ \t]*(?:#[^\n]*)?\n)++", "", text)
    sizes = _SIZES.match(text)
    if sizes is None or not _begins_with_sizes(text, sizes):
        return None
    name = source.stem.removesuffix("_Gap")
    return {name: _sized(source, name, int(sizes[1]), int(sizes[2]), text[sizes.end() :], options)}


def _begins_with_sizes(text: str, sizes: re.Match[str]) -> bool:
    """Tell two sizes from the first row of a table of times on two units."""
    lines = (line[0].split() for line in re.finditer(r"\S[^\n]*", text[sizes.end() : sizes.end() + 1_000_000]))
    rows = list(islice(lines, int(sizes[1]) + 1))
    if not rows or not all(re.fullmatch(r"[\d.]+", word) for word in rows[0]):
        return False
    if len(sizes[0].strip().splitlines()) > 1:
        return len(rows[0]) > 1
    if len(rows[0]) != 2:
        return len(rows[0]) > 2 or (int(sizes[2]) == 1 and len(rows) == int(sizes[1]))
    return int(sizes[2]) == 2 and len(rows) == int(sizes[1])


def _sized(source: Source, name: str, products: int, units: int, body: str, options: TableOptions) -> Plant:
    """Read what follows the two sizes: pairs or plain times, and perhaps a set-up matrix for each unit."""
    _enforce_sizes(products, units)
    body, *marked = _SETUP_MARK.split(body, maxsplit=1)
    width = len(body.lstrip().split("\n", 1)[0].split())
    if marked or body.strip().count("\n") >= products * (units + 1) - 1:
        limits.SETUP_ENTRIES.enforce(products * products * units)
    numbers = _numbers(body, "the times")
    cells, setups = products * units, None
    if marked:
        matrices = _numbers(re.sub(r"[Mm]\d+", "", marked[0]), "the set-ups")
        setups = _shaped(matrices, (units, products, products), "the set-ups")
    if width == 2 * units and not (width == products and len(numbers) == cells):
        times = _from_pairs(numbers, products, units, "the times")
    elif len(numbers) > cells + products and not marked:
        _shaped(numbers, (products + products * products, units), "the times and set-ups")
        times, setups = numbers[:cells].reshape(products, units), numbers[cells:].reshape(units, products, products)
    else:
        by_unit = options.rows == "units" if options.rows else width == products != units
        times = _shaped(numbers, (units, products) if by_unit else (products, units), "the times")
        times = times.T if by_unit else times
        if products == units and not options.rows:
            source.warn(f"the times were read as a row per product. For the other way use {option('rows', 'units')}.")
        if units == 2 == width:
            source.warn(f"line 1 was read as the sizes. If it holds times, use {option('separator', 'space')}.")
    return _plant(name, times, setups)


def _taillard(source: Source, text: str) -> dict[str, Plant]:
    plants: dict[str, Plant] = {}
    for number, part in enumerate(_TAILLARD_HEAD.split(text)[1:], 1):
        place = f"instance {number}"
        head = re.match(r"\s*(\d{1,9})\s+(\d{1,9})[\d\s]*processing times\s*:?", part, re.IGNORECASE)
        if head is None:
            raise InputError(f"{place} begins with {shown(part.strip())}. Give the sizes, then 'processing times :'.")
        products, units = _enforce_sizes(int(head[1]), int(head[2]))
        times = _shaped(_numbers(part[head.end() :], place), (units, products), place)
        plant = _plant(f"{source.stem}-{number}", times.T)
        if (public := instance_name(plant)) and public not in plants:
            plant = plant.replace(name=public)
        plants[str(plant.name)] = plant
    return plants


def _orlib(text: str) -> dict[str, Plant]:
    plants = {}
    parts = _ORLIB_HEAD.split(text)
    for name, part in zip(parts[1::2], parts[2::2], strict=True):
        place = f"instance {name}"
        if name in plants:
            raise InputError(f"{place} is a duplicate. Rename one.")
        if (sizes := _SIZE_LINE.search(part)) is None:
            raise InputError(f"{place} has no line with its two sizes. Add the numbers of products and units.")
        products, units = _enforce_sizes(int(sizes[1]), int(sizes[2]))
        numbers = _numbers(part[sizes.end() :].split("+++")[0], place)
        plants[name] = _plant(name, _from_pairs(numbers, products, units, place))
    return plants


def _enforce_sizes(products: int, units: int) -> tuple[int, int]:
    limits.BATCHES.enforce(products)
    limits.UNITS.enforce(units)
    if not products or not units:
        raise InputError(f"the sizes are {products} products and {units} units. Give at least one of each.")
    return products, units


def _numbers(text: str, place: str) -> np.ndarray:
    # Line by line, since a list of every word would take thirty times the memory of the text.
    rows = [np.empty(0)]
    for line in re.finditer(r"\S[^\n]*", text):
        words = line[0].split()
        try:
            rows.append(np.array(words, dtype=float))
        except ValueError:
            word = next((word for word in words if not re.fullmatch(r"\d+\.?\d*", word)), line[0])
            raise InputError(f"{place}, row {len(rows)}: {shown(word)} is not a number. Correct it.") from None
    return np.concatenate(rows)


def _shaped(numbers: np.ndarray, shape: tuple[int, ...], place: str) -> np.ndarray:
    if len(numbers) != (wanted := int(np.prod(shape))):
        raise InputError(
            f"{place}: there are {len(numbers):,} numbers, but the sizes at the top call for {wanted:,}. "
            "Correct the sizes, or get the whole file again."
        )
    return numbers.reshape(shape)


def _from_pairs(numbers: np.ndarray, products: int, units: int, place: str) -> np.ndarray:
    pairs = _shaped(numbers, (products, units, 2), place)
    route = np.arange(units) + (pairs[0, 0, 0] == 1)
    for product in np.flatnonzero((pairs[:, :, 0] != route).any(axis=1))[:1]:
        visits = " ".join(f"{unit:g}" for unit in pairs[product, :, 0])
        raise InputError(
            f"{place}: product {product + 1} visits the units {shown(visits)}. Give a flowshop, "
            "in which every product passes all units in line order."
        )
    return pairs[:, :, 1]


def _plant(name: str, times: np.ndarray, setups: np.ndarray | None = None) -> Plant:
    plant = Plant.from_times(times, name=name)
    if setups is None:
        return plant
    names = plant.product_names
    entries = [
        {"from": names[before], "to": names[after], "time": setups[:, before, after].tolist()}
        for before, after in np.argwhere(setups.any(axis=0)).tolist()
    ]
    return plant.replace(setups=entries)
