"""The closed forms for one activity or one storage, once the rates are known."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from batchplant.common.errors import InputError, shown
from batchplant.psw.envelopes import Envelope, check_availability


@dataclass(frozen=True)
class Costs:
    """A cost per unit of time, by cause. `material` is prices times rates, less sales."""

    setup: float = 0.0
    holding: float = 0.0
    capital: float = 0.0
    material: float = 0.0

    @property
    def total(self) -> float:
        """The four parts together."""
        return math.fsum(vars(self).values())

    def __add__(self, other: "Costs") -> "Costs":
        return Costs(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


def _not_negative(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise InputError(f"{name} is {shown(value)}. Give a finite number, 0 or more.")


def aggregated_cost(capital_cost: float, flows: Iterable[tuple[Envelope, float, float]]) -> float:
    """Return ``Ψ = a + Σ (H/2 + b)(lead + lag)``, the yearly cost of one more unit of batch size.

    a is the activity's `capital_cost`. Each of `flows` is an envelope, and the H and b of its storage.

    >>> aggregated_cost(1.0, [(Envelope(share=1, lead=1.5, lag=0.5), 2.0, 0.5)])
    4.0
    """
    return capital_cost + sum((holding / 2 + capital) * envelope.width for envelope, holding, capital in flows)


def batch_size(setup_cost: float, rate: float, aggregated_cost: float) -> float:
    """Return the cheapest batch size, ``B = sqrt(A D / Ψ)``. Without a set-up cost it is 0: a continuous flow.

    It balances set-ups, ``A D / B`` a year, against equipment and stock, ``Ψ B`` a year.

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
    """Return the yearly cost at the cheapest batch size, ``2 sqrt(A Ψ D) + price D``.

    >>> lot_cost(setup_cost=8, rate=1800, aggregated_cost=4)
    480.0
    """
    _not_negative(setup_cost=setup_cost, rate=rate, aggregated_cost=aggregated_cost)
    return 2 * math.sqrt(setup_cost * aggregated_cost * rate) + price * rate


def cycle_time(batch_size: float, rate: float, availability: float = 1.0) -> float:
    """Return the shortest cycle, ``ω = α B / D``. Type 2 loses no time, so leave its `availability` out.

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
    """Return an activity's yearly cost by cause, at any batch size. `flows` are as in `aggregated_cost`.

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
    """A flow between an activity and a storage, in amounts.

    From its `start`, it has moved between ``rate (t - start) - lag`` and ``rate (t - start) + lead``.
    `role` is ``feed`` for a flow out of the storage, and ``product`` or ``waste`` for one into it.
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
    """Return the size of a storage whose lowest stock is zero, ``Σ (lead + lag)``. Its average stock is half that.

    >>> storage_size([Route("buy", "tank", "product", 10, lead=5, lag=1), Route("sell", "tank", "feed", 10, 2, 0)])
    8.0
    """
    return math.fsum(route.lead + route.lag for route in routes)


def opening_stock(routes: Iterable[Route]) -> float:
    """Return the stock at time 0 that puts the lowest stock at zero, ``Σin (r t₀ + lag) - Σout (r t₀ - lead)``.

    >>> opening_stock([Route("buy", "tank", "product", 10, lead=5, lag=1), Route("sell", "tank", "feed", 10, 2, 0)])
    3.0
    """
    return math.fsum(
        route.rate * route.start + route.lag if route.inflow else route.lead - route.rate * route.start
        for route in routes
    )
