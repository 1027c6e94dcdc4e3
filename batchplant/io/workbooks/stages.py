"""A plant's stages in a workbook: a sheet that lists the units of each."""

from collections.abc import Mapping
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import key_in, listed_names, names_in, open_sheet, spelt, topic_of
from batchplant.io.writers import Rows
from batchplant.tables import vocabulary
from batchplant.tables.cells import Cell, listing
from batchplant.tables.stages import stages_of

_SHEETS = ("stages", "units", "equipment", "machines", "resources", "vessels")
_STAGE_HEADINGS = ("stage", "step", "operation", "process", "process_step", "work_centre", "work_center")


def stage_rows(plant: Mapping[str, Any]) -> Rows:
    """Return the sheet, with a row for each stage."""
    return [["stage", "units"], *([spelt(s["name"]), listed_names(s["units"])] for s in plant.get("stages", ()))]


def lists_stages(book: Workbook, name: str) -> bool:
    """Whether a sheet has the name and the headings of a list of stages."""
    return topic_of(name) in _SHEETS and book.has_headings(name, stage_or_unit, {"stage", "unit"})


def stage_or_unit(heading: Cell) -> str | None:
    """Return which of the two a heading stands for."""
    if key_in(heading) in _STAGE_HEADINGS:
        return "stage"
    return "unit" if key_in(heading) == "name" or (key_in(heading) and vocabulary.heads_units(heading)) else None


def read_stages(book: Workbook, name: str) -> dict[str, list[str]]:
    """Return the units of each stage. A row has one unit or several, and with no stage it goes on with the last."""
    sheet = open_sheet(book, name, stage_or_unit, None, limits.UNITS)
    columns = sheet.columns(stage_or_unit, None)
    stages: dict[str, list[str]] = {}
    stage = None
    for row in sheet.body:
        sheet.name(row, columns["unit"])
        if stage is None or row.cell(columns["stage"]) != "":
            stage = sheet.name(row, columns["stage"])
        else:
            sheet.grid.warn(f"row {row.number} names no stage, and was read as part of {shown(stage)} above it.")
        stages.setdefault(stage, []).extend(names_in(row.cell(columns["unit"])))
    return stages


def with_stages(book: Workbook, plant: Mapping[str, Any], stages: Mapping[str, list[str]]) -> dict[str, Any]:
    """Give a table of times its stages. A column may be for a unit, or for all units of a stage that have none.

    The columns give the order of the line, since a list of equipment is often sorted by name.
    """
    headings, listed = plant["units"], [unit for units in stages.values() for unit in units]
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
