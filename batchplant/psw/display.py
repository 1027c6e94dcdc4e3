"""The facts and tables of a design and a simulation, alike in the terminal, in a notebook and in the report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from batchplant.common import html
from batchplant.common.text import Numeral, amount, duration, percent

if TYPE_CHECKING:
    from batchplant.psw.result import Design
    from batchplant.psw.simulation import Simulation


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


def headline(design: Design) -> str:
    """Return the cost or the profit, and how good it is."""
    name, figure = bottom_line(design.total_cost, design.accounts["sales"] > 0)
    return f"{name} {figure} ({proof(design.status, design.gap)})"


def design_facts(design: Design) -> dict[str, str]:
    """Return the profit or the cost, what makes it up, and its proof."""
    accounts, costs = design.accounts, design.costs
    spent = {head: accounts[head] for head in ("purchases", "processing", "disposal")}
    spent |= {"set-ups": costs.setup, "holding": costs.holding, "capital": costs.capital}
    name, figure = bottom_line(design.total_cost, accounts["sales"] > 0)
    facts = {name.capitalize(): f"{figure} per {design.network.time_unit or 'year'}"}
    if accounts["sales"]:
        facts |= {"Sales": amount(accounts["sales"]), "Costs": amount(sum(spent.values()))}
    facts["Made up of"] = "; ".join(f"{head} {amount(value)}" for head, value in spent.items() if value) or "nothing"
    if accounts["sales"] and design.lower_bound < 0:
        facts["Profit at most"] = amount(-design.lower_bound)
    else:
        facts["Loss at least" if accounts["sales"] else "Lower bound"] = amount(design.lower_bound)
    facts["Status"] = "optimal (proved)" if design.status == "optimal" else f"feasible, gap {percent(design.gap)}"
    return facts


def activity_table(design: Design, by_cause: bool = False) -> Table:
    """Return the built activities, with their sales apart from their costs."""
    built, unit = [each for each in design.activities if each.built], design.network.time_unit
    columns: dict[str, Sequence[object]] = {
        "activity": [each.name for each in built],
        "kind": [each.kind for each in built],
        "rate": amounts(each.rate for each in built),
        "batch size": amounts(each.batch_size for each in built),
        "cycle": cycles((each.cycle_time for each in built), unit),
    }
    if any(each.start for each in built):
        columns["start"] = [Numeral(each.start, duration(each.start, unit or "year")) for each in built]
    if any(each.material_cost < 0 for each in built):
        columns["sales"] = amounts(max(-each.material_cost, 0) for each in built)
    causes = {
        "prices paid": amounts(max(each.material_cost, 0) for each in built),
        "set-ups": amounts(each.setup_cost for each in built),
        "holding": amounts(each.holding_cost for each in built),
        "capital": amounts(each.capital_cost for each in built),
    }
    columns["cost"] = amounts(map(sum, zip(*causes.values(), strict=True)))
    return Table.of({**columns, **causes} if by_cause else columns)


def not_built(design: Design, most: int | None = None) -> str:
    """Return a line that names the activities that are not built, or nothing if all are."""
    names = [each.name for each in design.activities if not each.built]
    rest = len(names) - len(names[:most])
    return "Not built: " + ", ".join(names[:most]) + (f" and {rest:,} more" if rest else "") if names else ""


def storage_table(design: Design) -> Table:
    """Return the storages, with what the start-up adds if it adds anything."""
    fields = {"size": "size", "average stock": "average_stock", "opening stock": "initial_stock"}
    if any(each.added_stock or each.surplus or each.extra_room for each in design.storages):
        fields |= {"of it added": "added_stock", "surplus": "surplus", "extra room": "extra_room"}
        fields["start-up cost"] = "startup_cost"
    columns = {label: amounts(getattr(each, field) for each in design.storages) for label, field in fields.items()}
    return Table.of({"storage": [each.name for each in design.storages], **columns})


def simulation_facts(simulation: Simulation) -> dict[str, str]:
    """Return what was played out, and for how long."""
    length = duration(simulation.horizon, simulation.design.network.time_unit or "year")
    return {
        "Design": repr(simulation.design),
        "Runs": f"{simulation.runs:,}, each of {length} from time 0, with no corrective action",
    }


def risk_tables(simulation: Simulation) -> list[Table]:
    """Return the storages' risks under each model of failure."""
    titles = {
        "exact": "Each long cycle has exactly its share of failures",
        "independent": f"Failures are independent (the extras cover {percent(simulation.service_level)} of the runs)",
    }
    tables = []
    for failures, title in titles.items():
        risks = [each for each in simulation.storages if each.failures == failures]
        columns: dict[str, Sequence[object]] = {
            "storage": [each.name for each in risks],
            "size": amounts(each.size for each in risks),
            "lowest": amounts(each.lowest for each in risks),
            "highest": amounts(each.highest for each in risks),
            "stock-outs": shares(each.stockout_share for each in risks),
            "overflows": shares(each.overflow_share for each in risks),
            "extra stock": amounts(each.extra_stock for each in risks),
            "extra room": amounts(each.extra_room for each in risks),
        }
        tables.append(Table.of(columns, title))
    return tables


def as_html(facts: Mapping[str, str], tables: Iterable[Table], notes: Iterable[str]) -> str:
    """Return facts, tables and notes for a notebook."""
    parts = [html.facts(facts)]
    for header, rows, title in tables:
        parts += [f"<p>{html.escaped(title)}</p>" if title else "", html.table(header, rows)]
    return "".join(parts) + "".join(f"<p>{html.escaped(line)}</p>" for line in notes)
