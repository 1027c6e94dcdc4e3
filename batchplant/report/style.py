"""The colours and frames that all charts share."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, GREY, PALE = "#222222", "#777777", "#e6e6e6"
BLUE, RED = "#1f5fa8", "#c8431f"
LATE, NOW = "#d0002a", "#5b2c9f"
# Light enough for black labels, and neighbours differ in grey too.
PRODUCT_COLOURS = (
    "#6fa8dc",
    "#ffd08a",
    "#6fbf73",
    "#f7c6d9",
    "#a98fd6",
    "#bfe8e4",
    "#ee8572",
    "#e3e58a",
    "#4db6ac",
    "#cfdcf5",
    "#c49a6c",
    "#c8e6b0",
    "#f59e2e",
    "#d978c0",
    "#5fd8f5",
    "#a3a635",
    "#ffe433",
    "#8898ab",
    "#9be83f",
    "#b98086",
)
# How many of them are used in turn where there are too many products for a colour each.
CYCLED_COLOURS = 12


class Look(NamedTuple):
    """How one kind of bar is drawn. `top` and `bottom` are offsets from the middle of its row, downwards."""

    colour: str
    hatch: str
    top: float
    bottom: float


# Each kind has its own place in the row, which tells them apart even where a bar is too narrow for its hatching.
LOOKS = {
    "processing": Look(PRODUCT_COLOURS[0], "", -0.4, 0.4),
    "transfer": Look("#4d4d4d", "", -0.2, 0.2),
    "set-up": Look(RED, "/", 0.0, 0.4),
    "holding": Look("#b8860b", ".", -0.11, 0.11),
    "cleaning": Look(BLUE, "x", -0.4, 0.0),
    "late": Look(LATE, "", -0.46, -0.3),
}
DOWN = Look("#d4d4d4", "", -0.5, 0.5)
# The label, outline and fill of a due date's mark, by whether it is missed.
DUE_MARKS = {False: ("due, met", INK, "white"), True: ("due, missed", LATE, LATE)}


def axes_on(target: Axes | Figure | None, width: float, height: float) -> Axes:
    """Return the axes given, or new ones that fill a figure of this size."""
    return target if isinstance(target, Axes) else _grid(target, (width, height), 1, 1)[0]


def panels_on(figure: Figure | None, count: int, columns: int, width: float, height: float) -> np.ndarray:
    """Return `count` axes in a grid, each of about this size."""
    columns = min(columns, count)
    return _grid(figure, (max(7, width * columns), height * math.ceil(count / columns) + 0.7), count, columns)


def _grid(figure: Figure | None, size: tuple[float, float], count: int, columns: int) -> np.ndarray:
    """Fill an empty figure, or a new one that pyplot shows, with axes that have no frame at the top and right."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set(size_inches=size, layout_engine="constrained")
    axes = [figure.add_subplot(math.ceil(count / columns), columns, i + 1, axisbelow=True) for i in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return np.array(axes)


def time_title(unit: str | None, lettered: Callable[[str], str]) -> str:
    """Return the title of an axis of time. `lettered` makes the user's unit safe to draw."""
    return f"Time ({lettered(unit)})" if unit else "Time"


def inches(ax: Axes) -> tuple[float, float]:
    """Return about how wide and high the axes are."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi
