"""A plant's stages in a workbook: the sheets that list the units, and those of each stage."""

from collections.abc import Mapping, Sequence
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import listed_names, names_in, one_spelling, spelt, topic_of
from batchplant.io.writers import Rows
from batchplant.tables.cells import listing
from batchplant.tables.names import Names
from batchplant.tables.sheet import Form, Sheet
from batchplant.tables.stages import stages_of

_SHEETS = ("stages", "units", "equipment", "machines", "resources", "vessels")
_ALIASES = dict.fromkeys(("stage", "work centre", "work center"), "stage") | {"unit": "unit", "name": "unit"}
_STAGES, _UNITS = Form(_ALIASES, ("stage", "unit"), limits.UNITS), Form(_ALIASES, ("unit",), limits.UNITS)


def stage_rows(plant: Mapping[str, Any]) -> Rows:
    """Return the sheet, with a row for each stage."""
    return [["stage", "units"], *([spelt(s["name"]), listed_names(s["units"])] for s in plant.get("stages", ()))]


def lists_stages(book: Workbook, name: str) -> bool:
    """Whether a sheet has the name and the headings of a list of stages."""
    return topic_of(name) in _SHEETS and book.has_form(name, _STAGES)


def places_of(plant: Mapping[str, Any]) -> Names:
    """Return the names of a plant's units and stages."""
    return Names([*plant["units"], *(stage["name"] for stage in plant.get("stages", ()))])


def read_units(book: Workbook, name: str) -> list[str]:
    """Return the names on the sheet ``units``, which may also give each unit's stage."""
    sheet = Sheet.load(book.grid(name, whole=True), _UNITS, None).use()
    sheet.require(sheet.heading, sheet.keyed, "unit")
    units = [sheet.keyed["unit"].name(at) for at in range(len(sheet.body))]
    if len(set(units)) < len(units):
        raise InputError(f"sheet 'units': {shown(max(units, key=units.count))} is a duplicate. Rename one.")
    return units


def read_stages(book: Workbook, name: str, units: Sequence[str]) -> dict[str, list[str]]:
    """Return the units of each stage. A row has one unit or several, and with no stage it goes on with the last."""
    sheet = Sheet.load(book.grid(name, whole=True), _STAGES, None).use()
    stages: dict[str, list[str]] = {}
    stage, known, earlier = None, Names(units), Names()
    for at, row in enumerate(sheet.body):
        sheet.keyed["unit"].name(at)
        if stage is None or sheet.keyed["stage"].cells[at] != "":
            stage = one_spelling(book, sheet.keyed["stage"].name(at), earlier)
        else:
            sheet.grid.warn(f"row {row.number} names no stage, and was read as part of {shown(stage)} above it.")
        stages.setdefault(stage, []).extend(names_in(sheet.keyed["unit"].cells[at], known))
    return stages


def with_stages(book: Workbook, plant: Mapping[str, Any], stages: Mapping[str, list[str]]) -> dict[str, Any]:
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
        book.source.warn(f"the stages list {listing(unused)}, with no column of times, so they are left out.{hint}")
    if idle := [stage for stage in for_stages if headings.index(stage) not in column_of.values()]:
        book.source.warn(f"the times under {listing(idle)} are left out, as each unit has a column of its own.")
    units = sorted(column_of, key=column_of.__getitem__)
    in_columns = list(dict.fromkeys(labels[unit] for unit in units if unit in labels))
    if in_columns != [stage for stage in stages if stage in in_columns]:
        book.source.warn(f"the stages were put in the order of the columns of times: {listing(in_columns)}.")
    products = [p | {"processing": [p["processing"][column_of[unit]] for unit in units]} for p in plant["products"]]
    return {**plant, "units": units, "stages": stages_of(units, labels), "products": products}
