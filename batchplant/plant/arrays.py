"""A plant without its names. Every storage policy becomes least and greatest lags, and pools of tanks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import ClassVar, TypeVar

import numpy as np


@dataclass(frozen=True, eq=False)
class Arrays:
    """P products on M units in S stages. Column s of a lag or of `pool` is about the storage after stage s.

    A pool is the tanks of an FIS gap, or one tank group. Products whose set-ups are alike share a set-up kind.
    Times are floats, and a limit or a due date that is not given is infinite.
    """

    # The fields that hold times. Shorter durations and longer limits can only make a schedule better.
    DURATIONS: ClassVar[tuple[str, ...]] = ("processing", "transfer", "min_wait", "pool_cleaning", "setup", "release")
    LIMITS: ClassVar[tuple[str, ...]] = ("max_hold", "max_wait", "due")

    batches: np.ndarray  # [P]
    processing: np.ndarray  # [P, M]
    transfer: np.ndarray  # [P, S + 1], charging first
    max_hold: np.ndarray  # [P, S], greatest leave - end
    min_wait: np.ndarray  # [P, S - 1], least time from leave to the next fill
    max_wait: np.ndarray  # [P, S - 1], greatest time from leave to the next fill
    pool: np.ndarray  # [P, S - 1], -1 where room is never short
    pool_gap: np.ndarray  # [pools], rising
    pool_count: np.ndarray  # [pools]
    pool_cleaning: np.ndarray  # [pools]
    setup_kind: np.ndarray  # [P]
    setup: np.ndarray  # [kind before, kind after, M]
    release: np.ndarray  # [P]
    due: np.ndarray  # [P]
    weight: np.ndarray  # [P]

    def __post_init__(self) -> None:
        for field in fields(self):
            np.asarray(getattr(self, field.name)).setflags(write=False)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)
        )

    @property
    def product_count(self) -> int:
        """P."""
        return len(self.batches)

    @property
    def unit_count(self) -> int:
        """M."""
        return int(self.processing.shape[1])

    @property
    def batch_count(self) -> int:
        """N."""
        return int(self.batches.sum())

    @property
    def horizon(self) -> float:
        """A time by which every earliest schedule is done."""
        raise NotImplementedError

    @property
    def has_calendar(self) -> bool:
        """Whether anything but the products' own dates is tied to the clock."""
        return False

    @property
    def times(self) -> list[np.ndarray]:
        """Every array that holds times."""
        return [getattr(self, name) for name in self.DURATIONS + self.LIMITS]

    def expand(self, order: np.ndarray) -> np.ndarray:
        """Turn an order of products into a sequence of batches, with each product's batches together."""
        return np.repeat(order, self.batches[order]).astype(np.int32)


@dataclass(frozen=True, eq=False)
class PlantArrays(Arrays):
    """A line, in which stage u is unit u."""

    @property
    def occupation(self) -> np.ndarray:
        """[P, M]: the least time from `fill` to `empty`."""
        return self.transfer[:, :-1] + self.processing + self.transfer[:, 1:]

    @property
    def earliest_fill(self) -> np.ndarray:
        """[P, M]: the least time from filling the first unit to filling each unit."""
        steps = self.transfer[:, :-2] + self.processing[:, :-1] + self.min_wait
        return np.column_stack([np.zeros_like(self.release), steps.cumsum(axis=1)])

    @property
    def passage(self) -> np.ndarray:
        """[P]: the time that a batch takes through an empty line."""
        return self.earliest_fill[:, -1] + self.occupation[:, -1]

    @property
    def horizon(self) -> float:
        """A time by which every sequence is done: that of making one batch at a time."""
        changeover = np.maximum(self.setup.max(axis=(0, 2))[self.setup_kind], self.pool_cleaning.max(initial=0))
        return np.asarray(self.release.max() + self.batches @ (self.passage + changeover)).item()

    @property
    def is_zero_wait(self) -> bool:
        """Whether no batch can ever pause and no tank can be short, so that a batch is one rigid block."""
        return not (self.max_hold[:, :-1].any() or (self.max_wait > self.min_wait).any() or len(self.pool_gap))

    @property
    def has_unlimited_storage(self) -> bool:
        """Whether a finished batch can always leave its unit at once."""
        return bool(np.isinf(self.max_wait).all()) and not len(self.pool_gap)

    def delay_rows(self) -> Iterator[np.ndarray]:
        """On a zero-wait line, the least time from charging each product to charging each next one.

        The last row and the last column are the empty line.
        """
        fill = self.earliest_fill
        for empty, kind in zip(fill + self.occupation, self.setup_kind, strict=True):
            yield np.append((empty + self.setup[kind, self.setup_kind] - fill).max(axis=1), empty[-1])
        yield np.zeros(self.product_count + 1)


AnyArrays = TypeVar("AnyArrays", bound=Arrays)
