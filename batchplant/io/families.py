"""Slips in the names of families, which would make changeovers free without anyone noticing."""

from collections.abc import Collection, Sequence
from typing import Any

from batchplant.common.errors import shown
from batchplant.plant import Plant
from batchplant.tables.cells import listing, word
from batchplant.tables.grid import Origin
from batchplant.tables.names import Names


def unite_families(products: Sequence[dict[str, Any]], rows_of_setups: Sequence[Collection[str]] = ()) -> None:
    """Give each family its first spelling, unless a row of the set-ups has both spellings, and so tells them apart."""
    earlier = Names()
    for product in (product for product in products if "family" in product):
        first = earlier.spelling(product["family"])
        if not any(first in row and product["family"] in row for row in rows_of_setups):
            product["family"] = first


def warn_of_free_changeovers(file: Origin, plant: Plant, lists_all: bool) -> None:
    """Warn of families that are spelt nearly alike, and of families and products that no set-up covers.

    A matrix `lists_all` products, so one that it lacks is suspect. A list in TOML or JSON leaves out what is 0.
    """
    families = dict.fromkeys(product.family for product in plant.products if product.family)
    spellings: dict[str, str] = {}
    for family in families:
        if (first := spellings.setdefault(word(family) or family, family)) != family:
            file.warn(
                f"{shown(first)} and {shown(family)} are read as two families. If they are one, spell them alike."
            )
    named = {name for setup in plant.setups for name in (setup.from_, setup.to)}
    if not named:
        return
    covered = [family for family in families if family in named]
    free = [product for product in plant.products if product.name not in named and product.family not in named]
    if uncovered := list(dict.fromkeys(product.family for product in free if product.family)):
        hint = f" The set-ups are for {listing(covered)}." if covered else ""
        file.warn(
            f"no set-up covers the {'family' if len(uncovered) == 1 else 'families'} {listing(uncovered, 100)}, so "
            f"those changeovers take no time.{hint} Correct the name, or give a set-up of 0."
        )
    if (lists_all or covered) and (loose := [product.name for product in free if not product.family]):
        file.warn(
            f"no set-up covers {listing(loose)}, so those changeovers take no time. "
            "Give each a family or a set-up, which may be 0."
        )
