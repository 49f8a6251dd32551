"""Several bytes in one step, which spares a mispredicted branch at the end of every word.

Callers see to it that the bytes are there. Under NUMBA_BOUNDSCHECK that is checked.
"""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

from tpf_fast.runtime.simd.widths import WINDOW

_BYTES = ir.VectorType(ir.IntType(8), WINDOW)


def _load(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any, size: int) -> Any:
    array, i = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1]
    for place in (i, builder.add(i, i.type(size - 1))) if config.BOUNDSCHECK else ():
        with builder.if_then(builder.icmp_unsigned(">=", place, array.nitems)):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    return builder.load(builder.bitcast(builder.gep(array.data, [i]), kind.as_pointer()), align=1)


def _first(builder: Any, truths: Any) -> Any:
    """The first lane that is true, or WINDOW."""
    return builder.zext(builder.cttz(builder.bitcast(truths, ir.IntType(WINDOW)), ir.IntType(1)(0)), ir.IntType(64))


@intrinsic
def eight_bytes(typing: Any, data: Any, i: Any) -> Any:
    """`data[i : i + 8]` as one number, with the first byte lowest."""

    def generate(*arguments: Any) -> Any:
        return _load(*arguments, ir.IntType(64), 8)  # type: ignore[call-arg]

    return types.uint64(data, types.int64), generate


@intrinsic
def leading_letters(typing: Any, data: Any, i: Any) -> Any:
    """How many of `data[i : i + WINDOW]` are ASCII letters before the first that is not."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        window = _load(context, builder, signature, arguments, _BYTES, WINDOW)
        from_a = builder.sub(builder.or_(window, _BYTES([32] * WINDOW)), _BYTES([ord("a")] * WINDOW))
        return _first(builder, builder.icmp_unsigned(">", from_a, _BYTES([25] * WINDOW)))

    return types.int64(data, types.int64), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set."""
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.cttz(arguments[0], ir.IntType(1)(0))
