"""A batch-storage network: storages, and the activities that move material between them."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion, warn
from batchplant.common.schema import FORMAT, Document, Name, NonNegative, Schema, as_name
from batchplant.psw import lots
from batchplant.psw.activities import AnyActivity, Demand, Disposal, Process, Purchase, refuse_repeats
from batchplant.psw.envelopes import Envelope

ACTIVITY_KEYS = ("purchases", "processes", "disposals", "demands")


class Store(Schema):
    """A storage for one material.

    Parameters
    ----------
    name
        The name by which activities refer to it.
    holding_cost
        H, the cost of a unit of average stock, per unit of time.
    capital_cost
        b, the cost of a unit of size, per unit of time.
    initial_stock
        What it holds at time 0. If any storage has one, the design chooses start times to suit.

    Raises
    ------
    InputError
        If a key is unknown or missing, or a value is outside its range.

    Examples
    --------
    >>> Store(name="tank", holding_cost=2).capital_cost
    0.0
    """

    name: Name
    holding_cost: NonNegative
    capital_cost: NonNegative = 0.0
    initial_stock: NonNegative | None = None


class Network(Document):
    """Storages, and every activity that could be built between them. Recycle loops are allowed.

    Parameters
    ----------
    storages
        A `Store`, or a dict of its keys, for each material.
    purchases, processes, disposals, demands
        The activities of each kind, as objects or as dicts. Each needs a name of its own.
    name
        A title for reports.
    time_unit
        The unit of time of all rates and costs, as a label. It is a year unless given.
    format
        The version of the file format.

    Raises
    ------
    InputError
        If a name stands twice, a storage is unknown, or an activity's batch size has no optimum.

    Warns
    -----
    InputWarning
        If the yields of a process do not add up to its feeds, or its long cycle had to be raised.

    Examples
    --------
    >>> network = Network(
    ...     storages=[{"name": "tank", "holding_cost": 2}],
    ...     purchases=[{"name": "buy", "storage": "tank", "setup_cost": 8}],
    ...     demands=[{"name": "sell", "storage": "tank", "rate": 1300, "order_interval": 0.1}],
    ... )
    >>> [activity.name for activity in network.activities]
    ['buy', 'sell']
    """

    format: Literal[1] = FORMAT  # type: ignore[assignment]
    name: str | None = None
    time_unit: str | None = None
    storages: tuple[Store, ...]
    purchases: tuple[Purchase, ...] = ()
    processes: tuple[Process, ...] = ()
    disposals: tuple[Disposal, ...] = ()
    demands: tuple[Demand, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _refuse_too_many(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            groups = (data.get(key) for key in ACTIVITY_KEYS)
            limits.ACTIVITIES.enforce(sum(len(group) for group in groups if isinstance(group, list | tuple)))
        return data

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        limits.ACTIVITIES.enforce(len(self.activities))
        if not self.storages or not self.activities:
            raise InputError("The network is empty. Give storages, and purchases, processes, disposals or demands.")
        refuse_repeats([store.name for store in self.storages], "storages")
        refuse_repeats([activity.name for activity in self.activities], "activities")
        known = dict.fromkeys(store.name for store in self.storages)
        for activity in self.activities:
            is_process = isinstance(activity, Process)
            for name in [*activity.feeds, *activity.products, *activity.wastes] if is_process else [activity.storage]:  # type: ignore[union-attr]
                if name not in known:
                    raise InputError(
                        f"{activity.kind} {shown(activity.name)}: unknown storage {shown(name)}. "
                        + suggestion(name, known)
                    )
        for activity, aggregated in zip(self.activities, self.aggregated_costs(), strict=True):
            if not isinstance(activity, Demand) and activity.setup_cost > 0 and aggregated == 0:
                raise InputError(
                    f"{activity.kind} {shown(activity.name)} has a setup_cost of {activity.setup_cost:g} but its batch "
                    "size costs nothing, so there is no optimum. Give it a capital_cost, give its storage a "
                    "holding_cost, or set setup_cost = 0 for a continuous flow."
                )
        for process in self.processes:
            for doubt in process.doubts():
                warn(doubt)
        return self

    @property
    def activities(self) -> tuple[AnyActivity, ...]:
        """Purchases, processes, disposals and demands, in that order."""
        return (*self.purchases, *self.processes, *self.disposals, *self.demands)

    def activity(self, name: object) -> AnyActivity:
        """Look up an activity.

        Parameters
        ----------
        name
            Its name.

        Returns
        -------
        Purchase, Process, Disposal or Demand
            The activity of that name.

        Raises
        ------
        InputError
            If there is none. The message offers the nearest name.

        Examples
        --------
        >>> import batchplant as bp
        >>> bp.read_network("rework-plant").activity("market").rate
        20000.0
        """
        by_name = {activity.name: activity for activity in self.activities}
        if (text := as_name(name)) not in by_name:
            raise InputError(f"There is no activity {shown(text)}. {suggestion(text, by_name)}")
        return by_name[text]

    def priced_flows(self) -> list[list[tuple[Envelope, float, float]]]:
        """Return each activity's envelopes, with the holding and capital cost of their storages."""
        costs = {store.name: (store.holding_cost, store.capital_cost) for store in self.storages}
        return [[(flow.envelope, *costs[flow.storage]) for flow in activity.flows] for activity in self.activities]

    def aggregated_costs(self) -> list[float]:
        """Return Ψ of each activity."""
        return [
            lots.aggregated_cost(0.0 if isinstance(activity, Demand) else activity.capital_cost, flows)
            for activity, flows in zip(self.activities, self.priced_flows(), strict=True)
        ]
