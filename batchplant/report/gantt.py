"""The Gantt chart."""

import math
from itertools import pairwise
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerPatch
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text

from batchplant.common.errors import InputError, shown
from batchplant.common.text import number
from batchplant.plant import Result, Schedule
from batchplant.plant.result import headline
from batchplant.report.lettering import Lettering, width_in_letters
from batchplant.report.style import GREY, INK, LOOKS, PALE, PRODUCT_COLOURS, axes_on, inches, panels_on
from batchplant.report.timeline import as_schedule, timeline

BATCHES_PER_STRIP = 100
MOST_STRIPS, MOST_ROWS_IN_ALL_STRIPS = 10, 160
MOST_OUTLINED_BATCHES = 150
MOST_VECTOR_BARS = 30_000
BARS_PER_PATH = 5_000
LABEL_POINTS = 8
INCHES_PER_LETTER, INCHES_PER_LINE = 0.072, 0.14


def plot_gantt(
    result: Result | Schedule, ax: Axes | Figure | None = None, *, window: tuple[float, float] | None = None
) -> Axes:
    """Draw a schedule's Gantt chart, with a row for each unit and for each tank that is used.

    Processing has the product's colour. Transfer, set-up (changeover), holding and cleaning differ in shape, so the
    chart can also be read in black and white.

    Parameters
    ----------
    result
        A `Result` from `solve` or `evaluate`, or a `Schedule`.
    ax
        The axes to draw on, or an empty `Figure`, which is then resized to suit. By default a new pyplot figure.
    window
        The first and last time to show. By default the whole schedule.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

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
    return _Chart(result).draw_window(ax, window)


def plot_gantt_strips(result: Result | Schedule, figure: Figure | None = None) -> np.ndarray:
    """Draw a long schedule's Gantt chart in strips of about 100 batches, one below the other.

    Parameters
    ----------
    result
        A `Result` from `solve` or `evaluate`, or a `Schedule`.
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
    chart = _Chart(result)
    rows = len(chart.line.rows)
    strips = min(math.ceil(len(chart.names) / BATCHES_PER_STRIP), MOST_STRIPS, MOST_ROWS_IN_ALL_STRIPS // rows)
    if strips <= 1:
        return np.array([chart.draw_window(figure, None)])
    axes = panels_on(figure, strips, 1, 24, 0.9 + 0.22 * rows)
    chart.draw(list(axes), np.linspace(0, chart.end, strips + 1).tolist())
    _make_room_for_names(list(axes))
    return axes


class _Chart:
    def __init__(self, result: Result | Schedule) -> None:
        self.schedule = schedule = as_schedule(result)
        self.line = timeline(schedule)
        plant = schedule.plant
        self.letters = Lettering([*self.line.rows, *plant.product_names, plant.name or "", plant.time_unit or ""])
        self.names = [self.letters(name, 40) for name in schedule.sequence]
        self.end = 1.01 * max([schedule.makespan, *(bars["end"].max() for bars in self.line.bars.values())]) or 1.0
        outcome = headline(result) if isinstance(result, Result) else f"makespan {number(schedule.makespan)}"
        self.title = f"{self.letters(plant.name, 60)}: {outcome}" if plant.name else outcome

    def draw_window(self, target: Axes | Figure | None, window: tuple[float, float] | None) -> Axes:
        """Draw one span of time, on axes that are as wide as it needs."""
        begin, end = window or (0, self.end)
        if not -math.inf < begin < end < math.inf:
            raise InputError(f"The window is {shown(window)}. Give a time and a later one.")
        width = min(24, 10 + len(self.names) * (end - begin) / self.end / 8)
        ax = axes_on(target, width, min(20, 1.8 + 0.36 * len(self.line.rows)))
        self.draw([ax], [begin, end])
        if ax is not target:
            _make_room_for_names([ax])
        return ax

    def draw(self, axes: list[Axes], times: list[float]) -> None:
        """Draw the time from ``times[i]`` to ``times[i + 1]`` on ``axes[i]``, for each i."""
        outlined = len(self.names) * (times[1] - times[0]) / self.end <= MOST_OUTLINED_BATCHES
        for ax, window in zip(axes, pairwise(times), strict=True):
            ax.set(xlim=window, ylim=(len(self.line.rows) - 0.4, -0.6))
            for kind, bars in self.line.bars.items():
                self._draw_bars(ax, kind, bars[(bars["end"] > window[0]) & (bars["begin"] < window[1])], outlined)
            self._label_rows(ax)
            self._label_top(ax, already=self._label_bars(ax))
            ax.axvline(self.schedule.makespan, color=GREY, linestyle="--", linewidth=0.8)
            ax.grid(axis="x", color=PALE)
        unit = self.schedule.plant.time_unit
        axes[-1].set_xlabel(f"Time ({self.letters(unit)})" if unit else "Time", **self.letters.style)
        axes[0].set_title(self.title, loc="left", **self.letters.style)
        keys = [Patch(label=kind, **_bar_style(kind, outlined)) for kind in self.line.bars]
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "handleheight": 2}
        axes[0].legend(handles=keys, handler_map={Patch: HandlerPatch(patch_func=_legend_key)}, **place)

    def _draw_bars(self, ax: Axes, kind: str, bars: np.ndarray, outlined: bool) -> None:
        look, style = LOOKS[kind], _bar_style(kind, outlined)
        across = np.stack([bars["begin"], bars["end"], bars["end"], bars["begin"]], axis=1)
        down = bars["row"][:, None] + np.array([look.top, look.top, look.bottom, look.bottom])
        corners = np.stack([across, down], axis=2)
        colours = PRODUCT_COLOURS if kind == "processing" else (style["facecolor"],)
        shade = self.line.colour[bars["position"]] % len(colours)
        for index, colour in enumerate(colours):
            chosen = corners[shade == index]
            # One path for thousands of bars draws many times faster than a patch for each.
            for first in range(0, len(chosen), BARS_PER_PATH):
                path = Path.make_compound_path_from_polys(chosen[first : first + BARS_PER_PATH])
                patch = PathPatch(path, **style | {"facecolor": colour}, label=f"_{kind}", snap=outlined)
                patch.set(in_layout=False, rasterized=self.schedule.fill.size > MOST_VECTOR_BARS)
                ax.add_artist(patch)

    def _label_rows(self, ax: Axes) -> None:
        count = len(self.line.rows)
        rows = range(0, count, math.ceil(count * INCHES_PER_LINE / inches(ax)[1]))
        ax.set_yticks(rows, [self.letters(self.line.rows[row], 40) for row in rows], **self.letters.style)
        ax.tick_params(axis="y", length=0)
        for row, label in zip(rows, ax.get_yticklabels(), strict=True):
            if self.line.is_tank[row]:
                label.set(color="#555555", fontsize="small")
                ax.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", linewidth=0, zorder=0)

    def _label_bars(self, ax: Axes) -> set[int]:
        """Write product names where they fit: in processing bars and above tank stays. Return the positions named."""
        (width, height), (left, right) = inches(ax), ax.get_xlim()
        widths = np.array([width_in_letters(name) for name in self.names]) * INCHES_PER_LETTER
        bars = np.concatenate([self.line.bars.get("processing", self.line.stays[:0]), self.line.stays])
        bars["begin"], bars["end"] = bars["begin"].clip(left, right), bars["end"].clip(left, right)
        room = (bars["end"] - bars["begin"]) / (right - left) * width
        bars = bars[(room >= widths[bars["position"]]) & (height / len(self.line.rows) >= INCHES_PER_LINE)]
        common = {"ha": "center", "color": "black", "clip_on": True, "in_layout": False, **self.letters.style}
        for row, position, begin, end in bars.tolist():
            y, size, side = (
                (row - 0.19, LABEL_POINTS - 1, "bottom")
                if self.line.is_tank[row]
                else (row, LABEL_POINTS, "center_baseline")
            )
            ax.text((begin + end) / 2, y, self.names[position], size=size, va=side, **common)
        return set(bars["position"].tolist())

    def _label_top(self, ax: Axes, already: set[int]) -> None:
        """Write product names along the top, as many as fit, unless every visible batch is named in a bar."""
        left, right = ax.get_xlim()
        middles = (self.schedule.start[:, 0] + self.schedule.end[:, 0]) / 2
        visible = np.flatnonzero((middles >= left) & (middles < right)).tolist()
        if already.issuperset(visible):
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
    """Enlarge the figure by the names at the left and along the top, so that long ones do not squeeze the bars."""

    def longest(labels: list[Text]) -> float:
        sizes = (width_in_letters(label.get_text()) * float(label.get_fontsize()) for label in labels)
        return max(sizes, default=0) * INCHES_PER_LETTER / LABEL_POINTS

    above = sum(longest(top.get_xticklabels()) for ax in axes for top in ax.child_axes)
    figure = cast(Figure, axes[0].figure)
    figure.set_size_inches(*figure.get_size_inches() + np.array([longest(axes[0].get_yticklabels()), above]))


def _bar_style(kind: str, outlined: bool) -> dict[str, Any]:
    look = LOOKS[kind]
    if outlined and look.hatch:
        return {"facecolor": "white", "edgecolor": look.colour, "hatch": look.hatch * 5, "linewidth": 0.6}
    return {"facecolor": look.colour, "edgecolor": INK, "linewidth": 0.5 if outlined else 0}


def _legend_key(orig_handle: Patch, ydescent: float, width: float, height: float, **_: object) -> Patch:
    """Return a key with the shape that its kind of bar has in a row."""
    look = LOOKS[str(orig_handle.get_label())]
    return Rectangle((0, height * (0.5 - look.bottom) - ydescent), width, height * (look.bottom - look.top))
