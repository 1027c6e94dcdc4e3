"""What a plant makes, and the set-ups (changeovers) between its products."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, PlainSerializer, Tag, ValidationError, WrapValidator

from batchplant.common.errors import InputError, shown
from batchplant.common.schema import Count, Name, NonNegative, Schema, as_name
from batchplant.plant.clock import Duration, Moment, as_span

NOT_ON_UNIT = "-"


def _processing(value: Any, as_numbers: Callable[[object], tuple[float | None, ...]]) -> Any:
    """Also accept a table by name, spans of time, and the mark for "not on this unit"."""
    if isinstance(value, Mapping) or getattr(getattr(value, "index", None), "inferred_type", "") == "string":
        times = {}
        for name, time in value.items():
            try:
                (times[as_name(name)],) = _processing([time], as_numbers)
            except ValidationError:
                raise InputError(f'{name!r} is {shown(time)}. Give a time of 0 or more, or "-".') from None
        return times
    if not isinstance(value, list | tuple | np.ndarray) or set(map(type, value)) <= {float, int}:
        return as_numbers(value)
    spans = [as_span(time) for time in value]
    numbers = as_numbers(
        [
            span.total_seconds()
            if span is not None
            else None
            if isinstance(time, str) and time == NOT_ON_UNIT
            else time
            for time, span in zip(value, spans, strict=True)
        ]
    )
    return tuple(number if span is None else span for number, span in zip(numbers, spans, strict=True))


def _with_marks(times: Any) -> Any:
    if isinstance(times, dict):
        return dict(zip(times, _with_marks(tuple(times.values())), strict=True))
    return tuple(NOT_ON_UNIT if time is None else time for time in times) if None in times else times


Processing = Annotated[tuple[NonNegative | None, ...], WrapValidator(_processing), PlainSerializer(_with_marks)]
TimePerUnit = Annotated[
    Annotated[Duration, Tag("<one>")] | Annotated[tuple[Duration, ...], Tag("<many>")],
    Discriminator(lambda value: "<many>" if isinstance(value, list | tuple | np.ndarray) else "<one>"),
]


class Product(Schema):
    """A recipe, and how many batches of it to make.

    Any time may be a `timedelta`, and `release` and `due` may be dates. In a `Plant` they have all become numbers,
    and `processing` a tuple with an entry for each unit.

    Parameters
    ----------
    name
        What sequences, set-ups and tanks call the product.
    processing
        A time for each unit, with None or ``"-"`` for "not on this unit". Or a table by name: a stage's time holds
        for its units, a unit's own time wins, and the rest cannot be used. A stage with no usable unit is skipped.
    transfer
        The charging time, then the transfer time out of each stage. All are 0 by default.
    batches
        How many batches to make.
    release
        The earliest time at which a batch may be charged.
    due
        When each batch should be complete. Without it, the product is never late.
    weight
        What a batch counts in a weighted objective.
    family
        A name that set-ups can use for several products.

    Raises
    ------
    InputError
        If a key is unknown, or a value is of the wrong kind or negative.

    Examples
    --------
    >>> Product(name="Dye", processing=[1, 4, "-"], batches=2).processing
    (1.0, 4.0, None)
    """

    name: Name
    processing: Processing
    transfer: tuple[Duration, ...] | None = None
    batches: Count = 1
    release: Moment = 0.0
    due: Moment | None = None
    weight: NonNegative = 1.0
    family: Name | None = None


class Setup(Schema):
    """The time to change a unit over between two batches that follow each other on it.

    Parameters
    ----------
    from_, to
        The product or family before and after. In a file, the first key is ``from``.
    time
        One time for all units, or one for each.

    Raises
    ------
    InputError
        If a key is unknown, or a time is negative.

    Examples
    --------
    >>> Setup(from_="Dye", to="Resin", time=3).to_dict()
    {'from': 'Dye', 'to': 'Resin', 'time': 3.0}
    """

    from_: Name = Field(alias="from")
    to: Name
    time: TimePerUnit
