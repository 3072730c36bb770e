"""Planes to the bytes of a screen. A software renderer takes ten times as long for this."""

from collections.abc import Callable
from functools import partial

import numpy as np

from upscaler.engines.cpu.resample.separable import (
    HorizontalTable,
    filter_horizontal,
    horizontal_table,
    two_taps,
)
from upscaler.kernels import rows
from upscaler.kernels.compiling import kernel
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane, Task
from upscaler.kernels.simd_f32 import LANES, load, splat, store
from upscaler.picture.colour import from_rgb
from upscaler.picture.frame import Format, Planes
from upscaler.picture.geometry import chroma_at_luma


@kernel
def _convert(
    planes: tuple[Plane, Plane, Plane],
    pixels: np.ndarray,
    matrix: np.ndarray,
    horizontal: HorizontalTable,
    upper_rows: np.ndarray,
    lower_shares: np.ndarray,
    part: int,
    parts: int,
) -> None:
    room = rows.whole_vectors(planes[0][WIDTH]) + LANES
    luma, upper, lower = rows.scratch(room), rows.scratch(room), rows.scratch(room)
    chroma = rows.scratch(room), rows.scratch(room)
    (ry, rb, rr, r0), (gy, gb, gr, g0), (by, bb, br, b0) = matrix[0], matrix[1], matrix[2]
    peak = np.float32(255)
    for y in range(*rows.band(planes[0][HEIGHT], part, parts)):
        rows.read_row(planes[0], y, luma, 0)
        for i in range(2):
            rows.read_row(planes[i + 1], np.int64(upper_rows[y]), upper, 0)
            rows.read_row(planes[i + 1], upper_rows[y] + 1, lower, 0)
            for x in range(0, planes[i + 1][WIDTH], LANES):
                top = load(upper, x)
                store(upper, x, top + (load(lower, x) - top) * splat(lower_shares[y]))
            filter_horizontal(upper, horizontal, chroma[i], 0)
        out, (cb, cr) = pixels[y], chroma
        for x in range(len(out)):
            red = rows.rounded(ry * luma[x] + rb * cb[x] + rr * cr[x] + r0, peak)
            green = rows.rounded(gy * luma[x] + gb * cb[x] + gr * cr[x] + g0, peak)
            blue = rows.rounded(by * luma[x] + bb * cb[x] + br * cr[x] + b0, peak)
            out[x] = blue | green << 8 | red << 16 | 255 << 24


def bgra_converter(format: Format, pixels: np.ndarray) -> Callable[[Planes], Task]:
    """For three planes. Each of `pixels` is a 32-bit word with blue in its low byte."""
    x, y = chroma_at_luma(format)
    matrix = (np.linalg.inv(from_rgb(format.colour, format.layout.depth))[:3] * 255).astype(
        np.float32
    )
    constants = pixels, np.ascontiguousarray(matrix), horizontal_table(two_taps(x)), *y.cells()
    return lambda planes: partial(_convert, tuple(map(rows.describe, planes)), *constants)
