"""What all benchmark formats share: from runs of numbers to a plant."""

import numpy as np

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.io.source import Source
from batchplant.plant import Plant
from batchplant.plant.parallel import copy_names
from batchplant.tables.options import option


def checked_sizes(products: int, units: int) -> tuple[int, int]:
    """Return the numbers of products and units, if they are within the limits."""
    limits.BATCHES.enforce(products)
    limits.UNITS.enforce(units)
    if not products or not units:
        raise InputError(f"the sizes are {products} products and {units} units. Give at least one of each.")
    return products, units


def numbers_in(text: str, place: str) -> np.ndarray:
    """Return all the numbers in a text, in order."""
    # Line by line, since a list of every word would take thirty times the memory of the text.
    rows = [np.empty(0)]
    for line in filter(str.strip, text.split("\n")):
        words = line.split()
        try:
            rows.append(np.array(words, dtype=float))
        except ValueError:
            word = next((word for word in words if not word.replace(".", "", 1).isdecimal()), line)
            raise InputError(f"{place}, row {len(rows)}: {shown(word)} is not a number. Correct it.") from None
    return np.concatenate(rows)


def shaped(numbers: np.ndarray, shape: tuple[int, ...], place: str) -> np.ndarray:
    """Return the numbers in the shape that the file's sizes call for."""
    if len(numbers) != (wanted := int(np.prod(shape))):
        raise InputError(
            f"{place}: there are {len(numbers):,} numbers, but the sizes at the top call for {wanted:,}. "
            "Correct the sizes, or get the whole file again."
        )
    return numbers.reshape(shape)


def times_from_pairs(numbers: np.ndarray, products: int, units: int, place: str) -> np.ndarray:
    """Return the times from a row per product of unit and time pairs. A job shop is refused."""
    pairs = shaped(numbers, (products, units, 2), place)
    route = np.arange(units) + (pairs[0, 0, 0] == 1)
    for product in np.flatnonzero((pairs[:, :, 0] != route).any(axis=1))[:1]:
        visits = " ".join(f"{unit:g}" for unit in pairs[product, :, 0])
        raise InputError(
            f"{place}: product {product + 1} visits the units {shown(visits)}. Give a flowshop, "
            "in which every product passes all units in line order."
        )
    return pairs[:, :, 1]


def warn_of_rows(source: Source, by_unit: bool) -> None:
    """Say which way round the times were read, where the file leaves that open."""
    this, other = ("unit", "products") if by_unit else ("product", "units")
    source.warn(f"the times were read as a row per {this}. For the other way, use {option('rows', other)}.")


def in_stages(plant: Plant, counts: list[int]) -> Plant:
    """Return the plant with its units in stages of these sizes, and named after them."""
    stages = [{"name": f"S{stage}", "units": copy_names(f"S{stage}", count)} for stage, count in enumerate(counts, 1)]
    return plant.replace(units=[unit for stage in stages for unit in stage["units"]], stages=stages)


def numbered_plant(name: str, times: np.ndarray, setups: np.ndarray | None = None, **fields: np.ndarray) -> Plant:
    """Build a plant whose products and units are numbered.

    `setups` has a matrix for each unit. Each of the `fields` has a value for each product, where -1 means none.
    """
    plant = Plant.from_times(times, name=name)
    if fields:
        given = (
            {key: value for key, value in zip(fields, row, strict=True) if value != -1}
            for row in zip(*(values.tolist() for values in fields.values()), strict=True)
        )
        plant = plant.replace(products=[dict(old) | keys for old, keys in zip(plant.products, given, strict=True)])
    if setups is None:
        return plant
    names = plant.product_names
    entries = [
        {"from": names[before], "to": names[after], "time": setups[:, before, after].tolist()}
        for before, after in np.argwhere(setups.any(axis=0)).tolist()
    ]
    return plant.replace(setups=entries)
