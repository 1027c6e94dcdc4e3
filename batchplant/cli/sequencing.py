"""The commands ``solve``, ``evaluate`` and ``check``."""

import math
import sys
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from batchplant.cli.options import (
    FILE_OPTIONS,
    IterationsOption,
    JsonOption,
    ObjectiveOption,
    OutOption,
    PlantArgument,
    ScheduleChart,
    ScheduleChartOption,
    SeedOption,
    StorageOption,
    TableOptions,
    TimeLimitOption,
    WorkersOption,
    with_table_options,
)
from batchplant.cli.outputs import check_outputs, deliver, end_if, print_json
from batchplant.cli.progress import search_progress
from batchplant.cli.sequences import names_a_file, read_sequence
from batchplant.cli.terminal import FAILED, MOST_ROWS, note, print_facts, print_table, say
from batchplant.common.errors import InputError, recording_warnings, shown
from batchplant.common.text import counted, joined, number, percent

if TYPE_CHECKING:
    from batchplant.plant import Plant, Result

MOST_NAMES = 500
METHODS_HELP = "{methods}, or your own module:function."
MethodOption = Annotated[str, typer.Option("--method", metavar="NAME", help=METHODS_HELP)]
StartOption = Annotated[
    str | None, typer.Option("--start", metavar="2,3,1", help="A sequence to improve on, or @FILE of a schedule.")
]
TransfersOption = Annotated[bool, typer.Option("--transfers", help="ra, raes: count transfer times too.")]
StepsOption = Annotated[int | None, typer.Option(metavar="N", help="raes, kim-cho-es: stop after N swaps.")]
AllOption = Annotated[bool, typer.Option("--all", help="Print every row, however many there are.")]


class ListsMethods(TyperCommand):
    """Fills in the methods' names only when this command's help is shown, as their table takes a while to import."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        from batchplant.solving import METHODS

        for parameter in self.params:
            if isinstance(parameter, TyperOption) and parameter.help == METHODS_HELP:
                parameter.help = METHODS_HELP.format(methods=", ".join(METHODS))
        super().format_help(ctx, formatter)


@with_table_options()
def solve(
    source: PlantArgument,
    method: MethodOption = "auto",
    objective: ObjectiveOption = "makespan",
    storage: StorageOption = None,
    time_limit: TimeLimitOption = None,
    iterations: IterationsOption = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    start: StartOption = None,
    transfers: TransfersOption = False,
    steps: StepsOption = None,
    formulation: Annotated[str | None, typer.Option(metavar="NAME", help="milp: strong or textbook.")] = None,
    as_json: JsonOption = False,
    everything: AllOption = False,
    out: OutOption = None,
    chart: ScheduleChartOption = ScheduleChart.gantt,
    *,
    table: TableOptions,
) -> None:
    """Find the best sequence, with a bound on how much better any can be."""
    from batchplant import io, solving

    check_outputs(out)
    plant = io.read_plant(source, storage=storage, **table)
    given = {"transfers": transfers or None, "steps": steps, "formulation": formulation}
    effort = {"time_limit": time_limit, "iterations": iterations, "seed": seed, "workers": workers}
    result = search_with(solving.solve, plant, method, given, start, objective=objective, **effort)
    deliver_result(result, as_json, everything, out, chart)


def search_with(
    solver: Callable[..., "Result"],
    plant: "Plant",
    method: str,
    given: dict[str, Any],
    start: str | None,
    **common: Any,
) -> "Result":
    """Call `solve` or its like with a method as it was typed, and the method's options that were `given`."""
    options = {name: value for name, value in given.items() if value is not None}
    with recording_warnings() as heard:
        common["start"] = None if start is None else read_sequence(start, plant, is_old=True)
    plant = plant.with_warnings(heard)
    # What a user's function prints must stay off standard output, which may hold JSON.
    with redirect_stdout(sys.stderr), search_progress("Solving") as progress:
        if ":" not in method and "(" not in method:
            return solver(plant, method, progress=progress, **common, **options)
        from batchplant.experiments.entrants import as_entrants

        for name in options:
            raise InputError(f"--{name} cannot go with the method {shown(method)}. Write METHOD({name}=VALUE).")
        return as_entrants([method])[0].run(plant, solver=solver, progress=progress, **common)


@with_table_options()
def evaluate(
    source: PlantArgument,
    sequence: Annotated[
        str,
        typer.Option("--sequence", metavar="2,3,1", help="A product's name for each batch, or @FILE of a schedule."),
    ],
    objective: ObjectiveOption = "makespan",
    storage: StorageOption = None,
    as_json: JsonOption = False,
    everything: AllOption = False,
    out: OutOption = None,
    *,
    table: TableOptions,
) -> None:
    """Time a given sequence."""
    from batchplant import io, solving

    check_outputs(out)
    plant = io.read_plant(source, storage=storage, **table)
    given = io.read_schedule(sequence[1:], plant) if names_a_file(sequence, plant) else read_sequence(sequence, plant)
    deliver_result(solving.evaluate(plant, given, objective), as_json, everything, out)


@with_table_options()
def check(
    source: PlantArgument,
    schedule_file: Annotated[str, typer.Argument(metavar="SCHEDULE_FILE", help="A .json, .csv or .xlsx schedule.")],
    storage: StorageOption = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="TIME", help="By how much a time may be off, as after rounding.")
    ] = None,
    as_json: JsonOption = False,
    everything: AllOption = False,
    *,
    table: TableOptions,
) -> None:
    """Test a schedule against the plant's rules.

    The exit status is 1 if it breaks any. --sheet, --cells, --encoding, --separator and --decimal are about the
    schedule's file, and the other table options about the plant's.
    """
    from batchplant import io
    from batchplant.common.schema import FORMAT
    from batchplant.plant import check as violations_of

    if tolerance is not None and not 0 <= tolerance < float("inf"):
        raise InputError(f"--tolerance is {shown(tolerance)}. Give a time, 0 or more.")
    for_schedule = {name: table.pop(name) for name in FILE_OPTIONS if name in table}
    plant = io.read_plant(source, storage=storage, **table)
    wrong_tank = []
    try:
        schedule = io.read_schedule(schedule_file, plant, **for_schedule)
    except io.TankMismatch as error:
        schedule, wrong_tank = error.schedule, [str(error)]
    broken = violations_of(plant, schedule, tolerance=tolerance)
    lines = [*map(str, broken), *wrong_tank]

    if as_json:
        nowhere = {"rule": "tank", "position": None, "product": None, "unit": None}
        violations = [*map(asdict, broken), *(nowhere | {"message": message} for message in wrong_tank)]
        verdict = {"valid": not lines, "makespan": schedule.makespan, "violations": violations}
        print_json({"format": FORMAT, "plant": plant.name, **verdict})
    elif lines:
        for line in lines[: None if everything else MOST_ROWS]:
            say(line)
        rest = " --all lists them all." if len(lines) > MOST_ROWS and not everything else ""
        say(f"The schedule cannot be run: {counted(len(lines), 'violation')}.{rest}")
    else:
        batches = counted(plant.batch_count, "batch", "batches")
        say(f"The schedule keeps every rule: {batches}, makespan {number(schedule.makespan)}.")
    if lines:
        raise typer.Exit(FAILED)


def deliver_result(
    result: "Result", as_json: bool, everything: bool, out: list[Path] | None, chart: str | None = None
) -> None:
    """Print a result, and write it to each file."""
    from batchplant import io

    deliver(result, partial(print_result, everything=everything), as_json, out, chart=chart)
    if warning := io.caveat(result.plant):
        note(f"Note: {warning}")
    end_if(result.interrupted, "This is the best sequence so far.")


def print_result(result: "Result", everything: bool = False) -> None:
    """Print the value, the bound, the sequence and the times. A large schedule gets a row per batch."""
    import numpy as np

    from batchplant.io import best_known
    from batchplant.plant.result import describe
    from batchplant.plant.schedule import COLUMNS, EVENTS, batch_columns

    facts, names, schedule = describe(result), result.sequence, result.schedule
    if record := best_known(result.plant, result.objective):
        excess = result.value / record.value - 1
        relation = f"this is {percent(abs(excess))} {'above' if excess > 0 else 'below'} it" if excess else "matched"
        facts["Published"] = f"{number(record.value)} ({'optimal' if record.proved else 'best known'}); {relation}"
    listed = names if everything else names[:MOST_NAMES]
    facts["Sequence"] = joined(listed) + (f" ... and {len(names) - len(listed):,} more" if listed != names else "")
    print_facts(facts)

    for move in result.moves[: None if everything else MOST_ROWS]:
        say(f"  {move}")
    if len(result.moves) > MOST_ROWS and not everything:
        say(f"  ... and {len(result.moves) - MOST_ROWS:,} more changes")

    short, has_clock = batch_columns(schedule), result.plant.plan_start is not None

    def on_the_clock(times: Iterable[float]) -> list[str]:
        return [f"{result.plant.clock.at(time):%a %d %b %H:%M}" if math.isfinite(time) else "-" for time in times]

    if has_clock:
        short |= {key: on_the_clock(short[key]) for key in ("begins", "complete", "due") if key in short}
    detailed = everything or np.isfinite(schedule.fill).sum() <= MOST_ROWS
    if not detailed or "due" in short:
        print_table(list(short), zip(*short.values(), strict=True), most=None if everything else MOST_ROWS)
    if not detailed:
        say("--all prints the times on each unit.")
        return
    rows = schedule.to_rows()
    columns = {key: [row[key] for row in rows] for key in COLUMNS}
    if not any(columns["tank"]):
        del columns["tank"]
    if has_clock:
        # Clock times are wide, so a column that only repeats its neighbour is left out.
        for event, neighbour in ("empty", "leave"), ("leave", "end"), ("fill", "start"):
            if columns[event] == columns[neighbour]:
                del columns[event]
        columns |= {event: on_the_clock(columns[event]) for event in EVENTS if event in columns}
    print_table(list(columns), zip(*columns.values(), strict=True), most=None)
