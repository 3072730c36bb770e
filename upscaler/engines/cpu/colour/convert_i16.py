"""The mixing of convert.py in 16-bit integers, from 8-bit planes to 8-bit planes."""

from typing import Any

import numpy as np

from upscaler.engines.cpu.resample.separable import two_taps
from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import inner_kernel, kernel
from upscaler.kernels.pointers import Pointer, arguments_of, as_int16, as_int32, pointer_to
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane, TabledKernel
from upscaler.kernels.rows_i16 import MIDDLE, WINDOWS_IN_A_VECTOR, Permutation, permuted, row_at
from upscaler.kernels.simd_i16 import LANES_I16, load, load_bytes, mulhrs, splat, store, store_bytes
from upscaler.picture.geometry import Grid

# Gains may pass 1, so they are halved, which costs a bit.
ONE, SOURCE_BITS, RESULT_BITS = 2**14, 7, 6
# Of the gains' magnitudes together, and of what mid-grey gains in levels. Within them no result
# overflows.
MAX_GAIN, MAX_OFFSET = 1.9, 64
TABLE_TYPES = np.int16, np.int32, np.int16, np.int16, np.int32, np.int16
# The target's own source, the two others and the target come before the tables.
ARGUMENTS = 4 + len(TABLE_TYPES)


@inner_kernel
def _part(samples: int, x: int, gain: Any) -> Any:
    return mulhrs(load_bytes(samples, x) << SOURCE_BITS, gain)


@inner_kernel
def _mix_alike(planes: tuple, gains: tuple, band: tuple[int, int]) -> None:
    """For planes of one size."""
    last = planes[0][WIDTH] - LANES_I16
    for y in range(band[0], band[1]):
        own, made = row_at(planes[0], y), row_at(planes[3], y)
        first, second = row_at(planes[1], y), row_at(planes[2], y)
        for x in range(0, last + LANES_I16, LANES_I16):
            x = min(x, last)
            others = _part(first, x, gains[1]) + _part(second, x, gains[2]) + gains[3]
            store_bytes(made, x, (_part(own, x, gains[0]) + others) >> RESULT_BITS)


@inner_kernel
def _mix_smaller(first: Plane, second: Plane, y: int, gains: tuple, mixed: Pointer) -> None:
    """What a row of the two other planes adds."""
    a, b, last = row_at(first, y), row_at(second, y), first[WIDTH] - LANES_I16
    for x in range(0, last + LANES_I16, LANES_I16):
        x = min(x, last)
        store(mixed, x, _part(a, x, gains[1]) + _part(b, x, gains[2]))


@inner_kernel
def _widen(line: Pointer, table: Permutation, shares: Plane, offset: Any, wide: Pointer) -> None:
    for vector in range(shares[WIDTH] // LANES_I16):
        x = LANES_I16 * vector
        left = permuted(line, table, WINDOWS_IN_A_VECTOR, vector)
        step = permuted(pointer_to(line, 1), table, WINDOWS_IN_A_VECTOR, vector) - left
        store(wide, x, left + mulhrs(step, load(as_int16(shares), x)) + offset)


@inner_kernel
def _mix_band(arguments: tuple, band: tuple[int, int], scratch: np.ndarray) -> None:
    own, first, second, target, numbers, starts, lanes, shares, uppers, lower_shares = arguments
    each = as_int16(numbers)
    gains = splat(each[0]), splat(each[1]), splat(each[2]), splat(each[3])
    if first[WIDTH] == own[WIDTH] and first[HEIGHT] == own[HEIGHT]:
        _mix_alike((own, first, second, target), gains, band)
        return
    table, stride, last = (as_int32(starts), as_int16(lanes)), shares[WIDTH], own[WIDTH] - LANES_I16
    wide, mixed = pointer_to(scratch, 0), pointer_to(scratch, 2 * stride)
    next_row = 0
    for y in range(band[0], band[1]):
        row = as_int32(uppers)[y]
        for wanted in range(max(next_row, row), row + 2):
            _mix_smaller(first, second, wanted, gains, mixed)
            _widen(mixed, table, shares, gains[3], pointer_to(wide, (wanted & 1) * stride))
        next_row = row + 2
        upper, lower = pointer_to(wide, (row & 1) * stride), pointer_to(wide, (~row & 1) * stride)
        given, made, share = row_at(own, y), row_at(target, y), splat(as_int16(lower_shares)[y])
        for x in range(0, last + LANES_I16, LANES_I16):
            x = min(x, last)
            top = load(upper, x)
            others = top + mulhrs(load(lower, x) - top, share)
            store_bytes(made, x, (_part(given, x, gains[0]) + others) >> RESULT_BITS)


@kernel
def _mix(planes: np.ndarray, part: int, parts: int) -> None:
    for index in range(len(planes)):
        arguments = arguments_of(planes, index, ARGUMENTS)
        own, shares = arguments[0], arguments[7]
        scratch = rows_i16.scratch(3 * shares[WIDTH] + LANES_I16)
        _mix_band(arguments, rows.band(own[HEIGHT], part, parts), scratch)


def _fixed_point(gains: np.ndarray) -> np.ndarray:
    """The three gains, and an offset that keeps mid-grey exact and rounds the result."""
    rounded = np.rint(gains[:3] * ONE)
    offset = gains[3] + MIDDLE * (gains[:3].sum() - rounded.sum() / ONE) + 0.5
    return np.r_[rounded, np.rint(offset * 2**RESULT_BITS)].astype(np.int64).astype(np.int16)


def mix_i16(chroma: Grid, gains: np.ndarray) -> TabledKernel | None:
    """None if it needs floats."""
    table, offset = two_taps(chroma.x), gains[3] + MIDDLE * (gains[:3].sum() - 1)
    is_in_range = np.abs(gains[:3]).sum() <= MAX_GAIN and abs(offset) <= MAX_OFFSET
    if not (is_in_range and rows_i16.windows_needed(table.first)):
        return None
    upper_rows, lower_shares = chroma.y.cells()
    tables = (
        _fixed_point(gains),
        *rows_i16.permutation(table.first, WINDOWS_IN_A_VECTOR),
        rows_i16.fractions(rows_i16.in_strips(1 - table.weights[:, 0])),
        upper_rows.astype(np.int32),
        rows_i16.fractions(lower_shares),
    )
    return TabledKernel(_mix, tables, TABLE_TYPES)
