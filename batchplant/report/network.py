"""The diagram of a designed network, with its built routes and their rates."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import CARETLEFT, CARETRIGHT
from matplotlib.patches import FancyBboxPatch, Patch

from batchplant.common.text import amount
from batchplant.report.layout import layered
from batchplant.report.lettering import Lettering, width_in_letters
from batchplant.report.style import INK, RED, axes_on, inches

if TYPE_CHECKING:
    from batchplant.psw import Design

MOST_ACTIVITIES_WITH_UNBUILT = 40
MOST_LABELLED_ROUTES = 60
HALF_WIDTH, HALF_HEIGHT = 0.28, 0.33
COLUMN_INCHES, ROW_INCHES = 1.9, 0.8
UNBUILT = "#aaaaaa"
CAPTIONS = {"purchase": "buys", "process": "rate", "disposal": "disposes of", "demand": "sells", "storage": "size"}
FILLS = {"purchase": "#cfe8c4", "process": "#a9cbee", "disposal": "#f5c3b5", "demand": "#e2d5f2", "storage": "#fff3cf"}


class DiagramBox(NamedTuple):
    """A storage with its size, or an activity with its rate. `amount` is None where it is not built."""

    name: str
    kind: str
    amount: float | None
    x: float
    y: float

    @property
    def caption(self) -> str:
        """The line under the name."""
        return "not built" if self.amount is None else f"{CAPTIONS[self.kind]} {amount(self.amount)}"


class Link(NamedTuple):
    """An arrow between two boxes, drawn along `points` from source to target. `rate` is 0 if it is not built."""

    source: str
    target: str
    is_waste: bool
    rate: float
    width: float
    points: np.ndarray

    @property
    def colour(self) -> str:
        """Pale if not built, and red for spoilt batches."""
        return UNBUILT if not self.rate else RED if self.is_waste else INK

    @property
    def dashes(self) -> str:
        """The line's style, which says the same as its colour: ``dot``, ``dash`` or ``solid``."""
        return "dot" if not self.rate else "dash" if self.is_waste else "solid"

    @property
    def caption(self) -> str:
        """Its rate, for a reader."""
        return amount(self.rate)

    @property
    def runs_right(self) -> bool:
        """False where it leads back, in a recycle loop."""
        return bool(self.points[-1, 0] > self.points[0, 0])


@dataclass(frozen=True, eq=False)
class Diagram:
    """Boxes and links on a plane of columns and rows, and how many unbuilt activities were left out for room."""

    boxes: list[DiagramBox]
    links: list[Link]
    columns: float
    rows: float
    left_out: int


def diagram(design: Design) -> Diagram:
    """Lay a design out, with material running from left to right."""
    rates = design.rates
    everything = len(rates) <= MOST_ACTIVITIES_WITH_UNBUILT or not any(rates.values())
    activities = [activity for activity in design.network.activities if everything or rates[activity.name]]
    flows = [(activity.name, index, flow) for index, activity in enumerate(activities) for flow in activity.flows]
    used, touched = {route.storage for route in design.routes}, {flow.storage for _, _, flow in flows}
    storages = [storage for storage in design.storages if storage.name in touched]
    nodes = [(activity.name, activity.kind, rates[activity.name] or None) for activity in activities]
    nodes += [(storage.name, "storage", storage.size if storage.name in used else None) for storage in storages]
    node_of = {storage.name: index for index, storage in enumerate(storages, len(activities))}
    edges = [(node_of[f.storage], index) if f.role == "feed" else (index, node_of[f.storage]) for _, index, f in flows]
    places, paths = layered(len(nodes), edges)

    route_rates = {(route.activity, route.storage, route.role): route.rate for route in design.routes}
    largest = max(route_rates.values(), default=1)
    links = []
    for (name, _, flow), (tail, head), path in zip(flows, edges, _at_ports(edges, paths), strict=True):
        rate = route_rates.get((name, flow.storage, flow.role), 0.0)
        width = 0.8 + 2.2 * (rate / largest) ** 0.5
        links.append(Link(nodes[tail][0], nodes[head][0], flow.role == "waste", rate, width, _curve(path)))
    boxes = [DiagramBox(*node, *place) for node, place in zip(nodes, places.tolist(), strict=True)]
    columns, rows = np.vstack([places, *paths]).max(axis=0) + 1
    return Diagram(boxes, links, columns, rows, len(rates) - len(activities))


def _at_ports(edges: list[tuple[int, int]], paths: list[np.ndarray]) -> list[np.ndarray]:
    """Spread the ends of the paths along the sides of their boxes, so that no two share an arrowhead."""
    sides: dict[tuple[int, bool], list[tuple[float, int, int]]] = {}
    for index, (edge, path) in enumerate(zip(edges, paths, strict=True)):
        for end, beside in (0, 1), (-1, -2):
            sides.setdefault((edge[end], path[beside, 0] > path[end, 0]), []).append((path[beside, 1], index, end))
    for ends in sides.values():
        offsets = np.linspace(-HALF_HEIGHT, HALF_HEIGHT, len(ends) + 2)[1:-1]
        for offset, (_, index, end) in zip(offsets, sorted(ends), strict=True):
            paths[index][end, 1] += offset
    return paths


def _curve(path: np.ndarray) -> np.ndarray:
    """Join points by steps that are level within a column and bend between columns."""
    along = np.linspace(0, 1, 13)
    bend = np.clip((along - 0.1) / 0.75, 0, 1)
    bend = bend**2 * (3 - 2 * bend)
    margin = HALF_WIDTH * np.sign(path[1, 0] - path[0, 0])
    steps = [
        (x0 + margin + along * (x1 - x0 - 2 * margin), y0 + bend * (y1 - y0)) for (x0, y0), (x1, y1) in pairwise(path)
    ]
    return np.hstack(steps).T


def wrapped(name: str) -> list[str]:
    """Return a name in as many lines as suit a box."""
    return textwrap.wrap(name, max(15, len(name) // 2 + 5), break_on_hyphens=False)


def plot_network(design: Design, ax: Axes | Figure | None = None) -> Axes:
    """Draw a design's storages, activities and routes, with their sizes and rates.

    Material runs from left to right. What is not built is pale and dotted, or is left out if the network has more
    than 40 activities.

    Parameters
    ----------
    design
        The `Design` that `design` returns.
    ax
        The axes to draw on, or an empty `Figure`, which is then resized to suit. By default a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Examples
    --------
    >>> import batchplant as bp
    >>> design = bp.design(bp.read_network("psw-fig6"))
    >>> "total cost" in plot_network(design, Figure()).get_title("left")
    True
    """
    from batchplant.psw.result import headline

    drawn = diagram(design)
    shrink = min(1, 36 / (drawn.columns * COLUMN_INCHES), 36 / (drawn.rows * ROW_INCHES))
    ax = axes_on(ax, max(9, drawn.columns * COLUMN_INCHES * shrink), drawn.rows * ROW_INCHES * shrink + 1.2)
    ax.set(xlim=(-0.4, drawn.columns - 0.6), ylim=(drawn.rows - 0.5, -0.5))
    ax.set_axis_off()
    scale = min(
        1, 1.2 * inches(ax)[0] / (drawn.columns * COLUMN_INCHES), 1.2 * inches(ax)[1] / (drawn.rows * ROW_INCHES)
    )
    letters = Lettering([design.network.name or "", *(box.name for box in drawn.boxes)])
    _draw_links(ax, drawn.links, scale)
    if 0 < len(design.routes) <= MOST_LABELLED_ROUTES:
        _label_links(ax, [link for link in drawn.links if link.rate], scale)
    for box in drawn.boxes:
        _draw_box(ax, box, scale, letters)

    title = f"{letters(design.network.name, 60)}: " if design.network.name else ""
    rest = f"; {drawn.left_out:,} unbuilt activities not shown" if drawn.left_out else ""
    ax.set_title(title + headline(design) + rest, loc="left", **letters.style)
    kinds = {box.kind for box in drawn.boxes if box.amount is not None}
    keys: list = [Patch(facecolor=fill, edgecolor=INK, label=kind) for kind, fill in FILLS.items() if kind in kinds]
    if any(link.is_waste and link.rate for link in drawn.links):
        keys.append(Line2D([], [], color=RED, linestyle="--", label="spoilt batches"))
    if keys:
        ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(0, 0), ncols=len(keys), frameon=False, fontsize=9)
    return ax


def _draw_links(ax: Axes, links: list[Link], scale: float) -> None:
    dashes: dict[str, Any] = {"dot": "dotted", "dash": "dashed", "solid": "solid"}
    shafts = LineCollection(
        [link.points[:-1] for link in links],
        colors=[link.colour for link in links],
        linewidths=[link.width * scale for link in links],
        linestyles=[dashes[link.dashes] for link in links],
        zorder=1,
    )
    ax.add_collection(shafts, autolim=False)
    tips: dict[bool, Any] = {True: CARETRIGHT, False: CARETLEFT}
    for right, tip in tips.items():
        ends = [link for link in links if link.runs_right == right]
        x, y = ([link.points[-1, axis] for link in ends] for axis in (0, 1))
        ax.scatter(x, y, s=(8 * scale) ** 2, c=[link.colour for link in ends], marker=tip, linewidths=0, zorder=1)


def _label_links(ax: Axes, links: list[Link], scale: float) -> None:
    """Write each rate on its route, where that is furthest from the other routes and labels."""
    size_of_label = np.array([0.1, 0.1])
    taken: list[np.ndarray] = []
    for link in links:
        others = np.vstack([[-9, -9], *(other.points for other in links if other is not link), *taken])
        places = link.points[3:-5]
        clearance = np.linalg.norm((places[:, None] - others) / size_of_label, axis=2).min(axis=1)
        off_middle = 0.02 * np.abs(np.arange(len(places)) - len(places) / 2)
        x, y = place = places[np.argmax(np.minimum(clearance, 2) - off_middle)]
        taken.append(place + size_of_label * np.array([[-1, 0], [0, -0.7], [0, 0.7], [1, 0]]))
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
        ax.text(x, y, link.caption, size=7.5 * scale, ha="center", va="center", bbox=backing, color=link.colour)


def _draw_box(ax: Axes, box: DiagramBox, scale: float, letters: Lettering) -> None:
    built = box.amount is not None
    ax.add_artist(
        FancyBboxPatch(
            (box.x - HALF_WIDTH, box.y - HALF_HEIGHT),
            2 * HALF_WIDTH,
            2 * HALF_HEIGHT,
            boxstyle="round,pad=0,rounding_size=0.1" if box.kind == "storage" else "square,pad=0",
            mutation_aspect=COLUMN_INCHES / ROW_INCHES,
            facecolor=FILLS[box.kind] if built else "white",
            edgecolor=INK if built else UNBUILT,
            linestyle="-" if built else ":",
            linewidth=scale,
            zorder=2,
        )
    )
    lines = [*wrapped(letters(box.name, 44)), box.caption]
    size = 8.5 * scale * min(1, 15 / max(map(width_in_letters, lines)))
    colour = "black" if built else "#777777"
    place: dict[str, Any] = {"ha": "center", "va": "center", "in_layout": False}
    ax.text(box.x, box.y, "\n".join(lines), size=size, color=colour, **place, **letters.style)
