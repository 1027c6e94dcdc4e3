"""From a plant as the user wrote it to `PlantArrays`."""

from collections.abc import Sequence

import numpy as np

from batchplant.plant.arrays import PlantArrays
from batchplant.plant.products import Product, Setup
from batchplant.plant.storage import Storage, limit_for


def plant_arrays(products: Sequence[Product], setups: Sequence[Setup], gaps: Sequence[Storage]) -> PlantArrays:
    """Translate a plant's policies and names."""
    names, units = [product.name for product in products], len(gaps) + 1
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

    for gap, storage in enumerate(gaps):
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

    setup_kind, setup = _setup_matrix(products, setups, units)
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


def _setup_matrix(products: Sequence[Product], setups: Sequence[Setup], units: int) -> tuple[np.ndarray, np.ndarray]:
    """Resolve set-ups: product to product wins, then product to family, family to product, family to family."""
    named = {name for setup in setups for name in (setup.from_, setup.to)}
    kinds: dict[tuple[str | None, str | None], int] = {}
    keys = [(p.name if p.name in named else None, p.family if p.family in named else None) for p in products]
    kind = np.array([kinds.setdefault(key, len(kinds)) for key in keys])
    of_product = {name: number for (name, _), number in kinds.items() if name is not None}
    of_family: dict[str | None, list[int]] = {}
    for (_, family), number in kinds.items():
        of_family.setdefault(family, []).append(number)

    matrix = np.zeros((len(kinds), len(kinds), units))
    for setup in sorted(setups, key=lambda setup: (setup.from_ in of_product, setup.to in of_product)):
        if setup.from_ in of_product and setup.to in of_product:
            matrix[of_product[setup.from_], of_product[setup.to]] = setup.time
        else:
            before, after = ([of_product[n]] if n in of_product else of_family[n] for n in (setup.from_, setup.to))
            matrix[np.ix_(before, after)] = setup.time
    return kind, matrix
