"""Vectorised operations on blocks of bytes at bare addresses, for motion search."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

BLOCK = 16
MAX_DIFFERENCE = 31
"""A pixel counts for no more, so that a speck or an occlusion cannot rule its block.
Eight of them fit a byte."""

_BYTES, _WORDS = ir.VectorType(ir.IntType(8), BLOCK), ir.VectorType(ir.IntType(16), BLOCK)


def _least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", a, b), a, b)


def _greatest(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned(">", a, b), a, b)


def _load(builder: Any, address: Any) -> Any:
    return builder.load(builder.inttoptr(address, _BYTES.as_pointer()), align=1)


def _differences(builder: Any, first: Any, second: Any) -> Any:
    a, b = _load(builder, first), _load(builder, second)
    return builder.sub(_greatest(builder, a, b), _least(builder, a, b))


def _reduced(builder: Any, operation: str, vector: Any) -> Any:
    kind = vector.type
    signature = ir.FunctionType(kind.element, [kind])
    name = f"llvm.vector.reduce.{operation}.v{kind.count}{kind.element}"
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, [vector])


@intrinsic
def truncated_sad(_typing: Any, first: Any, second: Any, stride: Any) -> Any:
    """Estimate the sum of absolute differences (SAD) of two blocks, from every second row."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        a, b, step = values
        total, limit = _BYTES([0] * BLOCK), _BYTES([MAX_DIFFERENCE] * BLOCK)
        step = builder.add(step, step)
        for _ in range(BLOCK // 2):
            total = builder.add(total, _least(builder, _differences(builder, a, b), limit))
            a, b = builder.add(a, step), builder.add(b, step)
        half = builder.zext(_reduced(builder, "add", builder.zext(total, _WORDS)), step.type)
        return builder.add(half, half)

    return types.intp(types.intp, types.intp, types.intp), build


@intrinsic
def row_sad(_typing: Any, first: Any, second: Any) -> Any:
    """Sum the absolute differences of one row of each of two blocks."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        total = _reduced(builder, "add", builder.zext(_differences(builder, *values), _WORDS))
        return builder.zext(total, values[0].type)

    return types.intp(types.intp, types.intp), build


@intrinsic
def row_excess(_typing: Any, picture: Any, first: Any, second: Any) -> Any:
    """Return the furthest that a pixel of a block's row lies outside those of two other rows."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        row, a, b = (_load(builder, address) for address in values)
        nearest = _least(
            builder, _greatest(builder, row, _least(builder, a, b)), _greatest(builder, a, b)
        )
        excess = builder.sub(_greatest(builder, row, nearest), _least(builder, row, nearest))
        return builder.zext(_reduced(builder, "umax", excess), values[0].type)

    return types.intp(types.intp, types.intp, types.intp), build


@intrinsic
def row_dot(_typing: Any, first: Any, second: Any, length: Any) -> Any:
    """Sum the products of two differences between rows, each given as a pair of addresses.

    The length is a multiple of `BLOCK`.
    """

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        *pairs, end = values
        wide, half = (ir.VectorType(ir.IntType(32), lanes) for lanes in (BLOCK, BLOCK // 2))
        total = cgutils.alloca_once(builder, half)
        builder.store(half([0] * half.count), total)
        with cgutils.for_range_slice(builder, end.type(0), end, end.type(BLOCK)) as (x, _):
            factors = []
            for pair in pairs:
                a, b = (
                    builder.zext(_load(builder, builder.add(address, x)), _WORDS)
                    for address in cgutils.unpack_tuple(builder, pair)
                )
                factors.append(builder.sext(builder.sub(a, b), wide))
            products = builder.mul(*factors)
            # Adding neighbours first makes it one multiply-add instruction.
            even, odd = (
                builder.shuffle_vector(products, products, half(list(range(start, BLOCK, 2))))
                for start in (0, 1)
            )
            builder.store(builder.add(builder.load(total), builder.add(even, odd)), total)
        return builder.sext(_reduced(builder, "add", builder.load(total)), end.type)

    return types.intp(first, second, types.intp), build


@intrinsic
def copy_row(_typing: Any, source: Any, target: Any) -> Any:
    """Copy one row of a block."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        pointer = builder.inttoptr(values[1], _BYTES.as_pointer())
        builder.store(_load(builder, values[0]), pointer, align=1)

    return types.void(types.intp, types.intp), build
