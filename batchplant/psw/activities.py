"""The activities of a network: purchases, processes, disposals and demands."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from batchplant.common.errors import InputError, shown
from batchplant.common.schema import Count, Name, NonNegative, Number, Schema, as_name
from batchplant.psw import envelopes
from batchplant.psw.envelopes import Envelope


def refuse_repeats(names: list[str], what: str) -> None:
    """Refuse a name that stands twice."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {what} are named {shown(name)}. Give each its own name.")


def _distinct_keys(table: Any) -> Any:
    if isinstance(table, Mapping):
        refuse_repeats([as_name(key) for key in table], "entries")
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
        """η as it is used: for type 2, raised if a whole number of good batches is within twice as many."""
        given = self.long_cycle_batches or 1
        return (envelopes.nearby_whole_cycle(self.availability, given) or given) if self.spoils else given

    @property
    def rounds_failures(self) -> bool:
        """Whether batches spoil, and `long_cycle` has no whole number of them."""
        return self.spoils and not envelopes.nearby_whole_cycle(self.availability, self.long_cycle)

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
    """A supplier who fills a storage in batches.

    Parameters
    ----------
    name, storage
        Its own name, and that of the storage that it fills.
    setup_cost
        A, the cost of one order. 0 makes it a continuous flow.
    capital_cost
        a, the cost of the activity's equipment per unit of batch size and of time.
    price
        The cost per unit of material.
    transfer_fraction
        x, the share of a cycle for which the material flows. 0 is all at once.
    availability
        α, the share of time that is not lost.
    long_cycle_batches
        η, the number of batches over which failures even out. It is needed where α is below 1.
    min_rate, max_rate
        Limits on its rate. A `min_rate` above 0 forces it to be built.

    Raises
    ------
    InputError
        If a key is unknown or missing, or a value is outside its range.

    Examples
    --------
    >>> Purchase(name="supplier", storage="raw", setup_cost=150, price=10).kind
    'purchase'
    """

    kind = "purchase"
    role = "product"

    setup_cost: NonNegative
    capital_cost: NonNegative = 0.0


class Disposal(_Transfer):
    """A way to be rid of a storage's material in batches.

    Parameters
    ----------
    name, storage
        Its own name, and that of the storage that it empties.
    setup_cost
        A, the cost of one batch. 0 makes it a continuous flow.
    capital_cost
        a, the cost of the activity's equipment per unit of batch size and of time.
    price
        The cost per unit of material. An income is negative.
    transfer_fraction
        x, the share of a cycle for which the material flows. 0 is all at once.
    availability
        α, the share of time that is not lost.
    long_cycle_batches
        η, the number of batches over which failures even out. It is needed where α is below 1.
    min_rate, max_rate
        Limits on its rate. A `min_rate` above 0 forces it to be built.

    Raises
    ------
    InputError
        If a key is unknown or missing, or a value is outside its range.

    Examples
    --------
    >>> Disposal(name="incinerator", storage="off-spec", setup_cost=300, price=1.5).kind
    'disposal'
    """

    kind = "disposal"

    setup_cost: NonNegative
    capital_cost: NonNegative = 0.0


class Demand(_Transfer):
    """Customers' orders, at a fixed rate or at one that the design chooses in a range.

    Parameters
    ----------
    name, storage
        Its own name, and that of the storage that it draws on.
    order_interval
        The time whose demand makes up one order, so that ``B = D · order_interval``.
    rate
        D, the amount per unit of time. Give this or a range.
    min_rate, max_rate
        The range of rates to choose from.
    price
        What customers pay per unit.
    start
        The time of the first order. If any demand has one, the design chooses the other start times to suit.
    transfer_fraction
        x, the share of a cycle for which the material flows. 0 is all at once.
    availability
        α, the share of time that is not lost.
    long_cycle_batches
        η, the number of batches over which failures even out. It is needed where α is below 1.

    Raises
    ------
    InputError
        If a key is unknown or missing, a value is outside its range, or both a rate and a range are given.

    Examples
    --------
    >>> Demand(name="market", storage="product", rate=20_000, order_interval=0.02).kind
    'demand'
    """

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
        """The least and the greatest rate allowed, which are equal for a fixed rate."""
        return super().rate_range if self.rate is None else (self.rate, self.rate)


class Process(Activity):
    """A unit that draws its feeds at the start of a cycle, and discharges at the end.

    Parameters
    ----------
    name
        Its name.
    feeds, products
        The amounts per unit of batch that it takes and gives, by storage name.
    setup_cost
        A, the cost of one batch. 0 makes it a continuous flow.
    capital_cost
        a, the cost of the activity's equipment per unit of batch size and of time.
    price
        The cost of processing, per unit of batch.
    failure
        ``time`` if a failure delays a batch (type 1), or ``batch`` if it spoils one (type 2).
    wastes
        What a spoilt batch gives in place of its products.
    feed_fraction, discharge_fraction
        x, the shares of a cycle for which it fills and empties. Their sum is at most 1.
    availability
        α, the share of time, or of batches, that is not lost.
    long_cycle_batches
        η, the number of batches over which failures even out. It is needed where α is below 1.
    min_rate, max_rate
        Limits on its rate. A `min_rate` above 0 forces it to be built.

    Raises
    ------
    InputError
        If a key is unknown or missing, a value is outside its range, or wastes are given and no batch spoils.

    Examples
    --------
    >>> Process(name="reactor", feeds={"raw": 1}, products={"product": 1}, setup_cost=900).failure
    'time'
    """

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
        return self

    @property
    def spoils(self) -> bool:
        """Whether a failure loses a batch (type 2), and not time."""
        return self.failure == "batch"

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        """Its feeds, products and wastes, each with its envelope."""
        x_in, x_out = self.feed_fraction, self.discharge_fraction
        by_role = envelopes.process_envelopes(x_in, x_out, self.spoils, self.availability, self.long_cycle)
        if self.rounds_failures:
            by_role |= {role: envelopes.allowing_for_rounding(by_role[role]) for role in ("product", "waste")}
        amounts = {"feed": self.feeds, "product": self.products, "waste": self.wastes}
        return tuple(
            Flow(storage, role, amount, *((0.0, x_in) if role == "feed" else (1 - x_out, x_out)), each.scaled(amount))
            for role, each in by_role.items()
            for storage, amount in amounts[role].items()
            if amount * each.share > 0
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
