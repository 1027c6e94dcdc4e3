"""From a plant as the user wrote it to arrays."""

from collections.abc import Sequence

import numpy as np

from batchplant.common.units import as_written
from batchplant.plant.downtime import Downtime
from batchplant.plant.products import Product, Setup
from batchplant.plant.stage_arrays import StageArrays, passes_gap
from batchplant.plant.stages import Stage
from batchplant.plant.storage import Storage, limit_for


def stage_numbers(units: Sequence[str], stages: Sequence[Stage]) -> np.ndarray:
    """Return the stage of each unit, as an index."""
    number_of = {unit: number for number, stage in enumerate(stages) for unit in stage.units}
    return np.array([number_of[unit] for unit in units])


def stage_arrays(
    units: Sequence[str],
    stages: Sequence[Stage],
    products: Sequence[Product],
    setups: Sequence[Setup],
    gaps: Sequence[Storage],
    downtime: Sequence[Downtime],
    common_order: bool,
) -> StageArrays:
    """Translate a plant's policies and names."""
    names, stage_of = [product.name for product in products], stage_numbers(units, stages)
    processing = np.array([product.processing for product in products], dtype=float)
    passes = passes_gap(~np.isnan(processing), stage_of)
    index = {name: row for row, name in enumerate(names)}
    batches = np.array([product.batches for product in products])
    transfer = np.array([product.transfer or (0.0,) * (len(stages) + 1) for product in products])
    max_hold = np.full((len(names), len(stages)), np.inf)
    min_wait = np.zeros((len(names), len(gaps)))
    max_wait = np.full((len(names), len(gaps)), np.inf)
    pool = np.full((len(names), len(gaps)), -1)
    pools: list[tuple[int, int, float, bool]] = []

    def add_pool(gap: int, rows: list[int], count: int, cleaning: float, dedicated: bool) -> None:
        rows = [row for row in rows if passes[row, gap]]
        if count < batches[rows].sum():
            pool[rows, gap] = len(pools)
            pools.append((gap, count, cleaning, dedicated))

    for gap, storage in enumerate(gaps):
        if storage.max_hold is not None:
            max_hold[:, gap] = [limit_for(storage.max_hold, name) for name in names]
        if storage.max_wait is not None:
            max_wait[:, gap] = [limit_for(storage.max_wait, name) for name in names]
        if storage.min_wait is not None:
            min_wait[:, gap] = [limit_for(storage.min_wait, name, 0) for name in names]
        if storage.policy in ("NIS", "ZW"):
            max_wait[:, gap] = 0
        if storage.policy == "ZW":
            max_hold[:, gap] = 0
        if storage.count is not None:
            add_pool(gap, list(index.values()), storage.count, 0.0, dedicated=False)
        for group in storage.tanks:
            rows = [index[name] for name in group.products]
            min_wait[rows, gap] = transfer[rows, gap + 1]
            max_wait[rows, gap] = [limit_for(group.max_time, name) for name in group.products] - min_wait[rows, gap]
            add_pool(gap, rows, group.count, group.cleaning, dedicated=True)

    min_wait[~passes], max_wait[~passes], max_hold[:, :-1][~passes] = 0, np.inf, np.inf
    setup_kind, setup = _setup_matrix(products, setups, len(units))
    downtime = [entry for entry in downtime if entry.to > 0 or entry.every]
    down_from, down_to, down_every = np.array([_from_time_zero(entry) for entry in downtime]).reshape(-1, 3).T
    visits = batches.sum(), len(stages)
    return StageArrays(
        batches=batches,
        processing=np.nan_to_num(processing),
        transfer=transfer,
        max_hold=max_hold,
        min_wait=min_wait,
        max_wait=max_wait,
        pool=pool,
        pool_gap=np.array([gap for gap, *_ in pools], dtype=int),
        pool_count=np.array([count for _, count, *_ in pools], dtype=int),
        pool_cleaning=np.array([cleaning for _, _, cleaning, _ in pools], dtype=float),
        setup_kind=setup_kind,
        setup=setup,
        release=np.array([product.release for product in products]),
        due=np.array([np.inf if product.due is None else product.due for product in products]),
        weight=np.array([product.weight for product in products]),
        stage_of=stage_of,
        allowed=~np.isnan(processing),
        pool_dedicated=np.array([dedicated for *_, dedicated in pools], dtype=bool),
        common_order=common_order,
        down_units=np.array([np.isin(units, entry.units or ()) for entry in downtime], bool).reshape(-1, len(units)),
        down_from=down_from,
        down_to=down_to,
        down_every=down_every,
        now=np.zeros(1),
        begun_unit=np.broadcast_to(-1, visits),
        begun_fill=np.broadcast_to(np.inf, visits),
        begun_leave=np.broadcast_to(np.inf, visits),
        begun_rank=np.broadcast_to(0, visits),
        prepared_for=np.full(len(units), -1),
    )


def _from_time_zero(entry: Downtime) -> tuple[float, float, float]:
    """Return the first repeat that ends after time 0, and the period."""
    if not entry.every:
        return entry.from_, entry.to, 0.0
    from_, to, every = map(as_written, (entry.from_, entry.to, entry.every))
    past = max(0, -to // every + 1) * every
    return float(from_ + past), float(to + past), entry.every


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
