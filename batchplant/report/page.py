"""One HTML file that holds all it needs, so that it works offline and can be passed on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from importlib import resources
from typing import TYPE_CHECKING, Self

from batchplant.common import html
from batchplant.common.files import PathLike, write_text
from batchplant.common.text import printable
from batchplant.common.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

MOST_ROWS = 10_000


def plain(text: object) -> str:
    """Escape a user's text for a Plotly figure, which would otherwise read HTML tags in it."""
    return escape(printable(text), quote=False)


class Page:
    """A report, built block by block. It escapes text and tables itself; pass a figure's names through `plain`."""

    def __init__(self, title: str, subject: str | None = None) -> None:
        self._title = f"{title}: {subject}" if subject else title
        self._blocks: list[str | dict[str, str]] = []

    def heading(self, text: str) -> Self:
        """Start a section."""
        return self._add(f"<h2>{html.escaped(text)}</h2>")

    def text(self, text: str) -> Self:
        """Add a paragraph."""
        return self._add(f"<p>{html.escaped(text)}</p>")

    def warnings(self, messages: Sequence[str]) -> Self:
        """Add a box that lists the warnings, if there are any."""
        items = "".join(f"<li>{html.escaped(message)}</li>" for message in messages)
        return self._add(f'<div class="warnings"><strong>Warnings</strong><ul>{items}</ul></div>') if items else self

    def facts(self, entries: Mapping[str, object]) -> Self:
        """Add a labelled line for each entry."""
        return self._add(html.facts(entries))

    def table(self, frame: pd.DataFrame, digits: int = 7) -> Self:
        """Add a table without its index, with numbers rounded to `digits` significant digits."""
        rows = frame.itertuples(index=False, name=None)
        table = html.table([str(column) for column in frame.columns], rows, most=MOST_ROWS, digits=digits)
        return self._add(f'<div class="rows">{table}</div>')

    def figure(self, figure: Figure | Mapping[str, Figure]) -> Self:
        """Add a Plotly figure, or several by label for the reader to choose from."""
        parts = figure if isinstance(figure, Mapping) else {"": figure}
        # Inside a script element, only a "<" can end the data early.
        return self._add({printable(label): part.to_json().replace("<", r"\u003c") for label, part in parts.items()})

    def html(self) -> str:
        """Return the whole document."""
        from jinja2 import Environment
        from plotly.offline import get_plotlyjs

        source = resources.files("batchplant.report").joinpath("page.html").read_text(encoding="utf-8")
        template = Environment(autoescape=True, trim_blocks=True).from_string(source)
        plotly = get_plotlyjs() if any(isinstance(block, dict) for block in self._blocks) else ""
        return template.render(title=printable(self._title), blocks=self._blocks, plotly=plotly, version=__version__)

    def save(self, path: PathLike) -> None:
        """Write the document, whole or not at all."""
        write_text(path, self.html())

    def _add(self, block: str | dict[str, str]) -> Self:
        self._blocks.append(block)
        return self
