"""What the HTML report of a design, a simulation or a sensitivity table holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

from batchplant.common.text import number, percent
from batchplant.report import interactive, storages
from batchplant.report.page import Page
from batchplant.report.pages import add_progress, titled

if TYPE_CHECKING:
    from batchplant.psw import Design, Simulation


def design_page(design: Design) -> Page:
    """Report the costs, the network, the activities, the storages and their stock."""
    page = Page(titled("Design", design.network.name))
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
    add_progress(page, design)
    return page


def simulation_page(simulation: Simulation) -> Page:
    """Report each storage's risk, and one run."""
    page = Page(titled("Simulation", simulation.design.network.name))
    page.facts({"Runs": simulation.runs, "Horizon": simulation.horizon}).text(simulation.design.guarantee)
    page.warnings(simulation.design.warnings)
    page.heading("Storages").table(simulation.to_frames()["storages"])
    _add_stock(page, simulation)
    return page


def sensitivity_page(table: pd.DataFrame) -> Page:
    """Report the four panels and their figures."""
    return Page(titled("Sensitivity", table.attrs.get("activity"))).figure(interactive.sensitivity(table)).table(table)


def _add_stock(page: Page, thing: Design | Simulation) -> None:
    panels = storages.stock_panels(thing)
    if panels.paths:
        page.heading(panels.title).figure(interactive.stock(panels))


DESIGN_PAGES: dict[str, Callable[[Any], Page]] = {
    "design": design_page,
    "simulation": simulation_page,
    "sensitivity": sensitivity_page,
}
