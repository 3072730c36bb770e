"""The arithmetic of media/fields/metrics.py for 8-bit luma. Both are exact, and so agree."""

from concurrent.futures import Future
from functools import cache
from typing import Any

import numba
import numpy as np

from upscaler.kernels.compiling import COMPILES, is_cached, kernel, subroutine
from upscaler.kernels.rows import WIDTH, Plane, describe
from upscaler.kernels.simd_f32 import pointer_at
from upscaler.system.thread_pool import in_background

SIXTEENTHS = np.float32(16)
I: Any = np.int32  # noqa: E741


@subroutine
def _pick_columns(luma: Plane, y: int, step: int, line: np.ndarray) -> None:
    samples = numba.carray(pointer_at(luma[0] + y * luma[1]), luma[WIDTH], np.uint8)
    # A DVD's step, which the compiler vectorises once it is a constant.
    if step == 4:
        for x in range(len(line)):
            line[x] = samples[4 * x]
    else:
        for x in range(len(line)):
            line[x] = samples[np.uint64(step * x)]


@kernel
def _fill_pictures(luma: Plane, step_x: int, step_y: int, pictures: np.ndarray) -> None:
    lines, read = np.empty((8, pictures.shape[2]), np.float32), 0
    for y in range(pictures.shape[1]):
        first = y * step_y
        for row in range(max(read, first), first + 7):
            _pick_columns(luma, row, step_x, lines[row & 7])
        read = first + 7
        r0, r1, r2, r3 = (
            lines[first & 7],
            lines[first + 1 & 7],
            lines[first + 2 & 7],
            lines[first + 3 & 7],
        )
        r4, r5, r6 = lines[first + 4 & 7], lines[first + 5 & 7], lines[first + 6 & 7]
        top, bottom, combing = pictures[0, y], pictures[1, y], pictures[2, y]
        for x in range(len(top)):
            top[x] = (r0[x] + r6[x] + np.float32(7) * (r2[x] + r4[x])) * np.float32(1 / 16)
        for x in range(len(top)):
            bottom[x] = (r1[x] + r5[x] + np.float32(2) * r3[x]) * np.float32(1 / 4)
        for x in range(len(top)):
            a, b, c, d = I(r2[x] - r1[x]), I(r2[x] - r3[x]), I(r4[x] - r3[x]), I(r4[x] - r5[x])
            combing[x] = I(max(I(min(a, b, c, d)), I(-max(a, b, c, d)), I(0)))


def fill_pictures(luma: np.ndarray, step_x: int, step_y: int, pictures: np.ndarray) -> None:
    _fill_pictures(describe(luma), step_x, step_y, pictures)


@kernel
def mean_squares(last: np.ndarray, current: np.ndarray, min_change: float) -> tuple[float, ...]:
    """Of flat field pictures, in the order of `FieldMetrics`."""
    a = b = c = d = e = f = 0
    threshold = I(min_change * SIXTEENTHS)
    for x in range(current.shape[1]):
        top = I((current[0, x] - last[0, x]) * SIXTEENTHS)
        bottom = I((current[1, x] - last[1, x]) * SIXTEENTHS)
        moving = I(-I((abs(top) > threshold) | (abs(bottom) > threshold)))
        within = I(I((current[0, x] - current[1, x]) * SIXTEENTHS) & moving)
        top, bottom = I(top & moving), I(bottom & moving)
        combing = I(I(current[2, x] * SIXTEENTHS) & moving)
        near, far = I(within + bottom), I(within - top)
        a, b, c = a + within * within, b + near * near, c + far * far
        d, e, f = d + top * top, e + bottom * bottom, f + combing * combing
    count = 256 * current.shape[1]
    return a / count, b / count, c / count, d / count, e / count, f / count


@cache
def were_cached() -> bool:
    return is_cached(_fill_pictures) and is_cached(mean_squares)


@cache
def compiling() -> Future[None]:
    """Start to compile them, on a thread of its own. Without a compiler, that never ends."""

    def measure_a_frame() -> None:
        pictures = np.empty((3, 1, 8), np.float32)
        fill_pictures(np.zeros((8, 8), np.uint8), 1, 2, pictures)
        mean_squares(pictures.reshape(3, -1), pictures.reshape(3, -1), 1.0)

    return in_background(measure_a_frame) if COMPILES else Future()
