"""What the HTML report of a design, a simulation or a sensitivity table holds."""

import pandas as pd

from batchplant.psw import Design, Simulation, curve_display, display
from batchplant.psw.result import design_facts
from batchplant.psw.risks import risk_tables, simulation_facts
from batchplant.report import interactive, storages
from batchplant.report.page import Page
from batchplant.report.pages import add_progress


def design_page(design: Design) -> Page:
    """Report the costs, the network, the activities, the storages and their stock."""
    page = Page("Design", design.network.name)
    page.facts(design_facts(design)).text(design.guarantee)
    _add_remarks(page, design)
    page.heading("Network").text("Point at a box for its batches, and at an arrowhead for the rate of its route.")
    page.figure(interactive.routes(design))
    page.heading("Activities")
    _add_table(page, display.activity_table(design.activities, design.network.time_unit, by_cause=True))
    if unbuilt := display.not_built(design.activities):
        page.text(unbuilt)
    _add_table(page.heading("Storages"), display.storage_table(design.storages))
    _add_stock(page, design)
    add_progress(page, design)
    return page


def simulation_page(simulation: Simulation) -> Page:
    """Report each storage's risk, and one run."""
    page = Page("Simulation", simulation.design.network.name)
    page.facts(simulation_facts(simulation)).text(simulation.design.guarantee)
    _add_remarks(page, simulation.design)
    page.heading("Storages")
    for table in risk_tables(simulation):
        _add_table(page, table)
    _add_stock(page, simulation)
    return page


def sensitivity_page(table: pd.DataFrame) -> Page:
    """Report the whole plant's cost and the activity's own figures, as curves and as a table."""
    page = Page("Sensitivity", table.attrs.get("activity"))
    page.facts(curve_display.facts(table))
    for line in curve_display.notes(table):
        page.text(line)
    page.figure(interactive.sensitivity(table))
    _add_table(page, curve_display.table(curve_display.nearest_rows(table, len(table))))
    return page


def _add_remarks(page: Page, design: Design) -> None:
    page.warnings(design.warnings)
    for line in design.notes:
        if line not in design.warnings:
            page.text(line)


def _add_table(page: Page, table: display.TextTable) -> None:
    if table.title:
        page.text(table.title)
    page.table(pd.DataFrame(table.rows, columns=table.header, dtype=object))


def _add_stock(page: Page, thing: Design | Simulation) -> None:
    panels = storages.stock_panels(thing)
    if panels.paths:
        page.heading(panels.title).figure(interactive.stock(panels))
