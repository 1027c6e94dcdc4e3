"""The classic rules, which sort products by their times. Each returns a sequence with a product's batches together."""

from collections.abc import Iterator

import numpy as np

from batchplant.common.errors import InputError
from batchplant.plant.arrays import PlantArrays
from batchplant.plant.johnson import johnson_order


def johnson(arrays: PlantArrays) -> np.ndarray:
    """Johnson (1954): exact for the makespan of two units under plain UIS."""
    if arrays.unit_count != 2:
        raise InputError(f"Johnson's rule needs two units, and this plant has {arrays.unit_count}. Use raes or cds.")
    return arrays.expand(johnson_order(*arrays.processing.T))


def rapid_access(arrays: PlantArrays, transfers: bool = False) -> np.ndarray:
    """Dannenbring's RA (1977): Johnson on ``Σ (M-u+1)·t[u]`` and ``Σ u·t[u]``. With `transfers`, t includes them."""
    times = arrays.occupation if transfers else arrays.processing
    rising = np.arange(1, arrays.unit_count + 1)
    return arrays.expand(johnson_order(times @ rising[::-1], times @ rising))


def palmer(arrays: PlantArrays) -> np.ndarray:
    """Palmer (1965): by falling slope index ``Σ (2u-M-1)·t[u]``."""
    slope = arrays.processing @ (2 * np.arange(1, arrays.unit_count + 1) - arrays.unit_count - 1)
    return arrays.expand(np.argsort(-slope, kind="stable"))


def cds(arrays: PlantArrays) -> Iterator[np.ndarray]:
    """Campbell, Dudek and Smith (1970): Johnson on the first k and the last k units, for each k below M."""
    first, last = arrays.processing.cumsum(axis=1), arrays.processing[:, ::-1].cumsum(axis=1)
    for k in range(max(1, arrays.unit_count - 1)):
        yield arrays.expand(johnson_order(first[:, k], last[:, k]))


def gupta(arrays: PlantArrays) -> np.ndarray:
    """Gupta (1971): by falling ``e / min(t[u] + t[u+1])``, where e is 1 if ``t[1] < t[M]`` and else -1."""
    times = arrays.processing
    shortest = (times[:, :-1] + times[:, 1:]).min(axis=1) if arrays.unit_count > 1 else times[:, 0]
    leads = times[:, 0] < times[:, -1]
    return arrays.expand(np.lexsort((np.where(leads, shortest, -shortest), ~leads)))
