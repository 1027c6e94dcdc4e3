"""Writing any answer as a picture or as an HTML report, by the file's extension."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.files import PathLike, replacing
from batchplant.plant import Result, Schedule
from batchplant.report.gantt import plot_gantt_strips
from batchplant.report.network import plot_network
from batchplant.report.searches import plot_comparison, plot_progress
from batchplant.report.storages import plot_sensitivity, plot_stock

EXTENSIONS = (".png", ".svg", ".pdf", ".html")
DOTS_PER_INCH = 150
# The first chart of each kind of answer is its default.
CHARTS: dict[str, dict[str, Callable[[Any, Figure], object]]] = {
    "result": {"gantt": plot_gantt_strips, "progress": plot_progress},
    "schedule": {"gantt": plot_gantt_strips},
    "comparison": {"comparison": plot_comparison},
    "design": {"network": plot_network, "stock": plot_stock, "progress": plot_progress},
    "simulation": {"stock": plot_stock},
    "sensitivity": {"sensitivity": plot_sensitivity},
}


def save(thing: Any, path: PathLike, chart: str | None = None) -> None:
    """Write a picture or an HTML report. The file is written whole or not at all.

    Parameters
    ----------
    thing
        What `solve`, `evaluate`, `compare`, `design`, `simulate` or `sensitivity` returns, or a `Schedule`.
    path
        The file to write. ``.png``, ``.svg`` and ``.pdf`` give one chart. ``.html`` gives a report with all charts
        and tables, which works offline.
    chart
        Which chart a picture shows. A `Result` has ``"gantt"`` and ``"progress"``, and a `Design` has ``"network"``,
        ``"stock"`` and ``"progress"``. By default the first of these. Anything else has only one.

    Raises
    ------
    InputError
        If `thing` has no such chart, the extension is unknown, or the file cannot be written.

    Examples
    --------
    >>> import batchplant as bp
    >>> import tempfile
    >>> result = bp.evaluate(bp.read_plant("ha-2003"), [1, 2, 3, 4])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(result, Path(folder, "gantt.svg"))
    ...     print([path.name for path in Path(folder).iterdir()])
    ['gantt.svg']
    """
    kind, extension = _kind_of(thing), Path(path).suffix.lower()
    if extension not in EXTENSIONS:
        raise InputError(f"{path}: the extension {shown(extension)} is unknown. Use one of: {', '.join(EXTENSIONS)}.")
    charts = CHARTS[kind]
    if chart is not None and chart not in charts:
        raise InputError(f"A {kind} has no chart {shown(chart)}. {suggestion(chart, charts)}")
    if extension == ".html":
        from batchplant.report import design_pages, pages  # only a report needs Plotly

        page_of: dict[str, Callable[[Any], Any]] = {
            "comparison": pages.comparison_page,
            "design": design_pages.design_page,
            "simulation": design_pages.simulation_page,
            "sensitivity": design_pages.sensitivity_page,
        }
        page_of.get(kind, pages.schedule_page)(thing).save(path)
        return
    figure = Figure()
    # In SVG, text stays text, which can be searched and copied.
    with replacing(path) as draft, matplotlib.rc_context({"svg.fonttype": "none"}):
        charts[chart or next(iter(charts))](thing, figure)
        figure.savefig(draft, format=extension[1:], dpi=DOTS_PER_INCH)


def _kind_of(thing: Any) -> str:
    if isinstance(thing, Result | Schedule):
        return "result" if isinstance(thing, Result) else "schedule"
    columns = set(getattr(thing, "columns", ()))
    if {"method", "value", "gap", "gap_max"} <= columns:
        return "comparison"
    if {"failure", "long_cycle_batches", "availability"} <= columns:
        return "sensitivity"
    from batchplant.psw import Design, Simulation

    if isinstance(thing, Design | Simulation):
        return "design" if isinstance(thing, Design) else "simulation"
    raise InputError(
        f"There is no chart of a {type(thing).__name__} like this one. "
        "Give what solve, evaluate, compare, design, simulate or sensitivity returns."
    )
