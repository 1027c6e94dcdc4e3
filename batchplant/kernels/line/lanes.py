"""The vector operations of this variant: compiled, or their NumPy twin. See `batchplant.kernels.lanes`."""

from typing import TYPE_CHECKING

from . import VARIANT

if VARIANT.compiled:
    from batchplant.kernels.compiler import IS_DISABLED

if TYPE_CHECKING or not VARIANT.compiled or IS_DISABLED:
    from batchplant.kernels.lanes import plain as _backend
else:
    from batchplant.kernels.lanes import compiled as _backend

take = _backend.take
put = _backend.put
settled = _backend.settled
like = _backend.like
larger = _backend.larger
where = _backend.where
real = _backend.real
number = _backend.number
least = _backend.least
total = _backend.total
bits = _backend.bits
lowest_bit = _backend.lowest_bit

if not (TYPE_CHECKING or VARIANT.compiled) and VARIANT.dtype == "float64":  # which only times one sequence
    from batchplant.kernels.lanes.single import larger, like, put, take, where  # noqa: F401
