"""What a plant makes, and the set-ups (changeovers) between its products."""

from typing import Annotated

import numpy as np
from pydantic import Discriminator, Field, Tag

from batchplant.common.schema import Count, Name, NonNegative, Schema

TimePerUnit = Annotated[
    Annotated[NonNegative, Tag("<one>")] | Annotated[tuple[NonNegative, ...], Tag("<many>")],
    Discriminator(lambda value: "<many>" if isinstance(value, list | tuple | np.ndarray) else "<one>"),
]


class Product(Schema):
    """A recipe, and how many batches of it to make. `transfer` has the charging time first."""

    name: Name
    processing: tuple[NonNegative, ...]
    transfer: tuple[NonNegative, ...] | None = None
    batches: Count = 1
    release: NonNegative = 0.0
    due: NonNegative | None = None
    weight: NonNegative = 1.0
    family: Name | None = None


class Setup(Schema):
    """The time to change a unit over between two products or families: one number, or one for each unit."""

    from_: Name = Field(alias="from")
    to: Name
    time: TimePerUnit
