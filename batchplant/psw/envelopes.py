"""The two straight lines between which a flow's cumulative amount stays, whenever its failures fall."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from batchplant.common.errors import InputError, shown


@dataclass(frozen=True)
class Envelope:
    """The two lines between which the cumulative amount of a flow stays.

    A flow that starts at t₀ has moved between ``share·D·(t - t₀) - lag·B`` and ``share·D·(t - t₀) + lead·B``,
    where D is its activity's rate and B its batch size.

    Parameters
    ----------
    share
        The mean rate of the flow, as a share of D.
    lead
        How many batches it is ahead of its mean when all failures come last.
    lag
        How many batches it is behind its mean when all failures come first.

    Examples
    --------
    >>> Envelope(share=1.0, lead=1.5, lag=0.5).width
    2.0
    """

    share: float
    lead: float
    lag: float

    @property
    def width(self) -> float:
        """The room that the flow needs in its storage, in batches."""
        return self.lead + self.lag

    def scaled(self, amount: float) -> "Envelope":
        """Return the envelope of a feed or yield that is not one unit per unit of batch.

        Parameters
        ----------
        amount
            The amount moved per unit of batch.

        Returns
        -------
        Envelope
            Share, lead and lag, each multiplied by the amount.

        Examples
        --------
        >>> Envelope(share=1.0, lead=1.5, lag=0.5).scaled(2)
        Envelope(share=2.0, lead=3.0, lag=1.0)
        """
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
    """Return the envelope of a flow whose failures lose time (types 1 and 3).

    Parameters
    ----------
    fraction
        x, the share of a cycle for which the flow runs, from 0 to 1.
    availability
        α, the share of time that is not lost.
    long_cycle_batches
        η, the number of batches over which failures even out.

    Returns
    -------
    Envelope
        Share 1, lead ``α(1-x) + (1-α)η`` and lag ``(1-α)η``.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> time_loss_envelope(fraction=0.5, availability=0.75, long_cycle_batches=4)
    Envelope(share=1.0, lead=1.375, lag=1.0)
    """
    _check(fraction, availability, long_cycle_batches)
    lag = (1 - availability) * long_cycle_batches
    return Envelope(1.0, availability * (1 - fraction) + lag, lag)


def feed_envelope(fraction: float) -> Envelope:
    """Return the envelope of the feed of a process whose batches spoil (type 2). Failures do not touch it.

    Parameters
    ----------
    fraction
        x, the share of a cycle for which the flow runs, from 0 to 1.

    Returns
    -------
    Envelope
        Share 1, lead ``1-x`` and no lag.

    Raises
    ------
    InputError
        If the fraction is outside 0 to 1.

    Examples
    --------
    >>> feed_envelope(fraction=0.25)
    Envelope(share=1.0, lead=0.75, lag=0.0)
    """
    return time_loss_envelope(fraction)


def product_envelope(fraction: float, availability: float, long_cycle_batches: float) -> Envelope:
    """Return the envelope of the good product of a process whose batches spoil (type 2).

    Parameters
    ----------
    fraction
        x, the share of a cycle for which the flow runs, from 0 to 1.
    availability
        α, the share of batches that are good.
    long_cycle_batches
        η, the number of batches over which failures even out.

    Returns
    -------
    Envelope
        Share α, lead ``α[(1-x) + (1-α)η]`` and lag ``α(1-α)η``.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> product_envelope(fraction=0.5, availability=0.75, long_cycle_batches=4)
    Envelope(share=0.75, lead=1.125, lag=0.75)
    """
    _check(fraction, availability, long_cycle_batches)
    lag = availability * (1 - availability) * long_cycle_batches
    return Envelope(availability, availability * (1 - fraction) + lag, lag)


def waste_envelope(fraction: float, availability: float, long_cycle_batches: float) -> Envelope:
    """Return the envelope of the waste of a process whose batches spoil (type 2).

    Parameters
    ----------
    fraction
        x, the share of a cycle for which the flow runs, from 0 to 1.
    availability
        α, the share of batches that are good.
    long_cycle_batches
        η, the number of batches over which failures even out.

    Returns
    -------
    Envelope
        Share 1-α, lead ``(1-α)[(1-x) + αη]`` and lag ``α(1-α)η``.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> waste_envelope(fraction=0.5, availability=0.75, long_cycle_batches=4)
    Envelope(share=0.25, lead=0.875, lag=0.75)
    """
    lag = product_envelope(fraction, availability, long_cycle_batches).lag
    return Envelope(1 - availability, (1 - availability) * (1 - fraction) + lag, lag)


def process_envelopes(x_in: float, x_out: float, spoils: bool, alpha: float, eta: float) -> dict[str, Envelope]:
    """Return the envelope of each flow of a process, by role, with no allowance for rounded failures."""
    if not spoils:
        return {"feed": time_loss_envelope(x_in, alpha, eta), "product": time_loss_envelope(x_out, alpha, eta)}
    product, waste = product_envelope(x_out, alpha, eta), waste_envelope(x_out, alpha, eta)
    return {"feed": feed_envelope(x_in), "product": product, "waste": waste}


def whole_long_cycle(availability: float, long_cycle_batches: int) -> int:
    """Return the shortest long cycle, from the given one up, that has a whole number αη of good batches.

    Parameters
    ----------
    availability
        α, the share of batches that are good.
    long_cycle_batches
        η, the number of batches over which failures even out.

    Returns
    -------
    int
        η, raised as little as possible.

    Raises
    ------
    InputError
        If η would more than double. The message offers the nearest valid pairs of α and η.

    Examples
    --------
    >>> whole_long_cycle(availability=0.9, long_cycle_batches=8)
    10
    """
    _check(0, availability, long_cycle_batches)
    if nearby := nearby_whole_cycle(availability, long_cycle_batches):
        return nearby
    raised = _period(availability)
    good = int(availability * long_cycle_batches)
    pairs = [(count / long_cycle_batches, long_cycle_batches) for count in (good, good + 1) if count]
    offers = ", ".join(f"({share:.10g}, {batches})" for share, batches in [*pairs, (availability, raised)])
    raise InputError(
        f"availability {availability:.10g} of {long_cycle_batches} long_cycle_batches is no whole number of good "
        f"batches. Use one of these pairs of the two: {offers}."
    )


def nearby_whole_cycle(availability: float, long_cycle_batches: int) -> int | None:
    """Return the shortest long cycle from η to 2η that has a whole number of good batches, if there is one."""
    step = _period(availability)
    raised = -(-long_cycle_batches // step) * step
    return raised if raised <= 2 * long_cycle_batches else None


def allowing_for_rounding(envelope: Envelope) -> Envelope:
    """Widen the envelope of a type 2 product or waste whose long cycle has no whole number of failures.

    The failures so far are then rounded to the nearest whole number at the end of each long cycle. That keeps the mean
    rate, and puts the flow at most half a batch further from it.
    """
    return Envelope(envelope.share, envelope.lead + 0.5, envelope.lag + 0.5)


@lru_cache(maxsize=256)
def _period(availability: float) -> int:
    """Return the denominator of the simplest fraction that α stands for, so that 0.6666666667 is two in three."""
    for digits in range(1, 16):
        fraction = Fraction(availability).limit_denominator(10**digits)
        if abs(fraction - availability) <= 1e-9 * availability:
            break
    return fraction.denominator
