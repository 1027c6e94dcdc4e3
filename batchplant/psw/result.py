"""The answer to a design problem."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from batchplant.common.schema import FORMAT
from batchplant.common.text import amount, percent
from batchplant.plant.result import Progress, relative_gap
from batchplant.psw.display import activity_table, as_html, bottom_line, proof, storage_table
from batchplant.psw.lots import Costs, Route
from batchplant.psw.network import Network
from batchplant.psw.parts import ActivityDesign, StorageDesign

if TYPE_CHECKING:
    import pandas as pd

OPTIMAL_GAP = 1e-6


class InfeasibleError(Exception):
    """No rates within their limits balance every storage.

    Parameters
    ----------
    message
        Which storages are short or over, and what to do about it.
    imbalances
        Inflow less outflow, by storage, at the rates that come nearest. It is kept as an attribute.

    Examples
    --------
    >>> InfeasibleError("'tank' is short by 300.", {"tank": -300.0}).imbalances
    {'tank': -300.0}
    """

    def __init__(self, message: str, imbalances: dict[str, float] | None = None) -> None:
        super().__init__(message)
        self.imbalances = imbalances or {}


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A checked design, and a lower bound on the cost of every design of the network.

    Attributes
    ----------
    network
        The network that was designed.
    activities, storages
        The design of each, in the network's order.
    routes
        The flows of the built activities.
    costs
        The total cost by cause.
    lower_bound
        No design of the network costs less.
    runtime
        The seconds that it took.
    interrupted
        Whether Ctrl-C ended the search.
    notes
        What a reader should know about this design, such as stock that has to be added.
    trace
        The cost and bound each time that either improved.
    warnings
        What was warned of while the network was read and designed.
    guarantee
        A sentence on the failures that the storage sizes cover.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.design(bp.read_network("rework-plant"))
    >>> result
    total cost 276,102 (optimal), 4 of 6 activities built
    >>> round(result.rates["reactor"])
    22222
    """

    network: Network
    activities: tuple[ActivityDesign, ...]
    storages: tuple[StorageDesign, ...]
    routes: tuple[Route, ...]
    costs: Costs
    lower_bound: float
    runtime: float = 0.0
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    trace: tuple[Progress, ...] = ()
    warnings: tuple[str, ...] = ()

    guarantee = (
        "The sizes rule out stock-outs and overflows while each long cycle has exactly its share of failures, "
        "but not under independent failures: simulate shows that risk."
    )

    @property
    def total_cost(self) -> float:
        """The yearly cost, net of sales."""
        return self.costs.total

    @property
    def accounts(self) -> dict[str, float]:
        """The yearly ``sales``, ``purchases``, ``processing``, ``disposal`` and ``profit``.

        Sales are all income, that from by-products included. The next three are the prices paid, so that these four
        split ``costs.material``. Profit is `total_cost` with the other sign.
        """
        heads = {"purchase": "purchases", "process": "processing", "disposal": "disposal", "demand": "disposal"}
        entries: dict[str, list[float]] = {"sales": [], "purchases": [], "processing": [], "disposal": []}
        for each in self.activities:
            entries["sales" if each.material_cost < 0 else heads[each.kind]].append(abs(each.material_cost))
        return {head: math.fsum(sums) for head, sums in entries.items()} | {"profit": 0.0 - self.total_cost}

    @property
    def gap(self) -> float:
        """The most, as a share of `total_cost`, by which another design can be cheaper. At a cost of 0, 0 or 1."""
        return relative_gap(self.total_cost, self.lower_bound) if self.total_cost else float(self.lower_bound < 0)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """``optimal`` only where the gap is proved to be at most 1e-6."""
        return "optimal" if self.gap <= OPTIMAL_GAP else "feasible"

    @property
    def rates(self) -> dict[str, float]:
        """The rate of each activity, by name."""
        return {activity.name: activity.rate for activity in self.activities}

    def to_dict(self) -> dict[str, Any]:
        """Return the design as plain data.

        Returns
        -------
        dict
            What the command prints with ``--json``.

        Examples
        --------
        >>> import batchplant as bp
        >>> result = bp.design(bp.read_network("rework-plant"))
        >>> result.to_dict()["status"]
        'optimal'
        """
        return {
            "format": FORMAT,
            "network": self.network.name,
            "total_cost": self.total_cost,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "status": self.status,
            "runtime": self.runtime,
            "interrupted": self.interrupted,
            "costs": asdict(self.costs),
            "accounts": self.accounts,
            "guarantee": self.guarantee,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "activities": [asdict(activity) for activity in self.activities],
            "storages": [asdict(storage) for storage in self.storages],
        }

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """Return the design as tables.

        Returns
        -------
        dict of DataFrame
            ``activities`` and ``storages``, with a row for each, and a one-row ``summary``.

        Examples
        --------
        >>> import batchplant as bp
        >>> result = bp.design(bp.read_network("rework-plant"))
        >>> list(result.to_frames()["storages"]["name"])
        ['raw', 'product', 'off-spec']
        """
        import pandas as pd

        document = self.to_dict()
        summary = {key: document[key] for key in ("total_cost", "lower_bound", "gap", "status")} | document["costs"]
        summary |= document["accounts"]
        tables = {"activities": document["activities"], "storages": document["storages"], "summary": [summary]}
        return {name: pd.DataFrame(rows) for name, rows in tables.items()}

    def __repr__(self) -> str:
        """Sum up the cost and its proof in one line."""
        built = sum(activity.built for activity in self.activities)
        return f"{headline(self)}, {built} of {len(self.activities)} activities built"

    def _repr_html_(self) -> str:
        tables = activity_table(self.activities, self.network.time_unit), storage_table(self.storages)
        return as_html(design_facts(self), tables, self.notes)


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
