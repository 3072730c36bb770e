"""Typed pointers, for the rows and tables that kernels get as bare addresses.

A pointer is indexed like an array, but has no length and no owner. So it compiles to far less
code, and sooner.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

Pointer = Any
_PLANE = types.UniTuple(types.int64, 7)


def element_address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Emit the address of an element of an array, or of one after a pointer."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, array).data
    return builder.gep(array, [index])


@intrinsic
def pointer_to(_typing: Any, array: Any, index: Any) -> Any:
    """Point to an element. An array is freed after its last use, whatever points into it."""

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return element_address(context, builder, array, *values)

    return types.CPointer(array.dtype)(array, types.intp), build


def _caster(element: Any) -> Any:
    def cast(_typing: Any, place: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = builder.extract_value(values[0], 0) if place == _PLANE else values[0]
            return builder.inttoptr(address, context.get_value_type(signature.return_type))

        return types.CPointer(element)(_PLANE if place == _PLANE else types.intp), build

    return intrinsic(cast)


# Each points to an address, or to the start of a described table.
as_uint8, as_uint16 = _caster(types.uint8), _caster(types.uint16)
as_int16, as_int32, as_float32 = _caster(types.int16), _caster(types.int32), _caster(types.float32)


@intrinsic(prefer_literal=True)
def arguments_of(_typing: Any, planes: Any, index: Any, count: Any) -> Any:
    """Return one plane's descriptions from a `PlaneTask`'s array. It has `count` for each."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    result = types.UniTuple(_PLANE, count.literal_value)

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data = context.make_array(planes)(context, builder, values[0]).data
        first = builder.bitcast(data, context.get_value_type(result).as_pointer())
        return builder.load(builder.gep(first, [values[1]]))

    return result(planes, types.intp, count), build
