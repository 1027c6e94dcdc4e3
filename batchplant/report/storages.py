"""Charts of what failures do to a design: stock inside its envelopes, and the sensitivity panels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.text import amount, readable_unit
from batchplant.report.lettering import Lettering
from batchplant.report.style import BLUE, INK, PALE, RED, panels_on, time_title

if TYPE_CHECKING:
    import pandas as pd

    from batchplant.psw import Design, Simulation, StockPath

MOST_STORAGES = 12
FAILURE_MODELS = {"exact": "exact share of failures", "independent": "independent failures"}
SENSITIVITY_PANELS = {
    "batch_size": "Batch size",
    "cycle_time": "Cycle time",
    "cost": "Activity cost",
    "storage_size": "Storage size",
}


class StockPanels(NamedTuple):
    """The panels of a stock chart: a simulated path and its storage's size for each, and how to arrange them."""

    paths: list[tuple[StockPath, float]]
    columns: int
    title: str
    time_unit: str | None


def stock_panels(thing: Design | Simulation, storages: Iterable[str] | None = None) -> StockPanels:
    """Choose the runs to draw. A design gets one new run, with each long cycle's exact share of failures."""
    from batchplant.psw import Design, simulate

    simulation = simulate(thing, runs=1) if isinstance(thing, Design) else thing
    models = ["exact"] if isinstance(thing, Design) else list(FAILURE_MODELS)
    sizes = {storage.name: storage.size for storage in simulation.storages}
    used = list(dict.fromkeys(path.storage for path in simulation.paths))
    chosen = sorted(used, key=lambda name: -sizes[name])[:MOST_STORAGES] if storages is None else list(storages)
    for name in chosen:
        if name not in used:
            raise InputError(f"The design uses no storage {shown(name)}. {suggestion(name, used)}")
    paths = [path for path in simulation.paths if path.storage in chosen and path.failures in models]
    paths.sort(key=lambda path: (used.index(path.storage), models.index(path.failures)))
    rest = f": {len(chosen)} of {len(used)} storages" if len(chosen) < len(used) else ""
    columns = 2 if len(paths) > 3 or len(models) == 2 else 1
    unit = simulation.design.network.time_unit
    return StockPanels([(path, sizes[path.storage]) for path in paths], columns, f"Stock in one run{rest}", unit)


def plot_stock(
    thing: Design | Simulation, figure: Figure | None = None, *, storages: Iterable[str] | None = None
) -> np.ndarray:
    """Draw each storage's stock over one simulated run, between its envelopes.

    The envelopes are the least and the most stock that the design allows for at each time.

    Parameters
    ----------
    thing
        A `Design`, which is simulated once with each long cycle's exact share of failures. Or a `Simulation`, whose
        two models of failure are drawn side by side.
    figure
        An empty `Figure` to draw on, which is resized to suit. By default a new pyplot figure.
    storages
        The names of the storages to draw. By default the 12 largest.

    Returns
    -------
    numpy.ndarray
        The axes of each panel.

    Raises
    ------
    InputError
        If the design does not use a storage that is named, or builds nothing.

    Examples
    --------
    >>> import batchplant as bp
    >>> design = bp.design(bp.read_network("psw-fig6"))
    >>> axes = plot_stock(design, Figure())
    >>> axes[0].get_ylabel()
    'Stock'
    """
    panels = stock_panels(thing, storages)
    if not panels.paths:
        raise InputError("The design builds nothing, so there is no stock to draw. Draw the network.")
    axes = panels_on(figure, len(panels.paths), panels.columns, 6 if panels.columns > 1 else 10, 2.2)
    letters = Lettering([panels.time_unit or "", *(path.storage for path, _ in panels.paths)])
    for ax, (path, size) in zip(axes, panels.paths, strict=True):
        ax.fill_between(path.time, path.lower, path.upper, color=PALE, linewidth=0, label="between the envelopes")
        ax.plot(path.time, path.stock, color=BLUE, linewidth=0.9, label="stock")
        ax.axhline(size, color=RED, linestyle="--", linewidth=1, label="size")
        ax.axhline(0, color=INK, linewidth=0.8)
        ax.margins(x=0)
        ax.set_ylabel("Stock")
        ax.set_title(
            f"{letters(path.storage, 40)}: {FAILURE_MODELS[path.failures]}", loc="left", size=10, **letters.style
        )
    for ax in axes[-panels.columns :]:
        ax.set_xlabel(time_title(panels.time_unit, letters), **letters.style)
    axes[0].figure.suptitle(panels.title)
    axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return axes


class Curve(NamedTuple):
    """The rows of a sensitivity table for one failure type and long cycle η. `rank` is 0 for the shortest η."""

    label: str
    spoils: bool
    rank: int
    rows: pd.DataFrame

    @property
    def colour(self) -> str:
        """Red for spoilt batches, blue for lost time."""
        return RED if self.spoils else BLUE


def curves(table: pd.DataFrame) -> Iterator[Curve]:
    """Split a sensitivity table into its curves."""
    lengths = sorted(set(table["long_cycle_batches"]))
    for (failure, length), rows in table.groupby(["failure", "long_cycle_batches"], sort=False):
        kind = "type 2 (batches spoil)" if failure == "batch" else "type 1 (time is lost)"
        yield Curve(
            f"{kind}, η = {length}", failure == "batch", lengths.index(length), rows.sort_values("availability")
        )


def sensitivity_panels(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the table to draw, and the label of each column that has a panel. The plant's, if any, is ``plant``."""
    from batchplant.psw.curve_display import plant_curve

    labels = dict(SENSITIVITY_PANELS)
    if "time_unit" in table.attrs and len(table):
        factor, unit = readable_unit(table["cycle_time"].max(), table.attrs["time_unit"] or "year")
        table = table.assign(cycle_time=table["cycle_time"] * factor)
        # A unit that is not the calendar's is the user's own text, and the cycles are in it already.
        labels["cycle_time"] += f" ({unit})" if unit in ("days", "h", "min") else ""
    if "plant_cost" not in table:
        return table, labels
    name, values = plant_curve(table)
    return table.assign(plant=values), {"plant": f"Whole plant's {name}"} | labels


def plot_sensitivity(table: pd.DataFrame, figure: Figure | None = None) -> np.ndarray:
    """Draw the whole plant's cost or profit, and under it an activity's own figures, against its availability.

    There is a curve for each type of failure and each length of long cycle, as in Fig. 7 of the PSW paper.

    Parameters
    ----------
    table
        The table that `sensitivity` returns.
    figure
        An empty `Figure` to draw on, which is resized to suit. By default a new pyplot figure.

    Returns
    -------
    numpy.ndarray
        The axes of the activity's batch size, cycle time, cost and storage size. The plant's panel, which a table
        made at a given rate lacks, is the first of the figure's axes.

    Examples
    --------
    >>> import batchplant as bp
    >>> design = bp.design(bp.read_network("psw-fig6"))
    >>> table = bp.sensitivity(design, design.network.processes[0].name, rate=1000)
    >>> [ax.get_ylabel() for ax in plot_sensitivity(table, Figure())]
    ['Batch size', 'Cycle time (days)', 'Activity cost', 'Storage size']
    """
    drawn, labels = sensitivity_panels(table)
    axes = panels_on(figure, 6 if "plant" in labels else 4, 2, 5, 3.5)
    if "plant" in labels:  # it takes the whole of the top row
        axes[0].set_subplotspec(axes[0].get_gridspec()[0, :])
        axes[1].remove()
        axes = np.delete(axes, 1)
    for ax, (column, label) in zip(axes, labels.items(), strict=True):
        for curve in curves(drawn):
            line = {"linestyle": "--" if curve.spoils else "-", "linewidth": 1.2, "color": curve.colour}
            marker = {"marker": "os^Dv*"[curve.rank % 6], "markersize": 4, "markevery": len(curve.rows) // 21 + 1}
            face = "white" if curve.spoils else curve.colour
            ax.plot(curve.rows["availability"], curve.rows[column], label=curve.label, mfc=face, **line, **marker)
        ax.set(xlabel="Availability α", ylabel=label)
        ax.grid(color=PALE)
        ax.yaxis.set_major_formatter(lambda value, _: amount(value, 10))
    name = table.attrs.get("activity", "")
    letters = Lettering([name])
    axes[0].figure.suptitle(f"{letters(name)}: " * bool(name) + "the effect of failures", **letters.style)
    axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return axes[-len(SENSITIVITY_PANELS) :]
