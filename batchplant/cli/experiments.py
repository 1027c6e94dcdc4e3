"""The commands ``compare`` and ``bench``."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from batchplant.cli.options import (
    IterationsOption,
    JsonOption,
    ObjectiveOption,
    OutOption,
    PlantArgument,
    SeedOption,
    StorageOption,
    TableOptions,
    TimeLimitOption,
    WorkersOption,
    with_table_options,
)
from batchplant.cli.outputs import check_outputs, deliver, end_if, print_json
from batchplant.cli.progress import status_line
from batchplant.cli.terminal import note, print_facts, print_table, say
from batchplant.common.text import joined, number, percent

if TYPE_CHECKING:
    import pandas as pd

    from batchplant.experiments import Campaign, CampaignProgress

METHODS_HELP = "Comma-separated: a name, 'raes(steps=1)', or your own as module:function or file.py:function."
LONGEST_SEQUENCE_SHOWN = 60
FAILURES_SHOWN = 5


@with_table_options()
def compare(
    plant: PlantArgument,
    methods: Annotated[
        str | None, Option("--methods", metavar="A,B", help=f"{METHODS_HELP} By default the constructive heuristics.")
    ] = None,
    reference: Annotated[
        str, Option("--reference", metavar="NAME", help="The method that proves: auto, cp, or for a line milp or bnb.")
    ] = "auto",
    objective: ObjectiveOption = "makespan",
    storage: StorageOption = None,
    time_limit: TimeLimitOption = None,
    iterations: IterationsOption = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
    *,
    table: TableOptions,
) -> None:
    """Show how far each method is from the optimum."""
    from batchplant import experiments, io
    from batchplant.common.schema import FORMAT

    check_outputs(out)
    line = io.read_plant(plant, storage=storage, **table)
    if caveat := io.caveat(line):
        note(caveat)
    # What a user's function prints must stay off standard output, which may hold JSON.
    with redirect_stdout(sys.stderr), status_line("Comparing") as update:
        frame = experiments.compare(
            line,
            methods,
            objective,
            reference=reference,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            workers=workers,
            progress=update,
        )
    document: dict[Any, Any] = {"format": FORMAT, **frame.attrs, "methods": frame.to_dict("records")}
    known = {key: frame.attrs[key] for key in ("reference_value", "lower_bound", "proved", "fingerprint")}
    flat = frame.assign(sequence=frame["sequence"].map(joined), **known)
    deliver(frame, print_comparison, as_json, out, document=document, tables={"comparison": flat})
    end_if(frame.attrs["interrupted"], "This is what had been found.")


def print_comparison(frame: "pd.DataFrame") -> None:
    """Print the table of `compare`, under what it is measured against."""
    about = frame.attrs
    value, bound = number(about["reference_value"]), number(about["lower_bound"])
    spent = "not run" if about["reference_runtime"] is None else f"{about['reference_runtime']:.2f} s"
    facts = {"Plant": about["plant"], "Objective": about["objective"], "Reference": f"{about['reference']}, {spent}"}
    if about["proved"]:
        facts["Optimum"] = f"{value}, proved"
    else:
        facts["Best value"] = f"{value}, by {about['found_by']}, not proved"
        facts["Lower bound"] = bound
    print_facts({label: fact for label, fact in facts.items() if fact is not None})

    def gap(row: Any) -> str:
        least = percent(row["gap"]) if about["reference_value"] or not row["value"] else f"+{number(row['value'])}"
        if about["proved"]:
            return least
        return f"{least} to {percent(row['gap_max'])}" if about["lower_bound"] else f"{least} or more"

    def order(names: list[str]) -> str:
        text = joined(names)
        return text if len(text) <= LONGEST_SEQUENCE_SHOWN else text[: LONGEST_SEQUENCE_SHOWN - 3] + "..."

    rows = [
        (row["method"], row["value"], gap(row), f"{row['runtime']:.3f}", order(row["sequence"]))
        for row in frame.to_dict("records")
    ]
    print_table(["method", "value", "gap", "time (s)", "sequence"], rows, most=None, right=["gap", "time (s)"])
    if not about["proved"]:
        say("Each true gap lies in its range, from the best value to the bound. A longer --time-limit may close it.")
    elif not about["reference_value"]:
        say("The optimum is 0, so gaps are differences and not shares.")


@with_table_options()
def bench(
    instances: Annotated[
        list[str],
        Argument(
            metavar="SUITE_OR_FILES...",
            help="taillard, taillard-20x5, ta001..ta030, papers, a generated suite such as uniform+setups-50x10-1..30, "
            "built-in plants, files and folders.",
        ),
    ],
    methods: Annotated[str, Option("--methods", metavar="A,B", help=METHODS_HELP)],
    out: Annotated[Path, Option("--out", metavar="FOLDER", help="Keeps the campaign. Call again to resume it.")],
    seeds: Annotated[int, Option("--seeds", metavar="N", help="Run each method with the seeds 0 to N - 1.")] = 1,
    objective: ObjectiveOption = "makespan",
    storage: StorageOption = None,
    time_limit: TimeLimitOption = None,
    time_factor: Annotated[
        float | None, Option("--time-factor", metavar="MS", help="Give each run N x M x MS milliseconds.")
    ] = None,
    iterations: IterationsOption = None,
    reference_time: Annotated[
        float, Option("--reference-time", metavar="SECONDS", help="Time to prove each instance's optimum; 0 for none.")
    ] = 2.0,
    timeout: Annotated[
        float | None,
        Option("--timeout", metavar="SECONDS", help="When a run counts as hung; by default twice its limit plus 20."),
    ] = None,
    workers: Annotated[int, Option("--workers", metavar="N", help="Runs side by side.")] = 1,
    scheduler: Annotated[
        str | None, Option("--scheduler", metavar="ADDRESS", help="Send the runs to this Dask scheduler.")
    ] = None,
    rerun: Annotated[
        list[str] | None, Option("--rerun", metavar="A,B", help="Run these methods afresh, as after an edit.")
    ] = None,
    as_json: JsonOption = False,
    *,
    table: TableOptions,
) -> None:
    """Run methods on many plants, resumably, and analyse the results."""
    from batchplant import experiments
    from batchplant.common.schema import FORMAT

    with redirect_stdout(sys.stderr), status_line("Running") as update:

        def show(state: "CampaignProgress") -> None:
            failed = f", {state.failed:,} failed" if state.failed else ""
            left = "" if state.seconds_left is None else f", about {_duration(state.seconds_left)} left"
            update(f"{state.done:,} of {state.total:,} runs{failed}{left}")

        campaign = experiments.bench(
            instances,
            methods,
            out,
            objective=objective,
            storage=storage,
            seeds=seeds,
            time_limit=time_limit,
            time_factor=time_factor,
            iterations=iterations,
            reference_time=reference_time,
            timeout=timeout,
            workers=workers,
            scheduler=scheduler,
            rerun=",".join(rerun or ()),
            progress=show,
            **table,
        )
    document = {"format": FORMAT, "folder": str(out), **campaign.settings}
    document |= {"interrupted": campaign.interrupted, "reused": campaign.reused}
    if campaign.interrupted and as_json:
        print_json(document)
    command = "the same command without --rerun" if rerun else "the same command"
    end_if(campaign.interrupted, f"The finished runs are in {out / 'results.csv'}. Give {command} to resume.")
    if as_json:
        print_json(document | campaign.counts() | {"deviations": campaign.deviations().to_dict("records")})
    else:
        _print_campaign(campaign)
    for failure in campaign.failures.head(FAILURES_SHOWN).to_dict("records"):
        note("Failed: {method} on {instance}, seed {seed}: {error}".format_map(failure))
    note(f"Wrote {campaign.write_report()}, and its tables and figures in {out / 'analysis'}")


def _print_campaign(campaign: "Campaign") -> None:
    from batchplant.experiments.analysis.page import campaign_facts
    from batchplant.experiments.analysis.tables import numeric_columns, text_rows

    facts = campaign_facts(campaign.settings, campaign.counts(), campaign.references)
    print_facts(facts | {"Results": campaign.folder / "results.csv"})
    table = campaign.deviations()
    optional = [name for name in ("failed", "zero_reference") if table[name].any()]
    optional += ["excess"] * ("zero_reference" in optional)
    table = table[["size", "method", "instances", "gap", "ci_low", "ci_high", "gap_max", "runtime", *optional]]
    title = "Mean gap to the reference, its 95% confidence interval, and mean gap to the bound"
    print_table(list(table.columns), text_rows(table), title=title, most=None, right=numeric_columns(table))


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
