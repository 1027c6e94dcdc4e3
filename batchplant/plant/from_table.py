"""From the keys that any table gave to a plant, with warnings of what its author may not have meant."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from batchplant.common.errors import InputError, shown
from batchplant.plant.definition import AnyPlant, PlantDefinition
from batchplant.plant.options import built_plant, warn_of_table_slips
from batchplant.tables.cells import listing, word
from batchplant.tables.grid import Origin
from batchplant.tables.names import Names, stages_of
from batchplant.tables.options import TableOptions, option


def plant_from_table(kind: type[AnyPlant], origin: Origin, keys: Mapping[str, Any], options: TableOptions) -> AnyPlant:
    """Return the plant of a file's or a DataFrame's table."""
    options.column.refuse_unused()
    plant = built_plant(kind, without_idle_products(origin, keys), options)
    warn_of_table_slips(origin, plant, keys)
    _warn_of_free_units(origin, plant)
    warn_of_free_changeovers(origin, plant, lists_all=True)
    return plant


def without_idle_products(origin: Origin, plant: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of a plant without the products that have 0 batches, and without all that is only about them."""
    idle = [product["name"] for product in plant["products"] if product.get("batches") == 0]
    if not idle:
        return dict(plant)
    products = [product for product in plant["products"] if product.get("batches") != 0]
    if not products:
        raise InputError("every product has 0 batches. Give at least one product a batch.")
    origin.say(f"left out, with 0 batches: {listing(idle)}.")
    return with_products(plant, products, {name: [] for name in idle})


def with_products(
    plant: Mapping[str, Any], products: list[dict[str, Any]], names: Mapping[str, list[str]]
) -> dict[str, Any]:
    """Return the keys of a plant with other products. In set-ups and storage, each of the `names` becomes its list."""
    gone = names_and_families(plant["products"]).keys() - names_and_families(products).keys()

    def in_setups(name: str) -> dict[str, None]:
        return dict.fromkeys([*names.get(name, ()), *[name] * (name not in gone)])

    def in_storage(entry: Mapping[str, Any]) -> dict[str, Any]:
        kept = dict(entry)
        for key, value in entry.items():
            if isinstance(value, dict):
                kept[key] = {new: limit for name, limit in value.items() for new in names.get(name, [name])}
            elif key == "products":
                kept[key] = [new for name in value for new in names.get(name, [name])]
            elif key == "tanks":
                kept[key] = [group for group in map(in_storage, value) if group["products"]]
        return kept

    setups = [
        entry | {"from": before, "to": after}
        for entry in plant.get("setups", ())
        for before in in_setups(entry["from"])
        for after in in_setups(entry["to"])
    ]
    return {**plant, "products": products, "setups": setups, "storage": [*map(in_storage, plant.get("storage", ()))]}


def with_stages(origin: Origin, plant: Mapping[str, Any], stages: Mapping[str, list[str]]) -> dict[str, Any]:
    """Give a table of times its stages. A column may be for a unit, or for all units of a stage that have none.

    The columns give the order of the line, since a list of equipment is often sorted by name.
    """
    listed = [unit for units in stages.values() for unit in units]
    headings = [heading if heading in listed else Names(stages).find(heading) or heading for heading in plant["units"]]
    if twice := [unit for unit in dict.fromkeys(listed) if listed.count(unit) > 1]:
        raise InputError(f"the stages list {listing(twice)} twice. List each unit in exactly one stage.")
    labels = {unit: stage for stage, units in stages.items() for unit in units}
    for_stages = [heading for heading in headings if heading in stages and heading not in labels]
    column_of = {unit: headings.index(stage) for stage in for_stages for unit in stages[stage]}
    column_of |= {heading: column for column, heading in enumerate(headings) if heading not in for_stages}
    if unused := [unit for unit in listed if unit not in column_of]:
        loose = [heading for heading in column_of if heading not in labels]
        hint = f" No stage lists {listing(loose)}. Spell the names alike." if loose else ""
        origin.warn(f"the stages list {listing(unused)}, with no column of times, so they are left out.{hint}")
    if idle := [stage for stage in for_stages if headings.index(stage) not in column_of.values()]:
        origin.warn(f"the times under {listing(idle)} are left out, as each unit has a column of its own.")
    units = sorted(column_of, key=column_of.__getitem__)
    in_columns = list(dict.fromkeys(labels[unit] for unit in units if unit in labels))
    if in_columns != [stage for stage in stages if stage in in_columns]:
        origin.warn(f"the stages were put in the order of the columns of times: {listing(in_columns)}.")
    products = [p | {"processing": [p["processing"][column_of[unit]] for unit in units]} for p in plant["products"]]
    return {**plant, "units": units, "stages": stages_of(units, labels), "products": products}


def names_and_families(products: Sequence[Mapping[str, Any]]) -> dict[str, None]:
    """Return, in order, all that a set-up may name."""
    return dict.fromkeys(product[key] for key in ("name", "family") for product in products if key in product)


def unite_families(products: Sequence[dict[str, Any]], rows_of_setups: Sequence[Collection[str]] = ()) -> None:
    """Give each family its first spelling, unless a row of the set-ups has both spellings, and so tells them apart."""
    earlier = Names()
    for product in (product for product in products if "family" in product):
        first = earlier.spelling(product["family"])
        if not any(first in row and product["family"] in row for row in rows_of_setups):
            product["family"] = first


def warn_of_free_changeovers(file: Origin, plant: PlantDefinition, lists_all: bool) -> None:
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


def _warn_of_free_units(origin: Origin, plant: PlantDefinition) -> None:
    """Warn of a 0 beside a parallel unit that takes time. It seldom means a unit that takes none."""
    for stage in (stage for stage in plant.stages if len(stage.units) > 1):
        times = plant.times[:, [*map(plant.units.index, stage.units)]]
        if ((times == 0).any(axis=1) & (times > 0).any(axis=1)).any():
            origin.warn(
                f"in the stage {shown(stage.name)}, a batch will pick the unit where its time is 0. If 0 means that it "
                f"cannot use that unit, use {option('zeros', 'skip')}."
            )
