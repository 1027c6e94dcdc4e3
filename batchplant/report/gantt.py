"""The Gantt chart."""

import math
import re
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from os.path import commonprefix
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerPatch
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path

from batchplant.common.errors import InputError, shown
from batchplant.common.text import counted, number
from batchplant.plant import Result, Schedule
from batchplant.plant.clock import as_date, date_text
from batchplant.plant.result import headline
from batchplant.report import marks
from batchplant.report.dates import show_dates
from batchplant.report.lettering import (
    INCHES_PER_LETTER,
    INCHES_PER_LINE,
    LABEL_POINTS,
    Lettering,
    width_in_letters,
    width_of,
)
from batchplant.report.style import (
    DOWN,
    GREY,
    INK,
    LOOKS,
    PALE,
    PRODUCT_COLOURS,
    Look,
    axes_on,
    inches,
    panels_on,
    time_title,
)
from batchplant.report.timeline import timeline

BATCHES_PER_STRIP = 100
MOST_STRIPS, MOST_ROWS_IN_ALL_STRIPS = 10, 160
MOST_OUTLINED_BATCHES = 150
MOST_VECTOR_BARS = 30_000
BARS_PER_PATH = 5_000
INCHES_PER_KEY, INCHES_PER_TYPICAL_BAR = 0.33, 0.45
LEGEND_INCHES = 1.3  # what a chart's width allows for
TANK_ROW = "#f3f3f3"
_DOWN_STYLE: dict[str, Any] = {"facecolor": DOWN.colour, "linewidth": 0, "zorder": 0.4}  # behind the grid

Window = tuple[float | date | str, float | date | str]


def plot_gantt(result: Result | Schedule, ax: Axes | Figure | None = None, *, window: Window | None = None) -> Axes:
    """Draw a schedule's Gantt chart, with a row for each unit and for each tank that is used.

    Processing has the product's colour. Transfer, set-up (changeover), holding and cleaning differ in shape, so the
    chart can also be read in black and white. Where the plant has them, it shows stages, dates, downtime, due dates
    and late batches, and for a replan the line `now`.

    Parameters
    ----------
    result
        A `Result` from `solve`, `evaluate` or `replan`, or a `Schedule`.
    ax
        The axes to draw on, or an empty `Figure`, which is then resized to suit. By default a new pyplot figure.
    window
        The first and last time to show, as numbers or, with a `plan_start`, as dates. By default the whole schedule.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart. Their x values are the plant's numbers, also where the labels are dates.

    Raises
    ------
    InputError
        If the window is not a finite time followed by a later one.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.evaluate(bp.read_plant("ha-2003"), [1, 2, 3, 4])
    >>> plot_gantt(result, Figure(), window=(0, 60)).get_xlabel()
    'Time'
    """
    return _StillGantt(result).draw_window(ax, window)


def plot_gantt_strips(result: Result | Schedule, figure: Figure | None = None) -> np.ndarray:
    """Draw a long schedule's Gantt chart in strips of about 100 batches, one below the other.

    Parameters
    ----------
    result
        A `Result` from `solve`, `evaluate` or `replan`, or a `Schedule`.
    figure
        An empty `Figure` to draw on, which is resized to suit. By default a new pyplot figure.

    Returns
    -------
    numpy.ndarray
        The axes of each strip, in order of time. There are at most 10, and only one for up to 100 batches.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.evaluate(bp.read_plant("ha-2003"), [1, 2, 3, 4])
    >>> len(plot_gantt_strips(result, Figure()))
    1
    """
    chart = _StillGantt(result)
    rows = len(chart.line.row_names)
    strips = min(math.ceil(len(chart.names) / BATCHES_PER_STRIP), MOST_STRIPS, MOST_ROWS_IN_ALL_STRIPS // rows)
    if strips <= 1:
        return np.array([chart.draw_window(figure, None)])
    times = chart.strip_times(strips)
    axes = panels_on(figure, len(times) - 1, 1, 24, 0.9 + (0.22 if chart.plant.is_line else 0.28) * rows)
    chart.draw(list(axes), times)
    _make_room_for_names(list(axes))
    return axes


class _StillGantt:
    def __init__(self, result: Result | Schedule) -> None:
        self.line = line = timeline(result)
        self.schedule, self.plant, self.end = line.schedule, line.schedule.plant, line.end
        plant, stages = self.plant, [stage.name for stage in line.stages()]
        texts = [*line.row_names, *stages, *plant.product_names, *line.colour_names, plant.name, plant.time_unit]
        self.letters = Lettering(filter(None, texts))
        self.names = [self.letters(name, 40) for name in self.schedule.sequence]
        self.labels = self._batch_labels()
        outcome = headline(result) if isinstance(result, Result) else f"makespan {number(self.schedule.makespan)}"
        if line.due_dates and not outcome.startswith("late batches"):
            outcome += f", {np.count_nonzero(line.late_by):,} of {counted(len(self.names), 'batch', 'batches')} late"
        self.title = f"{self.letters(plant.name, 60)}: {outcome}" if plant.name else outcome

    def strip_times(self, strips: int) -> list[float]:
        """Return the times at which to wrap into at most so many strips: midnights, if each has several days."""
        clock = self.line.clock
        if clock is None or self.end < clock.number(timedelta(days=3 * strips)):
            return list(np.linspace(0, self.end, strips + 1))
        first, day = clock.number(datetime.combine(clock.at(0), time())), clock.number(timedelta(days=1))
        length = day * math.ceil((self.end - first) / strips / day)
        return [first + strip * length for strip in range(math.ceil((self.end - first) / length) + 1)]

    def draw_window(self, target: Axes | Figure | None, window: Window | None) -> Axes:
        """Draw one span of time, on axes that are as wide as it needs."""
        first, last = window or (0, self.end)
        clock = self.plant.clock
        try:
            begin, end = clock.number(as_date(first) or first), clock.number(as_date(last) or last, end_of_day=True)
        except InputError:
            raise
        except (TypeError, ValueError):
            begin = end = math.nan
        if not -math.inf < begin < end < math.inf:
            raise InputError(f"The window is {shown(window)}. Give a time and a later one.")
        width = min(24, 10 + len(self.names) * (end - begin) / self.end / 8)
        if not self.plant.is_line and (bars := self.line.bars.get("processing")) is not None:
            # Nights and weekends take room too, which the number of batches does not tell.
            typical = float(np.median(bars["end"] - bars["begin"]))
            width = max(width, min(18, 2 + INCHES_PER_TYPICAL_BAR * (end - begin) / typical))
        ax = axes_on(target, width, min(20, 1.8 + 0.36 * len(self.line.row_names)))
        self.draw([ax], [begin, end])
        if ax is not target:
            _make_room_for_names([ax])
        return ax

    def draw(self, axes: list[Axes], times: list[float]) -> None:
        """Draw the time from ``times[i]`` to ``times[i + 1]`` on ``axes[i]``, for each i."""
        line, span, clock = self.line, times[1] - times[0], self.line.clock
        outlined = len(self.names) * span / self.end <= MOST_OUTLINED_BATCHES
        for ax, window in zip(axes, pairwise(times), strict=True):
            ax.set(xlim=window, ylim=(len(line.row_names) + (0.1 if line.due_dates else -0.4), -0.6))
            self._draw_shapes(ax, "downtime", DOWN, line.downtime(*window), _DOWN_STYLE)
            for kind, bars in line.bars.items():
                self._draw_bars(ax, kind, bars[(bars["end"] > window[0]) & (bars["begin"] < window[1])], outlined)
            self._label_rows(ax)
            self._label_top(ax, already=self._label_bars(ax))
            marks.draw_stages(ax, line, self.letters)
            mark_keys = marks.draw_due_dates(ax, line, self.letters) + marks.draw_now(ax, line)
            ax.axvline(self.schedule.makespan, color=GREY, linestyle="--", linewidth=0.8)
            ax.grid(axis="x", color=PALE)
            if clock:
                show_dates(ax, clock)
        title = f"Plan from {date_text(clock.at(0))}" if clock else time_title(self.plant.time_unit, self.letters)
        axes[-1].set_xlabel(title, **self.letters.style)
        axes[0].set_title(self.title, loc="left", **self.letters.style)
        self._draw_legend(axes[0], [*self._bar_keys(outlined, span), *mark_keys])

    def _bar_keys(self, outlined: bool, span: float) -> list[Patch]:
        """Return a key for each product or family, if the colours tell them, and for each other kind of bar."""
        keys = []
        for kind in self.line.bars:
            style = _bar_style(kind, outlined)
            if kind == "processing" and self.line.colour_names:
                for name, colour in zip(self.line.colour_names, PRODUCT_COLOURS, strict=False):
                    style["facecolor"] = colour
                    keys.append(Patch(label=self.letters(name, 40), gid=kind, **style))
            else:
                keys.append(Patch(label=kind, gid=kind, **style))
        if label := self.line.downtime_label(span):
            keys.append(Patch(label=label, **_DOWN_STYLE))
        return keys

    def _draw_legend(self, ax: Axes, keys: list[Artist]) -> None:
        columns = math.ceil(len(keys) / max(5, inches(ax)[1] // INCHES_PER_KEY)) or 1
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": columns, "handleheight": 2}
        shapes, labels = {Patch: HandlerPatch(patch_func=_legend_key)}, [str(key.get_label()) for key in keys]
        self.letters.legend(ax, keys, labels, handler_map=shapes, labelspacing=0.3, **place)

    def _draw_bars(self, ax: Axes, kind: str, bars: np.ndarray, outlined: bool) -> None:
        style = _bar_style(kind, outlined) | {"snap": outlined}
        colours = PRODUCT_COLOURS if kind == "processing" else (style["facecolor"],)
        shade = self.line.colour[bars["position"]] % len(colours)
        for index, colour in enumerate(colours):
            self._draw_shapes(ax, kind, LOOKS[kind], bars[shade == index], style | {"facecolor": colour})

    def _draw_shapes(self, ax: Axes, kind: str, look: Look, bars: np.ndarray, style: dict[str, Any]) -> None:
        across = np.stack([bars["begin"], bars["end"], bars["end"], bars["begin"]], axis=1)
        down = bars["row"][:, None] + np.array([look.top, look.top, look.bottom, look.bottom])
        corners = np.stack([across, down], axis=2)
        # One path for thousands of bars draws many times faster than a patch for each.
        for first in range(0, len(corners), BARS_PER_PATH):
            path = Path.make_compound_path_from_polys(corners[first : first + BARS_PER_PATH])
            patch = PathPatch(path, **style, label=f"_{kind}")
            patch.set(in_layout=False, rasterized=len(self.line.bars.get("processing", ())) > MOST_VECTOR_BARS)
            ax.add_artist(patch)

    def _label_rows(self, ax: Axes) -> None:
        names = self.line.row_names
        rows = range(0, len(names), math.ceil(len(names) * INCHES_PER_LINE / inches(ax)[1]))
        ax.set_yticks(rows, [self.letters(names[row], 40) for row in rows], **self.letters.style)
        ax.tick_params(axis="y", length=0)
        for row, label in zip(rows, ax.get_yticklabels(), strict=True):
            if row < len(self.line.rows) and self.line.rows[row].unit is None:
                label.set(color="#555555", fontsize="small")
                ax.axhspan(row - 0.5, row + 0.5, color=TANK_ROW, linewidth=0, zorder=0)

    def _batch_labels(self) -> list[list[str]]:
        """Return ways to label the batches, the longest first. Off a line, a number lets the eye follow a batch."""
        if self.plant.is_line:
            return [self.names]
        numbers = [f"#{position}" for position in range(1, len(self.names) + 1)]
        numbered = [f"{name} {position}" for name, position in zip(self.names, numbers, strict=True)]
        full = numbered if len(self.names) > len(self.plant.products) else self.names
        if self.line.colour_names == self.plant.product_names:
            return [full, numbers]
        # Of names such as "Order 57" and "Order 58", the number is enough.
        shared = len(re.sub(r"[^\W_]*$", "", commonprefix(self.names)))  # noqa: RUF071
        return [full, self.names, [name[shared:] for name in self.names] if shared else numbers]

    def _label_bars(self, ax: Axes) -> set[int]:
        """Label the batches where that fits: in processing bars and above tank stays. Return the positions named."""
        (width, height), (left, right) = inches(ax), ax.get_xlim()
        named: set[int] = set()
        bars = np.concatenate([self.line.bars.get("processing", self.line.stays[:0]), self.line.stays])
        bars["begin"], bars["end"] = bars["begin"].clip(left, right), bars["end"].clip(left, right)
        common = {"ha": "center", "color": "black", "clip_on": True, "in_layout": False, **self.letters.style}
        for labels in self.labels if height / len(self.line.row_names) >= INCHES_PER_LINE else ():
            widths = np.array([width_in_letters(label) for label in labels]) * INCHES_PER_LETTER
            fits = (bars["end"] - bars["begin"]) / (right - left) * width >= widths[bars["position"]]
            for row, position, begin, end in bars[fits].tolist():
                y, size, side = (
                    (row - 0.19, LABEL_POINTS - 1, "bottom")
                    if self.line.rows[row].unit is None
                    else (row, LABEL_POINTS, "center_baseline")
                )
                ax.text((begin + end) / 2, y, labels[position], size=size, va=side, **common)
                named.add(position)
            bars = bars[~fits]
        return named

    def _label_top(self, ax: Axes, already: set[int]) -> None:
        """Write product names along the top, as many as fit, unless every visible batch is named in a bar.

        With parallel units there are none, since a name there would not say which of the bars below it is meant.
        """
        left, right = ax.get_xlim()
        middles = np.fmin.reduce(self.schedule.start + self.schedule.end, axis=1) / 2
        visible = sorted(np.flatnonzero((middles >= left) & (middles < right)).tolist(), key=middles.__getitem__)
        if already.issuperset(visible) or len(self.plant.all_stages) < len(self.plant.units):
            return
        least_distance = INCHES_PER_LINE * (right - left) / inches(ax)[0]
        chosen = visible[:1]
        for position in visible:
            if middles[position] - middles[chosen[-1]] >= least_distance:
                chosen.append(position)
        top = ax.secondary_xaxis("top")
        names = [self.names[position] for position in chosen]
        top.set_xticks(middles[chosen], names, rotation=90, size=LABEL_POINTS, **self.letters.style)
        top.spines["top"].set_visible(False)


def _make_room_for_names(axes: list[Axes]) -> None:
    """Enlarge the figure by the names around the bars, so that long ones do not squeeze them."""
    first = axes[0]
    above = sum(width_of(top.get_xticklabels()) for ax in axes for top in ax.child_axes)
    beside = width_of(first.get_yticklabels()) + width_of(first.get_yticklabels(minor=True))
    figure = cast(Figure, first.figure)
    legend = cast(Artist, first.get_legend()).get_window_extent().width / figure.dpi
    figure.set_size_inches(*figure.get_size_inches() + np.array([beside + max(0, legend - LEGEND_INCHES), above]))


def _bar_style(kind: str, outlined: bool) -> dict[str, Any]:
    look = LOOKS[kind]
    if outlined and look.hatch:
        return {"facecolor": "white", "edgecolor": look.colour, "hatch": look.hatch * 5, "linewidth": 0.6}
    return {"facecolor": look.colour, "edgecolor": INK, "linewidth": 0.5 if outlined and kind != "late" else 0}


def _legend_key(orig_handle: Patch, ydescent: float, width: float, height: float, **_: object) -> Patch:
    """Return a key with the shape that its kind of bar has in a row."""
    look = LOOKS.get(str(orig_handle.get_gid()), DOWN)
    return Rectangle((0, height * (0.5 - look.bottom) - ydescent), width, height * (look.bottom - look.top))
