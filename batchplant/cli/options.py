"""The arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

ScheduleChart = StrEnum("ScheduleChart", ["gantt", "progress"])
DesignChart = StrEnum("DesignChart", ["network", "stock", "progress"])

PlantArgument = Annotated[
    str,
    Argument(
        metavar="PLANT",
        help="A file, FILE:NAME, - for standard input, or a built-in name such as ta001, ha-2003 or resin-plant.",
    ),
]
StorageOption = Annotated[
    str | None, Option("--storage", metavar="POLICY", help="uis, nis, zw or fis:N for all gaps, or one for each gap.")
]
ObjectiveOption = Annotated[
    str,
    Option(
        "--objective",
        metavar="NAME",
        help="makespan, flowtime, weighted-flowtime, max-tardiness, tardiness or late-batches.",
    ),
]
TimeLimitOption = Annotated[
    float | None, Option("--time-limit", metavar="SECONDS", help="Wall time: 10 by default, or none with --iterations.")
]
IterationsOption = Annotated[
    int | None, Option("--iterations", metavar="N", help="Limit the work. With one worker, a seed then repeats a run.")
]
SeedOption = Annotated[int, Option("--seed", metavar="N", help="Seed of the random choices.")]
WorkersOption = Annotated[int | None, Option("--workers", metavar="N", help="Threads: all cores by default.")]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
OutOption = Annotated[
    list[Path] | None,
    Option("--out", metavar="FILE", help="Also write .json, .csv, .xlsx, .png, .svg, .pdf or .html. May be repeated."),
]
ScheduleChartOption = Annotated[ScheduleChart, Option("--chart", help="What a picture of --out shows.")]
DesignChartOption = Annotated[DesignChart, Option("--chart", help="What a picture of --out shows.")]

TableOptions = dict[str, Any]
_TABLE_OPTIONS = {
    name: Annotated[str | None, Option(f"--{name.replace('_', '-')}", metavar=values, help=f"Tables: {text}")]
    for name, values, text in [
        ("sheet", "NAME", "the sheet of a workbook, by name or number."),
        ("cells", "RANGE", "the cells to read, such as B3:F20."),
        ("encoding", "NAME", "the encoding, such as cp949."),
        ("separator", "NAME", "comma, semicolon, tab, space, bar, or a character."),
        ("decimal", "MARK", "point or comma."),
        ("rows", "KIND", "what a row is: products, units or long."),
        ("first_column", "KIND", "what the first column holds: names or times."),
        ("first_row", "KIND", "what the first row holds: names or times."),
        ("units", "A,B,C", "the columns that are units, in line order."),
        ("totals", "ACTION", "keep or drop what looks like a total."),
        ("time_unit", "UNIT", "the plant's unit, and that of bare numbers: s, min, h or d."),
        ("zeros", "MEANING", "what a time of 0 is: a visit, or a skip of the unit."),
    ]
}
_COLUMN_HELP = 'Tables: what a column is, as in "Promised Time=due", "QC=unit" or "Cost=ignore". May be repeated.'
_COLUMN_OPTION = Annotated[list[str] | None, Option("--column", metavar="HEADING=ROLE", help=_COLUMN_HELP)]
_PLANT_OPTIONS = {
    name: Annotated[str | None, Option(f"--{name.replace('_', '-')}", metavar=values, help=text)]
    for name, values, text in [
        ("parallel", "UNIT=N", "Copies of a unit, as Reactor=2,Dryer=3; or units that are one stage, as R1+R2."),
        ("order", "KIND", "common: one order of batches on all units. free: each unit has its own."),
        ("plan_start", "DATE", "When time 0 is, such as '2027-01-04 06:00'. It allows dates, and gives clock times."),
        ("working_hours", "HOURS", "Such as 'Mon-Fri 06:00-22:00', or with exceptions: 'Mon-Fri 6-22; Reactor=24/7'."),
    ]
}
_OPTIONS: dict[str, Any] = {**_PLANT_OPTIONS, "column": _COLUMN_OPTION, **_TABLE_OPTIONS}
# Those that any table needs, also one that holds no plant.
FILE_OPTIONS = ("sheet", "cells", "encoding", "separator", "decimal")
NETWORK_OPTIONS = (*FILE_OPTIONS, "column")


def with_table_options(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options that settle how a plant or a table is read: those named, or all.

    The command declares a keyword-only parameter `table`, and gets in it the options that were given.
    """
    chosen = names or tuple(_OPTIONS)

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: value for name in chosen if (value := arguments.pop(name)) not in (None, [])}
            command(**arguments, table=given)

        own = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "table"]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_OPTIONS[name])
            for name in chosen
        ]
        run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
        return run

    return decorate
