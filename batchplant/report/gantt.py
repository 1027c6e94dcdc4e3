"""The Gantt chart."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerPatch
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path

from batchplant.common.text import number
from batchplant.plant import Result, Schedule
from batchplant.plant.result import headline
from batchplant.report.lettering import Lettering, width_in_letters
from batchplant.report.style import GREY, INK, LOOKS, PALE, PRODUCT_COLOURS, axes_on, inches
from batchplant.report.timeline import Timeline, as_schedule, timeline

MOST_OUTLINED_BATCHES = 80
MOST_VECTOR_BARS = 30_000
BARS_PER_PATH = 5_000
LABEL_POINTS = 8
INCHES_PER_LETTER = 0.072


def plot_gantt(result: Result | Schedule, ax: Axes | Figure | None = None) -> Axes:
    """Draw a row for each unit and tank, with processing in the product's colour.

    Transfer, set-up, holding and cleaning differ in shape, so the chart also reads in grey.
    """
    schedule = as_schedule(result)
    plant, line = schedule.plant, timeline(schedule)
    batches, rows = len(schedule.sequence), len(line.rows)
    ax = axes_on(ax, width=min(24, 10 + batches / 8), height=min(20, 1.8 + 0.36 * rows))
    letters = Lettering([*line.rows, *plant.product_names, plant.name or "", plant.time_unit or ""])
    last = max([schedule.makespan, *(bars["end"].max() for bars in line.bars.values())])
    ax.set(xlim=(0, 1.01 * last or 1), ylim=(rows - 0.4, -0.6))

    _label_rows(ax, line, letters)
    legend = [_draw_bars(ax, line, kind, outlined=batches <= MOST_OUTLINED_BATCHES) for kind in line.bars]
    names = [letters(name, 30) for name in schedule.sequence]
    if len(_label_bars(ax, line, names, letters)) < batches:
        _label_top(ax, schedule, names, letters)
    ax.axvline(schedule.makespan, color=GREY, linestyle="--", linewidth=0.8)
    ax.grid(axis="x", color=PALE)
    ax.set_xlabel(f"Time ({letters(plant.time_unit)})" if plant.time_unit else "Time", **letters.style)
    outcome = headline(result) if isinstance(result, Result) else f"makespan {number(schedule.makespan)}"
    ax.set_title(f"{letters(plant.name, 60)}: {outcome}" if plant.name else outcome, loc="left", **letters.style)
    keys = {Patch: HandlerPatch(patch_func=_legend_key)}
    ax.legend(handles=legend, handler_map=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handleheight=2)
    return ax


def _legend_key(orig_handle: Patch, ydescent: float, width: float, height: float, **_: object) -> Patch:
    """Return a key with the shape that its kind of bar has in a row."""
    look = LOOKS[str(orig_handle.get_label())]
    return Rectangle((0, height * (0.5 - look.bottom) - ydescent), width, height * (look.bottom - look.top))


def _draw_bars(ax: Axes, line: Timeline, kind: str, outlined: bool) -> Patch:
    """Draw all bars of a kind, and return their entry in the legend."""
    bars, look = line.bars[kind], LOOKS[kind]
    hatched = outlined and look.hatch
    style = {
        "facecolor": "white" if hatched else look.colour,
        "edgecolor": look.colour if hatched else INK,
        "hatch": look.hatch * 5 if hatched else None,
        "linewidth": 0.6 if outlined else 0,
    }
    across = np.stack([bars["begin"], bars["end"], bars["end"], bars["begin"]], axis=1)
    down = bars["row"][:, None] + np.array([look.top, look.top, look.bottom, look.bottom])
    corners = np.stack([across, down], axis=2)
    colours = PRODUCT_COLOURS if kind == "processing" else (style["facecolor"],)
    shade = line.colour[bars["position"]] % len(colours)
    for index, colour in enumerate(colours):
        chosen = corners[shade == index]
        # One path for thousands of bars draws many times faster than a patch for each.
        for first in range(0, len(chosen), BARS_PER_PATH):
            path = Path.make_compound_path_from_polys(chosen[first : first + BARS_PER_PATH])
            patch = PathPatch(path, **style | {"facecolor": colour}, gid=f"{kind}-{index}-{first}", snap=outlined)
            patch.set(in_layout=False, rasterized=len(line.colour) * len(line.rows) > MOST_VECTOR_BARS)
            ax.add_artist(patch)
    return Patch(label=kind, **style)


def _label_rows(ax: Axes, line: Timeline, letters: Lettering) -> None:
    step = math.ceil(len(line.rows) * 0.15 / inches(ax)[1])
    rows = range(0, len(line.rows), step)
    ax.set_yticks(rows, [letters(line.rows[row], 30) for row in rows], **letters.style)
    ax.tick_params(axis="y", length=0)
    for row, label in zip(rows, ax.get_yticklabels(), strict=True):
        if line.is_tank[row]:
            label.set(color="#555555", fontsize="small")
            ax.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", linewidth=0, zorder=0)


def _label_bars(ax: Axes, line: Timeline, names: list[str], letters: Lettering) -> set[int]:
    """Write each name where it fits, in its processing bars and above its stays in tanks. Return who was named."""
    width, height = inches(ax)
    needed = (
        (np.array([width_in_letters(name) for name in names]) * INCHES_PER_LETTER + 0.02) * ax.get_xlim()[1] / width
    )
    bars = np.concatenate([line.bars.get("processing", line.stays[:0]), line.stays])
    bars = bars[(bars["end"] - bars["begin"] >= needed[bars["position"]]) & (height / len(line.rows) >= 0.15)]
    common = {"ha": "center", "color": "black", "clip_on": True, "in_layout": False, **letters.style}
    for row, position, begin, end in bars.tolist():
        if line.is_tank[row]:
            ax.text((begin + end) / 2, row - 0.19, names[position], size=LABEL_POINTS - 1, va="bottom", **common)
        else:
            ax.text((begin + end) / 2, row, names[position], size=LABEL_POINTS, va="center_baseline", **common)
    return set(bars["position"].tolist())


def _label_top(ax: Axes, schedule: Schedule, names: list[str], letters: Lettering) -> None:
    """Name as many batches as there is room for, above their bars on the first unit."""
    middles = (schedule.start[:, 0] + schedule.end[:, 0]) / 2
    least_distance = 0.15 * ax.get_xlim()[1] / inches(ax)[0]
    chosen = [0]
    for position in range(1, len(names)):
        if middles[position] - middles[chosen[-1]] >= least_distance:
            chosen.append(position)
    top = ax.secondary_xaxis("top")
    top.set_xticks(middles[chosen], [names[k] for k in chosen], rotation=90, size=LABEL_POINTS, **letters.style)
    top.spines["top"].set_visible(False)
