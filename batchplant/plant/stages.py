"""Stages of parallel units, and the names by which a plant's entries refer to them."""

from collections import Counter
from collections.abc import Iterable, Sequence

from batchplant.common.errors import InputError, suggestion
from batchplant.common.schema import Name, Schema


class Stage(Schema):
    """Units that do the same step side by side. A batch visits one of them.

    Parameters
    ----------
    name
        What processing times, storage and downtime call the stage.
    units
        Its units. Each unit of the plant is in exactly one stage.

    Raises
    ------
    InputError
        If a key is unknown or missing.

    Examples
    --------
    >>> Stage(name="Reaction", units=["R1", "R2"]).units
    ('R1', 'R2')
    """

    name: Name
    units: tuple[Name, ...]


def refuse_repeats(values: Iterable[object], what: str) -> None:
    """Raise an `InputError` that names the first value that appears twice."""
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(
                f"{what} {value!r} is a duplicate: it appears {count} times. Keep one, or rename the rest."
            )


def check_stages(stages: Sequence[Stage], units: Sequence[str]) -> None:
    """Refuse stages unless each unit is in exactly one, and every name means one thing."""
    refuse_repeats([stage.name for stage in stages], "stages: the name")
    home: dict[str, str] = {}
    for stage in stages:
        if not stage.units:
            raise InputError(f"stage {stage.name!r} has no unit. Give it one, or remove it.")
        for unit in stage.units:
            if unit not in units:
                raise InputError(f"stage {stage.name!r}: no unit is {unit!r}. {suggestion(unit, units)}")
            if unit in home:
                where = (
                    f"twice in {stage.name!r}" if home[unit] == stage.name else f"in {home[unit]!r} and {stage.name!r}"
                )
                raise InputError(f"stages: the unit {unit!r} is {where}. List it in exactly one stage.")
            home[unit] = stage.name
        if stage.name in units and stage.units != (stage.name,):
            raise InputError(f"stages: {stage.name!r} names both a stage and a unit. Rename one of them.")
    for unit in units if stages else ():
        if unit not in home:
            raise InputError(f"stages: the unit {unit!r} is in no stage. List it in exactly one.")


def units_named(name: str, stages: Sequence[Stage], place: str) -> tuple[str, ...]:
    """Return the units that a stage's or a unit's name stands for."""
    for stage in stages:
        if name == stage.name:
            return stage.units
        if name in stage.units:
            return (name,)
    known = dict.fromkeys(known for stage in stages for known in (stage.name, *stage.units))
    raise InputError(f"{place}: no unit or stage is {name!r}. {suggestion(name, known)}")
