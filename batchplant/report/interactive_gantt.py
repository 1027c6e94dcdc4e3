"""The Gantt chart of the HTML report, in Plotly for zoom and hover."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from batchplant.plant import Result, Schedule
from batchplant.report.dates import span_text, time_text
from batchplant.report.interactive import named_rows, styled
from batchplant.report.lettering import width_in_letters
from batchplant.report.page import plain
from batchplant.report.style import DOWN, DUE_MARKS, GREY, INK, LOOKS, NOW, PRODUCT_COLOURS, Look, time_title
from batchplant.report.timeline import Timeline, timeline

# A browser stays quick with up to about this many shapes in one chart.
MOST_BARS = 15_000
MOST_LABELLED_BARS = 2_000
MOST_PRODUCTS_IN_HOVER = 12
PIXELS_PER_LETTER = 7.5
_DAY = 86_400_000  # in milliseconds
_DATE_LABELS = [
    {"dtickrange": [None, 59_999], "value": "%H:%M:%S\n%a %-d %b"},
    {"dtickrange": [60_000, _DAY - 1], "value": "%H:%M\n%a %-d %b"},
    {"dtickrange": [_DAY, 27 * _DAY], "value": "%a %-d %b\n%Y"},
]


def gantt(result: Result | Schedule) -> dict[str, go.Figure]:
    """Return the Gantt chart by label: one figure, or one for each range of batches if there are many bars."""
    chart = _InteractiveGantt(timeline(result))
    batches = len(chart.names)
    size = math.ceil(batches / max(1, math.ceil(sum(map(len, chart.line.bars.values())) / MOST_BARS)))
    runs = [range(first, min(first + size, batches)) for first in range(0, batches, size)]
    return {f"Batches {run.start + 1} to {run.stop}": chart.figure(run) for run in runs}


class _InteractiveGantt:
    def __init__(self, line: Timeline) -> None:
        self.line, self.clock, self.plant = line, line.clock, line.schedule.plant
        self.names = np.array([plain(name) for name in line.schedule.sequence], dtype=object)
        notes = [
            "No due date" if math.isnan(due) else f"Due {time_text(due, self.clock)}: {self._lateness(late_by)}"
            for due, late_by in zip(line.due.tolist(), line.late_by.tolist(), strict=True)
        ]
        self.due_notes = np.array(notes, dtype=object)

    def figure(self, run: range) -> go.Figure:
        """Return the chart of a range of positions."""
        line, figure = self.line, go.Figure()
        shown = {kind: b[(b["position"] >= run.start) & (b["position"] < run.stop)] for kind, b in line.bars.items()}
        begin = float(np.nanmin(line.schedule.fill[run.start : run.stop])) if run.start else 0.0
        end = line.end if run.stop == len(self.names) else float(line.schedule.completion[run.start : run.stop].max())
        if label := line.downtime_label(end - begin):
            down = self._bars(line.downtime(begin, end), DOWN)
            hover = f"%{{label}}: down {self._from_to()}<extra></extra>"
            figure.add_bar(**down, name=label, marker_color=DOWN.colour, hovertemplate=hover, legendrank=2000)
        few = len(shown.get("processing", ())) <= MOST_LABELLED_BARS
        for kind, bars in shown.items():
            if kind == "processing" and line.colour_names:
                for index, name in enumerate(line.colour_names):
                    if len(own := bars[line.colour[bars["position"]] == index]):
                        self._add_batches(figure, kind, plain(name), own, few)
            else:
                self._add_batches(figure, kind, kind, bars, few)
        self._add_due_dates(figure, run, begin, end)
        if line.now is not None and begin <= line.now <= end:
            (now,) = self._places([line.now])
            place = {"x0": now, "x1": now, "y0": 0, "y1": 1, "yref": "paper"}
            figure.add_shape(type="line", **place, line={"color": NOW, "width": 2}, name="now", showlegend=True)

        rows, keys = len(line.row_names), sum(width_in_letters(trace.name) + 8 for trace in figure.data)
        height = 130 + rows * (36 if rows <= 20 else 20) + 20 * (keys // 120)
        dates = {"type": "date", "tickformatstops": _DATE_LABELS, "nticks": 14}
        axis = dates if self.clock else {"title": time_title(self.plant.time_unit, plain)}
        layout = {"barmode": "overlay", "showlegend": True, "uniformtext": {"mode": "hide", "minsize": 10}}
        self._add_stages(styled(figure, height, xaxis=axis, yaxis=named_rows(line.row_names), **layout))
        return figure

    def _places(self, times: Any) -> Any:
        """Return times as the axis takes them. Dates are text, as a browser would shift numbers to its time zone."""
        if self.clock is None:
            return times
        since_start = np.rint(self._lengths(np.asarray(times, dtype=float))).astype("timedelta64[ms]")
        return np.datetime_as_string(np.datetime64(self.clock.start, "ms") + since_start).tolist()

    def _lengths(self, spans: np.ndarray) -> np.ndarray:
        return spans * (1000 * self.clock.unit.total_seconds() if self.clock else 1)

    def _lateness(self, late_by: float) -> str:
        return f"{plain(span_text(late_by, self.plant, 6))} late" if late_by else "on time"

    def _from_to(self) -> str:
        style = "" if self.clock else ":.12~g"
        return f"from %{{customdata[1]{style}}} to %{{customdata[2]{style}}}"

    def _bars(self, bars: np.ndarray, look: Look) -> dict[str, Any]:
        """Return Plotly's arguments for placing bars, with each one's batch, beginning and end for the hover text."""
        ends = [bars["begin"], bars["end"]]
        if self.clock:
            ends = [np.array([time_text(time, self.clock) for time in times.tolist()], dtype=object) for times in ends]
        return {
            "orientation": "h",
            "base": self._places(bars["begin"]),
            "x": self._lengths(bars["end"] - bars["begin"]),
            "y": bars["row"],
            "offset": look.top,
            "width": look.bottom - look.top,
            "customdata": np.column_stack([bars["position"] + 1, *ends]),
        }

    def _add_batches(self, figure: go.Figure, kind: str, name: str, bars: np.ndarray, few: bool) -> None:
        look, positions = LOOKS[kind], bars["position"]
        outline = 0.5 if few and kind != "late" else 0
        marker: dict[str, Any] = {"color": look.colour, "line": {"color": INK, "width": outline}}
        if kind == "processing":
            marker["color"] = np.array(PRODUCT_COLOURS, dtype=object)[self.line.colour[positions]]
        elif look.hatch and few:
            pattern = {"shape": look.hatch, "fgcolor": look.colour, "bgcolor": "white", "size": 4, "solidity": 0.4}
            marker["pattern"] = pattern
        template = f"Batch %{{customdata[0]}}, product %{{text}}<br>%{{label}}: {kind} {self._from_to()}"
        hover: dict[str, Any] = {"hovertext": self.due_notes[positions]} if self.line.due_dates else {}
        hover["hovertemplate"] = template + ("<br>%{hovertext}" if hover else "") + "<extra></extra>"
        figure.add_bar(
            **self._bars(bars, look),
            **({"hoverinfo": "skip"} if kind == "late" else hover),
            name=name,
            marker=marker,
            text=self.names[positions],
            textposition="inside" if few and kind == "processing" else "none",
            textangle=0,
            textfont={"color": "black"},
            insidetextanchor="middle",
        )

    def _add_due_dates(self, figure: go.Figure, run: range, begin: float, end: float) -> None:
        """Mark when the batches of a run are due. A date off the chart points out from its edge."""
        wanted = set(self.line.due[run.start : run.stop].tolist())
        for missed, (label, edge, face) in DUE_MARKS.items():
            dates = [date for date in self.line.due_dates if date.time in wanted and (date.missed_by > 0) == missed]
            if not dates:
                continue
            times, texts = np.array([date.time for date in dates]), []
            for date in dates:
                products = [f"{plain(name)}: {self._lateness(late_by)}" for name, late_by in date.late_by.items()]
                if len(products) > MOST_PRODUCTS_IN_HOVER:
                    products[MOST_PRODUCTS_IN_HOVER:] = [f"and {len(products) - MOST_PRODUCTS_IN_HOVER} more"]
                texts.append("<br>".join([f"Due {time_text(date.time, self.clock)}", *products]))
            symbols = np.select([times < begin, times > end], ["triangle-left", "triangle-right"], "triangle-up")
            figure.add_scatter(
                name=label,
                x=self._places(times.clip(begin, end)),
                y=[len(self.line.rows)] * len(dates),
                mode="markers",
                marker={"symbol": symbols.tolist(), "size": 11, "color": face, "line": {"color": edge, "width": 1}},
                hovertext=texts,
                hoverinfo="text",
            )

    def _add_stages(self, figure: go.Figure) -> None:
        """Rule off each stage, and write its name to the left of its units' names."""
        if not (stages := list(self.line.stages())):
            return
        shift = PIXELS_PER_LETTER * max(map(width_in_letters, self.line.row_names)) + 14
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": GREY, "width": 0.6}}
        beside = {"xref": "paper", "x": 0, "xanchor": "right", "xshift": -shift, "showarrow": False}
        rules = [across | {"y0": stage.lower_edge, "y1": stage.lower_edge} for stage in stages]
        figure.update_layout(
            shapes=[*figure.layout.shapes, *rules],
            annotations=[beside | {"y": stage.middle, "text": f"<b>{plain(stage.name)}</b>"} for stage in stages],
            margin_l=shift + PIXELS_PER_LETTER * max(width_in_letters(stage.name) for stage in stages) + 14,
        )
