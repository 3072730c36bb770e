"""The mixing of recolour.py in 16-bit integers, from 8-bit planes to 8-bit planes."""

from collections.abc import Callable

import numpy as np

from upscaler.engines.cpu.resample.separable import two_taps
from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import inner_kernel, kernel
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane, PlaneTask, Task
from upscaler.kernels.rows_i16 import MIDDLE, Picks, levels, picked, row_at
from upscaler.kernels.simd_i16 import WORDS, load, load_bytes, splat, store, store_bytes, times
from upscaler.picture.geometry import Grid

# Gains may pass 1, so they are halved, which costs a bit.
ONE, SOURCE_BITS, RESULT_BITS = 2**14, 7, 6
# Of the gains' magnitudes together, and of the offset in levels. Within them no sum overflows.
MOST_GAIN, MOST_OFFSET = 1.9, 64


@inner_kernel
def _part(samples, x, gain):  # type: ignore[no-untyped-def]
    return times((load_bytes(samples, x) - splat(MIDDLE)) << SOURCE_BITS, gain)


@inner_kernel
def _mix_alike(own: int, first: int, second: int, gains: tuple, made: int, width: int) -> None:
    """One row of planes of one size, by their addresses."""
    for x in range(0, width, WORDS):
        x = min(x, width - WORDS)
        others = _part(first, x, gains[1]) + _part(second, x, gains[2]) + gains[3]
        store_bytes(made, x, levels(_part(own, x, gains[0]) + others, RESULT_BITS))


@kernel
def _mix(
    own: Plane,
    others: tuple[Plane, Plane],
    gains: np.ndarray,
    target: Plane,
    columns: tuple[Picks, np.ndarray],
    upper_rows: np.ndarray,
    lower_shares: np.ndarray,
    part: int,
    parts: int,
) -> None:
    width, narrow = own[WIDTH], others[0][WIDTH]
    same_size = narrow == width and others[0][HEIGHT] == own[HEIGHT]
    mixed, wide = rows_i16.scratch(width + WORDS), rows_i16.scratch(len(columns[1]))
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
        for x in range(0, narrow, WORDS):
            x = min(x, narrow - WORDS)
            top = _part(a, x, first) + _part(b, x, second)
            top += times(_part(c, x, first) + _part(d, x, second) - top, share)
            store(mixed, x, top + offset)
        for x in range(0, len(columns[1]), WORDS):
            left = picked(mixed, columns[0], x)
            step = picked(following, columns[0], x) - left
            store(wide, x, left + times(step, load(columns[1], x)))
        for x in range(0, width, WORDS):
            x = min(x, width - WORDS)
            store_bytes(made, x, levels(_part(given, x, own_gain) + load(wide, x), RESULT_BITS))


@kernel
def _mix_three(planes: tuple, part: int, parts: int) -> None:
    for arguments in planes:
        _mix(*arguments, part, parts)


def mixing_bytes(
    chroma: Grid, gains: np.ndarray
) -> Callable[[Plane, tuple[Plane, Plane], Plane], Task] | None:
    """None if it needs floats."""
    table, offset = two_taps(chroma.x), gains[3] + MIDDLE * (gains[:3].sum() - 1)
    picks = rows_i16.picks(table.first)
    if not picks or np.abs(gains[:3]).sum() > MOST_GAIN or abs(offset) > MOST_OFFSET:
        return None
    words = rows_i16.fractions(np.r_[gains[:3] * ONE, offset * 2**RESULT_BITS], 1)
    columns = picks, rows_i16.fractions(rows_i16.in_strips(1 - table.weights[:, 0]))
    upper_rows, lower_shares = chroma.y.cells()
    lookups = columns, upper_rows, rows_i16.fractions(lower_shares)
    return lambda own, others, target: PlaneTask(
        _mix, _mix_three, (own, others, words, target, *lookups)
    )
