"""A plant without its names. Every storage policy becomes least and greatest lags, and pools of tanks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from batchplant.plant.storage import limit_for

if TYPE_CHECKING:
    from batchplant.plant.plant import Plant


@dataclass(frozen=True, eq=False)
class PlantArrays:
    """P products on M units. Column u of a lag or of `pool` is about the storage after unit u.

    A pool is the tanks of an FIS gap, or one tank group. Products whose set-ups are alike share a set-up kind.
    Times are floats, and a limit or a due date that is not given is infinite.
    """

    batches: np.ndarray  # [P]
    processing: np.ndarray  # [P, M]
    transfer: np.ndarray  # [P, M + 1], charging first
    max_hold: np.ndarray  # [P, M], greatest leave - end
    min_wait: np.ndarray  # [P, M - 1], least fill[u + 1] - leave[u]
    max_wait: np.ndarray  # [P, M - 1], greatest fill[u + 1] - leave[u]
    pool: np.ndarray  # [P, M - 1], -1 where room is never short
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
            getattr(self, field.name).setflags(write=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PlantArrays) and all(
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
    def occupation(self) -> np.ndarray:
        """[P, M]: the least time from `fill` to `empty`."""
        return self.transfer[:, :-1] + self.processing + self.transfer[:, 1:]

    @property
    def earliest_fill(self) -> np.ndarray:
        """[P, M]: the least time from filling the first unit to filling each unit."""
        steps = self.transfer[:, :-2] + self.processing[:, :-1] + self.min_wait
        return np.column_stack([np.zeros(self.product_count), steps.cumsum(axis=1)])

    @property
    def passage(self) -> np.ndarray:
        """[P]: the time that a batch takes through an empty line."""
        return self.earliest_fill[:, -1] + self.occupation[:, -1]

    @property
    def horizon(self) -> float:
        """A time by which every sequence is done: that of making one batch at a time."""
        changeover = np.maximum(self.setup.max(axis=(0, 2))[self.setup_kind], self.pool_cleaning.max(initial=0))
        return float(self.release.max() + self.batches @ (self.passage + changeover))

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

    def expand(self, order: np.ndarray) -> np.ndarray:
        """Turn an order of products into a sequence of batches, with each product's batches together."""
        return np.repeat(order, self.batches[order]).astype(np.int32)


def plant_arrays(plant: Plant) -> PlantArrays:
    """Translate a plant's policies and names."""
    products, names, units = plant.products, plant.product_names, len(plant.units)
    index = {name: row for row, name in enumerate(names)}
    batches = np.array([product.batches for product in products])
    transfer = np.array([product.transfer or (0.0,) * (units + 1) for product in products])
    max_hold = np.full((len(names), units), np.inf)
    min_wait = np.zeros((len(names), units - 1))
    max_wait = np.full((len(names), units - 1), np.inf)
    pool = np.full((len(names), units - 1), -1)
    pools: list[tuple[int, int, float]] = []

    def add_pool(gap: int, rows: list[int], count: int, cleaning: float) -> None:
        if count < batches[rows].sum():
            pool[rows, gap] = len(pools)
            pools.append((gap, count, cleaning))

    for gap, storage in enumerate(plant.gaps):
        if storage.max_hold is not None:
            max_hold[:, gap] = [limit_for(storage.max_hold, name) for name in names]
        if storage.max_wait is not None:
            max_wait[:, gap] = [limit_for(storage.max_wait, name) for name in names]
        if storage.policy in ("NIS", "ZW"):
            max_wait[:, gap] = 0
        if storage.policy == "ZW":
            max_hold[:, gap] = 0
        if storage.count is not None:
            add_pool(gap, list(index.values()), storage.count, 0.0)
        for group in storage.tanks:
            rows = [index[name] for name in group.products]
            min_wait[rows, gap] = transfer[rows, gap + 1]
            max_wait[rows, gap] = [limit_for(group.max_time, name) for name in group.products] - min_wait[rows, gap]
            add_pool(gap, rows, group.count, group.cleaning)

    setup_kind, setup = _setup_matrix(plant)
    return PlantArrays(
        batches=batches,
        processing=np.array([product.processing for product in products]),
        transfer=transfer,
        max_hold=max_hold,
        min_wait=min_wait,
        max_wait=max_wait,
        pool=pool,
        pool_gap=np.array([gap for gap, _, _ in pools], dtype=int),
        pool_count=np.array([count for _, count, _ in pools], dtype=int),
        pool_cleaning=np.array([cleaning for _, _, cleaning in pools], dtype=float),
        setup_kind=setup_kind,
        setup=setup,
        release=np.array([product.release for product in products]),
        due=np.array([np.inf if product.due is None else product.due for product in products]),
        weight=np.array([product.weight for product in products]),
    )


def _setup_matrix(plant: Plant) -> tuple[np.ndarray, np.ndarray]:
    """Resolve set-ups: product to product wins, then product to family, family to product, family to family."""
    named = {name for setup in plant.setups for name in (setup.from_, setup.to)}
    kinds: dict[tuple[str | None, str | None], int] = {}
    keys = [(p.name if p.name in named else None, p.family if p.family in named else None) for p in plant.products]
    kind = np.array([kinds.setdefault(key, len(kinds)) for key in keys])
    of_product = {name: number for (name, _), number in kinds.items() if name is not None}
    of_family: dict[str | None, list[int]] = {}
    for (_, family), number in kinds.items():
        of_family.setdefault(family, []).append(number)

    matrix = np.zeros((len(kinds), len(kinds), len(plant.units)))
    for setup in sorted(plant.setups, key=lambda setup: (setup.from_ in of_product, setup.to in of_product)):
        if setup.from_ in of_product and setup.to in of_product:
            matrix[of_product[setup.from_], of_product[setup.to]] = setup.time
        else:
            before, after = ([of_product[n]] if n in of_product else of_family[n] for n in (setup.from_, setup.to))
            matrix[np.ix_(before, after)] = setup.time
    return kind, matrix
