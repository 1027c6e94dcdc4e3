"""What the HTML report of a schedule or a comparison holds."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from batchplant.common.text import joined, number, percent
from batchplant.io import caveat
from batchplant.plant import Result, Schedule
from batchplant.plant.result import describe
from batchplant.plant.schedule import batch_columns
from batchplant.report import interactive, searches
from batchplant.report.page import Page
from batchplant.report.timeline import as_schedule, unit_use

if TYPE_CHECKING:
    from batchplant.psw import Design

MOST_EVENT_ROWS = 2_000


def schedule_page(result: Result | Schedule) -> Page:
    """Report the Gantt chart, each unit's use, the bottleneck, the time lost, and the times."""
    schedule = as_schedule(result)
    plant, use = schedule.plant, unit_use(schedule)
    page = Page(titled("Schedule", plant.name))
    page.facts(describe(result) if isinstance(result, Result) else {"Makespan": schedule.makespan})
    page.warnings(result.warnings if isinstance(result, Result) else plant.warnings)
    if warning := caveat(plant):
        page.text(warning)
    page.heading("Gantt chart").figure(interactive.gantt(schedule))

    def lost(column: str) -> str:
        share = use[column].sum() / (len(use) * schedule.makespan or 1)
        time = f"{number(use[column].sum())} {plant.time_unit or ''}".strip()
        return f"{time} ({percent(share)} of all units' time)"

    bottleneck = ", ".join(use["unit"][use["bottleneck"]])
    page.heading("Use of the units")
    page.facts({"Bottleneck": bottleneck, "Lost to blocking": lost("blocked"), "Lost to set-ups": lost("setup")})
    page.text(
        "The bottleneck has the most processing, transfer and set-up time. A unit is blocked while it holds a "
        "finished batch. Its use is the share of the makespan that it spends on processing and transfers."
    )
    page.figure(interactive.unit_use(use, plant.time_unit))
    page.table(use.assign(use=use["use"].map(percent)).drop(columns="bottleneck"), digits=12)
    if isinstance(result, Result):
        add_progress(page, result)

    page.heading("Batches").table(pd.DataFrame(batch_columns(schedule)), digits=12)
    if schedule.fill.size <= MOST_EVENT_ROWS:
        page.heading("Times on each unit").table(schedule.to_frame().fillna({"tank": ""}), digits=12)
    return page


def comparison_page(table: pd.DataFrame) -> Page:
    """Report each method against the reference."""
    _, bound, reference = searches.reference_of(table)
    page = Page(titled("Methods compared", table.attrs.get("plant")))
    page.facts({"Objective": table.attrs.get("objective"), "Reference": reference, "Lower bound": bound})
    if not table.attrs.get("proved"):
        page.text("No optimum is proved, so each gap is a range: from the best value found to the lower bound.")
    shown = table.assign(gap=table["gap"].map(percent), gap_max=table["gap_max"].map(percent))
    shown["runtime"] = [f"{seconds:.3f} s" for seconds in table["runtime"]]
    shown["sequence"] = [joined(order) if isinstance(order, list | tuple) else order for order in table["sequence"]]
    shown = shown.drop(columns="gap_max") if table.attrs.get("proved") else shown
    return page.figure(interactive.comparison(table)).table(shown, digits=12)


def titled(kind: str, name: str | None) -> str:
    """Return the title of a page, with the name of its subject if there is one."""
    return f"{kind}: {name}" if name else kind


def add_progress(page: Page, result: Result | Design) -> None:
    """Add the chart of a search, unless it had only one step."""
    if len(result.trace) > 1:
        page.heading("Value and bound over time").figure(interactive.progress(result))


PAGES: dict[str, Callable[[Any], Page]] = {
    "result": schedule_page,
    "schedule": schedule_page,
    "comparison": comparison_page,
}
