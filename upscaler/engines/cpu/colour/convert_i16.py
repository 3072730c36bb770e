"""The mixing of convert.py in 16-bit integers, from 8-bit planes to 8-bit planes."""

from collections.abc import Callable

import numpy as np

from upscaler.engines.cpu.resample.separable import two_taps
from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import inner_kernel, kernel, subroutine
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane, PlaneTask, Task
from upscaler.kernels.rows_i16 import MIDDLE, Permutation, levels, permuted, row_at
from upscaler.kernels.simd_i16 import LANES_I16, load, load_bytes, mulhrs, splat, store, store_bytes
from upscaler.picture.geometry import Grid

# Gains may pass 1, so they are halved, which costs a bit.
ONE, SOURCE_BITS, RESULT_BITS = 2**14, 7, 6
# Of the gains' magnitudes together, and of the offset in levels. Within them no sum overflows.
MAX_GAIN, MAX_OFFSET = 1.9, 64


@inner_kernel
def _part(samples, x, gain):  # type: ignore[no-untyped-def]
    return mulhrs((load_bytes(samples, x) - splat(MIDDLE)) << SOURCE_BITS, gain)


@inner_kernel
def _mix_alike(own: int, first: int, second: int, gains: tuple, made: int, width: int) -> None:
    """One row of planes of one size, by their addresses."""
    for x in range(0, width, LANES_I16):
        x = min(x, width - LANES_I16)
        others = _part(first, x, gains[1]) + _part(second, x, gains[2]) + gains[3]
        store_bytes(made, x, levels(_part(own, x, gains[0]) + others, RESULT_BITS))


@subroutine
def _mix(
    own: Plane,
    others: tuple[Plane, Plane],
    gains: np.ndarray,
    target: Plane,
    columns: tuple[Permutation, np.ndarray],
    upper_rows: np.ndarray,
    lower_shares: np.ndarray,
    part: int,
    parts: int,
) -> None:
    width, narrow = own[WIDTH], others[0][WIDTH]
    same_size = narrow == width and others[0][HEIGHT] == own[HEIGHT]
    mixed, wide = rows_i16.scratch(width + LANES_I16), rows_i16.scratch(len(columns[1]))
    following = mixed[1:]
    each = splat(gains[0]), splat(gains[1]), splat(gains[2]), splat(gains[3])
    own_gain, first, second, offset = each
    for y in range(*rows.band(own[HEIGHT], part, parts)):
        given, made = row_at(own, y), row_at(target, y)
        if same_size:
            _mix_alike(given, row_at(others[0], y), row_at(others[1], y), each, made, width)
            continue
        upper, share = upper_rows[y], splat(lower_shares[y])
        a, b = row_at(others[0], upper), row_at(others[1], upper)
        c, d = row_at(others[0], upper + 1), row_at(others[1], upper + 1)
        for x in range(0, narrow, LANES_I16):
            x = min(x, narrow - LANES_I16)
            top = _part(a, x, first) + _part(b, x, second)
            top += mulhrs(_part(c, x, first) + _part(d, x, second) - top, share)
            store(mixed, x, top + offset)
        for x in range(0, len(columns[1]), LANES_I16):
            left = permuted(mixed, columns[0], x)
            step = permuted(following, columns[0], x) - left
            store(wide, x, left + mulhrs(step, load(columns[1], x)))
        for x in range(0, width, LANES_I16):
            x = min(x, width - LANES_I16)
            store_bytes(made, x, levels(_part(given, x, own_gain) + load(wide, x), RESULT_BITS))


@kernel
def _mix_each(planes: tuple, part: int, parts: int) -> None:
    for arguments in planes:
        _mix(*arguments, part, parts)


def mix_i16(
    chroma: Grid, gains: np.ndarray
) -> Callable[[Plane, tuple[Plane, Plane], Plane], Task] | None:
    """None if it needs floats."""
    table, offset = two_taps(chroma.x), gains[3] + MIDDLE * (gains[:3].sum() - 1)
    permutation = rows_i16.permutation(table.first)
    if not permutation or np.abs(gains[:3]).sum() > MAX_GAIN or abs(offset) > MAX_OFFSET:
        return None
    fixed_gains = rows_i16.fractions(np.r_[gains[:3] * ONE, offset * 2**RESULT_BITS], 1)
    columns = permutation, rows_i16.fractions(rows_i16.in_strips(1 - table.weights[:, 0]))
    upper_rows, lower_shares = chroma.y.cells()
    lookups = columns, upper_rows, rows_i16.fractions(lower_shares)
    return lambda own, others, target: PlaneTask(
        _mix_each, ((own, others, fixed_gains, target, *lookups),)
    )
