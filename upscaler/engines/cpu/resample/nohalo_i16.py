"""The pass of nohalo.py in 16-bit integers, in which the double-density image is exact."""

from collections.abc import Callable
from typing import Any

import numpy as np

from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import inner_kernel, kernel, subroutine
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane, PlaneTask, Task
from upscaler.kernels.rows_i16 import MIDDLE, Permutation, permuted
from upscaler.kernels.simd_f32 import prefetch
from upscaler.kernels.simd_i16 import (
    LANES_I16,
    load,
    mulhrs,
    splat,
    store,
    store_two_as_bytes,
    vmax,
    vmin,
)

BITS = 6
TO_LEVELS = (MIDDLE << BITS) + (1 << BITS - 1)
Row = tuple[np.ndarray, np.ndarray]


@inner_kernel
def _slope(before, here, after):  # type: ignore[no-untyped-def]
    """A quarter of the minmod of the two differences."""
    left, right = here - before, after - here
    return vmax(vmin(left, right), vmin(vmax(left, right), splat(0))) >> 2


@inner_kernel
def _on_row(lines: np.ndarray, at: int, width: int, between: np.ndarray) -> None:
    """The double-density samples between the pixels of a source row."""
    for x in range(0, width + LANES_I16, LANES_I16):
        slope = _slope(load(lines, at + x - 1), load(lines, at + x), load(lines, at + x + 1))
        store(between, at + x, slope)
    for x in range(0, width, LANES_I16):
        mean = (load(lines, at + x) + load(lines, at + x + 1)) >> 1
        store(between, at + x, mean + load(between, at + x) - load(between, at + x + 1))


@inner_kernel
def _between_rows(
    lines: np.ndarray, stride: int, y: int, width: int, pixels: np.ndarray, between: np.ndarray
) -> None:
    """The row below source row `y`: the mean of the two around it, and the slopes' share."""
    above, upper = ((y + 3) & 3) * stride + LANES_I16, (y & 3) * stride + LANES_I16
    lower, below = ((y + 1) & 3) * stride + LANES_I16, ((y + 2) & 3) * stride + LANES_I16
    for x in range(0, width + LANES_I16, LANES_I16):
        p, q = load(lines, upper + x), load(lines, lower + x)
        rise = _slope(load(lines, above + x), p, q) - _slope(p, q, load(lines, below + x))
        store(pixels, x, ((p + q) >> 1) + rise)
        store(between, 4 * stride + x, rise)
    for x in range(0, width, LANES_I16):
        rises = load(between, 4 * stride + x) + load(between, 4 * stride + x + 1)
        mean = (load(between, upper + x) + load(between, lower + x) + rises) >> 1
        store(between, 4 * stride + x, mean)


@inner_kernel
def _interpolate_horizontal(
    upper: Row,
    lower: Row,
    columns: tuple[Permutation, Permutation, np.ndarray],
    wides: Row,
    coming: int,
) -> None:
    """Two rows at once, as they share their tables. Meanwhile the target's rows from the address
    `coming` on are brought into the cache."""
    to_pixels, to_between, shares = columns
    for x in range(0, len(shares), LANES_I16):
        prefetch(coming + 4 * x)
        a, b = permuted(upper[0], to_pixels, x), permuted(lower[0], to_pixels, x)
        c, d = permuted(upper[1], to_between, x), permuted(lower[1], to_between, x)
        share = load(shares, x)
        store(wides[0], x, a + mulhrs(c - a, share) + splat(TO_LEVELS))
        store(wides[1], x, b + mulhrs(d - b, share) + splat(TO_LEVELS))


@inner_kernel
def _blended(upper: np.ndarray, lower: np.ndarray, x: int, share: Any) -> Any:
    top = load(upper, x)
    return (top + mulhrs(load(lower, x) - top, share)) >> BITS


@inner_kernel
def _write(upper: np.ndarray, lower: np.ndarray, share: Any, samples: int, width: int) -> None:
    last = width - 2 * LANES_I16
    for x in range(0, last, 2 * LANES_I16):
        store_two_as_bytes(
            samples,
            x,
            _blended(upper, lower, x, share),
            _blended(upper, lower, x + LANES_I16, share),
        )
    store_two_as_bytes(
        samples,
        last,
        _blended(upper, lower, last, share),
        _blended(upper, lower, last + LANES_I16, share),
    )


@inner_kernel
def _scale_band(
    source: Plane,
    target: Plane,
    columns: tuple[Permutation, Permutation, np.ndarray],
    upper_rows: np.ndarray,
    lower_shares: np.ndarray,
    band: tuple[int, int],
    stride: int,
    room: np.ndarray,
) -> None:
    width, wide_stride = source[WIDTH], len(columns[2])
    lines, between, pixels, wide = room, room[4 * stride :], room[9 * stride :], room[10 * stride :]
    next_line, next_own = -1, 0
    for y in range(band[0], band[1]):
        upper = upper_rows[y]
        for own in range(max(next_own, upper >> 1), (upper + 3) >> 1):
            for wanted in range(max(next_line, own - 1), own + 3):
                at = (wanted & 3) * stride + LANES_I16
                rows_i16.read_bytes(source, wanted, lines, at, BITS)
                lines[at - 1] = lines[at]
                lines[at + width] = lines[at + width + 1] = lines[at + width - 1]
                _on_row(lines, at, width, between)
            next_line, next_own, at = own + 3, own + 1, (own & 3) * stride + LANES_I16
            _between_rows(lines, stride, own, width, pixels, between)
            wides = wide[2 * own % 3 * wide_stride :], wide[(2 * own + 1) % 3 * wide_stride :]
            _interpolate_horizontal(
                (lines[at:], between[at:]),
                (pixels, between[4 * stride :]),
                columns,
                wides,
                rows_i16.row_at(target, y),
            )
        first, second = wide[upper % 3 * wide_stride :], wide[(upper + 1) % 3 * wide_stride :]
        _write(first, second, splat(lower_shares[y]), rows_i16.row_at(target, y), target[WIDTH])


@subroutine
def _scale(
    source: Plane,
    target: Plane,
    columns: tuple[Permutation, Permutation, np.ndarray],
    upper_rows: np.ndarray,
    lower_shares: np.ndarray,
    part: int,
    parts: int,
) -> None:
    stride, band = (
        (source[WIDTH] // LANES_I16 + 4) * LANES_I16,
        rows.band(target[HEIGHT], part, parts),
    )
    room = rows_i16.scratch(10 * stride + 3 * len(columns[2]))
    _scale_band(source, target, columns, upper_rows, lower_shares, band, stride, room)


@kernel
def _scale_each(planes: tuple, part: int, parts: int) -> None:
    for arguments in planes:
        _scale(*arguments, part, parts)


def nohalo_i16(x: np.ndarray, y: np.ndarray) -> Callable[[Plane, Plane], Task] | None:
    """From where the output's columns and rows lie in the source. None if it needs floats."""
    nearest = np.floor(x + 0.5)
    to_pixels, to_between = rows_i16.permutation(nearest), rows_i16.permutation(np.floor(x))
    if not (to_pixels and to_between):
        return None
    shares = rows_i16.fractions(rows_i16.in_strips(2 * np.abs(x - nearest)))
    columns = to_pixels, to_between, shares
    lookups = columns, (2 * y).astype(np.int64), rows_i16.fractions(2 * y % 1)
    return lambda source, target: PlaneTask(_scale_each, ((source, target, *lookups),))
