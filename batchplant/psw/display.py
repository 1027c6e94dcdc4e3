"""How figures and tables of a design are shown, alike in the terminal, in a notebook and in the report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from batchplant.common import html
from batchplant.common.text import Numeral, amount, duration, percent


class Table(NamedTuple):
    """A table whose numbers carry their own text."""

    header: list[str]
    rows: list[tuple[object, ...]]
    title: str | None = None

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[object]], title: str | None = None) -> Table:
        """Return the table that has these columns."""
        return cls(list(columns), list(zip(*columns.values(), strict=True)), title)


def amounts(values: Iterable[float]) -> list[Numeral]:
    """Return a column of money or material."""
    return [Numeral(value, amount(value)) for value in values]


def cycles(times: Iterable[float], unit: str | None) -> list[Numeral]:
    """Return a column of cycle times, which are given in the network's unit of time."""
    return [Numeral(time, duration(time, unit or "year") if time else "continuous") for time in times]


def shares(values: Iterable[float]) -> list[Numeral]:
    """Return a column of shares, in per cent."""
    return [Numeral(value, percent(value)) for value in values]


def bottom_line(total_cost: float, sells: bool) -> tuple[str, str]:
    """Return the name and the figure of a cost net of sales: a total cost, or with sales a profit or a loss."""
    name = "total cost" if not sells else "loss" if total_cost > 0 else "profit"
    return name, amount(abs(total_cost))


def proof(status: str, gap: float) -> str:
    """Return how good a design is, in a word or two."""
    return "optimal" if status == "optimal" else f"gap {percent(gap)}"


def as_html(facts: Mapping[str, str], tables: Iterable[Table], notes: Iterable[str]) -> str:
    """Return facts, tables and notes for a notebook."""
    parts = [html.facts(facts)]
    for header, rows, title in tables:
        parts += [f"<p>{html.escaped(title)}</p>" if title else "", html.table(header, rows)]
    return "".join(parts) + "".join(f"<p>{html.escaped(line)}</p>" for line in notes)
