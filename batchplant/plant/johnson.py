"""Johnson's order, on which several heuristics and the two-unit bound rest."""

import numpy as np
from numpy.typing import ArrayLike


def johnson_order(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """Return the order of products that gives two units their least makespan (Johnson, 1954).

    Products with ``first < second`` come first, by rising `first`. The rest follow by falling `second`.
    Ties keep their input order.

    Parameters
    ----------
    first
        Each product's time on the first unit.
    second
        Each product's time on the second unit.

    Returns
    -------
    numpy.ndarray
        The products' indices, from 0, in that order.

    Examples
    --------
    >>> johnson_order([10, 5, 11, 3, 7, 9], [4, 7, 9, 8, 10, 15]).tolist()
    [3, 1, 4, 5, 2, 0]
    """
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    return np.lexsort((np.where(first < second, first, -second), first >= second))
