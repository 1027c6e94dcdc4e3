"""The closed forms for one activity or one storage, once the rates are known."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from batchplant.common.errors import InputError, shown
from batchplant.psw.envelopes import Envelope, check_availability


@dataclass(frozen=True)
class Costs:
    """A cost per unit of time, by cause. Two of them can be added.

    Parameters
    ----------
    setup
        The cost of starting batches and placing orders.
    holding
        The cost of the average stock.
    capital
        The cost of equipment and storage room.
    material
        Prices times rates, less sales.

    Examples
    --------
    >>> (Costs(setup=240, holding=120) + Costs(capital=120)).total
    480.0
    """

    setup: float = 0.0
    holding: float = 0.0
    capital: float = 0.0
    material: float = 0.0

    @property
    def total(self) -> float:
        """The four parts together."""
        return math.fsum(vars(self).values())

    def __add__(self, other: "Costs") -> "Costs":
        """Add two costs, cause by cause."""
        return Costs(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


def _not_negative(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise InputError(f"{name} is {shown(value)}. Give a finite number, 0 or more.")


def aggregated_cost(capital_cost: float, flows: Iterable[tuple[Envelope, float, float]]) -> float:
    """Return the cost of one more unit of batch size, ``Ψ = a + Σ (H/2 + b)(lead + lag)``.

    Parameters
    ----------
    capital_cost
        a, the cost of the activity's equipment per unit of batch size and of time.
    flows
        For each of the activity's flows: its envelope, and the holding cost H and capital cost b of its storage.

    Returns
    -------
    float
        Ψ, per unit of time.

    Examples
    --------
    >>> aggregated_cost(1.0, [(Envelope(share=1, lead=1.5, lag=0.5), 2.0, 0.5)])
    4.0
    """
    return capital_cost + sum((holding / 2 + capital) * envelope.width for envelope, holding, capital in flows)


def batch_size(setup_cost: float, rate: float, aggregated_cost: float) -> float:
    """Return the cheapest batch size, ``B = sqrt(A D / Ψ)``.

    It balances set-ups, which cost ``A D / B`` per unit of time, against equipment and stock, which cost ``Ψ B``.

    Parameters
    ----------
    setup_cost
        A, the cost of one batch or order.
    rate
        D, the amount per unit of time.
    aggregated_cost
        Ψ, the cost of equipment and stock per unit of batch size and of time.

    Returns
    -------
    float
        B. Without a set-up cost it is 0, which stands for a continuous flow.

    Raises
    ------
    InputError
        If an argument is negative or not finite, or if Ψ is 0 so that a larger batch is always cheaper.

    Examples
    --------
    >>> batch_size(setup_cost=8, rate=1800, aggregated_cost=4)
    60.0
    """
    _not_negative(setup_cost=setup_cost, rate=rate, aggregated_cost=aggregated_cost)
    if setup_cost == 0 or rate == 0:
        return 0.0
    if aggregated_cost == 0:
        raise InputError("aggregated_cost is 0, so a larger batch is always cheaper. Give a holding or capital cost.")
    return math.sqrt(setup_cost * rate / aggregated_cost)


def lot_cost(setup_cost: float, rate: float, aggregated_cost: float, price: float = 0.0) -> float:
    """Return an activity's cost at its cheapest batch size, ``2 sqrt(A Ψ D) + price D``.

    Parameters
    ----------
    setup_cost
        A, the cost of one batch or order.
    rate
        D, the amount per unit of time.
    aggregated_cost
        Ψ, the cost of equipment and stock per unit of batch size and of time.
    price
        The cost per unit of material. An income is negative.

    Returns
    -------
    float
        The cost per unit of time.

    Raises
    ------
    InputError
        If A, D or Ψ is negative or not finite.

    Examples
    --------
    >>> lot_cost(setup_cost=8, rate=1800, aggregated_cost=4)
    480.0
    """
    _not_negative(setup_cost=setup_cost, rate=rate, aggregated_cost=aggregated_cost)
    return 2 * math.sqrt(setup_cost * aggregated_cost * rate) + price * rate


def cycle_time(batch_size: float, rate: float, availability: float = 1.0) -> float:
    """Return the time from one batch to the next when nothing fails, ``ω = α B / D``.

    Parameters
    ----------
    batch_size
        B, the amount in one batch.
    rate
        D, the amount per unit of time.
    availability
        α, the share of time that is not lost. Leave it out for a process whose batches spoil (type 2), which loses
        no time.

    Returns
    -------
    float
        ω, or 0 at a rate of 0.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> cycle_time(batch_size=60, rate=120, availability=0.5)
    0.25
    """
    _not_negative(batch_size=batch_size, rate=rate)
    return check_availability(availability) * batch_size / rate if rate else 0.0


def cost_split(
    batch_size: float,
    rate: float,
    flows: Iterable[tuple[Envelope, float, float]],
    setup_cost: float = 0.0,
    capital_cost: float = 0.0,
    price: float = 0.0,
) -> Costs:
    """Return an activity's cost by cause, at any batch size.

    Parameters
    ----------
    batch_size
        B, the amount in one batch.
    rate
        D, the amount per unit of time.
    flows
        For each of the activity's flows: its envelope, and the holding cost H and capital cost b of its storage.
    setup_cost
        A, the cost of one batch or order.
    capital_cost
        a, the cost of the activity's equipment per unit of batch size and of time.
    price
        The cost per unit of material. An income is negative.

    Returns
    -------
    Costs
        Set-up ``A D / B``, holding ``B Σ (H/2)(lead + lag)``, capital ``B (a + Σ b (lead + lag))`` and material
        ``price D``.

    Examples
    --------
    >>> cost_split(60, 1800, [(Envelope(share=1, lead=1.5, lag=0.5), 2.0, 0.5)], setup_cost=8, capital_cost=1)
    Costs(setup=240.0, holding=120.0, capital=120.0, material=0.0)
    """
    listed = list(flows)
    return Costs(
        setup=setup_cost * rate / batch_size if batch_size else 0.0,
        holding=batch_size * sum(holding / 2 * envelope.width for envelope, holding, _ in listed),
        capital=batch_size * (capital_cost + sum(capital * envelope.width for envelope, _, capital in listed)),
        material=price * rate + 0.0,
    )


@dataclass(frozen=True)
class Route:
    """A flow between a built activity and a storage, in amounts of material.

    By the time t it has moved between ``rate (t - start) - lag`` and ``rate (t - start) + lead``.

    Parameters
    ----------
    activity, storage
        The names of its two ends.
    role
        ``feed`` for a flow out of the storage, and ``product`` or ``waste`` for one into it.
    rate
        r, the mean amount per unit of time.
    lead, lag
        The most by which it can be ahead of its mean, and behind it.
    start
        t₀, the time at which it first flows.

    Examples
    --------
    >>> Route("buy", "tank", "product", rate=10, lead=5, lag=1).inflow
    True
    """

    activity: str
    storage: str
    role: str
    rate: float
    lead: float
    lag: float
    start: float = 0.0

    @property
    def inflow(self) -> bool:
        """Whether it fills its storage."""
        return self.role != "feed"


def storage_size(routes: Iterable[Route]) -> float:
    """Return the size of a storage whose lowest stock is zero, ``Σ (lead + lag)``.

    Parameters
    ----------
    routes
        All flows into and out of the storage.

    Returns
    -------
    float
        The size. The average stock is half of it.

    Examples
    --------
    >>> storage_size([Route("buy", "tank", "product", 10, lead=5, lag=1), Route("sell", "tank", "feed", 10, 2, 0)])
    8.0
    """
    return math.fsum(route.lead + route.lag for route in routes)


def opening_stock(routes: Iterable[Route]) -> float:
    """Return the stock at time 0 that puts the lowest stock at zero, ``Σin (r t₀ + lag) - Σout (r t₀ - lead)``.

    Parameters
    ----------
    routes
        All flows into and out of the storage. r is the `rate` of each, and t₀ its `start`.

    Returns
    -------
    float
        The stock. It is negative where the outflows start later than they need to.

    Examples
    --------
    >>> opening_stock([Route("buy", "tank", "product", 10, lead=5, lag=1), Route("sell", "tank", "feed", 10, 2, 0)])
    3.0
    """
    return math.fsum(
        route.rate * route.start + route.lag if route.inflow else route.lead - route.rate * route.start
        for route in routes
    )
