"""A vector of floats as a Numba type, for loops that the compiler cannot vectorise itself.

Indices count elements from an array's start or a pointer, and are not checked: callers pad their
buffers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from upscaler.kernels.pointers import element_address

# The features Numba compiles for, which are also the key of its cache.
_TRIPLE, _, _FEATURE_LIST = cpu_target.target_context.codegen().magic_tuple()
FEATURES = _FEATURE_LIST.split(",")
HAS_NEON = _TRIPLE.startswith(("aarch64", "arm64"))
LANES = 16 if "+avx512f" in FEATURES else 8 if "+avx2" in FEATURES else 4
_PERMUTE = {16: "llvm.x86.avx512.permvar.sf.512", 8: "llvm.x86.avx2.permps"}.get(LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_FOR_READING, _INTO_SECOND_LEVEL, _DATA = 0, 2, 1


class _Vector(types.Type):
    """The compiler splits one that is wider than the processor's over several registers."""

    def __init__(self, lanes: int) -> None:
        super().__init__(f"vector{lanes}")
        self.lanes = lanes

    @property
    def floats(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.lanes)


_VECTOR = _Vector(LANES)
_FLOATS = _VECTOR.floats


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.floats)


def element_pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any) -> Any:
    return builder.bitcast(element_address(context, builder, kind, array, index), to.as_pointer())


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    signature = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _spread(builder: Any, number: Any, vector: _Vector) -> Any:
    single = builder.insert_element(vector.floats(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), vector.lanes)(None))


def _makers(vector: _Vector) -> tuple[Any, Any, Any]:
    """Make a vector from consecutive elements, from one number, and from one element."""

    def load(_typing: Any, array: Any, index: Any) -> Any:
        def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return builder.load(
                element_pointer(context, builder, array, values[0], values[1], vector.floats),
                align=4,
            )

        return vector(array, types.intp), build

    def splat(_typing: Any, number: Any) -> Any:
        return vector(types.float32), lambda _c, builder, _s, v: _spread(builder, v[0], vector)

    def repeat(_typing: Any, array: Any, index: Any) -> Any:
        def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            number = builder.load(
                element_pointer(context, builder, array, values[0], values[1], ir.FloatType())
            )
            return _spread(builder, number, vector)

        return vector(array, types.intp), build

    return intrinsic(load), intrinsic(splat), intrinsic(repeat)


load, splat, _ = _makers(_VECTOR)
load4, splat4, repeat4 = _makers(_Vector(4))
load16, splat16, repeat16 = _makers(_Vector(16))


@intrinsic
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        pointer = element_pointer(context, builder, array, values[0], values[1], vector.floats)
        builder.store(values[2], pointer, align=4)

    return types.void(array, types.intp, vector), build


@intrinsic
def total(_typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        terms = [builder.extract_element(values[0], ir.IntType(32)(i)) for i in range(vector.lanes)]
        while len(terms) > 1:
            terms = [builder.fadd(terms.pop(), terms.pop()) for _ in range(len(terms) // 2)]
        return terms[0]

    return types.float32(vector), build


def _look_up_bytes(builder: Any, vector: Any, lanes: Any) -> Any:
    """NEON permutes bytes, so lane n is asked for as bytes 4n to 4n + 3."""
    sixteen = ir.VectorType(ir.IntType(8), 16)
    firsts = builder.mul(lanes, _INTEGERS([0x04040404] * LANES))
    places = builder.add(firsts, _INTEGERS([0x03020100] * LANES))
    arguments = (builder.bitcast(each, sixteen) for each in (vector, places))
    return builder.bitcast(_call(builder, "llvm.aarch64.neon.tbl1.v16i8", *arguments), _FLOATS)


@intrinsic
def permute(_typing: Any, vector: Any, choices: Any, index: Any) -> Any:
    """Lane i becomes lane `choices[index + i]`: a gather that never leaves the register."""

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pointer = element_pointer(context, builder, choices, values[1], values[2], _INTEGERS)
        lanes = builder.load(pointer, align=4)
        if _PERMUTE:
            return _call(builder, _PERMUTE, values[0], lanes)
        if HAS_NEON:
            return _look_up_bytes(builder, values[0], lanes)
        permuted = _FLOATS(ir.Undefined)
        for lane in map(ir.IntType(32), range(LANES)):
            value = builder.extract_element(values[0], builder.extract_element(lanes, lane))
            permuted = builder.insert_element(permuted, value, lane)
        return permuted

    return _VECTOR(_VECTOR, choices, types.intp), build


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_typing: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda _c, builder, _s, values: emit(builder, *values)

    return intrinsic(typed)


def define_operator(
    function: Callable[..., Any], vector: Any, second: Any, emit: Callable[[Any, Any, Any], Any]
) -> None:
    """Give a type of vector a binary operator. As an `overload` it would have to be compiled."""

    @type_callable(function)
    def _(_context: Any) -> Any:
        return lambda a, b: a if isinstance(a, vector) and isinstance(b, second) else None

    lower_builtin(function, vector, second)(lambda _c, builder, _s, values: emit(builder, *values))


def _define(function: Callable[..., Any], instruction: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=["contract"])

    define_operator(function, _Vector, _Vector, emit)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
vmin = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
vmax = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def prefetch(_typing: Any, address: Any) -> Any:
    """Starts to bring a line into the cache. Any address is safe."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        hints = [ir.IntType(32)(n) for n in (_FOR_READING, _INTO_SECOND_LEVEL, _DATA)]
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(h.type for h in hints)])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(values[0], cgutils.voidptr_t), *hints])

    return types.void(types.intp), build
