"""How figures and tables of a design are shown, alike in the terminal, in a notebook and in the report."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from batchplant.common import html
from batchplant.common.text import Numeral, amount, duration, percent
from batchplant.psw.parts import ActivityDesign, StorageDesign


class TextTable(NamedTuple):
    """A table whose numbers carry their own text."""

    header: list[str]
    rows: list[tuple[object, ...]]
    title: str | None = None

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[object]], title: str | None = None) -> TextTable:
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


def columns_of(records: Sequence[Any], fields: Mapping[str, str], show: Callable = amounts) -> dict[str, Any]:
    """Return a column for each field of some records. `fields` gives their names by heading."""
    return {heading: show(getattr(each, field) for each in records) for heading, field in fields.items()}


def activity_table(activities: Iterable[ActivityDesign], time_unit: str | None, by_cause: bool = False) -> TextTable:
    """Return the built activities, with their sales apart from their costs."""
    built = [each for each in activities if each.built]
    columns = columns_of(built, {"activity": "name", "kind": "kind"}, list)
    columns |= columns_of(built, {"rate": "rate", "batch size": "batch_size"})
    columns["cycle"] = cycles((each.cycle_time for each in built), time_unit)
    if any(each.start for each in built):
        columns["start"] = [Numeral(each.start, duration(each.start, time_unit or "year")) for each in built]
    if any(each.material_cost < 0 for each in built):
        columns["sales"] = amounts(max(-each.material_cost, 0) for each in built)
    causes = {"prices paid": amounts(max(each.material_cost, 0) for each in built)}
    causes |= columns_of(built, {"set-ups": "setup_cost", "holding": "holding_cost", "capital": "capital_cost"})
    columns["cost"] = amounts(map(sum, zip(*causes.values(), strict=True)))
    return TextTable.of(columns | causes if by_cause else columns)


def not_built(activities: Iterable[ActivityDesign], most: int | None = None) -> str:
    """Return a line that names the activities that are not built, or nothing if all are."""
    names = [each.name for each in activities if not each.built]
    return f"Not built: {listed(names, most)}" if names else ""


def listed(parts: Sequence[str], most: int | None) -> str:
    """Return the first few of some parts, and how many more there are."""
    rest = len(parts) - len(parts[:most])
    return ", ".join(parts[:most]) + (f" and {rest:,} more" if rest else "")


def storage_table(storages: Sequence[StorageDesign]) -> TextTable:
    """Return the storages, with what the start-up adds if it adds anything."""
    fields = {"size": "size", "average stock": "average_stock", "opening stock": "initial_stock"}
    if any(each.added_stock or each.surplus or each.extra_room for each in storages):
        fields |= {"of it added": "added_stock", "surplus": "surplus", "extra room": "extra_room"}
        fields["start-up cost"] = "startup_cost"
    return TextTable.of({"storage": [each.name for each in storages]} | columns_of(storages, fields))


def bottom_line(total_cost: float, sells: bool) -> tuple[str, str]:
    """Return the name and the figure of a cost net of sales: a total cost, or with sales a profit or a loss."""
    name = "total cost" if not sells else "loss" if total_cost > 0 else "profit"
    return name, amount(abs(total_cost))


def proof(status: str, gap: float) -> str:
    """Return how good a design is, in a word or two."""
    return "optimal" if status == "optimal" else f"gap {percent(gap)}"


def as_html(facts: Mapping[str, str], tables: Iterable[TextTable], notes: Iterable[str]) -> str:
    """Return facts, tables and notes for a notebook."""
    parts = [html.facts(facts)]
    for header, rows, title in tables:
        parts += [f"<p>{html.escaped(title)}</p>" if title else "", html.table(header, rows)]
    return "".join(parts) + "".join(f"<p>{html.escaped(line)}</p>" for line in notes)
