"""What lets one function time a single batch in plain numbers, or a lane of batches at once, compiled or not.

Arithmetic, comparisons, `min` and `max` take either, and so do the functions here. Their bodies say what they mean for
one number. Sources and targets are those of `batchplant.kernels.lanes`. Without compiling there is just one lane.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from batchplant.kernels.compiler import IS_DISABLED
from batchplant.kernels.lanes.compiled import Lanes, address_of, common_type, lanewise, source_type, spread
from batchplant.kernels.tables import lane_count

LANES = 1 if IS_DISABLED else lane_count("float64")
Numbers: TypeAlias = Any  # one number, or one for each lane
Source: TypeAlias = Any


def read(source: Source, row: int) -> Numbers:
    """Return a row of a source."""
    return source[0][source[1] + (row if len(source) == 2 else row * source[2])]


def write(target: Source, row: int, value: Numbers) -> None:
    """Set a row of a target."""
    target[0][target[1] + (row if len(target) == 2 else row * target[2])] = value


def where(mask: Numbers, then: Numbers, otherwise: Numbers) -> Numbers:
    """Choose lane by lane."""
    return then if mask else otherwise


def holding(mask: Numbers) -> int:
    """Return the lanes in which a mask holds, as the bits of an integer. So it is true if the mask holds anywhere."""
    return int(mask)


def least(values: Numbers) -> float:
    """Return the least lane."""
    return float(values)


def _define(function: Any, count: int, result: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Tell Numba the type of a function's result, which is None for arguments that it does not take, and its code."""

    class Template(AbstractTemplate):
        def generic(self, kinds: Any, _: Any) -> Any:
            kind = result(*kinds) if len(kinds) == count else None
            return None if kind is None else kind(*kinds)

    infer_global(function)(Template)
    if function.__module__ == __name__:
        lower_builtin(function, *[types.Any] * count)(emit)
        return
    for kinds in (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes):
        lower_builtin(function, *kinds)(emit)


def _widest(*kinds: Any) -> Any:
    return common_type(*kinds) if any(isinstance(kind, Lanes) for kind in kinds) else None


def _at_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row = context.cast(builder, values[1], signature.args[1], types.int64)
    return address_of(context, builder, signature.args[0], values[0], row, source_type(signature.args[0]))


def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = spread(context, builder, values[2], signature.args[2], source_type(signature.args[0]))
    builder.store(value, _at_row(context, builder, signature, values), align=4)
    return context.get_dummy_value()


def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    choices = zip(values[1:], signature.args[1:], strict=True)
    return builder.select(values[0], *(context.cast(builder, *choice, signature.return_type) for choice in choices))


def _where_type(*kinds: Any) -> Any:
    """Between two plain numbers, a mask of lanes cannot tell how precise they should be."""
    return _widest(*kinds[1:]) or (None if isinstance(kinds[0], Lanes) else types.float64)


def _holding(_: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.zext(builder.bitcast(values[0], ir.IntType(getattr(signature.args[0], "width", 1))), ir.IntType(64))


def _least(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value, width = values[0], getattr(signature.args[0], "width", 1)
    while width > 1:
        width //= 2
        halves = (ir.VectorType(ir.IntType(32), width)(list(range(first, first + width))) for first in (0, width))
        low, high = (builder.shuffle_vector(value, value, half) for half in halves)
        value = builder.select(builder.fcmp_ordered("<", low, high), low, high)
    if value is values[0]:
        return context.cast(builder, value, signature.args[0], types.float64)
    return context.cast(
        builder, builder.extract_element(value, ir.IntType(32)(0)), signature.args[0].element, types.float64
    )


def _extreme(symbol: str) -> Callable[..., Any]:
    return lanewise(lambda builder, _, one, other: builder.select(builder.fcmp_ordered(symbol, one, other), one, other))


_define(
    read,
    2,
    lambda source, _: source[0].dtype if len(source) == 2 else source_type(source),
    lambda context, builder, *rest: builder.load(_at_row(context, builder, *rest), align=4),
)
_define(write, 3, lambda *_: types.none, _write)
_define(where, 3, _where_type, _where)
_define(holding, 1, lambda _: types.int64, _holding)
_define(least, 1, lambda _: types.float64, _least)
_define(max, 2, _widest, _extreme(">"))
_define(min, 2, _widest, _extreme("<"))
