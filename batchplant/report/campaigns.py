"""Figures of a campaign for a paper. Each method has its own colour and shape, so they also read in grey."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from batchplant.common.errors import InputError
from batchplant.report.lettering import Lettering
from batchplant.report.style import BLUE, GREY, INK, PALE, RED, axes_on

if TYPE_CHECKING:
    import pandas as pd

# The three lengths share no factor, so no two methods look alike.
_COLOURS = (BLUE, RED, "#2e8b57", "#8a5fbf", "#c98a00", INK, "#17a2b8")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">")
_DASHES = ("-", "--", "-.", ":")
_WIDTH, _HEIGHT = 6.3, 3.4  # inches: the text width of a page, so that the letters keep their size
_DEVIATION = "Mean deviation (%)"


@runtime_checkable
class AnyCampaign(Protocol):
    """What the figures use of a `Campaign`, whose package stands above this one."""

    @property
    def settings(self) -> dict[str, Any]:
        """The settings, with the labels under `methods`."""

    def deviations(self) -> pd.DataFrame:
        """Return the mean gaps by size and method."""

    def profiles(self) -> pd.DataFrame:
        """Return the steps of each method's performance profile."""

    def quality_against_time(self) -> pd.DataFrame:
        """Return each method's mean runtime and gap."""


def plot_deviations(campaign: AnyCampaign, ax: Axes | Figure | None = None) -> Axes:
    """Draw each method's mean deviation for each size of instance, with its 95% confidence interval.

    Parameters
    ----------
    campaign
        What `bench` returns.
    ax
        The axes to draw on, or an empty `Figure`, which is then resized to suit. By default a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Raises
    ------
    InputError
        If this is no campaign, or it has no rows yet.

    Examples
    --------
    >>> import batchplant as bp
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ax = plot_deviations(bp.bench("ta001", "neh", folder, reference_time=0), Figure())
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['20x5']
    """
    methods, table = _methods_of(campaign), campaign.deviations()
    sizes = list(table["size"].unique())
    ax, shown = axes_on(ax, _WIDTH, _height(methods)), {}
    for index, method in enumerate(methods):
        rows = table[table["method"] == method]
        places = np.array([sizes.index(size) for size in rows["size"]]) + 0.7 * ((index + 0.5) / len(methods) - 0.5)
        gaps, errors = 100 * rows["gap"].to_numpy(), 100 * (rows["ci_high"] - rows["gap"]).to_numpy()
        ax.vlines(places, gaps - errors, gaps + errors, color=_look(index)["color"], linewidth=1)
        (shown[method],) = ax.plot(places, gaps, linestyle="none", markersize=5, clip_on=False, **_look(index))
    for border in range(1, len(sizes)):
        ax.axvline(border - 0.5, color=PALE, linewidth=0.8, zorder=0)
    letters = Lettering(sizes)
    is_crowded = len(sizes) * max(map(len, sizes)) > 56
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    ax.set_xticks(range(len(sizes)), [letters(size, 44) for size in sizes], **slant, **letters.style)
    ax.set(xlim=(-0.5, len(sizes) - 0.5), xlabel="Batches × units", ylabel=_DEVIATION)
    ax.set_ylim(bottom=0)
    ax.grid(axis="y", color=PALE)
    return _with_legend(ax, shown)


def plot_profiles(campaign: AnyCampaign, ax: Axes | Figure | None = None) -> Axes:
    """Draw Dolan and Moré's performance profiles of the methods' values. The higher curve is the better method.

    Parameters
    ----------
    campaign
        What `bench` returns.
    ax
        The axes to draw on, or an empty `Figure`, which is then resized to suit. By default a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Raises
    ------
    InputError
        If this is no campaign, or it has no rows yet.

    Examples
    --------
    >>> import batchplant as bp
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ax = plot_profiles(bp.bench("ta001", "neh", folder, reference_time=0), Figure())
    >>> ax.get_ylabel()
    'Share of instances (%)'
    """
    methods, table = _methods_of(campaign), campaign.profiles()
    ax, shown = axes_on(ax, _WIDTH, _height(methods)), {}
    end = 1 + max(0.01, 1.05 * (table["ratio"].to_numpy(dtype=float).max(initial=1) - 1))
    for index, method in enumerate(methods):
        if len(rows := table[table["method"] == method]):
            ratios, shares = [*rows["ratio"], end], 100 * np.append(rows["share"], rows["share"].iloc[-1])
            style = {"linestyle": _DASHES[index % len(_DASHES)], "markevery": 1 + len(ratios) // 5, **_look(index)}
            (shown[method],) = ax.step(ratios, shares, where="post", markersize=5, clip_on=False, **style)
    ax.set(xlim=(1, end), ylim=(0, 102), xlabel="Value, as a multiple of the best method's")
    ax.set_ylabel("Share of instances (%)")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.grid(color=PALE)
    return _with_legend(ax, shown)


def plot_quality_against_time(campaign: AnyCampaign, ax: Axes | Figure | None = None) -> Axes:
    """Draw each method's mean deviation against its mean runtime. A line joins those that no other beats in both.

    Parameters
    ----------
    campaign
        What `bench` returns.
    ax
        The axes to draw on, or an empty `Figure`, which is then resized to suit. By default a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Raises
    ------
    InputError
        If this is no campaign, or it has no rows yet.

    Examples
    --------
    >>> import batchplant as bp
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ax = plot_quality_against_time(bp.bench("ta001", "neh", folder, reference_time=0), Figure())
    >>> ax.get_xscale()
    'log'
    """
    methods, table = _methods_of(campaign), campaign.quality_against_time().dropna(subset="gap")
    ax, shown = axes_on(ax, _WIDTH, _height(methods)), {}
    front = table[table["efficient"]]
    ax.step(front["runtime"], 100 * front["gap"], where="post", color=GREY, linewidth=0.8, linestyle=":")
    for index, method in enumerate(methods):
        row = table[table["method"] == method]
        (shown[method],) = ax.plot(row["runtime"], 100 * row["gap"], linestyle="none", clip_on=False, **_look(index))
    times = table["runtime"][table["runtime"] > 0]
    least, most = (times.min() / 2, times.max() * 2) if len(times) else (0.1, 10)
    ax.set(xlim=(least, most), xscale="log", xlabel="Mean runtime (s)", ylabel=_DEVIATION)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 300 * least else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_ylim(0, 110 * table["gap"].to_numpy(dtype=float).max(initial=0) or 1)
    ax.grid(color=PALE)
    return _with_legend(ax, shown)


def _methods_of(campaign: AnyCampaign) -> list[str]:
    if not isinstance(campaign, AnyCampaign):
        raise InputError(f"This chart is of a campaign, not of a {type(campaign).__name__}. Give what bench returns.")
    return list(campaign.settings["methods"])


def _look(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def _legend_columns(methods: Sequence[str]) -> int:
    return max(1, min(len(methods), 80 // (8 + min(60, max(map(len, methods), default=0)))))


def _height(methods: Sequence[str]) -> float:
    return _HEIGHT + 0.2 * len(methods) / _legend_columns(methods)


def _with_legend(ax: Axes, shown: dict[str, Any]) -> Axes:
    """Name the methods above the chart, where they cover no data."""
    if shown:
        letters = Lettering(shown)
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": _legend_columns(list(shown))}
        names = [letters(method, 60) for method in shown]
        letters.legend(ax, list(shown.values()), names, fontsize="small", borderpad=0, **place)
    return ax
