"""Nohalo, a row at a time: no plane larger than the source or the target is ever stored."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from upscaler.engines.cpu.resample.nohalo_i16 import nohalo_i16
from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import kernel, subroutine
from upscaler.kernels.rows import HEIGHT, WIDTH, Operation, Plane, Task
from upscaler.kernels.simd_f32 import LANES, load, permute, splat, store, vmax, vmin
from upscaler.methods.steps import Nohalo

Columns = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@subroutine
def _slope(before, here, after):  # type: ignore[no-untyped-def]
    """Minmod of the two differences: their median with zero."""
    left, right = here - before, after - here
    return vmax(vmin(left, right), vmin(vmax(left, right), splat(0)))


@subroutine
def _double_density_row(
    lines: np.ndarray, stride: int, row: int, width: int, pixels: np.ndarray, between: np.ndarray
) -> None:
    """One row of the double-density image: its samples on source columns, and between them."""
    half, quarter, eighth = splat(0.5), splat(0.25), splat(0.125)
    y = row >> 1
    above, upper = ((y + 3) & 3) * stride + LANES, (y & 3) * stride + LANES
    lower, below = ((y + 1) & 3) * stride + LANES, ((y + 2) & 3) * stride + LANES
    for x in range(0, width + LANES, LANES):
        p = load(lines, upper + x)
        slope = _slope(load(lines, upper + x - 1), p, load(lines, upper + x + 1))
        if row & 1:
            q = load(lines, lower + x)
            rise = _slope(load(lines, above + x), p, q) - _slope(p, q, load(lines, below + x))
            slope = slope + _slope(load(lines, lower + x - 1), q, load(lines, lower + x + 1))
            store(pixels, x, (p + q) * half + rise * quarter)
            store(between, x, slope * eighth)
        else:
            store(pixels, x, p)
            store(between, x, slope * quarter)
    for x in range(0, width, LANES):
        mean = (load(pixels, x) + load(pixels, x + 1)) * half
        store(between, x, mean + load(between, x) - load(between, x + 1))


@subroutine
def _interpolate_horizontal(
    pixels: np.ndarray, between: np.ndarray, columns: Columns, wide: np.ndarray, at: int
) -> None:
    pixel_starts, pixel_lanes, between_starts, between_lanes, shares = columns
    for block in range(len(pixel_starts)):
        x = block * LANES
        nearest = permute(load(pixels, pixel_starts[block]), pixel_lanes, x)
        middle = permute(load(between, between_starts[block]), between_lanes, x)
        store(wide, at + x, nearest + (middle - nearest) * load(shares, x))


@kernel
def _scale(
    source: Plane,
    target: Plane,
    columns: Columns,
    upper_rows: np.ndarray,
    lower_shares: np.ndarray,
    part: int,
    parts: int,
) -> None:
    width, wide_stride = source[WIDTH], rows.whole_vectors(target[WIDTH])
    stride = rows.whole_vectors(width) + 3 * LANES
    lines, pixels, between = rows.scratch(4 * stride), rows.scratch(stride), rows.scratch(stride)
    wide, line = rows.scratch(2 * wide_stride), rows.scratch(wide_stride)
    next_line, next_row = -1, 0
    for y in range(*rows.band(target[HEIGHT], part, parts)):
        upper = upper_rows[y]
        for row in range(max(next_row, upper), upper + 2):
            for wanted in range(max(next_line, (row >> 1) - 1), (row >> 1) + 3):
                rows.read_row(source, wanted, lines[(wanted & 3) * stride + LANES - 2 :], 2)
            next_line = (row >> 1) + 3
            _double_density_row(lines, stride, row, width, pixels, between)
            _interpolate_horizontal(pixels, between, columns, wide, (row & 1) * wide_stride)
        next_row = upper + 2
        first, second = (upper & 1) * wide_stride, (~upper & 1) * wide_stride
        share = splat(lower_shares[y])
        for x in range(0, wide_stride, LANES):
            top = load(wide, first + x)
            store(line, x, top + (load(wide, second + x) - top) * share)
        rows.write_row(target, y, line)


def nohalo(step: Nohalo, peak: int, fixed_point: bool) -> Operation:
    x, y = (axis.positions().clip(0, axis.source - 1) for axis in step.grid)
    nearest = np.floor(x + 0.5)
    shares = rows.in_blocks(2 * np.abs(x - nearest)).astype(np.float32).ravel()
    columns = (*rows.windows(nearest), *rows.windows(np.floor(x)), shares)
    lookups = columns, (2 * y).astype(np.int64), (2 * y % 1).astype(np.float32)
    fast_path = nohalo_i16(x, y) if fixed_point else None

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        planes = rows.describe(source), rows.describe(target, peak)
        fast = rows_i16.is_supported(source, target) and fast_path
        yield fast(*planes) if fast else partial(_scale, *planes, *lookups)

    return run
