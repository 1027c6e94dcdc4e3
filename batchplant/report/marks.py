"""What a planner looks for beside the bars of a still Gantt chart: stages, due dates and the time of a replan."""

from bisect import bisect
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from batchplant.report.dates import span_text
from batchplant.report.lettering import INCHES_PER_LETTER, LABEL_POINTS, Lettering, width_in_letters, width_of
from batchplant.report.style import DUE_MARKS, GREY, LATE, NOW, inches
from batchplant.report.timeline import DueDate, Timeline


def draw_stages(ax: Axes, line: Timeline, letters: Lettering) -> None:
    """Rule off each stage, and write its name to the left of its units' names."""
    if not (stages := list(line.stages())):
        return
    ax.hlines([stage.lower_edge for stage in stages[:-1]], *ax.get_xlim(), color=GREY, linewidth=0.5)
    names, middles = [letters(stage.name, 30) for stage in stages], [stage.middle for stage in stages]
    ax.yaxis.remove_overlapping_locs = False
    ax.set_yticks(middles, names, minor=True, weight="bold", **letters.style)
    ax.tick_params(axis="y", which="minor", length=0, pad=72 * width_of(ax.get_yticklabels()) + 12)


def draw_now(ax: Axes, line: Timeline) -> list[Line2D]:
    """Draw a line at the time of a replan, and return it for the legend."""
    return [] if line.now is None else [ax.axvline(line.now, color=NOW, linewidth=1.8, label="now", zorder=4)]


def draw_due_dates(ax: Axes, line: Timeline, letters: Lettering) -> list[Line2D]:
    """Mark the due dates on the last row, and return the legend's keys. One off the chart points out from its edge."""
    if not line.due_dates:
        return []
    (left, right), row, keys = ax.get_xlim(), len(line.rows), []
    ax.axhline(row - 0.5, color=GREY, linewidth=0.5)
    places = [(min(max(date.time, 0), line.end), date) for date in line.due_dates]
    for missed, (label, edge, face) in DUE_MARKS.items():
        dates = [(x, date.time) for x, date in places if (date.missed_by > 0) == missed]
        style: dict[str, Any] = {"linestyle": "", "markersize": 7, "markeredgecolor": edge, "markerfacecolor": face}
        keys += [Line2D([], [], marker="^", label=label, **style)] if dates else []
        for side, marker in enumerate("<^>", -1):
            if xs := [x for x, time in dates if left <= x <= right and np.sign(time - x) == side]:
                marks = Line2D(xs, [row - 0.2] * len(xs), marker=marker, label=f"_{label}", **style)
                ax.add_artist(marks).set(clip_on=False, in_layout=False, zorder=5)
    late_by: dict[float, dict[str, float]] = {}  # dates off the chart share a place
    for x, date in sorted(places, key=lambda place: -place[1].missed_by):
        late_by.setdefault(x, {}).update(date.late_by)
    _name_due_dates(ax, line, letters, [DueDate(x, late) for x, late in late_by.items() if left <= x <= right])
    return keys


def _name_due_dates(ax: Axes, line: Timeline, letters: Lettering, dates: list[DueDate]) -> None:
    """Write under the marks what is due, in the order given and on two lines, for as many as have room."""
    left, right = ax.get_xlim()
    time_per_letter = INCHES_PER_LETTER * (right - left) / inches(ax)[0]
    lines: dict[float, list[float]] = {0.3: [], 0.78: []}  # by depth, the left and right end of each label, in order
    for date in dates:
        first, *others = date.late_by
        text = letters(first, 24)
        if date.missed_by:
            text += f" ({letters(span_text(date.missed_by, line.schedule.plant, 3))} late)"
        if others:
            text += f", {letters(others[0], 24)}" if len(others) == 1 else f", {len(others)} more"
        half = (width_in_letters(text) + 1) * time_per_letter / 2
        middle = min(max(date.time, left + half), right - half)
        for depth, taken in lines.items():
            at = bisect(taken, middle - half)
            if at % 2 == 0 and at == bisect(taken, middle + half):
                taken[at:at] = middle - half, middle + half
                label = ax.text(middle, len(line.rows) + depth, text, size=LABEL_POINTS, **letters.style)
                label.set(ha="center", va="center", color=LATE if date.missed_by else "black", in_layout=False)
                break
