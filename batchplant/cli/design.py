"""The commands on a batch-storage network: design, simulate, sensitivity and estimate."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from batchplant.cli.options import (
    FILE_OPTIONS,
    NETWORK_OPTIONS,
    DesignChart,
    DesignChartOption,
    JsonOption,
    OutOption,
    SeedOption,
    TableOptions,
    with_table_options,
)
from batchplant.cli.outputs import DATA, check_outputs, deliver, end_if
from batchplant.cli.progress import search_progress, status_line
from batchplant.cli.terminal import FAILED, MOST_ROWS, note, print_facts, print_table, say
from batchplant.common.errors import InputError, shown

if TYPE_CHECKING:
    import pandas as pd

    from batchplant.psw import Design, Network, Simulation
    from batchplant.psw.display import TextTable

NetworkArgument = Annotated[
    str, Argument(metavar="NETWORK", help="A .toml, .json or .xlsx file, or rework-plant or psw-fig6.")
]
DesignTimeOption = Annotated[float, Option("--time-limit", metavar="SECONDS", help="Wall time for finding the design.")]
RatesOption = Annotated[
    list[str] | None,
    Option("--rate", metavar="NAME=RATE", help="Use this rate. Repeat it for each activity that is to be built."),
]


@with_table_options(*NETWORK_OPTIONS)
def design(
    network: NetworkArgument,
    time_limit: DesignTimeOption = 60.0,
    method: Annotated[
        str, Option("--method", metavar="NAME", help="auto, or milp to refine one MILP to the end.")
    ] = "auto",
    segments: Annotated[
        int | None, Option("--segments", metavar="N", help="Use N equal chords for each cost, and do not refine them.")
    ] = None,
    rates: RatesOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
    chart: DesignChartOption = DesignChart.network,
    *,
    table: TableOptions,
) -> None:
    """Find the cheapest rates, batch sizes and storage sizes of a network, with a bound on its cost."""
    from batchplant.io import read_network

    check_outputs(out)
    result = _design(
        read_network(network, **table), time_limit, method=method, segments=segments, rates=_by_name(rates, "--rate")
    )
    deliver(result, print_design, as_json, out, chart=chart)
    end_if(result.interrupted, "This is the best design so far.")


@with_table_options(*NETWORK_OPTIONS)
def simulate(
    network: NetworkArgument,
    runs: Annotated[int, Option("--runs", metavar="N", help="Runs under each model of failure.")] = 1000,
    seed: SeedOption = 0,
    horizon: Annotated[
        float | None, Option("--horizon", metavar="TIME", help="1 by default, or the longest long cycle.")
    ] = None,
    service_level: Annotated[
        float, Option("--service-level", metavar="SHARE", help="The share of runs that the extra stock must cover.")
    ] = 0.95,
    sizes: Annotated[
        list[str] | None, Option("--size", metavar="NAME=SIZE", help="Try another size of a storage. May be repeated.")
    ] = None,
    rates: RatesOption = None,
    time_limit: DesignTimeOption = 60.0,
    as_json: JsonOption = False,
    out: OutOption = None,
    *,
    table: TableOptions,
) -> None:
    """Design a network, then play out its batches under exact and under independent failures."""
    from batchplant.io import read_network
    from batchplant.psw import simulation

    check_outputs(out)
    read = read_network(network, **table)
    settings: dict[str, Any] = {"runs": runs, "seed": seed, "horizon": horizon, "service_level": service_level}
    settings["sizes"] = _by_name(sizes, "--size")
    simulation.check_settings(read, **settings)
    designed = _design(read, time_limit, rates=_by_name(rates, "--rate"))
    end_if(designed.interrupted, "Nothing was simulated.")
    with status_line("Simulating") as update:
        result = simulation.simulate(designed, **settings, progress=lambda done, total: update("", done, total))
    deliver(result, _print_simulation, as_json, out if result.runs else None)
    end_if(not result.runs, "No run was finished.")
    end_if(result.interrupted, f"These are the first {result.runs:,} runs.")


@with_table_options(*NETWORK_OPTIONS)
def sensitivity(
    network: NetworkArgument,
    activity: Annotated[str, Option("--activity", metavar="NAME", help="The activity to vary.")],
    rate: Annotated[float | None, Option("--rate", metavar="RATE", help="Study it alone, at this good output.")] = None,
    availabilities: Annotated[
        str | None, Option("--availabilities", metavar="A,B,...", help="0.1 to 1 in steps of 0.05 by default.")
    ] = None,
    long_cycles: Annotated[
        str | None, Option("--long-cycles", metavar="N,M,...", help="Batches in a long cycle: 5,10,20 by default.")
    ] = None,
    time_limit: Annotated[
        float, Option("--time-limit", metavar="SECONDS", help="Wall time for the design, and again for all the rows.")
    ] = 60.0,
    as_json: JsonOption = False,
    out: OutOption = None,
    *,
    table: TableOptions,
) -> None:
    """Show what an activity's availability and long cycle do to the whole plant's cost, and to its own figures."""
    from batchplant import psw
    from batchplant.common.schema import FORMAT
    from batchplant.io import read_network

    check_outputs(out)
    read = read_network(network, **table)
    grid: dict[str, Any] = {}
    for key, text, kind in ("availabilities", availabilities, float), ("long_cycles", long_cycles, int):
        if text is not None:
            grid[key] = [_parsed(entry, kind, "--" + key.replace("_", "-")) for entry in text.split(",")]
    # With a rate there is no search, so bad settings are refused before one starts.
    frame = psw.sensitivity(read, activity, rate=1.0 if rate is None else rate, **grid)
    if rate is None:
        designed = _design(read, time_limit)
        end_if(designed.interrupted, "No curves were drawn.")
        with status_line("Designing each row") as update:
            frame = psw.sensitivity(
                designed, activity, **grid, time_limit=time_limit, progress=lambda done, rows: update("", done, rows)
            )
    curves = frame.astype(object).where(frame.notna(), None).to_dict("records")
    facts = {str(key): value for key, value in frame.attrs.items()}
    document = {"format": FORMAT, "network": read.name, **facts, "curves": curves}
    deliver(frame, _print_sensitivity, as_json, out, document=document, tables={"curves": frame})
    end_if(frame.attrs.get("interrupted", False), "Some rows were not designed.")


@with_table_options(*FILE_OPTIONS)
def estimate(
    records: Annotated[
        str, Argument(metavar="RECORDS_FILE", help="A table with date or interval, and perhaps size or good.")
    ],
    tolerance: Annotated[
        float, Option("--tolerance", metavar="SHARE", help="How far a long cycle's mean may be from the true mean.")
    ] = 0.1,
    risk: Annotated[float, Option("--risk", metavar="SHARE", help="The chance that it is further.")] = 0.05,
    time_unit: Annotated[
        str, Option("--time-unit", metavar="UNIT", help="year, month, week, day or hour, for calendar dates.")
    ] = "year",
    as_json: JsonOption = False,
    out: Annotated[list[Path] | None, Option("--out", metavar="FILE", help="Also write .json, .csv or .xlsx.")] = None,
    *,
    table: TableOptions,
) -> None:
    """Estimate availability and long_cycle_batches from operating or order records."""
    import pandas as pd

    from batchplant import psw
    from batchplant.io import read_table

    check_outputs(out, DATA)
    frame = read_table(records, **table)
    try:
        result = psw.estimate(frame, tolerance=tolerance, risk=risk, time_unit=time_unit)
    except InputError as error:
        raise InputError(f"{records}: {error}") from None
    found = {key: value for key, value in result.to_dict().items() if value and key not in ("format", "notes")}

    def show(result: psw.Estimate) -> None:
        print_facts(found)
        for line in result.notes:
            say(line)

    deliver(result, show, as_json, out, tables={"estimate": pd.DataFrame([found])})


def print_design(result: Design) -> None:
    """Print a design: its cost and proof, the built activities, the storages, and what the sizes guarantee."""
    from batchplant.psw.display import activity_table, not_built, storage_table
    from batchplant.psw.result import design_facts

    name = {"Network": result.network.name} if result.network.name else {}
    print_facts(name | design_facts(result) | {"Runtime": f"{result.runtime:.2f} s"})
    _print(activity_table(result.activities, result.network.time_unit))
    if unbuilt := not_built(result.activities, most=20):
        say(unbuilt)
    _print(storage_table(result.storages))
    for line in "", *result.notes, result.guarantee:
        say(line)


def _print_simulation(result: Simulation) -> None:
    from batchplant.psw.risks import risk_tables, simulation_facts

    print_facts(simulation_facts(result))
    for table in risk_tables(result):
        _print(table)
    for line in ("", *result.design.notes) if result.design.notes else ():
        say(line)


def _print_sensitivity(frame: pd.DataFrame) -> None:
    """Print the curves nearest to the activity as it is given, in at most `MOST_ROWS` lines in all."""
    from batchplant.psw import curve_display

    facts, notes = curve_display.facts(frame), curve_display.notes(frame)
    room = MOST_ROWS - len(facts) - len(notes) - 5  # two blank lines, the header, its rule and the line on the rest
    nearest = curve_display.nearest_rows(frame, room)
    print_facts(facts)
    _print(curve_display.table(nearest))
    if left_out := len(frame) - len(nearest):
        say(f"{left_out:,} of {len(frame):,} rows are left out. --out FILE and --json give them all.")
    for line in "", *notes:
        say(line)


def _print(table: TextTable) -> None:
    print_table(table.header, table.rows, title=table.title)


def _design(network: Network, time_limit: float, **options: Any) -> Design:
    from batchplant import psw

    try:
        with search_progress("Designing") as progress:
            return psw.design(network, time_limit=time_limit, progress=progress, **options)
    except psw.InfeasibleError as error:
        note(f"No feasible design. {error}")
        raise Exit(FAILED) from None


def _by_name(entries: list[str] | None, option: str) -> dict[str, float] | None:
    values: dict[str, float] = {}
    for entry in entries or ():
        name, equals, value = entry.rpartition("=")
        if not equals or name in values:
            raise InputError(f"{option} is {shown(entry)}. Write NAME=NUMBER, once for each name.")
        values[name] = _parsed(value, float, option)
    return values or None


def _parsed(text: str, kind: type, option: str) -> Any:
    try:
        return kind(text)
    except ValueError:
        raise InputError(f"{option} has {shown(text)}. Give a {'whole ' if kind is int else ''}number.") from None
