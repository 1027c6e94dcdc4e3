"""The two straight lines between which a flow's cumulative amount stays, whenever its failures fall."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from batchplant.common.errors import InputError, shown


@dataclass(frozen=True)
class Envelope:
    """A flow that starts at t₀ has moved between ``share·D·(t - t₀) - lag·B`` and ``share·D·(t - t₀) + lead·B``.

    D is its activity's rate and B its batch size. The lower line has all failures first, the upper all last.
    """

    share: float
    lead: float
    lag: float

    @property
    def width(self) -> float:
        """The room that the flow needs in its storage, in batches."""
        return self.lead + self.lag

    def scaled(self, amount: float) -> "Envelope":
        """Return the envelope of a feed or yield of `amount` per unit of batch."""
        return Envelope(self.share * amount, self.lead * amount, self.lag * amount)


def check_availability(availability: float) -> float:
    """Return α, or refuse one outside (0, 1]."""
    if not 0 < availability <= 1:
        raise InputError(f"availability is {shown(availability)}. Give a share above 0 and at most 1, such as 0.95.")
    return availability


def _check(fraction: float, availability: float, long_cycle_batches: float) -> None:
    check_availability(availability)
    if not 0 <= fraction <= 1:
        raise InputError(f"fraction is {shown(fraction)}. Give a share of the cycle, from 0 to 1.")
    if not long_cycle_batches >= 1:
        raise InputError(f"long_cycle_batches is {shown(long_cycle_batches)}. Give 1 or more.")


def time_loss_envelope(fraction: float, availability: float = 1.0, long_cycle_batches: float = 1) -> Envelope:
    """Return the envelope of any flow of type 1 or 3: lead ``α(1-x) + (1-α)η`` and lag ``(1-α)η``.

    The flow runs for the `fraction` x of a cycle; α is the `availability` and η the `long_cycle_batches`.

    >>> time_loss_envelope(fraction=0.5, availability=0.75, long_cycle_batches=4)
    Envelope(share=1.0, lead=1.375, lag=1.0)
    """
    _check(fraction, availability, long_cycle_batches)
    lag = (1 - availability) * long_cycle_batches
    return Envelope(1.0, availability * (1 - fraction) + lag, lag)


def feed_envelope(fraction: float) -> Envelope:
    """Return the envelope of a type 2 feed, which failures do not touch: lead ``1-x`` and no lag.

    >>> feed_envelope(fraction=0.25)
    Envelope(share=1.0, lead=0.75, lag=0.0)
    """
    return time_loss_envelope(fraction)


def product_envelope(fraction: float, availability: float, long_cycle_batches: float) -> Envelope:
    """Return the envelope of a type 2 product: share α, lead ``α[(1-x) + (1-α)η]`` and lag ``α(1-α)η``.

    >>> product_envelope(fraction=0.5, availability=0.75, long_cycle_batches=4)
    Envelope(share=0.75, lead=1.125, lag=0.75)
    """
    _check(fraction, availability, long_cycle_batches)
    lag = availability * (1 - availability) * long_cycle_batches
    return Envelope(availability, availability * (1 - fraction) + lag, lag)


def waste_envelope(fraction: float, availability: float, long_cycle_batches: float) -> Envelope:
    """Return the envelope of a type 2 waste: share 1-α, lead ``(1-α)[(1-x) + αη]`` and lag ``α(1-α)η``.

    >>> waste_envelope(fraction=0.5, availability=0.75, long_cycle_batches=4)
    Envelope(share=0.25, lead=0.875, lag=0.75)
    """
    lag = product_envelope(fraction, availability, long_cycle_batches).lag
    return Envelope(1 - availability, (1 - availability) * (1 - fraction) + lag, lag)


def whole_long_cycle(availability: float, long_cycle_batches: int) -> int:
    """Return the least η, from `long_cycle_batches` up, that has a whole number αη of good batches.

    Where η would more than double, refuse and name the nearest valid pairs.

    >>> whole_long_cycle(availability=0.9, long_cycle_batches=8)
    10
    """
    _check(0, availability, long_cycle_batches)
    step = _period(availability)
    raised = -(-long_cycle_batches // step) * step
    if raised <= 2 * long_cycle_batches:
        return raised
    good = int(availability * long_cycle_batches)
    pairs = [(count / long_cycle_batches, long_cycle_batches) for count in (good, good + 1) if count]
    offers = ", ".join(f"({share:.10g}, {batches})" for share, batches in [*pairs, (availability, raised)])
    raise InputError(
        f"availability {availability:.10g} of {long_cycle_batches} long_cycle_batches is no whole number of good "
        f"batches. Use one of these pairs of the two: {offers}."
    )


@lru_cache(maxsize=256)
def _period(availability: float) -> int:
    """Return the denominator of the simplest fraction that α stands for, so that 0.6666666667 is two in three."""
    for digits in range(1, 16):
        fraction = Fraction(availability).limit_denominator(10**digits)
        if abs(fraction - availability) <= 1e-9 * availability:
            break
    return fraction.denominator
