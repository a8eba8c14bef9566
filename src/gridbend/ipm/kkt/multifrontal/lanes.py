"""Eight numbers side by side, for kernels. LLVM maps them onto any processor's vector registers.

A loop that Numba vectorises by itself is slow to start, and most of a front's loops are short.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function, voidptr_t
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = Lanes()


def _address(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, given[0]).data
    return builder.bitcast(builder.gep(data, [given[1]]), _VECTOR.as_pointer())


@intrinsic
def _load(_: Any, array: Any, at: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, signature, given), align=8)

    return _LANES(array, types.uint64), write


@intrinsic
def _store(_: Any, array: Any, at: Any, values: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[2], _address(context, builder, signature, given), align=8)

    return types.void(array, types.uint64, _LANES), write


@intrinsic
def _spread(_: Any, value: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), given[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _LANES(types.float64), write


@intrinsic
def _plus_product(_: Any, total: Any, values: Any, factor: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f64")
        return builder.call(fused, [*given[1:], given[0]])

    return _LANES(_LANES, _LANES, _LANES), write


@intrinsic
def _total(_: Any, values: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        sums, count = given[0], WIDTH
        while count := count // 2:
            places = ir.VectorType(ir.IntType(32), count)
            low, high = (places([*range(first, first + count)]) for first in (0, count))
            sums = builder.fadd(*(builder.shuffle_vector(sums, sums, half) for half in (low, high)))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_LANES), write


@intrinsic
def _prefetch(_: Any, array: Any, at: Any) -> Any:
    """Ask for numbers that will be read soon. An address outside the array does no harm."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> None:
        address, number = _address(context, builder, signature, given), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [voidptr_t, number, number, number])
        fetch = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(fetch, [builder.bitcast(address, voidptr_t), *map(number, (0, 3, 1))])

    return types.void(array, types.uint64), write


# A kernel calls them without the first argument, which a type checker cannot know.
load: Any = _load
store: Any = _store
spread: Any = _spread
plus_product: Any = _plus_product
total: Any = _total
prefetch: Any = _prefetch
