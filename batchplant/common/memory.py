"""Arrays for vector code."""

from typing import Any

import numpy as np


def aligned_zeros(size: int, dtype: Any = float) -> np.ndarray:
    """Return an array that starts on a cache line, so that no row of lanes straddles two."""
    dtype = np.dtype(dtype)
    if dtype.hasobject:
        return np.zeros(size, dtype)
    raw = np.zeros(size * dtype.itemsize + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][: size * dtype.itemsize].view(dtype)
