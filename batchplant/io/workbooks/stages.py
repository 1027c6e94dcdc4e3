"""A plant's stages in a workbook: the sheets that list the units, and those of each stage."""

from collections.abc import Mapping, Sequence
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import shown
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.topics import listed_names, names_in, one_spelling, spelt, topic_of
from batchplant.io.writers import Rows
from batchplant.plant.stages import refuse_repeats
from batchplant.tables.names import Names
from batchplant.tables.sheet import Form, Sheet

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
    refuse_repeats(units, f"sheet {name!r}: the unit")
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
