"""The vector operations in NumPy. This is what each one means; `compiled` is how it runs.

Here alone, a source ``(array, base)`` may have a second axis. Each row is then as many lanes as that axis is long.
"""

from typing import Any

import numpy as np

from batchplant.kernels.tables import lane_count


class LaneArray(np.ndarray):
    """An array whose unsigned arithmetic saturates."""

    def __add__(self, other: Any) -> Any:
        return _saturating(np.add, self, other)

    def __sub__(self, other: Any) -> Any:
        return _saturating(np.subtract, self, other)

    def __mul__(self, other: Any) -> Any:
        return np.multiply(self, np.asarray(other, self.dtype))

    __iadd__, __isub__, __imul__ = __add__, __sub__, __mul__


def _saturating(operation: Any, left: Any, right: Any) -> Any:
    if left.dtype != np.uint16:
        return operation(left, np.asarray(right, left.dtype))
    return operation(left.astype(np.int64), right).clip(0, 65535).astype(np.uint16)


def _row(place: Any, row: int) -> Any:
    array = place[0]
    first, width = (place[1] + row, 1) if len(place) == 2 else (place[1] + row * place[2], lane_count(array.dtype))
    if not 0 <= first <= len(array) - width:
        raise IndexError("lanes out of bounds")
    return array[first : first + width]


def take(source: Any, row: int) -> Any:
    """Read a row of a source."""
    if isinstance(source[1], tuple):
        return where(source[0], take(source[1], row), take(source[2], row))
    return _row(source, row).copy().view(LaneArray)


def put(target: Any, row: int, value: Any) -> None:
    """Write a row of a target. A target with a stride takes as many lanes as `value` has, if it has several."""
    if len(target) == 3 and np.size(value) > 1:
        first = target[1] + row * target[2]
        target[0][first : first + len(value)] = value
    else:
        _row(target, row)[:] = value


def settled(mask: Any) -> Any:
    """Return a mask for a source that a loop reads. Compiled, it is worked out before the loop and not in it."""
    return mask


def like(target: Any, value: Any) -> Any:
    """Return `value` with the type and the number of lanes of a target."""
    if target[0].ndim == 2:
        return np.full((1, target[0].shape[1]), value, target[0].dtype).view(LaneArray)
    return np.full(1 if len(target) == 2 else lane_count(target[0].dtype), value, target[0].dtype).view(LaneArray)


def larger(left: Any, right: Any) -> Any:
    """The maximum, lane by lane."""
    return np.maximum(left, np.asarray(right, left.dtype))


def where(mask: Any, then: Any, otherwise: Any) -> Any:
    """Choose lane by lane. One of the two may be a plain number."""
    kind = then.dtype if isinstance(then, LaneArray) else otherwise.dtype
    return np.where(mask, then, otherwise).astype(kind).view(LaneArray)


def real(value: Any) -> Any:
    """Convert to 32-bit floats."""
    return value.astype(np.float32)


def number(value: Any) -> Any:
    """The first lane, as a plain number."""
    return value[0].item()


def least(value: Any) -> Any:
    """The least lane, as a plain number."""
    return min(value.tolist())


def total(value: Any) -> Any:
    """The sum of the lanes, as a plain number."""
    return sum(value.tolist())


def bits(mask: Any) -> int:
    """A mask as an integer, with bit i for lane i."""
    return sum(1 << lane for lane in np.flatnonzero(mask).tolist())


def lowest_bit(value: int) -> int:
    """The index of the lowest bit that is set."""
    return int(value & -value).bit_length() - 1
