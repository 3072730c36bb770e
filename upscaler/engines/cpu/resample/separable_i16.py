"""The pass of separable.py in 16-bit integers, for enlarging into 8-bit planes."""

import numpy as np

from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import inner_kernel, kernel
from upscaler.kernels.pointers import Pointer, arguments_of, as_int16, as_int32, pointer_to
from upscaler.kernels.rows import HEIGHT, SAMPLE_BYTES, WIDTH, TabledKernel
from upscaler.kernels.rows_i16 import MIDDLE, STRIP, WINDOWS_IN_A_VECTOR, Permutation, permuted
from upscaler.kernels.simd_i16 import (
    LANES_I16,
    load,
    mulhrs,
    splat,
    store,
    store_two_as_bytes,
)
from upscaler.methods.steps import Separable

# Weights may pass 1, so they are halved, and each of the two passes costs a bit.
ONE, SOURCE_BITS, RESULT_BITS = 2**14, 7, 5
# Within these, no sum overflows and the roundings add up to under a quarter of a level.
MAX_TAPS, MAX_GAIN = 10, 1.7
TO_ROUNDED_LEVELS = (MIDDLE << RESULT_BITS) + (1 << RESULT_BITS - 1)
TABLE_TYPES = np.int32, np.int16, np.int16, np.int32, np.int16
# The source and the target come before the tables.
ARGUMENTS = 2 + len(TABLE_TYPES)


@inner_kernel
def _filter_horizontal(
    line: Pointer,
    table: Permutation,
    windows: int,
    weights: Pointer,
    taps: int,
    vectors: int,
    made: Pointer,
) -> None:
    for vector in range(0, vectors, 2):
        x, a, b = LANES_I16 * vector, splat(0), splat(0)
        for tap in range(taps):
            samples, own = pointer_to(line, tap), x * taps + 2 * LANES_I16 * tap
            for_a, for_b = load(weights, own), load(weights, own + LANES_I16)
            a += mulhrs(permuted(samples, table, windows, vector), for_a)
            b += mulhrs(permuted(samples, table, windows, vector + 1), for_b)
        store(made, x, a)
        store(made, x + LANES_I16, b)


@inner_kernel
def _filter_vertical(
    ring: Pointer, stride: int, slot: int, weights: Pointer, taps: int, row: int, width: int
) -> None:
    for x in range(0, width, STRIP):
        x = min(x, width - STRIP)
        a = b = c = d = splat(TO_ROUNDED_LEVELS)
        at = slot * stride + x
        for tap in range(taps):
            weight = splat(weights[tap])
            a += mulhrs(load(ring, at), weight)
            b += mulhrs(load(ring, at + LANES_I16), weight)
            c += mulhrs(load(ring, at + 2 * LANES_I16), weight)
            d += mulhrs(load(ring, at + 3 * LANES_I16), weight)
            at = x if at + stride >= taps * stride else at + stride
        store_two_as_bytes(row, x, a >> RESULT_BITS, b >> RESULT_BITS)
        store_two_as_bytes(row, x + 2 * LANES_I16, c >> RESULT_BITS, d >> RESULT_BITS)


@inner_kernel
def _scale_band(
    arguments: tuple, band: tuple[int, int], line_room: np.ndarray, ring_room: np.ndarray
) -> None:
    source, target, starts, lanes, horizontal, first_rows, vertical = arguments
    line, ring = pointer_to(line_room, 0), pointer_to(ring_room, 0)
    table, vectors = (as_int32(starts), as_int16(lanes)), lanes[WIDTH] // LANES_I16
    across, taps_across = as_int16(horizontal), horizontal[WIDTH] // lanes[WIDTH]
    taps, stride = vertical[WIDTH], lanes[WIDTH] + 2 * LANES_I16
    next_row = 0
    for y in range(band[0], band[1]):
        first = as_int32(first_rows)[y]
        for row in range(max(next_row, first), first + taps):
            if source[SAMPLE_BYTES] == 1:
                rows_i16.read_bytes(source, row, line, SOURCE_BITS, -MIDDLE << SOURCE_BITS)
            else:
                rows_i16.read_floats(source, row, line, SOURCE_BITS)
            made = pointer_to(ring, row % taps * stride)
            if starts[WIDTH] == vectors:
                _filter_horizontal(line, table, 1, across, taps_across, vectors, made)
            else:
                windows = WINDOWS_IN_A_VECTOR
                _filter_horizontal(line, table, windows, across, taps_across, vectors, made)
        next_row = first + taps
        weights, samples = pointer_to(as_int16(vertical), y * taps), rows_i16.row_at(target, y)
        _filter_vertical(ring, stride, first % taps, weights, taps, samples, target[WIDTH])


@kernel
def _scale(planes: np.ndarray, part: int, parts: int) -> None:
    for index in range(len(planes)):
        arguments = arguments_of(planes, index, ARGUMENTS)
        source, target, _, lanes, _, _, vertical = arguments
        line = rows_i16.scratch(source[WIDTH] + LANES_I16)
        ring = rows_i16.scratch(vertical[WIDTH] * (lanes[WIDTH] + 2 * LANES_I16))
        _scale_band(arguments, rows.band(target[HEIGHT], part, parts), line, ring)


def separable_i16(step: Separable) -> TabledKernel | None:
    """None if the step needs floats."""
    for table in (step.x, step.y):
        if table.taps > MAX_TAPS or np.abs(table.weights).sum(axis=1).max() > MAX_GAIN:
            return None
    if not (windows := rows_i16.windows_needed(step.x.first)):
        return None
    horizontal, vertical = (rows_i16.fractions(table.weights, ONE) for table in (step.x, step.y))
    by_pairs = rows_i16.in_strips(horizontal).reshape(-1, 2 * LANES_I16, step.x.taps).swapaxes(1, 2)
    tables = (
        *rows_i16.permutation(step.x.first, windows),
        by_pairs.ravel(),
        step.y.first.astype(np.int32),
        np.ascontiguousarray(vertical),
    )
    return TabledKernel(_scale, tables, TABLE_TYPES)
