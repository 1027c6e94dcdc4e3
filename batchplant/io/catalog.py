"""The built-in plants and networks."""

import csv
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from batchplant.plant import Plant

_PAPER_PLANTS = ("kim-cho-2.1", "kim-cho-2.2", "kim-cho-2.3", "ha-2003")
_OWN_PLANTS = ("resin-plant",)
NETWORK_NAMES = ("rework-plant", "psw-fig6")
_MODULUS = 2**31 - 1


def builtin_names() -> tuple[str, ...]:
    """Return the names of the built-in plants, each of which `read_plant` takes.

    Returns
    -------
    tuple of str
        The papers' examples, Taillard's ``ta001`` to ``ta120``, and ``resin-plant``.

    Examples
    --------
    >>> builtin_names()[2:5]
    ('kim-cho-2.3', 'ha-2003', 'ta001')
    """
    return (*_PAPER_PLANTS, *_taillard_seeds(), *_OWN_PLANTS)


def builtin_plant(name: str) -> Plant:
    """Return the plant with a name from `builtin_names`."""
    if name in _PAPER_PLANTS + _OWN_PLANTS:
        return Plant.from_dict(builtin_document(name))
    return Plant.from_times(taillard_times(*_taillard_seeds()[name]), name=name)


def builtin_document(name: str) -> dict[str, Any]:
    """Return the content of a packaged TOML file."""
    return tomllib.loads(_packaged(f"{name}.toml"))


def packaged_table(name: str) -> list[dict[str, str]]:
    """Return the rows of a packaged CSV file, without its comments."""
    return list(csv.DictReader(line for line in _packaged(name).splitlines() if not line.startswith("#")))


def caveat(plant: Plant) -> str | None:
    """Return what a reader of a built-in plant's results must be told, such as that some of its data is unknown.

    Parameters
    ----------
    plant
        Any plant. A built-in one is known by its content, and not by its name.

    Returns
    -------
    str or None
        A sentence or two, or None if there is nothing to tell.

    Examples
    --------
    >>> caveat(builtin_plant("ha-2003"))[:31]
    'Only the order 1-2-3-4 compares'
    """
    if plant.times.shape == (4, 6):
        example = builtin_plant("ha-2003")
        if (plant.products, plant.setups) == (example.products, example.setups):
            return (
                "Only the order 1-2-3-4 compares with Ha et al. (2003). The set-up times of all other pairs are "
                "unknown and stand at 0, which flatters every other order."
            )
    return None


def taillard_times(products: int, units: int, seed: int) -> list[list[int]]:
    """Return the times from Taillard's (1993) generator, a row per product. They are drawn unit by unit.

    >>> taillard_times(20, 5, seed=873654221)[0]
    [54, 79, 16, 66, 58]
    """
    draws = []
    for _ in range(products * units):
        seed = 16807 * seed % _MODULUS
        draws.append(1 + 99 * seed // _MODULUS)
    return [draws[product::products] for product in range(products)]


@cache
def _taillard_seeds() -> dict[str, tuple[int, int, int]]:
    rows = packaged_table("taillard.csv")
    return {row["instance"]: (int(row["products"]), int(row["units"]), int(row["seed"])) for row in rows}


def _packaged(name: str) -> str:
    return (files("batchplant.io") / "data" / name).read_text(encoding="utf-8")
