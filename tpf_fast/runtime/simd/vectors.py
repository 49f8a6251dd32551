"""A float32 vector type for Numba, which LLVM splits into whatever registers the processor has.

Vectors take ``+ - * /`` with each other and with scalars. They come in two widths: `LANES`, for
loops over flat arrays, and one row of topics, whose width is carried by the *type* of the tuple
from `row_width`, so that Numba compiles and caches one kernel a width.

A row is a struct of pieces of `LANES`. As one long vector, unless its length were a power of two, LLVM would
carry it round a loop lane by lane, at a quarter of the speed.

Nothing checks bounds: callers pad their arrays so that a whole vector fits after every index.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from tpf_fast.runtime.simd.widths import GROUP, LANES

_Lowering: TypeAlias = Callable[[Any, Any, Any, Any], Any]
_Typed: TypeAlias = tuple[Any, _Lowering]

_F32, _I32 = ir.FloatType(), ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes, self.pieces = lanes, [min(LANES, lanes - start) for start in range(0, lanes, LANES)]
        super().__init__(name=f"float32x{lanes}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, ir.LiteralStructType([ir.VectorType(_F32, n) for n in vector.pieces]))


def _pieces(builder: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, i) for i in range(len(value.type.elements))]


def _joined(builder: Any, pieces: list[Any]) -> Any:
    row = ir.Constant(ir.LiteralStructType([piece.type for piece in pieces]), ir.Undefined)
    for i, piece in enumerate(pieces):
        row = builder.insert_value(row, piece, i)
    return row


def _of_width(width: Any) -> VectorType:
    return VectorType(len(width) * GROUP)


def _constant(element: Any, values: Any) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(element, len(values)), values)


def _broadcast(builder: Any, scalar: Any, lanes: int) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined)
    return builder.shuffle_vector(builder.insert_element(empty, scalar, _I32(0)), empty, _constant(_I32, [0] * lanes))


def _by_piece(emit: Callable[..., Any]) -> _Lowering:
    """Apply `emit(builder, *vectors)` to each piece. Scalars become vectors of its width."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def piece(i: int, lanes: int, value: Any, kind: Any) -> Any:
            if isinstance(kind, VectorType):
                return builder.extract_value(value, i)
            return _broadcast(builder, context.cast(builder, value, kind, types.float32), lanes)

        arguments = [
            pair for pair in zip(values, signature.args, strict=True) if not isinstance(pair[1], types.BaseTuple)
        ]
        pieces = enumerate(signature.return_type.pieces)
        return _joined(builder, [emit(builder, *(piece(i, n, *x) for x in arguments)) for i, n in pieces])

    return lower


def _common(*kinds: Any) -> VectorType | None:
    vectors = {kind for kind in kinds if isinstance(kind, VectorType)}
    numeric = all(isinstance(kind, VectorType | types.Integer | types.Float) for kind in kinds)
    return vectors.pop() if numeric and len(vectors) == 1 else None


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)


# Arithmetic. Products may fuse with sums; nothing is reordered, and NaN stays NaN.


def _define_operator(instruction: str, operations: list[Any], operands: list[tuple[Any, ...]]) -> None:
    typer = (lambda x: _common(x)) if len(operands[0]) == 1 else (lambda x, y: _common(x, y))
    lower = _by_piece(lambda builder, *vectors: getattr(builder, instruction)(*vectors, flags=["contract"]))
    for operation in operations:
        type_callable(operation)(lambda _: typer)
        for kinds in operands:
            lower_builtin(operation, *kinds)(lower)


_PAIRS: list[tuple[Any, ...]] = [(VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)]
_define_operator("fadd", [operator.add, operator.iadd], _PAIRS)
_define_operator("fsub", [operator.sub, operator.isub], _PAIRS)
_define_operator("fmul", [operator.mul, operator.imul], _PAIRS)
_define_operator("fdiv", [operator.truediv, operator.itruediv], _PAIRS)
_define_operator("fneg", [operator.neg], [(VectorType,)])


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> _Typed:
    result: Any = _common(*kinds)
    return result(*kinds), _by_piece(emit)


def _larger(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", y, x), y, x)


@intrinsic
def maximum(_: Any, x: Any, y: Any) -> _Typed:
    """The larger in each lane; a NaN in `x` is kept."""
    return _lanewise(_larger, x, y)


@intrinsic
def minimum(_: Any, x: Any, y: Any) -> _Typed:
    """The smaller in each lane; a NaN in `x` is kept."""
    return _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a), x, y)


@intrinsic
def where_less(_: Any, x: Any, y: Any, then: Any, otherwise: Any) -> _Typed:
    """`then` in the lanes where x < y, else `otherwise`."""
    return _lanewise(
        lambda builder, a, b, c, d: builder.select(builder.fcmp_ordered("<", a, b), c, d), x, y, then, otherwise
    )


@intrinsic
def sqrt(_: Any, x: Any) -> _Typed:
    return _lanewise(lambda builder, a: _call(builder, f"llvm.sqrt.v{a.type.count}f32", a.type, a), x)


@intrinsic
def lane_numbers(_: Any, like: Any) -> _Typed:
    """0, 1, 2, ... in a vector as wide as `like`."""
    pieces = [_constant(_F32, map(float, range(LANES * i, LANES * i + n))) for i, n in enumerate(like.pieces)]
    return like(like), lambda _, builder, *__: _joined(builder, pieces)


# The bit manipulation behind exp and log.


def _bits(builder: Any, x: Any) -> tuple[Any, Callable[[int], Any]]:
    lanes = x.type.count
    return builder.bitcast(x, ir.VectorType(_I32, lanes)), lambda value: _constant(_I32, [value] * lanes)


@intrinsic
def low_bits_as_exponent(_: Any, x: Any) -> _Typed:
    """2**(i - 127), where i is the integer in the low bits of x's mantissa."""

    def emit(builder: Any, a: Any) -> Any:
        bits, each = _bits(builder, a)
        return builder.bitcast(builder.shl(bits, each(23)), a.type)

    return _lanewise(emit, x)


def _exponent_bits(builder: Any, x: Any) -> Any:
    bits, each = _bits(builder, x)
    return builder.and_(builder.sub(bits, each(0x3F3504F3)), each(-(1 << 23)))  # the constant is sqrt(1/2)


@intrinsic
def exponent(_: Any, x: Any) -> _Typed:
    """The n of x = f 2**n with sqrt(1/2) <= f < sqrt(2), for positive, normal x."""

    def emit(builder: Any, a: Any) -> Any:
        return builder.sitofp(builder.ashr(_exponent_bits(builder, a), _constant(_I32, [23] * a.type.count)), a.type)

    return _lanewise(emit, x)


@intrinsic
def fraction(_: Any, x: Any) -> _Typed:
    """The f that goes with `exponent`."""

    def emit(builder: Any, a: Any) -> Any:
        return builder.bitcast(builder.sub(_bits(builder, a)[0], _exponent_bits(builder, a)), a.type)

    return _lanewise(emit, x)


# Between vectors and scalars.


def _filled(result: VectorType, *kinds: Any) -> _Typed:
    return result(*kinds), _by_piece(lambda _, vector: vector)


@intrinsic
def splat(_: Any, value: Any) -> _Typed:
    """`LANES` copies of a scalar."""
    return _filled(VectorType(LANES), value)


@intrinsic
def splat_row(_: Any, value: Any, width: Any) -> _Typed:
    """A row of copies of a scalar."""
    return _filled(_of_width(width), value, width)


def _reduction(combine: Callable[[Any, Any, Any], Any], x: Any) -> _Typed:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def part(vector: Any, start: int, size: int) -> Any:
            return builder.shuffle_vector(vector, vector, _constant(_I32, range(start, start + size)))

        pieces = _pieces(builder, values[0])
        if x.lanes % LANES:
            pieces = [part(piece, start, GROUP) for piece in pieces for start in range(0, piece.type.count, GROUP)]
        while len(pieces) > 1:
            pieces = [*pieces[2:], combine(builder, pieces[0], pieces[1])]
        (result,) = pieces
        while half := result.type.count // 2:
            result = combine(builder, part(result, 0, half), part(result, half, half))
        return builder.extract_element(result, _I32(0))

    return types.float32(x), lower


@intrinsic
def total(_: Any, x: Any) -> _Typed:
    """The sum of the lanes, in a fixed order."""
    return _reduction(lambda builder, a, b: builder.fadd(a, b, flags=["contract"]), x)


@intrinsic
def largest(_: Any, x: Any) -> _Typed:
    """The maximum of the lanes."""
    return _reduction(_larger, x)


# Memory. An index is an integer or a tuple, as in NumPy, and is never negative.


def _address(context: Any, builder: Any, signature: Any, values: Any, pointee: Any) -> Any:
    """Find an element of a C-contiguous array."""
    kind, index_kind = signature.args[:2]
    if isinstance(index_kind, types.BaseTuple):
        index = [(builder.extract_value(values[1], axis), of) for axis, of in enumerate(index_kind)]
    else:
        index = [(values[1], index_kind)]
    if kind.layout != "C" or len(index) != kind.ndim:
        raise TypeError(f"a vector needs a C-contiguous array and an index for each axis, not {kind}[{index_kind}]")
    array = context.make_array(kind)(context, builder, values[0])
    offset, step = context.get_constant(types.intp, 0), context.get_constant(types.intp, 1)
    for axis, (value, of) in reversed(list(enumerate(index))):  # the steps do not change within a loop
        offset = builder.add(builder.mul(context.cast(builder, value, of, types.intp), step), offset)
        step = builder.mul(step, builder.extract_value(array.shape, axis))
    return builder.bitcast(builder.gep(array.data, [offset]), pointee.as_pointer())


def _piece_at(builder: Any, first: Any, i: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(first, [_I32(LANES * i)]), kind.as_pointer())


def _loaded(result: VectorType, array: Any, *rest: Any) -> _Typed | None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = _F32 if array.dtype == types.float32 else _I32
        first, pieces = _address(context, builder, signature, values, element), []
        for i, lanes in enumerate(result.pieces):
            loaded = builder.load(_piece_at(builder, first, i, ir.VectorType(element, lanes)), align=4)
            pieces.append(loaded if element is _F32 else builder.sitofp(loaded, ir.VectorType(_F32, lanes)))
        return _joined(builder, pieces)

    readable = array.layout == "C" and array.dtype in (types.float32, types.int32)
    return (result(array, *rest), lower) if readable else None


@intrinsic
def load(_: Any, array: Any, index: Any) -> _Typed | None:
    """`LANES` values of a float32 or int32 array, from `index` on."""
    return _loaded(VectorType(LANES), array, index)


@intrinsic
def load_row(_: Any, array: Any, index: Any, width: Any) -> _Typed | None:
    """A row's worth of values, from `index` on."""
    return _loaded(_of_width(width), array, index, width)


@intrinsic
def store(_: Any, array: Any, index: Any, x: Any) -> _Typed | None:
    """Write all the lanes of `x` to a float32 array, from `index` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values, _F32)
        for i, piece in enumerate(_pieces(builder, values[2])):
            builder.store(piece, _piece_at(builder, first, i, piece.type), align=4)
        return context.get_dummy_value()

    writable = array.layout == "C" and array.dtype == types.float32 and isinstance(x, VectorType)
    return (types.none(array, index, x), lower) if writable else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> _Typed:
    """Ask for a cache line. An index past the end is harmless."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _address(context, builder, signature, values, ir.IntType(8))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, _I32(0), _I32(3), _I32(1))
        return context.get_dummy_value()

    return types.none(array, index), lower


@intrinsic
def unsigned(_: Any, index: Any) -> _Typed:
    """An index that Numba need not check for counting from the end."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], index, types.intp)

    return types.uintp(index), lower
