"""The vector operations as LLVM vectors, which LLVM lowers for any processor. `plain` says what each one means."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model
from numba.np.numpy_support import as_dtype

from batchplant.kernels.tables import lane_count

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_BYTES = ir.VectorType(ir.IntType(8), 64)


class Lanes(types.Type):
    """Numba's type for `width` numbers in a register."""

    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Lanes({element}, {width})")

    def unify(self, _: Any, other: Any) -> Any:
        """A variable may begin as a plain number, and later hold lanes."""
        return self if isinstance(other, types.Number | types.Boolean) else None

    @property
    def is_real(self) -> bool:
        return isinstance(self.element, types.Float)

    @property
    def sign(self) -> str:
        """The letter by which LLVM tells signed from unsigned operations."""
        return "s" if self.element.signed else "u"

    @property
    def llvm(self) -> Any:
        """One lane is a plain scalar, which needs no vector register."""
        if self.is_real:
            element = ir.FloatType() if self.element.bitwidth == 32 else ir.DoubleType()
        else:
            element = ir.IntType(getattr(self.element, "bitwidth", 1))
        return element if self.width == 1 else ir.VectorType(element, self.width)

    @property
    def suffix(self) -> str:
        """How LLVM spells this type in the name of an intrinsic."""
        return f"v{self.width}" * (self.width > 1) + ("f" if self.is_real else "i") + str(self.element.bitwidth)

    @property
    def plain(self) -> Any:
        return types.float64 if self.is_real else types.int64


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, kind.llvm)


def common_type(*kinds: Any) -> Lanes:
    """The type in which operands meet: the first numeric lanes' element, at the greatest width."""
    lanes = [kind for kind in kinds if isinstance(kind, Lanes)]
    element = next((kind.element for kind in lanes if kind.element != types.boolean), types.boolean)
    return Lanes(element, max(kind.width for kind in lanes))


def spread(context: Any, builder: Any, value: Any, kind: Any, wanted: Lanes) -> Any:
    """Convert a plain number or one lane to `wanted`."""
    if not isinstance(kind, Lanes):
        value = context.cast(builder, value, kind, wanted.element)
    elif kind.element != wanted.element:
        raise TypeError(f"{kind} and {wanted} do not mix")
    if value.type == wanted.llvm:
        return value
    first = builder.insert_element(wanted.llvm(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, wanted.width)(None))


@lower_cast(types.Number, Lanes)
@lower_cast(types.Boolean, Lanes)
def _cast(context: Any, builder: Any, kind: Any, wanted: Lanes, value: Any) -> Any:
    return spread(context, builder, value, kind, wanted)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def source_type(source: Any) -> Lanes:
    if isinstance(source[0], Lanes):
        return common_type(source_type(source[1]), source_type(source[2]), source[0])
    return Lanes(source[0].dtype, 1 if len(source) == 2 else lane_count(as_dtype(source[0].dtype)))


def address_of(context: Any, builder: Any, kind: Any, place: Any, row: Any, lanes: Lanes) -> Any:
    # Loops over units are short. Left to itself, LLVM unrolls them, which slows both them and the compiler.
    builder.function.attributes.add("optsize")
    array, *numbers = cgutils.unpack_tuple(builder, place)
    base, *stride = (context.cast(builder, v, t, types.int64) for v, t in zip(numbers, kind.types[1:], strict=True))
    index = builder.add(base, builder.mul(row, stride[0]) if stride else row)
    array = context.make_array(kind[0])(context, builder, array)
    if context.enable_boundscheck:
        past_end = builder.icmp_signed(">", builder.add(index, _I64(lanes.width)), array.nitems)
        with cgutils.if_unlikely(builder, builder.or_(past_end, builder.icmp_signed("<", index, _I64(0)))):
            context.call_conv.return_user_exc(builder, IndexError, ("lanes out of bounds",))
    return builder.bitcast(builder.gep(array.data, [index], inbounds=True), lanes.llvm.as_pointer())


def _read(context: Any, builder: Any, kind: Any, source: Any, row: Any) -> Any:
    lanes = source_type(kind)
    if not isinstance(kind[0], Lanes):
        return builder.load(address_of(context, builder, kind, source, row, lanes), align=lanes.element.bitwidth // 8)
    mask, *choices = cgutils.unpack_tuple(builder, source)
    values = [
        spread(context, builder, _read(context, builder, part, choice, row), source_type(part), lanes)
        for part, choice in zip(kind.types[1:], choices, strict=True)
    ]
    if kind[0].element == types.boolean:
        return builder.select(mask, *values)
    signs, *choices = (builder.bitcast(value, _BYTES) for value in (mask, *values))
    return builder.bitcast(builder.select(builder.icmp_signed("<", signs, _BYTES(None)), *choices), lanes.llvm)


@intrinsic
def settled(_: Any, mask: Any) -> Any:
    # LLVM repeats a comparison in every loop that uses it, and AVX2 takes four instructions for one on 16-bit lanes.
    # Signs of bytes cost nothing to select by. Passing them through memory hides where they came from.
    if mask.width != lane_count("uint16"):
        return mask(mask), lambda c, b, s, a: a[0]
    signs = Lanes(types.int16, mask.width)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, builder.sext(values[0], signs.llvm))
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r,~{memory}", [slot], side_effect=True)
        return builder.load(slot)

    return signs(mask), emit


@intrinsic
def take(_: Any, source: Any, row: Any) -> Any:
    return source_type(source)(source, types.int64), lambda c, b, s, a: _read(c, b, s.args[0], *a)


@intrinsic
def put(_: Any, target: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        several = isinstance(value, Lanes) and value.width > 1
        lanes = Lanes(target[0].dtype, value.width) if several else source_type(target)
        address = address_of(context, builder, target, values[0], values[1], lanes)
        builder.store(spread(context, builder, values[2], value, lanes), address, align=lanes.element.bitwidth // 8)
        return context.get_dummy_value()

    return types.none(target, types.int64, value), emit


@intrinsic
def like(_: Any, target: Any, value: Any) -> Any:
    return source_type(target)(target, value), lambda c, b, s, a: spread(c, b, a[1], value, s.return_type)


def lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Lower ``emit(builder, lanes, left, right)`` after bringing both operands to one type."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = common_type(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, lanes, *(spread(context, builder, value, kind, lanes) for value, kind in pairs))

    return lower


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    def emit(builder: Any, lanes: Lanes, first: Any, second: Any) -> Any:
        if lanes.is_real:
            return builder.select(builder.fcmp_ordered(">", first, second), first, second)
        return _call(builder, f"llvm.{lanes.sign}max.{lanes.suffix}", lanes.llvm, first, second)

    return common_type(left, right)(left, right), lanewise(emit)


@intrinsic
def where(_: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    lanes = common_type(mask, then, otherwise)

    def emit(c: Any, b: Any, _: Any, values: Any) -> Any:
        return b.select(values[0], spread(c, b, values[1], then, lanes), spread(c, b, values[2], otherwise, lanes))

    return lanes(mask, then, otherwise), emit


@intrinsic
def real(_: Any, value: Any) -> Any:
    lanes = Lanes(types.float32, value.width)
    return lanes(value), lambda c, b, s, a: getattr(b, f"{value.sign}itofp")(a[0], lanes.llvm)


@intrinsic
def number(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = values[0] if value.width == 1 else builder.extract_element(values[0], _I32(0))
        return context.cast(builder, first, value.element, value.plain)

    return value.plain(value), emit


@intrinsic
def least(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = _call(builder, f"llvm.vector.reduce.{value.sign}min.{value.suffix}", value.llvm.element, values[0])
        return context.cast(builder, found, value.element, types.int64)

    return types.int64(value), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        wide = Lanes(types.int32 if value.element.bitwidth == 16 else types.int64, value.width)
        lanes = (builder.sext if value.element.signed else builder.zext)(values[0], wide.llvm)
        found = _call(builder, f"llvm.vector.reduce.add.{wide.suffix}", wide.llvm.element, lanes)
        return context.cast(builder, found, wide.element, types.int64)

    return types.int64(value), emit


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    return types.int64(mask), lambda c, b, s, a: b.zext(b.bitcast(a[0], ir.IntType(mask.width)), _I64)


@intrinsic
def lowest_bit(_: Any, value: Any) -> Any:
    return types.int64(types.int64), lambda c, b, s, a: b.cttz(a[0], ir.IntType(1)(0))


def _arithmetic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, lanes: Lanes, left: Any, right: Any) -> Any:
        if lanes.element == types.uint16 and name in ("add", "sub"):
            return _call(builder, f"llvm.u{name}.sat.{lanes.suffix}", lanes.llvm, left, right)
        return getattr(builder, "f" * lanes.is_real + name)(left, right)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, lanes: Lanes, left: Any, right: Any) -> Any:
        if lanes.is_real:
            return builder.fcmp_ordered(symbol, left, right)
        return (builder.icmp_signed if lanes.element.signed else builder.icmp_unsigned)(symbol, left, right)

    return emit


_OPERANDS = (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes), (types.Boolean, Lanes)


def _define(function: Any, emit: Callable[..., Any], gives_mask: bool = False) -> None:
    """Give lanes an operator. Either operand may be a plain number."""

    class Template(AbstractTemplate):
        def generic(self, kinds: Any, _: Any) -> Any:
            if any(len(kinds) == 2 and all(map(isinstance, kinds, pair)) for pair in _OPERANDS):
                lanes = common_type(*kinds)
                return (Lanes(types.boolean, lanes.width) if gives_mask else lanes)(*kinds)
            return None

    infer_global(function)(Template)
    for pair in _OPERANDS:
        lower_builtin(function, *pair)(lanewise(emit))


for _function, _name in (
    (operator.add, "add"),
    (operator.iadd, "add"),
    (operator.sub, "sub"),
    (operator.isub, "sub"),
    (operator.mul, "mul"),
    (operator.truediv, "div"),
    (operator.and_, "and_"),
    (operator.or_, "or_"),
):
    _define(_function, _arithmetic(_name))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), _comparison(_symbol), gives_mask=True)
