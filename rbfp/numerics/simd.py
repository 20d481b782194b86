"""Several numbers that compiled loops treat as one, as the processor's vector registers do.

The compiler vectorises only long loops, and a fit has a dozen columns. Arrays here are flat, and end in a spare lane
for each that a register has, so that a load which begins at their last number stays within them.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

from rbfp.arrays import Floats

# The compiler splits them where registers are narrower.
BYTES = 64
_INDEX = ir.IntType(32)
# Compiled loops call these with numbers, where their definitions take types.
intrinsic: Any = extending.intrinsic


def flat(values: Floats, kind: np.dtype) -> Floats:
    """A copy in this `kind` of number, with the spare lanes."""
    copy = np.empty(values.size + BYTES // kind.itemsize, dtype=kind)
    copy[: values.size].reshape(values.shape)[...] = values
    copy[values.size :] = 0
    return copy


def zeros(shape: tuple[int, ...], kind: np.dtype) -> tuple[Floats, Floats]:
    """An array of this shape, and the flat one that holds it."""
    size = int(np.prod(shape))
    whole = np.zeros(size + BYTES // kind.itemsize, dtype=kind)
    return whole[:size].reshape(shape), whole


class _Lanes(types.Type):
    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(f"Lanes({number})")


@register_model(_Lanes)
class _Register(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        number = manager.lookup(lanes.number).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, 8 * BYTES // lanes.number.bitwidth))


@intrinsic
def load(_: Any, array: types.Array, start: types.Integer) -> Any:
    """The lanes of a flat array from `start` on."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        return builder.load(_address(context, builder, array, *arguments), align=1)

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: types.Array, start: types.Integer, lanes: _Lanes) -> Any:
    """Write a vector register to an array, from this index on."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=1)

    return types.void(array, types.intp, _Lanes(array.dtype)), emit


@intrinsic
def first(_: Any, lanes: _Lanes, count: types.Integer) -> Any:
    """So many of the lanes, and 0 in the others."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        register = arguments[0].type
        numbers = ir.Constant(ir.VectorType(_INDEX, register.count), list(range(register.count)))
        kept = builder.icmp_signed("<", numbers, _repeated(builder, arguments[1], register.count))
        return builder.select(kept, arguments[0], ir.Constant(register, None))

    return lanes(lanes, types.int32), emit


@intrinsic
def total(_: Any, lanes: _Lanes) -> Any:
    """Their sum, by halves."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        (register,) = arguments
        while half := register.type.count // 2:
            halves = (ir.Constant(ir.VectorType(_INDEX, half), list(range(at, at + half))) for at in (0, half))
            register = builder.fadd(*[builder.shuffle_vector(register, register, some) for some in halves])
        return builder.extract_element(register, _INDEX(0))

    return lanes.number(lanes), emit


@type_callable(operator.add)
@type_callable(operator.mul)
def _type_lane_by_lane(_: Any) -> Any:
    return lambda one, other: one if isinstance(one, _Lanes) and one == other else None


@lower_builtin(operator.add, _Lanes, _Lanes)
def _add(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
    return builder.fadd(*arguments, flags=["contract"])


@lower_builtin(operator.mul, _Lanes, _Lanes)
def _multiply(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
    return builder.fmul(*arguments, flags=["contract"])


@type_callable(operator.mul)
def _type_of_a_multiple(_: Any) -> Any:
    return lambda factor, lanes: lanes if isinstance(lanes, _Lanes) and factor == lanes.number else None


@lower_builtin(operator.mul, types.Float, _Lanes)
def _scale(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
    factor, lanes = arguments
    return builder.fmul(_repeated(builder, factor, lanes.type.count), lanes, flags=["contract"])


def _address(context: Any, builder: ir.IRBuilder, kind: types.Array, array: ir.Value, start: ir.Value) -> ir.Value:
    number = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(number, context.get_value_type(_Lanes(kind.dtype)).as_pointer())


def _repeated(builder: ir.IRBuilder, number: ir.Value, count: int) -> ir.Value:
    empty = ir.Constant(ir.VectorType(number.type, count), None)
    in_the_first = builder.insert_element(empty, number, _INDEX(0))
    return builder.shuffle_vector(in_the_first, empty, ir.Constant(ir.VectorType(_INDEX, count), None))
