"""What a simulation finds: each storage's risks and stock, and their tables."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from batchplant.common.schema import FORMAT
from batchplant.common.text import duration, percent
from batchplant.psw.batches import Failures
from batchplant.psw.display import TextTable, as_html, columns_of, shares
from batchplant.psw.result import Design

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class StorageRisk:
    """What the runs of a simulation did to one storage, under one model of failure.

    Attributes
    ----------
    name
        The storage's name.
    failures
        ``exact`` if each long cycle has exactly its share of failures, or else ``independent``.
    size
        The size that was tested.
    lowest, highest
        The least and the most stock in any run. A negative stock is a shortage.
    stockout_share, overflow_share
        The shares of the runs in which it ran out, and in which it overflowed.
    extra_stock, extra_room
        With this much more opening stock and size, the service level's share of the runs has no stock-out, and that
        share has no overflow.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.design(bp.read_network("rework-plant"))
    >>> played = bp.simulate(result, runs=20)
    >>> [risk.stockout_share for risk in played.storages if risk.failures == "exact"]
    [0.0, 0.0, 0.0]
    """

    name: str
    failures: Failures
    size: float
    lowest: float
    highest: float
    stockout_share: float
    overflow_share: float
    extra_stock: float
    extra_room: float


@dataclass(frozen=True, eq=False)
class StockPath:
    """The stock of one storage over the first run of a simulation. A very long run is cut short.

    Attributes
    ----------
    storage
        The storage's name.
    failures
        ``exact`` or ``independent``, as in `StorageRisk`.
    time, stock
        The corners of the stock's curve. A jump is two points at one time.
    lower, upper
        The envelopes at those times: the least and the most stock that exact shares of failures allow.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.design(bp.read_network("rework-plant"))
    >>> played = bp.simulate(result, runs=20)
    >>> path = played.paths[0]
    >>> path.storage, round(path.stock[0])
    ('raw', 941)
    """

    storage: str
    failures: Failures
    time: np.ndarray
    stock: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """How a design's storages fared, under exact and under independent failures.

    Attributes
    ----------
    design
        The design that was played out.
    runs
        The number of runs under each model of failure. After Ctrl-C, those that were finished.
    seed, horizon, service_level
        The settings that were used; see `simulate`.
    storages
        The outcome for each storage under each model.
    paths
        The stock of each storage in use over the first run, under each model.
    interrupted
        Whether Ctrl-C ended the simulation.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.design(bp.read_network("rework-plant"))
    >>> played = bp.simulate(result, runs=20)
    >>> played.runs, len(played.storages)
    (20, 6)
    """

    design: Design
    runs: int
    seed: int
    horizon: float
    service_level: float
    storages: tuple[StorageRisk, ...]
    paths: tuple[StockPath, ...]
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Return the simulation as plain data.

        Returns
        -------
        dict
            What the command prints with ``--json``.

        Examples
        --------
        >>> import batchplant as bp
        >>> result = bp.design(bp.read_network("rework-plant"))
        >>> played = bp.simulate(result, runs=20)
        >>> played.to_dict()["runs"]
        20
        """
        return {
            "format": FORMAT,
            "network": self.design.network.name,
            "total_cost": self.design.total_cost,
            **{key: getattr(self, key) for key in ("runs", "seed", "horizon", "service_level", "interrupted")},
            "storages": [asdict(storage) for storage in self.storages],
        }

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """Return the simulation as tables.

        Returns
        -------
        dict of DataFrame
            ``storages``, with a row for each `StorageRisk`.

        Examples
        --------
        >>> import batchplant as bp
        >>> result = bp.design(bp.read_network("rework-plant"))
        >>> played = bp.simulate(result, runs=20)
        >>> len(played.to_frames()["storages"])
        6
        """
        import pandas as pd

        return {"storages": pd.DataFrame(self.to_dict()["storages"], columns=list(StorageRisk.__annotations__))}

    def __repr__(self) -> str:
        """Sum up the worst storage in one line."""
        worst = {
            failures: max((each.stockout_share for each in self.storages if each.failures == failures), default=0)
            for failures in get_args(Failures)
        }
        return (
            f"{self.runs} runs over {self.horizon:.4g}: the worst storage runs out in {worst['exact']:.1%} of them "
            f"with exact shares of failures, and in {worst['independent']:.1%} with independent failures"
        )

    def _repr_html_(self) -> str:
        return as_html(simulation_facts(self), risk_tables(self), self.design.notes)


def simulation_facts(simulation: Simulation) -> dict[str, str]:
    """Return what was played out, and for how long."""
    length = duration(simulation.horizon, simulation.design.network.time_unit or "year")
    return {
        "Design": repr(simulation.design),
        "Runs": f"{simulation.runs:,}, each of {length} from time 0, with no corrective action",
    }


def risk_tables(simulation: Simulation) -> list[TextTable]:
    """Return the storages' risks under each model of failure."""
    titles = {
        "exact": "Each long cycle has exactly its share of failures",
        "independent": f"Failures are independent (the extras cover {percent(simulation.service_level)} of the runs)",
    }
    tables = []
    for failures, title in titles.items():
        risks = [each for each in simulation.storages if each.failures == failures]
        columns = columns_of(risks, {"storage": "name"}, list)
        columns |= columns_of(risks, {"size": "size", "lowest": "lowest", "highest": "highest"})
        columns |= columns_of(risks, {"stock-outs": "stockout_share", "overflows": "overflow_share"}, shares)
        columns |= columns_of(risks, {"extra stock": "extra_stock", "extra room": "extra_room"})
        tables.append(TextTable.of(columns, title))
    return tables
