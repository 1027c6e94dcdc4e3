"""The HTML report of a campaign."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from batchplant.common.text import number
from batchplant.experiments.analysis.tables import text_rows
from batchplant.report.page import Page, plain

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "cross")
_DASHES = ("solid", "dash", "dot", "dashdot")


def campaign_facts(
    settings: Mapping[str, Any], counts: Mapping[str, int], references: pd.DataFrame
) -> dict[str, object]:
    """Return the lines that head a campaign's report, by label: its runs, objective, budget and references."""
    budgets = {"time_limit": "{} s", "time_factor": "N x M x {} ms", "iterations": "{} iterations"}
    budget = [form.format(number(settings[key])) for key, form in budgets.items() if settings[key] is not None]
    kinds = references["reference_kind"].value_counts()
    names = {"optimum": "the proved optimum", "record": "the published record", "best found": "the best value found"}
    return {
        "Runs": f"{counts['done']:,} of {counts['total']:,}, {counts['failed']:,} failed",
        "Objective": settings["objective"] + (f", storage {settings['storage']}" if settings["storage"] else ""),
        "Budget": f"{', '.join(budget) or '10 s'} a run",
        "References": ", ".join(f"{name} on {kinds[kind]:,}" for kind, name in names.items() if kind in kinds)
        + f" of {kinds.sum():,} instances",
    }


def campaign_page(
    name: str,
    facts: Mapping[str, object],
    tables: Mapping[str, pd.DataFrame],
    environments: Sequence[Mapping[str, Any]],
) -> Page:
    """Lay out the tables of `Campaign.tables`, with a chart where one helps."""

    def readable(table: str) -> pd.DataFrame:
        return pd.DataFrame(text_rows(tables[table]), columns=tables[table].columns)

    page = Page(f"Campaign {name}").facts(facts)
    page.heading("Mean deviation by size").text(
        "Seeds are averaged first; the 95% interval is over instances. gap is to the reference and gap_max to the "
        "bound, so the true gap lies between them. The last columns count each kind of reference, and failed runs."
    )
    page.figure(_deviation_chart(tables["deviations"])).table(readable("deviations"))
    page.heading("Quality against time").figure(_quality_chart(tables["deviations"]))
    page.table(readable("quality_against_time"))
    if len(tables["wins"]):
        page.heading("Wins, ties and losses").table(readable("wins"))
        page.heading("Friedman test").text("It needs three methods and two instances.").table(readable("friedman"))
        page.heading("Wilcoxon signed-rank tests")
        page.text("better names the better method where Holm's p-value is below 0.05.").table(readable("wilcoxon"))
    if len(tables["profiles"]):
        page.heading("Performance profiles").figure(_profile_chart(tables["profiles"]))
    page.heading("References").table(readable("references"))
    if len(tables["failures"]):
        page.heading("Failed runs").table(readable("failures"))
    page.heading("Environment")
    for machine in environments:
        versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
        page.facts({"Processor": machine["processor"], "System": machine["system"], "Versions": versions})
    return page


def _figure(x: Mapping[str, object], y: Mapping[str, object]) -> Figure:
    layout = {"template": "plotly_white", "margin": {"t": 30}, "showlegend": True, "xaxis": x, "yaxis": y}
    return Figure(layout=layout)


def _deviation_chart(table: pd.DataFrame) -> Figure:
    figure = _figure({"title": "batches × units", "type": "category"}, {"title": "mean gap", "tickformat": ".2%"})
    for method, rows in table.groupby("method", sort=False):
        errors = {"array": (rows["ci_high"] - rows["gap"]).tolist(), "thickness": 1}
        figure.add_bar(name=plain(method), x=rows["size"].tolist(), y=rows["gap"].tolist(), error_y=errors)
    return figure


def _quality_chart(table: pd.DataFrame) -> dict[str, Figure]:
    """Return a chart for each size, with that of all sizes first."""
    figures = {}
    for size in sorted(table["size"].unique(), key=lambda size: size != "all"):
        figure = _figure({"title": "mean runtime (s)", "type": "log"}, {"title": "mean gap", "tickformat": ".2%"})
        for index, row in enumerate(table[table["size"] == size].to_dict("records")):
            marker = {"size": 12, "symbol": _SYMBOLS[index % len(_SYMBOLS)]}
            figure.add_scatter(
                name=plain(row["method"]), x=[row["runtime"]], y=[row["gap"]], mode="markers", marker=marker
            )
        figures[size] = figure
    return figures


def _profile_chart(table: pd.DataFrame) -> Figure:
    shares = {"title": "share of instances", "tickformat": ".0%", "range": [-0.02, 1.02]}
    figure = _figure({"title": "value, as a multiple of the best method's"}, shares)
    end = 1 + max(0.01, 1.05 * (table["ratio"].max() - 1))
    for index, (method, rows) in enumerate(table.groupby("method", sort=False)):
        line = {"shape": "hv", "dash": _DASHES[index % len(_DASHES)]}
        x, y = [*rows["ratio"], end], [*rows["share"], rows["share"].iloc[-1]]
        figure.add_scatter(name=plain(method), x=x, y=y, mode="lines", line=line)
    return figure
