"""A vector of 16-bit integers as a Numba type: twice as many samples an instruction as floats.

As in simd_f32.py, indices count an array's own elements and are not checked. Sums wrap.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from upscaler.kernels.simd_f32 import FEATURES, HAS_NEON, define_operator, element_pointer

WINDOW = 8
"""Lanes are picked within 128 bits, so a wider vector reads from two windows."""
if HAS_NEON:
    LANES_I16, _SHUFFLE, _MULTIPLY = 8, "aarch64.neon.tbl1.v16i8", "aarch64.neon.sqrdmulh.v8i16"
elif "+avx2" in FEATURES:
    LANES_I16, _SHUFFLE, _MULTIPLY = 16, "x86.avx2.pshuf.b", "x86.avx2.pmul.hr.sw"
else:
    LANES_I16, _SHUFFLE, _MULTIPLY = 8, "x86.ssse3.pshuf.b.128", "x86.ssse3.pmul.hr.sw.128"
AVAILABLE = HAS_NEON or "+avx2" in FEATURES or "+ssse3" in FEATURES

_BYTE, _WORD, _INDEX = ir.IntType(8), ir.IntType(16), ir.IntType(32)
_WORDS, _BYTES = ir.VectorType(_WORD, LANES_I16), ir.VectorType(_BYTE, LANES_I16)


class _VectorI16(types.Type):
    def __init__(self) -> None:
        super().__init__("words")


_VECTOR = _VectorI16()


@register_model(_VectorI16)
class _VectorI16Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORDS)


def _call(builder: Any, name: str, a: Any, b: Any) -> Any:
    signature = ir.FunctionType(a.type, [a.type, b.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}")
    return builder.call(function, [a, b])


def _vmin(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _vmax(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), a, b)


def _spread(builder: Any, word: Any) -> Any:
    single = builder.insert_element(_WORDS(ir.Undefined), word, _INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, LANES_I16)(None))


@intrinsic
def splat(_typing: Any, number: Any) -> Any:
    return _VECTOR(types.int16), lambda _c, builder, _s, values: _spread(builder, values[0])


def _bytes_at(builder: Any, address: Any, index: Any, kind: Any = _BYTES) -> Any:
    return builder.inttoptr(builder.add(address, index), kind.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(
            element_pointer(context, builder, array, values[0], values[1], _WORDS), align=2
        )

    return _VECTOR(array, types.intp), build


@intrinsic
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        pointer = element_pointer(context, builder, array, values[0], values[1], _WORDS)
        builder.store(values[2], pointer, align=2)

    return types.void(array, types.intp, vector), build


@intrinsic
def load_bytes(_typing: Any, address: Any, index: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.zext(builder.load(_bytes_at(builder, *values), align=1), _WORDS)

    return _VECTOR(types.intp, types.intp), build


def _store_clipped(builder: Any, address: Any, index: Any, words: Any) -> None:
    count = words.type.count
    positive = _vmax(builder, words, words.type([0] * count))
    clipped = _vmin(builder, positive, words.type([255] * count))
    samples = builder.trunc(clipped, ir.VectorType(_BYTE, count))
    builder.store(samples, _bytes_at(builder, address, index, samples.type), align=1)


@intrinsic
def store_bytes(_typing: Any, address: Any, index: Any, vector: Any) -> Any:
    """Clipped."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        _store_clipped(builder, *values)

    return types.void(types.intp, types.intp, vector), build


@intrinsic
def store_two_as_bytes(_typing: Any, address: Any, index: Any, first: Any, second: Any) -> Any:
    """One instruction packs both."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        lanes = ir.VectorType(_INDEX, 2 * LANES_I16)(list(range(2 * LANES_I16)))
        _store_clipped(builder, values[0], values[1], builder.shuffle_vector(*values[2:], lanes))

    return types.void(types.intp, types.intp, first, second), build


@intrinsic
def permute(_typing: Any, array: Any, first: Any, last: Any, choices: Any) -> Any:
    """From the windows that start at `first` and `last`; a narrow vector has only the first.
    Each of `choices` holds the places of a word's two bytes in its window."""

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        held, lanes = (
            ir.VectorType(_WORD, WINDOW),
            ir.VectorType(_INDEX, LANES_I16)(list(range(LANES_I16))),
        )
        windows = (
            builder.load(element_pointer(context, builder, array, values[0], at, held), align=2)
            for at in values[1:3]
        )
        both, as_bytes = (
            builder.shuffle_vector(*windows, lanes),
            ir.VectorType(_BYTE, 2 * LANES_I16),
        )
        arguments = (builder.bitcast(each, as_bytes) for each in (both, values[3]))
        return builder.bitcast(_call(builder, _SHUFFLE, *arguments), _WORDS)

    return _VECTOR(array, types.intp, types.intp, choices), build


def _binary(emit: Any) -> Any:
    def typed(_typing: Any, a: Any, b: Any) -> Any:
        return a(a, b), lambda _c, builder, _s, values: emit(builder, *values)

    return intrinsic(typed)


def _define(function: Any, instruction: str, shifts: bool = False) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        second = _spread(builder, builder.trunc(b, _WORD)) if shifts else b
        return getattr(builder, instruction)(a, second)

    define_operator(function, _VectorI16, types.Integer if shifts else _VectorI16, emit)


_define(operator.add, "add")
_define(operator.iadd, "add")
_define(operator.sub, "sub")
_define(operator.lshift, "shl", shifts=True)
_define(operator.rshift, "ashr", shifts=True)
vmin, vmax = _binary(_vmin), _binary(_vmax)
mulhrs = _binary(lambda builder, a, b: _call(builder, _MULTIPLY, a, b))
"""The rounded product with a fraction, of which 1 would be 32768."""
