"""A batch-storage network: storages, and the activities that move material between them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from batchplant.common import limits
from batchplant.common.errors import InputError, shown, suggestion, warn
from batchplant.common.schema import FORMAT, Count, Document, Name, NonNegative, Number, Schema, as_name
from batchplant.psw import envelopes, lots
from batchplant.psw.envelopes import Envelope

_ACTIVITY_KEYS = ("purchases", "processes", "disposals", "demands")


def _refuse_repeats(names: list[str], what: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {what} are named {shown(name)}. Give each its own name.")


def _distinct_keys(table: Any) -> Any:
    if isinstance(table, Mapping):
        _refuse_repeats([as_name(key) for key in table], "entries")
    return table


def _folded(word: Any) -> Any:
    return word.strip().lower() if isinstance(word, str) else word


Share = Annotated[NonNegative, Field(le=1)]
Amounts = Annotated[Mapping[Name, NonNegative], BeforeValidator(_distinct_keys)]


class Flow(NamedTuple):
    """What an activity takes from a storage (`role` ``feed``) or gives to it (``product``, ``waste``).

    It moves `amount` per unit of batch, from the share `offset` of the cycle and for the share `fraction`.
    """

    storage: str
    role: str
    amount: float
    offset: float
    fraction: float
    envelope: Envelope

    @property
    def gain(self) -> float:
        """What the storage gains per unit of the activity's rate."""
        return -self.envelope.share if self.role == "feed" else self.envelope.share


class Store(Schema):
    """A storage for one material. Both costs are per unit and year: of average stock, and of size."""

    name: Name
    holding_cost: NonNegative
    capital_cost: NonNegative = 0.0
    initial_stock: NonNegative | None = None


class Activity(Schema):
    """What purchases, processes, disposals and demands share. A `min_rate` above 0 forces it to be built."""

    kind: ClassVar[str]

    name: Name
    price: Number = 0.0
    availability: Annotated[Number, AfterValidator(envelopes.check_availability)] = 1.0
    long_cycle_batches: Count | None = None
    min_rate: NonNegative | None = None
    max_rate: NonNegative | None = None

    @model_validator(mode="after")
    def _check_activity(self) -> Self:
        if self.availability < 1 and self.long_cycle_batches is None:
            raise InputError(
                f"long_cycle_batches is missing, and availability is {self.availability:g}. "
                "Give the number of batches over which failures even out."
            )
        low, high = self.rate_range
        if low > high:
            raise InputError(f"min_rate {low:g} is above max_rate {high:g}. Swap or change them.")
        return self

    @property
    def rate_range(self) -> tuple[float, float]:
        """The least and the greatest rate allowed."""
        return self.min_rate or 0.0, math.inf if self.max_rate is None else self.max_rate

    @property
    def spoils(self) -> bool:
        """Whether a failure loses a batch (type 2), and not time."""
        return False

    @property
    def long_cycle(self) -> int:
        """η as it is used: for type 2, raised until the number of good batches is whole."""
        given = self.long_cycle_batches or 1
        return envelopes.whole_long_cycle(self.availability, given) if self.spoils else given

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        """Its flows, each with its envelope."""
        raise NotImplementedError


class _Transfer(Activity):
    """An activity that has one flow."""

    role: ClassVar[str] = "feed"

    storage: Name
    transfer_fraction: Share = 0.0

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        envelope = envelopes.time_loss_envelope(self.transfer_fraction, self.availability, self.long_cycle)
        return (Flow(self.storage, self.role, 1.0, 0.0, self.transfer_fraction, envelope),)


class Purchase(_Transfer):
    """A supplier who fills a storage in batches."""

    kind = "purchase"
    role = "product"

    setup_cost: NonNegative
    capital_cost: NonNegative = 0.0


class Disposal(_Transfer):
    """A way to be rid of a storage's material in batches. A negative `price` is an income."""

    kind = "disposal"

    setup_cost: NonNegative
    capital_cost: NonNegative = 0.0


class Demand(_Transfer):
    """Customers' orders, at a fixed `rate` or at one chosen in a range. `price` is what they pay."""

    kind = "demand"

    order_interval: NonNegative
    rate: NonNegative | None = None
    start: NonNegative | None = None

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        ranged = self.min_rate is not None or self.max_rate is not None
        if self.rate is None and not ranged:
            raise InputError("rate is missing. Give a rate, or a range with min_rate and max_rate.")
        low, high = super().rate_range
        if self.rate is not None and ranged and not low == self.rate == high:
            raise InputError(f"rate {self.rate:g} is given beside min_rate or max_rate. Keep the rate or the range.")
        return self

    @property
    def rate_range(self) -> tuple[float, float]:
        return super().rate_range if self.rate is None else (self.rate, self.rate)


class Process(Activity):
    """A unit that draws its feeds at the start of a cycle and discharges at the end. Amounts are per unit of batch."""

    kind = "process"

    feeds: Amounts
    products: Amounts
    setup_cost: NonNegative
    failure: Annotated[Literal["time", "batch"], BeforeValidator(_folded)] = "time"
    wastes: Amounts = Field(default_factory=dict)
    capital_cost: NonNegative = 0.0
    feed_fraction: Share = 0.0
    discharge_fraction: Share = 0.0

    @model_validator(mode="after")
    def _check_process(self) -> Self:
        for key, amounts in (("feeds", self.feeds), ("products", self.products)):
            if not any(amounts.values()):
                raise InputError(f"{key} has no amount above 0. Give a storage and its amount per unit of batch.")
        if self.wastes and not self.spoils:
            raise InputError('wastes are given, but no batch spoils. Set failure = "batch", or list them as products.')
        if self.feed_fraction + self.discharge_fraction > 1 + 1e-12:
            raise InputError(
                f"feed_fraction {self.feed_fraction:g} and discharge_fraction {self.discharge_fraction:g} "
                "take more than the whole cycle. Lower them to a sum of at most 1."
            )
        if self.spoils:
            envelopes.whole_long_cycle(self.availability, self.long_cycle_batches or 1)
        return self

    @property
    def spoils(self) -> bool:
        return self.failure == "batch"

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        failures = self.availability, self.long_cycle
        x_in, x_out = self.feed_fraction, self.discharge_fraction
        feed = envelopes.feed_envelope(x_in) if self.spoils else envelopes.time_loss_envelope(x_in, *failures)
        product = (envelopes.product_envelope if self.spoils else envelopes.time_loss_envelope)(x_out, *failures)
        groups = (
            ("feed", self.feeds, 0.0, x_in, feed),
            ("product", self.products, 1 - x_out, x_out, product),
            ("waste", self.wastes, 1 - x_out, x_out, envelopes.waste_envelope(x_out, *failures)),
        )
        return tuple(
            Flow(storage, role, amount, offset, fraction, envelope.scaled(amount))
            for role, amounts, offset, fraction, envelope in groups
            for storage, amount in amounts.items()
            if amount * envelope.share > 0
        )

    def doubts(self) -> list[str]:
        """Return a sentence for each thing about this process that its author may want to look at."""
        found = []
        fed = sum(self.feeds.values())
        outputs = {"products": self.products}
        if self.spoils and self.availability < 1:
            outputs["wastes"] = self.wastes
        for key, amounts in outputs.items():
            if not math.isclose(total := sum(amounts.values()), fed, rel_tol=1e-6):
                found.append(f"its {key} add up to {total:.7g} and its feeds to {fed:.7g}. Check the yields.")
        if self.long_cycle != (self.long_cycle_batches or 1):
            found.append(
                f"long_cycle_batches is raised from {self.long_cycle_batches} to {self.long_cycle}, "
                "so that a long cycle has a whole number of good batches."
            )
        return [f"Process {shown(self.name)}: {doubt}" for doubt in found]


AnyActivity = Purchase | Process | Disposal | Demand


class Network(Document):
    """Storages, and every activity that could be built between them. Recycle loops are allowed."""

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
            groups = (data.get(key) for key in _ACTIVITY_KEYS)
            limits.ACTIVITIES.enforce(sum(len(group) for group in groups if isinstance(group, list | tuple)))
        return data

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        limits.ACTIVITIES.enforce(len(self.activities))
        if not self.storages or not self.activities:
            raise InputError("The network is empty. Give storages, and purchases, processes, disposals or demands.")
        _refuse_repeats([store.name for store in self.storages], "storages")
        _refuse_repeats([activity.name for activity in self.activities], "activities")
        known = dict.fromkeys(store.name for store in self.storages)
        for activity in self.activities:
            is_process = isinstance(activity, Process)
            for name in [*activity.feeds, *activity.products, *activity.wastes] if is_process else [activity.storage]:  # type: ignore[union-attr]
                if name not in known:
                    raise InputError(
                        f"{activity.kind} {shown(activity.name)}: unknown storage {shown(name)}. "
                        + suggestion(name, known)
                    )
        for activity, aggregated in zip(self.activities, self.aggregated_costs().values(), strict=True):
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
        """Return the activity of that name."""
        by_name = {activity.name: activity for activity in self.activities}
        if (text := as_name(name)) not in by_name:
            raise InputError(f"There is no activity {shown(text)}. {suggestion(text, by_name)}")
        return by_name[text]

    def priced_flows(self, activities: tuple[AnyActivity, ...]) -> list[list[tuple[Envelope, float, float]]]:
        """Return each activity's envelopes, with the holding and capital cost of their storages."""
        costs = {store.name: (store.holding_cost, store.capital_cost) for store in self.storages}
        return [[(flow.envelope, *costs[flow.storage]) for flow in activity.flows] for activity in activities]

    def aggregated_costs(self) -> dict[str, float]:
        """Return Ψ of each activity, by name."""
        return {
            activity.name: lots.aggregated_cost(0.0 if isinstance(activity, Demand) else activity.capital_cost, flows)
            for activity, flows in zip(self.activities, self.priced_flows(self.activities), strict=True)
        }
