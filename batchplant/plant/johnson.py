"""Johnson's order, on which several heuristics and the two-unit bound rest."""

import numpy as np
from numpy.typing import ArrayLike


def johnson_order(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """Return indices: those with ``first < second`` by rising `first`, then the rest by falling `second`.

    Ties keep their input order.

    >>> johnson_order([10, 5, 11, 3, 7, 9], [4, 7, 9, 8, 10, 15]).tolist()
    [3, 1, 4, 5, 2, 0]
    """
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    return np.lexsort((np.where(first < second, first, -second), first >= second))
