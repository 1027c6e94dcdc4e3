"""Reading the sequence that ``--sequence`` and ``--start`` are given."""

from __future__ import annotations

import csv
import re
from typing import TYPE_CHECKING

from batchplant.common.errors import InputError, shown, warn
from batchplant.common.text import joined, printable

if TYPE_CHECKING:
    from batchplant.plant import Plant


def names_a_file(text: str, plant: Plant) -> bool:
    """Whether a text is ``@FILE``, and no sequence whose first name begins with that sign."""
    return text.startswith("@") and not any(name[0] == "@" and text.startswith(name) for name in plant.product_names)


def read_sequence(text: str, plant: Plant, is_old: bool = False) -> list[str]:
    """Return the names in the schedule file ``@FILE`` or in the text itself.

    A sequence that `is_old` may lack the plant's new batches, and have cancelled ones.
    """
    from batchplant.io import read_old_schedule

    if not names_a_file(text, plant):
        return _typed_names(text, plant, is_old)
    schedule = read_old_schedule(text[1:], plant)
    choices = {"units": len(plant.all_stages) < len(plant.units), "order on each unit": not plant.has_common_order}
    if dropped := " and ".join(f"its {choice}" for choice, is_open in choices.items() if is_open):
        warn(
            f"{text[1:]}: only its sequence is used, not {dropped}, so the result may be worse than that plan. "
            "replan --now 0 improves on a whole plan."
        )
    return list(schedule.sequence)


def _typed_names(text: str, plant: Plant, is_old: bool) -> list[str]:
    """Read ``2,3,1``, or ``2-3-1`` as papers do. A name with a comma is quoted as in CSV, unless there is no doubt."""
    names = plant.product_names
    known = {spell(name): name for spell in (printable, str.strip, str) for name in names}
    fields = _csv_fields(text)
    readings = fields, _rejoined(text.split(","), known), text.split(), re.split(r"\s*-\s*", text.strip())
    for reading in readings:
        if len(reading) == plant.batch_count and all(part in known or part.strip() in known for part in reading):
            return [known.get(part) or known[part.strip()] for part in reading]
    if is_old:
        fields = max(readings, key=lambda reading: sum(part in known or part.strip() in known for part in reading))
    found = [known.get(field, field.strip()) for field in fields]
    if split := next((name for name in names if "," in name and name in text and name not in found), None):
        raise InputError(
            f"The sequence {shown(text)} does not fit the plant. Quote a name with a comma: {joined([split])}."
        )
    if "" in found:
        raise InputError(f"The sequence {shown(text)} has no name at position {found.index('') + 1}. Put one there.")
    # What is wrong with it, the plant says best.
    return found


def _csv_fields(text: str) -> list[str]:
    try:
        return next(csv.reader([text], skipinitialspace=True))
    except csv.Error:  # line breaks, as when a column is pasted
        return re.split(r"[,\r\n]+", text.strip())


def _rejoined(pieces: list[str], known: dict[str, str]) -> list[str]:
    """Join pieces again where exactly one name begins with them. Return nothing where that is in doubt."""
    lengths, names, at = {name.count(",") + 1 for name in known}, [], 0
    while at < len(pieces):
        candidates = {",".join(pieces[at : at + length]) for length in lengths}
        matches = [name for name in candidates if name in known or name.strip() in known]
        if len(matches) != 1:
            return []
        names.append(matches[0])
        at += matches[0].count(",") + 1
    return names
