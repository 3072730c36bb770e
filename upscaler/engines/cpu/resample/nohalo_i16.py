"""The pass of nohalo.py in 16-bit integers, in which the double-density image is exact."""

from typing import Any

import numpy as np

from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import inner_kernel, kernel
from upscaler.kernels.pointers import Pointer, arguments_of, as_int16, as_int32, pointer_to
from upscaler.kernels.rows import HEIGHT, WIDTH, TabledKernel
from upscaler.kernels.rows_i16 import WINDOWS_IN_A_VECTOR
from upscaler.kernels.simd_f32 import prefetch
from upscaler.kernels.simd_i16 import (
    LANES_I16,
    load,
    mulhrs,
    permute,
    splat,
    store,
    store_two_as_bytes,
    vmax,
    vmin,
)

BITS = 6
# Added to each sample as it is read, it passes through all the means, and rounds the result.
HALF_A_LEVEL = 1 << BITS - 1
Row = tuple[Pointer, Pointer]
"""Of the double-density image: its samples on the source's columns, and between them."""
Columns = tuple[Pointer, Pointer]
"""For each vector of the target's: the two `rows_i16.permutation`s to the nearest sample of each
kind, with the second's shares after their lanes. Apart, the five tables overflow the registers."""
TABLE_TYPES = np.int32, np.int16, np.int32, np.int16
# The source and the target come before the tables.
ARGUMENTS = 2 + len(TABLE_TYPES)


@inner_kernel
def _rise(before: Any, first: Any, second: Any, after: Any) -> Any:
    """How far the sample between two lies above their mean: a quarter of their slopes' difference.

    Each slope is a minmod with the step between the two, which is a clamp between that and zero.
    """
    step = second - first
    low, high = vmin(step, splat(0)), vmax(step, splat(0))
    return vmin(vmax(first - before, low), high) - vmin(vmax(after - second, low), high) >> 2


@inner_kernel
def _on_row(line: Pointer, width: int, between: Pointer) -> None:
    """The double-density samples between the pixels of a source row."""
    line[-1] = line[0]
    line[width] = line[width + 1] = line[width - 1]
    for x in range(0, width, LANES_I16):
        p, q = load(line, x), load(line, x + 1)
        store(between, x, ((p + q) >> 1) + _rise(load(line, x - 1), p, q, load(line, x + 2)))


@inner_kernel
def _between_rows(
    above: Pointer, upper: Row, lower: Row, below: Pointer, width: int, made: Row
) -> None:
    """The row between two source rows: their mean, and the slopes' share."""
    pixels, between = made
    for x in range(0, width + LANES_I16, LANES_I16):
        p, q = load(upper[0], x), load(lower[0], x)
        rise = _rise(load(above, x), p, q, load(below, x))
        store(pixels, x, ((p + q) >> 1) + rise)
        store(between, x, rise)
    for x in range(0, width, LANES_I16):
        rises = load(between, x) + load(between, x + 1)
        store(between, x, (load(upper[1], x) + load(lower[1], x) + rises) >> 1)


@inner_kernel
def _interpolate_horizontal(
    given: tuple[Row, Row],
    made: tuple[Pointer, Pointer],
    columns: Columns,
    windows: int,
    vectors: int,
    coming: int,
) -> None:
    """Two rows at once, as they share their tables. Meanwhile the target's rows from the address
    `coming` on are brought into the cache."""
    (upper, lower), (starts, table) = given, columns
    for vector in range(vectors):
        x, at = LANES_I16 * vector, 2 * windows * vector
        prefetch(coming + 4 * x)
        first, last, lanes = starts[at], starts[at + windows - 1], load(table, 3 * x)
        a, b = permute(upper[0], first, last, lanes), permute(lower[0], first, last, lanes)
        at += windows
        first, last, lanes = starts[at], starts[at + windows - 1], load(table, 3 * x + LANES_I16)
        c, d = permute(upper[1], first, last, lanes), permute(lower[1], first, last, lanes)
        share = load(table, 3 * x + 2 * LANES_I16)
        store(made[0], x, a + mulhrs(c - a, share))
        store(made[1], x, b + mulhrs(d - b, share))


@inner_kernel
def _write_two(upper: Pointer, lower: Pointer, share: Any, samples: int, x: int) -> None:
    first, second = load(upper, x), load(upper, x + LANES_I16)
    first += mulhrs(load(lower, x) - first, share)
    second += mulhrs(load(lower, x + LANES_I16) - second, share)
    store_two_as_bytes(samples, x, first >> BITS, second >> BITS)


@inner_kernel
def _write(upper: Pointer, lower: Pointer, share: Any, samples: int, width: int) -> None:
    last = width - 2 * LANES_I16
    for x in range(0, last, 2 * LANES_I16):
        _write_two(upper, lower, share, samples, x)
    _write_two(upper, lower, share, samples, last)


@inner_kernel
def _row(room: Pointer, stride: int, slot: int) -> Row:
    """Slots 0 to 3 are a ring of source rows, and 4 is the row between two of them."""
    start = 2 * slot * stride + LANES_I16
    return pointer_to(room, start), pointer_to(room, start + stride)


@inner_kernel
def _scale_band(arguments: tuple, band: tuple[int, int], stride: int, scratch: np.ndarray) -> None:
    source, target, starts, table, uppers, lower_shares = arguments
    columns, vectors = (as_int32(starts), as_int16(table)), table[HEIGHT]
    width, wide_stride = source[WIDTH], vectors * LANES_I16
    room, wide = pointer_to(scratch, 0), pointer_to(scratch, 10 * stride)
    next_line, next_own = -1, 0
    for y in range(band[0], band[1]):
        upper, samples = as_int32(uppers)[y], rows_i16.row_at(target, y)
        for own in range(max(next_own, upper >> 1), (upper + 3) >> 1):
            for wanted in range(max(next_line, own - 1), own + 3):
                line, between = _row(room, stride, wanted & 3)
                rows_i16.read_bytes(source, wanted, line, BITS, HALF_A_LEVEL)
                _on_row(line, width, between)
            next_line, next_own = own + 3, own + 1
            above, below = _row(room, stride, own - 1 & 3), _row(room, stride, own + 2 & 3)
            here, following = _row(room, stride, own & 3), _row(room, stride, own + 1 & 3)
            given = here, _row(room, stride, 4)
            _between_rows(above[0], here, following, below[0], width, given[1])
            made = (
                pointer_to(wide, 2 * own % 3 * wide_stride),
                pointer_to(wide, (2 * own + 1) % 3 * wide_stride),
            )
            if starts[WIDTH] == 2:
                _interpolate_horizontal(given, made, columns, 1, vectors, samples)
            else:
                _interpolate_horizontal(given, made, columns, WINDOWS_IN_A_VECTOR, vectors, samples)
        first = pointer_to(wide, upper % 3 * wide_stride)
        second = pointer_to(wide, (upper + 1) % 3 * wide_stride)
        _write(first, second, splat(as_int16(lower_shares)[y]), samples, target[WIDTH])


@kernel
def _scale(planes: np.ndarray, part: int, parts: int) -> None:
    for index in range(len(planes)):
        arguments = arguments_of(planes, index, ARGUMENTS)
        source, target = arguments[0], arguments[1]
        stride = (source[WIDTH] // LANES_I16 + 4) * LANES_I16
        scratch = rows_i16.scratch(10 * stride + 3 * (target[WIDTH] + rows_i16.STRIP))
        _scale_band(arguments, rows.band(target[HEIGHT], part, parts), stride, scratch)


def nohalo_i16(x: np.ndarray, y: np.ndarray) -> TabledKernel | None:
    """From where the output's columns and rows lie in the source. None if it needs floats."""
    nearest, before = np.floor(x + 0.5), np.floor(x)
    if not (windows := rows_i16.windows_needed(nearest, before)):
        return None
    (pixel_starts, pixel_lanes), (starts, lanes) = (
        rows_i16.permutation(each, windows) for each in (nearest, before)
    )
    shares = rows_i16.fractions(rows_i16.in_strips(2 * np.abs(x - nearest)))
    tables = (
        np.hstack([each.reshape(-1, windows) for each in (pixel_starts, starts)]),
        np.hstack([each.reshape(-1, LANES_I16) for each in (pixel_lanes, lanes, shares)]),
        (2 * y).astype(np.int32),
        rows_i16.fractions(2 * y % 1),
    )
    return TabledKernel(_scale, tables, TABLE_TYPES)
