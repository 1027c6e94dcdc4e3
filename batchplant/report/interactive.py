"""The charts of the HTML report, in Plotly for zoom and hover. They draw the same data as those in Matplotlib."""

import math
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from batchplant.common.text import amount, number
from batchplant.plant import Result
from batchplant.plant.result import objective_label
from batchplant.psw import Design
from batchplant.psw.display import cycles
from batchplant.report import network, searches, storages
from batchplant.report.page import plain
from batchplant.report.style import BLUE, INK, LOOKS, PALE, RED, time_title


def styled(figure: go.Figure, height: float, **layout: Any) -> go.Figure:
    """Give a figure the look that all share, and then this layout."""
    axis = {"gridcolor": PALE, "zeroline": False, "automargin": True, "exponentformat": "none"}
    figure.update_xaxes(axis).update_yaxes(axis)
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
    common = {"template": "none", "margin": {"l": 20, "r": 20, "t": 50, "b": 50}, "legend": legend}
    return figure.update_layout(common, height=height, hovermode="closest").update_layout(**layout)


def named_rows(names: Any) -> dict[str, Any]:
    """Return an axis with a row for each name. Rows go by number, since a name may look like one or occur twice."""
    ticks = [plain(name) for name in names]
    return {
        "tickvals": list(range(len(ticks))),
        "ticktext": ticks,
        "range": [len(ticks) - 0.4, -0.6],
        "showgrid": False,
    }


def unit_use(use: pd.DataFrame, time_unit: str | None) -> go.Figure:
    """Return a bar for each unit, split by how it spends the makespan."""
    figure = go.Figure()
    kinds = {"processing": "processing", "transfer": "transfer", "setup": "set-up", "blocked": "holding"}
    colours = {column: LOOKS[kind].colour for column, kind in kinds.items()} | {"idle": PALE}
    for column, colour in (colours | {"downtime": "#a6a6a6"} if "downtime" in use else colours).items():
        hover = f"%{{label}}: {column} %{{x:.12~g}}<extra></extra>"
        figure.add_bar(name=column, orientation="h", x=use[column], marker_color=colour, hovertemplate=hover)
    names = [
        unit if stage == unit else f"{stage}: {unit}"
        for stage, unit in zip(use.get("stage", use["unit"]), use["unit"], strict=True)
    ]
    axes = {"xaxis_title": time_title(time_unit, plain), "yaxis": named_rows(names)}
    return styled(figure, 130 + 22 * len(use), barmode="stack", **axes)


def progress(result: Result | Design) -> go.Figure:
    """Return the best value and the bound over time."""
    what, times, values, bounds = searches.progress_lines(result)
    figure = go.Figure()
    for name, line, colour, dash in ("best value", values, BLUE, "solid"), ("lower bound", bounds, RED, "dash"):
        style = {"shape": "hv", "color": colour, "dash": dash}
        figure.add_scatter(name=name, x=times, y=line, line=style, hovertemplate="%{y:.12~g} at %{x:.3~g} s")
    time_axis = {"title": "Run time (s)", "type": "log" if searches.wants_log_time(times) else "linear"}
    return styled(figure, 340, xaxis=time_axis, yaxis_title=what)


def comparison(table: pd.DataFrame) -> go.Figure:
    """Return each method's value against the optimum."""
    reference, bound, label = searches.reference_of(table)
    outcomes = [plain(searches.outcome_of(row)) for row in table.itertuples()]
    figure = go.Figure()
    figure.add_bar(base=reference, x=table["value"] - reference, orientation="h", width=0.08, marker_color=BLUE)
    figure.update_traces(hoverinfo="skip", showlegend=False)
    figure.add_scatter(
        x=table["value"].fillna(reference),
        y=np.arange(len(table)),
        mode="markers+text",
        text=outcomes,
        textposition="middle right",
        cliponaxis=False,
        marker={"color": BLUE, "size": 10, "opacity": table["value"].notna() * 1.0},
        hovertext=[f"{plain(name)}: {outcome}" for name, outcome in zip(table["method"], outcomes, strict=True)],
        hoverinfo="text",
        showlegend=False,
    )
    figure.add_vline(reference, line_color=INK, name=label, showlegend=True)
    if bound < reference:
        room = f"room for the optimum, down to {number(bound)}"
        figure.add_vrect(bound, reference, fillcolor=PALE, line_width=0, layer="below", name=room, showlegend=True)
    axes = {
        "xaxis_title": objective_label(table.attrs.get("objective", "value")),
        "yaxis": named_rows(table["method"]),
    }
    return styled(figure, 140 + 30 * len(table), margin_r=180, showlegend=True, **axes)


def routes(design: Design) -> go.Figure:
    """Return the network, with each route's rate and each activity's batches on hover."""
    drawn = network.diagram(design)
    scale = min(1, 9 / drawn.columns, 30 / drawn.rows)
    figure = go.Figure()
    _add_links(figure, drawn.links, scale)
    for kind, fill in [*network.FILLS.items(), (None, "white")]:
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * [network.HALF_WIDTH, network.HALF_HEIGHT]
        alike = [box for box in drawn.boxes if kind == (None if box.amount is None else box.kind)]
        outlines = [np.add(corners, (box.x, box.y)) for box in alike]
        line = {"color": INK if kind else network.UNBUILT, "width": scale}
        figure.add_scatter(**_apart(outlines), line=line, fill="toself", fillcolor=fill, hoverinfo="skip")
    times = cycles((each.cycle_time for each in design.activities), design.network.time_unit)
    batches = {
        each.name: "<br>" + plain(f"batch {amount(each.batch_size)}, cycle {time.text}" if time else time.text)
        for each, time in zip(design.activities, times, strict=True)
    }
    figure.add_scatter(
        x=[box.x for box in drawn.boxes],
        y=[box.y for box in drawn.boxes],
        text=["<br>".join([*map(plain, network.wrapped(box.name)), box.caption]) for box in drawn.boxes],
        textfont={"size": max(6, 11 * scale), "color": "black"},
        mode="markers+text" if scale > 0.3 else "markers",
        marker={"size": 30 * scale, "opacity": 0},
        hovertext=[
            f"{box.kind} {plain(box.name)}<br>{box.caption}"
            + (batches[box.name] if box.amount and box.kind != "storage" else "")
            for box in drawn.boxes
        ],
        hoverinfo="text",
    )
    axes = {
        "xaxis": {"visible": False, "range": [-0.35, drawn.columns - 0.65]},
        "yaxis": {"visible": False, "range": [drawn.rows - 0.5, -0.5]},
    }
    return styled(figure, 100 + drawn.rows * max(20, 70 * scale), showlegend=False, **axes)


def _add_links(figure: go.Figure, links: list[network.Link], scale: float) -> None:
    """Add one trace for all links that look alike, since a browser is slow with thousands of traces."""
    alike: dict[tuple[str, str, int], list[np.ndarray]] = {}
    for link in links:
        alike.setdefault((link.colour, link.dashes, round(link.width)), []).append(link.points[:-1])
    for (colour, dashes, width), paths in alike.items():
        line = {"color": colour, "dash": dashes, "width": width * max(scale, 0.3)}
        figure.add_scatter(**_apart(paths), line=line, hoverinfo="skip")
    figure.add_scatter(
        x=[link.points[-2, 0] for link in links],
        y=[link.points[-2, 1] for link in links],
        mode="markers",
        marker={
            "symbol": ["triangle-right" if link.runs_right else "triangle-left" for link in links],
            "color": [link.colour for link in links],
            "size": max(4, 10 * scale),
        },
        hovertext=[f"{plain(link.source)} to {plain(link.target)}: rate {link.caption}" for link in links],
        hoverinfo="text",
    )


def _apart(paths: list[np.ndarray]) -> dict[str, Any]:
    """Return Plotly's arguments for drawing several paths as one line, with a break after each."""
    x, y = np.vstack([np.empty((0, 2)), *(np.vstack([path, [np.nan, np.nan]]) for path in paths)]).astype(np.float32).T
    return {"x": x, "y": y, "mode": "lines"}


def stock(panels: storages.StockPanels) -> go.Figure:
    """Return each storage's stock between its envelopes."""
    titles = [f"{plain(path.storage)}: {storages.FAILURE_MODELS[path.failures]}" for path, _ in panels.paths]
    rows = math.ceil(len(titles) / panels.columns)
    figure = make_subplots(rows, panels.columns, subplot_titles=titles, vertical_spacing=0.3 / rows)
    grey = {"color": "#bbbbbb", "width": 1}
    for index, (path, size) in enumerate(panels.paths):
        lines = {
            "lower envelope": {"y": path.lower, "line": grey},
            "upper envelope": {"y": path.upper, "line": grey, "fill": "tonexty", "fillcolor": PALE},
            "stock": {"y": path.stock, "line": {"color": BLUE, "width": 1}},
            "size": {"x": path.time[[0, -1]], "y": [size, size], "line": {"color": RED, "width": 1, "dash": "dash"}},
        }
        row, column = divmod(index, panels.columns)
        for name, line in lines.items():
            trace = {"x": path.time, "name": name, "legendgroup": name, "showlegend": index == 0, "mode": "lines"}
            figure.add_scatter(**trace | line, row=row + 1, col=column + 1)
    figure.update_annotations(font_size=13).update_xaxes(title=time_title(panels.time_unit, plain), row=rows)
    return styled(figure, 130 + 220 * rows, legend={"yref": "container", "yanchor": "top"}, margin_t=70)


def sensitivity(table: pd.DataFrame) -> go.Figure:
    """Return the whole plant's panel and the activity's four, against availability."""
    drawn, labels = storages.sensitivity_panels(table)
    specs = [[{"colspan": 2}, None]] * ("plant" in labels) + [[{}, {}], [{}, {}]]
    places = [(row, col) for row, pair in enumerate(specs, 1) for col, spec in enumerate(pair, 1) if spec is not None]
    figure = make_subplots(len(specs), 2, specs=specs, vertical_spacing=0.24 / len(specs))
    for index, (name, title) in enumerate(labels.items()):
        place = dict(zip(("row", "col"), places[index], strict=True))
        for curve in storages.curves(drawn):
            figure.add_scatter(
                x=curve.rows["availability"],
                y=curve.rows[name],
                name=curve.label,
                legendgroup=curve.label,
                showlegend=index == 0,
                mode="lines+markers",
                line={"color": curve.colour, "dash": "dash" if curve.spoils else "solid", "width": 1.5},
                marker={"symbol": curve.rank % 6},
                **place,
            )
        figure.update_xaxes(title="Availability α", **place).update_yaxes(title=title, **place)
    return styled(figure, 380 * len(specs), hoverlabel_namelength=-1)
