"""What the HTML report of each kind of answer holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

from batchplant.common.text import joined, number, percent
from batchplant.io import caveat
from batchplant.plant import Result, Schedule
from batchplant.plant.result import describe
from batchplant.plant.schedule import batch_columns
from batchplant.report import interactive, searches, storages
from batchplant.report.page import Page
from batchplant.report.timeline import as_schedule, unit_use

if TYPE_CHECKING:
    from batchplant.psw import Design, Simulation

MOST_EVENT_ROWS = 2_000


def schedule_page(result: Result | Schedule) -> Page:
    """Report the Gantt chart, each unit's use, the bottleneck, the time lost, and the times."""
    schedule = as_schedule(result)
    plant, use = schedule.plant, unit_use(schedule)
    page = Page(_titled("Schedule", plant.name))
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
        _add_progress(page, result)

    page.heading("Batches").table(pd.DataFrame(batch_columns(schedule)), digits=12)
    if schedule.fill.size <= MOST_EVENT_ROWS:
        page.heading("Times on each unit").table(schedule.to_frame().fillna({"tank": ""}), digits=12)
    return page


def comparison_page(table: pd.DataFrame) -> Page:
    """Report each method against the reference."""
    _, bound, reference = searches.reference_of(table)
    page = Page(_titled("Methods compared", table.attrs.get("plant")))
    page.facts({"Objective": table.attrs.get("objective"), "Reference": reference, "Lower bound": bound})
    if not table.attrs.get("proved"):
        page.text("No optimum is proved, so each gap is a range: from the best value found to the lower bound.")
    shown = table.assign(gap=table["gap"].map(percent), gap_max=table["gap_max"].map(percent))
    shown["runtime"] = [f"{seconds:.3f} s" for seconds in table["runtime"]]
    shown["sequence"] = [joined(order) if isinstance(order, list | tuple) else order for order in table["sequence"]]
    shown = shown.drop(columns="gap_max") if table.attrs.get("proved") else shown
    return page.figure(interactive.comparison(table)).table(shown, digits=12)


def design_page(design: Design) -> Page:
    """Report the costs, the network, the activities, the storages and their stock."""
    page = Page(_titled("Design", design.network.name))
    costs = {f"{kind.capitalize()} cost": number(cost, 9) for kind, cost in asdict(design.costs).items()}
    status = design.status if design.status == "optimal" else f"feasible, gap {percent(design.gap)}"
    page.facts(
        {"Total cost": number(design.total_cost, 9), "Lower bound": number(design.lower_bound, 9), "Status": status}
        | costs
    )
    page.warnings(design.warnings)
    for line in design.guarantee, *design.notes:
        page.text(line)
    tables = design.to_frames()
    page.heading("Network").text("Point at a box for its batches, and at an arrowhead for the rate of its route.")
    page.figure(interactive.routes(design))
    page.heading("Activities").table(tables["activities"])
    page.heading("Storages").table(tables["storages"].loc[:, lambda table: table.astype(bool).any()])
    _add_stock(page, design)
    _add_progress(page, design)
    return page


def simulation_page(simulation: Simulation) -> Page:
    """Report each storage's risk, and one run."""
    page = Page(_titled("Simulation", simulation.design.network.name))
    page.facts({"Runs": simulation.runs, "Horizon": simulation.horizon}).text(simulation.design.guarantee)
    page.warnings(simulation.design.warnings)
    page.heading("Storages").table(simulation.to_frames()["storages"])
    _add_stock(page, simulation)
    return page


def sensitivity_page(table: pd.DataFrame) -> Page:
    """Report the four panels and their figures."""
    return Page(_titled("Sensitivity", table.attrs.get("activity"))).figure(interactive.sensitivity(table)).table(table)


def _titled(kind: str, name: str | None) -> str:
    return f"{kind}: {name}" if name else kind


def _add_progress(page: Page, result: Result | Design) -> None:
    if len(result.trace) > 1:
        page.heading("Value and bound over time").figure(interactive.progress(result))


def _add_stock(page: Page, thing: Design | Simulation) -> None:
    panels = storages.stock_panels(thing)
    if panels.paths:
        page.heading(panels.title).figure(interactive.stock(panels))


PAGES: dict[str, Callable[[Any], Page]] = {
    "result": schedule_page,
    "schedule": schedule_page,
    "comparison": comparison_page,
    "design": design_page,
    "simulation": simulation_page,
    "sensitivity": sensitivity_page,
}
