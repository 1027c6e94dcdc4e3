"""Charts of how methods do: value and bound over time, and methods against the optimum."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from batchplant.common.text import number, percent
from batchplant.plant import Result
from batchplant.plant.objectives import as_objective
from batchplant.plant.result import objective_label
from batchplant.report.campaigns import AnyCampaign, plot_deviations
from batchplant.report.lettering import Lettering
from batchplant.report.style import BLUE, INK, PALE, RED, axes_on

if TYPE_CHECKING:
    import pandas as pd

    from batchplant.psw import Design


def progress_lines(result: Result | Design) -> tuple[str, np.ndarray, np.ndarray, np.ndarray]:
    """Return what was minimised, and the times, values and bounds of a run up to its end."""
    if isinstance(result, Result):
        what, value = objective_label(result.objective, result.plant), result.value
    else:
        what, value = "Total cost", result.total_cost
    points = [point[:3] for point in result.trace]
    end = max([result.runtime, *(time for time, _, _ in points)])
    lines = np.array([*points, (end, value, result.lower_bound)], dtype=float)
    times, values, bounds = np.where(np.isfinite(lines), lines, np.nan).T
    return what, times, values, bounds


def wants_log_time(times: np.ndarray) -> bool:
    """Whether the improvements would crowd at the left of a linear axis."""
    return bool(times[0] > 0 and times[-1] > 30 * times[0])


def plot_progress(result: Result | Design, ax: Axes | Figure | None = None) -> Axes:
    """Draw the best value and the lower bound over the time of a run. The optimum lies between them.

    Parameters
    ----------
    result
        A `Result` from `solve`, or a `Design`.
    ax
        The axes to draw on, or an empty `Figure`, which is then resized to suit. By default a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.solve(bp.read_plant("ta001"), "neh")
    >>> plot_progress(result, Figure()).get_ylabel()
    'Makespan'
    """
    what, times, values, bounds = progress_lines(result)
    ax = axes_on(ax, 8, 4.5)
    ax.fill_between(times, bounds, values, step="post", color=PALE, alpha=0.6, linewidth=0)
    for label, line, style in ("best value", values, "-o"), ("lower bound", bounds, "--s"):
        changes = np.append(True, line[1:] != line[:-1]).tolist()
        colour = BLUE if line is values else RED
        text = f"{label} {number(line[-1], 9)}"
        ax.step(times, line, style, where="post", color=colour, markersize=4, markevery=changes, label=text)
    ax.set(xlabel="Run time (s)", ylabel=what, xscale="log" if wants_log_time(times) else "linear")
    if wants_log_time(times):
        ax.xaxis.set_major_formatter("{x:g}")
    if isinstance(result, Result) and as_objective(result.objective).counts_late:
        ax.locator_params(axis="y", integer=True)
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    ax.set_title(f"Value and bound: {result.status}, gap {percent(result.gap)}", loc="left")
    ax.grid(color=PALE)
    ax.legend()
    return ax


def reference_of(comparison: pd.DataFrame) -> tuple[float, float, str]:
    """Return the value that a comparison measures against, the lower bound, and the value in words."""
    value = comparison.attrs.get("reference_value", comparison["value"].min())
    label = "proved optimum" if comparison.attrs.get("proved") else "best found"
    return value, comparison.attrs.get("lower_bound", value), f"{label} {number(value)}"


def outcome_of(row: Any) -> str:
    """Return a method's value and gap in words. Where nothing is proved, the gap is a range."""
    if math.isnan(row.value):
        return str(row.status)
    gap = percent(row.gap) if row.gap == row.gap_max else f"{percent(row.gap)} to {percent(row.gap_max)}"
    return f"{number(row.value)} ({gap})"


def plot_comparison(comparison: pd.DataFrame | AnyCampaign, ax: Axes | Figure | None = None) -> Axes:
    """Draw each method's value against the optimum, or against the range that holds it if it is not proved.

    Parameters
    ----------
    comparison
        The table that `compare` returns. For a `Campaign`, the chart is that of `plot_deviations`.
    ax
        The axes to draw on, or an empty `Figure`, which is then resized to suit. By default a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Examples
    --------
    >>> import batchplant as bp
    >>> table = bp.compare(bp.Plant.from_times([[4, 1], [1, 4]]), ["palmer", "neh"])
    >>> [label.get_text() for label in plot_comparison(table, Figure()).get_yticklabels()]
    ['palmer', 'neh']
    """
    if isinstance(comparison, AnyCampaign):
        return plot_deviations(comparison, ax)
    reference, bound, label = reference_of(comparison)
    plant, objective = comparison.attrs.get("plant"), comparison.attrs.get("objective", "value")
    letters = Lettering([*comparison["method"], plant or ""])
    rows, values = np.arange(len(comparison)), comparison["value"].to_numpy(dtype=float)
    ax = axes_on(ax, 9, 1.8 + 0.33 * len(rows))
    ax.axvline(reference, color=INK, label=label)
    if bound < reference:
        ax.axvspan(bound, reference, color=PALE, label=f"room for the optimum, down to {number(bound)}")
    ax.hlines(rows, reference, values, color=BLUE, linewidth=2)
    ax.plot(values, rows, "o", color=BLUE)
    for index, row in enumerate(comparison.itertuples()):
        place = np.fmax(values[index], reference), index
        ax.annotate(outcome_of(row), place, xytext=(8, 0), textcoords="offset points", va="center", size="small")
    low, high = np.nanmin([bound, *values]), np.nanmax([reference, *values])
    span = high - low or abs(high) / 10 or 1
    ax.set(
        xlim=(low - 0.04 * span, high + 0.35 * span), ylim=(len(rows) - 0.4, -0.6), xlabel=objective_label(objective)
    )
    ax.set_yticks(rows, [letters(name, 40) for name in comparison["method"]], **letters.style)
    ax.ticklabel_format(axis="x", useOffset=False, style="plain")
    ax.set_title(letters(plant, 70) if plant else "Methods compared", loc="left", pad=24, **letters.style)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderpad=0, borderaxespad=0.4)
    return ax
