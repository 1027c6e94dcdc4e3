"""Which units of a table work side by side."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from batchplant.common.text import joined, name_stem, stage_name
from batchplant.tables.cells import is_label, listing
from batchplant.tables.grid import Grid
from batchplant.tables.headings import parse_heading
from batchplant.tables.options import option


def stages_of(units: Sequence[str], labels: Mapping[str, str]) -> list[dict[str, Any]]:
    """Return the `stages` of a plant, in the order of their first units. A unit with no label is a stage by itself."""
    groups: dict[tuple[bool, str], list[str]] = {}
    for unit in units:
        groups.setdefault((unit in labels, labels.get(unit, unit)), []).append(unit)
    stages: list[dict[str, Any]] = []
    for (_, label), members in groups.items():
        is_usable = is_label(label) and (label not in units or members == [label])
        taken = {*units, *labels.values(), *(stage["name"] for stage in stages)}
        stages.append({"name": label if is_usable else stage_name(members, taken), "units": members})
    return stages


def warn_of_twins(grid: Grid, units: Sequence[str]) -> None:
    """Warn of neighbours such as ``Reactor A`` and ``Reactor B``, which a line would put one after the other."""
    if grid.options.units or grid.options.parallel:
        return
    twins = []
    for stem, run in groupby(units, lambda unit: name_stem(unit).casefold()):
        group, is_equipment = list(run), parse_heading(stem).is_like_a_unit
        # M1, M2 and Stage 1, Stage 2 only number the units of a line, and so does any stem that all of them share.
        only_numbers = parse_heading(f"{stem} 1").is_like_a_unit or len(group) == len(units)
        if stem and len(group) > 1 and (is_equipment or not only_numbers):
            twins.append(group)
    if twins:
        grid.warn(
            f"{' and also '.join(map(listing, twins))} were read as units that a batch passes one after the other. If "
            f"they work side by side, as one stage, use {option('parallel', joined(map('+'.join, twins)))}."
        )
