"""The command ``replan``."""

from typing import Annotated, Any

import typer

from batchplant.cli import options, sequencing
from batchplant.cli.outputs import check_outputs


@options.with_table_options()
def replan(
    source: options.PlantArgument,
    schedule_file: Annotated[str, typer.Argument(metavar="SCHEDULE_FILE", help="The old plan: .json, .csv or .xlsx.")],
    now: Annotated[str, typer.Option("--now", metavar="TIME", help="A time or a date. What began before it stays.")],
    method: sequencing.MethodOption = "auto",
    objective: Annotated[
        str | None, typer.Option(metavar="NAME", help="As for solve. By default that of the old plan, or makespan.")
    ] = None,
    storage: options.StorageOption = None,
    time_limit: options.TimeLimitOption = None,
    iterations: options.IterationsOption = None,
    seed: options.SeedOption = 0,
    workers: options.WorkersOption = None,
    start: sequencing.StartOption = None,
    transfers: sequencing.TransfersOption = False,
    steps: sequencing.StepsOption = None,
    as_json: options.JsonOption = False,
    everything: sequencing.AllOption = False,
    out: options.OutOption = None,
    chart: options.ScheduleChartOption = options.ScheduleChart.gantt,
    *,
    table: options.TableOptions,
) -> None:
    """Plan again from a moment on, and keep what has begun.

    PLANT is the whole plant as it is now, with its new orders and downtime. The table options are about its file.
    """
    from batchplant import io, solving
    from batchplant.io.results.whole import objective_in
    from batchplant.plant import Plant, Result
    from batchplant.tables.dates import one_date

    check_outputs(out)
    plant = io.read_plant(source, storage=storage, **table)
    old = io.read_old_schedule(schedule_file, plant)
    try:
        moment: Any = float(now)
    except ValueError:
        moment = one_date(now)

    def from_now(plant: Plant, *method: Any, **arguments: Any) -> Result:
        return solving.replan(plant, old, moment, *method, **arguments)

    given = {"transfers": transfers or None, "steps": steps}
    effort = {"time_limit": time_limit, "iterations": iterations, "seed": seed, "workers": workers}
    objective = objective or objective_in(schedule_file) or "makespan"
    result = sequencing.search_with(from_now, plant, method, given, start, objective=objective, **effort)
    sequencing.deliver_result(result, as_json, everything, out, chart)
