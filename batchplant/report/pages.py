"""What the HTML report of a schedule or a comparison holds."""

import numpy as np
import pandas as pd

from batchplant.common.text import counted, joined, number, percent
from batchplant.io import caveat
from batchplant.plant import Result, Schedule
from batchplant.plant.result import describe
from batchplant.plant.schedule import CLOCK_COLUMNS, EVENTS, batch_columns
from batchplant.psw import Design
from batchplant.report import interactive, searches
from batchplant.report.dates import clock_for, span_text, time_text
from batchplant.report.interactive_gantt import gantt
from batchplant.report.page import Page
from batchplant.report.timeline import as_schedule
from batchplant.report.use import unit_use

MOST_EVENT_ROWS = 2_000


def schedule_page(result: Result | Schedule) -> Page:
    """Report the Gantt chart, what a replan moved, each unit's use, and each batch's times and lateness."""
    schedule = as_schedule(result)
    plant, batches = schedule.plant, _batch_table(schedule)
    page = Page("Schedule", plant.name)
    facts = describe(result) if isinstance(result, Result) else {"Makespan": number(schedule.makespan)}
    if "late by" in batches:
        late = batches["late by"][batches["late by"] > 0]
        worst = f"; the latest is {span_text(late.max(), plant, 6)} late" if len(late) else ""
        facts["On time"] = f"{len(batches) - len(late):,} of {counted(len(batches), 'batch', 'batches')}{worst}"
    page.facts(facts).warnings(result.warnings if isinstance(result, Result) else plant.warnings)
    if warning := caveat(plant):
        page.text(warning)
    page.heading("Gantt chart").figure(gantt(result))
    if isinstance(result, Result) and result.now is not None:
        _add_moves(page, result)
    _add_use(page, schedule)
    if isinstance(result, Result):
        add_progress(page, result)

    page.heading("Batches").table(_with_time_unit(batches, "late by", plant.time_unit), digits=12)
    if np.count_nonzero(~np.isnan(schedule.fill)) <= MOST_EVENT_ROWS:
        visits = schedule.to_frame().fillna({"tank": ""}).drop(columns=list(CLOCK_COLUMNS), errors="ignore")
        page.heading("Times on each unit").table(_with_clock_times(visits, EVENTS, schedule), digits=12)
    return page


def _batch_table(schedule: Schedule) -> pd.DataFrame:
    table, plant = pd.DataFrame(batch_columns(schedule)), schedule.plant
    if np.isnan(schedule.fill).any():
        in_line_order = np.concatenate(plant.stage_arrays.stage_units)
        units = np.array(plant.units, dtype=object)[in_line_order]
        table["units"] = [", ".join(units[visited]) for visited in ~np.isnan(schedule.fill[:, in_line_order])]
    return _with_clock_times(table, ("begins", "complete", "due"), schedule)


def _with_clock_times(table: pd.DataFrame, columns: tuple[str, ...], schedule: Schedule) -> pd.DataFrame:
    if clock := clock_for(schedule.plant, schedule.makespan):
        return table.assign(**{c: [time_text(time, clock) for time in table[c]] for c in columns if c in table})
    return table


def _with_time_unit(table: pd.DataFrame, column: str, time_unit: str | None) -> pd.DataFrame:
    return table.rename(columns={column: f"{column} ({time_unit})"}) if time_unit else table


def _add_moves(page: Page, result: Result) -> None:
    page.heading("What moved")
    if not result.moves:
        page.text("Nothing moves: the old plan stands.")
        return
    completion = result.schedule.completion
    table = pd.DataFrame(
        {
            "position": move.position or np.nan,
            "product": move.product,
            "change": move.change,
            "was complete": completion[move.position - 1] - move.later_by
            if move.position and move.change == "moved"
            else np.nan,
            "complete": completion[move.position - 1] if move.position else np.nan,
            "later by": move.later_by if move.change == "moved" else np.nan,
            "new units": ", ".join(move.new_units),
        }
        for move in result.moves
    )
    table = _with_clock_times(table, ("was complete", "complete"), result.schedule)
    page.table(_with_time_unit(table, "later by", result.plant.time_unit), digits=12)


def _add_use(page: Page, schedule: Schedule) -> None:
    plant, use = schedule.plant, unit_use(schedule)
    losses = {"blocked": "Lost to blocking", "setup": "Lost to set-ups", "downtime": "Downtime"}
    facts = {"Bottleneck": ", ".join(use.get("stage", use["unit"])[use["bottleneck"]].unique())}
    for column, time in use.filter(list(losses)).sum().items():
        share = percent(time / (len(use) * schedule.makespan or 1))
        facts[losses[str(column)]] = f"{span_text(time, plant)} ({share} of all units' time)"
    whole = "its time outside downtime" if plant.all_downtime else "the makespan"
    page.heading("Use of the units").facts(facts).text(
        f"A unit's use is the share of {whole} that it spends on processing and transfers. The bottleneck is the "
        f"{'stage' if plant.stages else 'unit'} with the largest such share when set-ups count too. "
        "A unit is blocked while it holds a finished batch."
    )
    page.figure(interactive.unit_use(use, plant.time_unit))
    page.table(use.assign(use=use["use"].map(percent)).drop(columns="bottleneck"), digits=12)


def comparison_page(table: pd.DataFrame) -> Page:
    """Report each method against the reference."""
    _, bound, reference = searches.reference_of(table)
    page = Page("Methods compared", table.attrs.get("plant"))
    page.facts({"Objective": table.attrs.get("objective"), "Reference": reference, "Lower bound": bound})
    if not table.attrs.get("proved"):
        page.text("No optimum is proved, so each gap is a range: from the best value found to the lower bound.")
    shown = table.assign(gap=table["gap"].map(percent), gap_max=table["gap_max"].map(percent))
    shown["runtime"] = [f"{seconds:.3f} s" for seconds in table["runtime"]]
    shown["sequence"] = [joined(order) if isinstance(order, list | tuple) else order for order in table["sequence"]]
    shown = shown.drop(columns="gap_max") if table.attrs.get("proved") else shown
    return page.figure(interactive.comparison(table)).table(shown, digits=12)


def add_progress(page: Page, result: Result | Design) -> None:
    """Add the chart of a search, unless it had only one step."""
    if len(result.trace) > 1:
        page.heading("Value and bound over time").figure(interactive.progress(result))
