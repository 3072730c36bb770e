"""Resampling that does not separate into rows and columns: convolution and rotation."""

import numpy as np

from upscaler.kernels import rows
from upscaler.kernels.compiling import kernel, subroutine
from upscaler.kernels.padded import stencil
from upscaler.kernels.rows import HEIGHT, WIDTH, Operation, Plane
from upscaler.methods.steps import Convolve, Warp
from upscaler.picture.frame import Size

WARP_PADDING = 2


@kernel
def _convolve(
    padded: np.ndarray, target: Plane, weights: np.ndarray, part: int, parts: int
) -> None:
    line = rows.scratch(target[WIDTH])
    height, width = weights.shape
    top, left = (max(height, width) - height) // 2, (max(height, width) - width) // 2
    for y in range(*rows.band(target[HEIGHT], part, parts)):
        line[:] = 0
        for j in range(height):
            for i in range(width):
                samples, weight = padded[y + top + j, left + i :], weights[j, i]
                for x in range(target[WIDTH]):
                    line[x] += samples[x] * weight
        rows.write_row(target, y, line)


def convolve(step: Convolve, peak: int) -> Operation:
    return stencil(_convolve, step.size, max(step.kernel.shape) // 2, peak, step.kernel)


@subroutine
def _catmull_rom(t: float) -> tuple[float, float, float, float]:
    s = 1 - t
    return -t * s * s / 2, s + t * s * (1 - 1.5 * t), t + t * s * (1 - 1.5 * s), -s * t * t / 2


@kernel
def _warp(
    padded: np.ndarray,
    target: Plane,
    matrix: np.ndarray,
    cubic: bool,
    margin: float,
    part: int,
    parts: int,
) -> None:
    line = rows.scratch(target[WIDTH])
    last_x, last_y = padded.shape[1] - 2 * WARP_PADDING - 1, padded.shape[0] - 2 * WARP_PADDING - 1
    for y in range(*rows.band(target[HEIGHT], part, parts)):
        for x in range(target[WIDTH]):
            u = matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2]
            v = matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2]
            value = 0.0
            if -margin <= u <= last_x + margin and -margin <= v <= last_y + margin:
                i, j = int(u + WARP_PADDING), int(v + WARP_PADDING)
                u, v = u + WARP_PADDING - i, v + WARP_PADDING - j
                if cubic:
                    horizontal, vertical = _catmull_rom(u), _catmull_rom(v)
                    for row in range(4):
                        for column in range(4):
                            value += (
                                padded[j + row - 1, i + column - 1]
                                * horizontal[column]
                                * vertical[row]
                            )
                else:
                    upper = padded[j, i] * (1 - u) + padded[j, i + 1] * u
                    value = (
                        upper * (1 - v)
                        + (padded[j + 1, i] * (1 - u) + padded[j + 1, i + 1] * u) * v
                    )
            line[x] = value
        rows.write_row(target, y, line)


def warp(step: Warp, source: Size, peak: int) -> Operation:
    matrix = np.ascontiguousarray(step.matrix, np.float64)
    return stencil(_warp, source, WARP_PADDING, peak, matrix, step.cubic, float(step.margin))
