"""The answer to a design problem."""

from __future__ import annotations

from dataclasses import asdict, astuple, dataclass
from typing import TYPE_CHECKING, Any, Literal

from batchplant.common import html
from batchplant.common.schema import FORMAT
from batchplant.plant.result import Progress, relative_gap
from batchplant.psw.lots import Costs, Route
from batchplant.psw.network import Network

if TYPE_CHECKING:
    import pandas as pd

OPTIMAL_GAP = 1e-6
GUARANTEE = (
    "The sizes rule out stock-outs and overflows while each long cycle has exactly its share of failures, "
    "but not under independent failures: simulate shows that risk."
)


class InfeasibleError(Exception):
    """No rates balance every storage. `imbalances` gives inflow less outflow, by storage, at the nearest rates."""

    def __init__(self, message: str, imbalances: dict[str, float] | None = None) -> None:
        super().__init__(message)
        self.imbalances = imbalances or {}


@dataclass(frozen=True)
class ActivityDesign:
    """How an activity runs. One that is not built has a rate of exactly 0. `cost` is the sum of the last four."""

    name: str
    kind: str
    rate: float
    batch_size: float
    cycle_time: float
    start: float
    cost: float
    setup_cost: float
    holding_cost: float
    capital_cost: float
    material_cost: float

    @property
    def built(self) -> bool:
        """Whether it runs at all."""
        return self.rate > 0


@dataclass(frozen=True)
class StorageDesign:
    """How large a storage is, and what it holds at time 0.

    The last four are 0 unless the network gives opening stock or start times. `added_stock` is the part of
    `initial_stock` that has to be found, `surplus` is stock that is never used, and `extra_room` is the part of
    `size` that the surplus and the start-up need. `startup_cost` is the yearly cost of surplus and extra room.
    """

    name: str
    size: float
    average_stock: float
    initial_stock: float
    added_stock: float = 0.0
    surplus: float = 0.0
    extra_room: float = 0.0
    startup_cost: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A checked design, and a lower bound on the cost of every design of the network.

    `routes` are the flows of the built activities. `notes` say what a reader should know about this design.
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

    guarantee = GUARANTEE

    @property
    def total_cost(self) -> float:
        """The yearly cost, net of sales."""
        return self.costs.total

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
        """Return the JSON document of ``design``."""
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
            "guarantee": self.guarantee,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "activities": [asdict(activity) for activity in self.activities],
            "storages": [asdict(storage) for storage in self.storages],
        }

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """Return the tables ``activities``, ``storages`` and ``summary``."""
        import pandas as pd

        document = self.to_dict()
        summary = {key: document[key] for key in ("total_cost", "lower_bound", "gap", "status")} | document["costs"]
        tables = {"activities": document["activities"], "storages": document["storages"], "summary": [summary]}
        return {name: pd.DataFrame(rows) for name, rows in tables.items()}

    def __repr__(self) -> str:
        proof = "optimal" if self.status == "optimal" else f"bound {self.lower_bound:.10g}, gap {self.gap:.2%}"
        built = sum(activity.built for activity in self.activities)
        return f"total cost {self.total_cost:.10g} ({proof}), {built} of {len(self.activities)} activities built"

    def _repr_html_(self) -> str:
        built = [astuple(activity)[:7] for activity in self.activities if activity.built]
        return (
            html.facts({"Total cost": self.total_cost, "Lower bound": self.lower_bound, "Status": self.status})
            + html.table(["activity", "kind", "rate", "batch size", "cycle", "start", "cost"], built, digits=6)
            + html.table(
                ["storage", "size", "average stock", "opening stock"],
                [astuple(storage)[:4] for storage in self.storages],
                digits=6,
            )
        )
