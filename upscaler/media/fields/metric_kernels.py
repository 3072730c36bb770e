"""The arithmetic of media/fields/metrics.py for 8-bit luma. Both are exact, and so agree."""

from concurrent.futures import Future
from functools import cache
from typing import Any

import numpy as np

from upscaler.kernels.compiling import COMPILES, brief_kernel, inner_kernel, is_cached, kernel
from upscaler.kernels.pointers import Pointer, as_int32, as_uint8, pointer_to
from upscaler.kernels.rows import WIDTH, Plane, describe
from upscaler.media.fields.metrics import LEVEL
from upscaler.system.thread_pool import in_background

# So many squares of a difference between samples fit 32 bits.
SQUARES_AT_ONCE = 256
# Numba widens every result, unless it is narrowed again.
I16: Any = np.int16
U32: Any = np.uint32


@inner_kernel
def _pick_columns(luma: Plane, y: int, step: int, count: int, line: Pointer) -> None:
    start = luma[0] + y * luma[1]
    # With a DVD's step they are the low bytes of words, which the compiler can vectorise.
    words = luma[WIDTH] // 4 if step == 4 else 0
    for x in range(words):
        line[x] = as_int32(start)[x] & 255
    for x in range(words, count):
        line[x] = as_uint8(start)[step * x]


@inner_kernel
def _fill(luma: Plane, step_x: int, step_y: int, pictures: np.ndarray, lines: np.ndarray) -> None:
    (_, height, width), read = pictures.shape, 0
    for y in range(height):
        first = y * step_y
        for row in range(max(read, first), first + 7):
            _pick_columns(luma, row, step_x, width, pointer_to(lines, (row & 7) * width))
        read = first + 7
        r0, r1, r2, r3, r4, r5, r6 = (
            pointer_to(lines, (first & 7) * width),
            pointer_to(lines, (first + 1 & 7) * width),
            pointer_to(lines, (first + 2 & 7) * width),
            pointer_to(lines, (first + 3 & 7) * width),
            pointer_to(lines, (first + 4 & 7) * width),
            pointer_to(lines, (first + 5 & 7) * width),
            pointer_to(lines, (first + 6 & 7) * width),
        )
        top = pointer_to(pictures, y * width)
        bottom, zigzag = pointer_to(top, height * width), pointer_to(top, 2 * height * width)
        for x in range(width):
            top[x] = r0[x] + r6[x] + 7 * (r2[x] + r4[x])
        for x in range(width):
            bottom[x] = 4 * (r1[x] + r5[x] + 2 * r3[x])
        for x in range(width):
            a, b = I16(r2[x] - r1[x]), I16(r2[x] - r3[x])
            c, d = I16(r4[x] - r3[x]), I16(r4[x] - r5[x])
            zigzag[x] = LEVEL * max(min(a, b, c, d), I16(-max(a, b, c, d)), I16(0))


@kernel
def _fill_pictures(luma: Plane, step_x: int, step_y: int, pictures: np.ndarray) -> None:
    _fill(luma, step_x, step_y, pictures, np.empty(8 * pictures.shape[2], np.int16))


def fill_pictures(luma: np.ndarray, step_x: int, step_y: int, pictures: np.ndarray) -> None:
    _fill_pictures(describe(luma), step_x, step_y, pictures)


@brief_kernel
def mean_squares(last: np.ndarray, current: np.ndarray, min_change: int) -> tuple[float, ...]:
    """Of packed field pictures, in the order of `FieldMetrics`."""
    size, old, new = current.size // 3, pointer_to(last, 0), pointer_to(current, 0)
    sums = 0, 0, 0, 0, 0, 0
    for start in range(0, size, SQUARES_AT_ONCE):
        a = b = c = d = e = f = U32(0)
        for x in range(start, min(start + SQUARES_AT_ONCE, size)):
            top, bottom = I16(new[x] - old[x]), I16(new[size + x] - old[size + x])
            moving = I16(-I16(max(abs(top), abs(bottom)) > I16(min_change)))
            within = I16(new[x] - new[size + x] & moving)
            top, bottom = I16(top & moving), I16(bottom & moving)
            zigzag = I16(new[2 * size + x] & moving)
            near, far = I16(within + bottom), I16(within - top)
            a, b, c = U32(a + within * within), U32(b + near * near), U32(c + far * far)
            d, e, f = U32(d + top * top), U32(e + bottom * bottom), U32(f + zigzag * zigzag)
        sums = sums[0] + a, sums[1] + b, sums[2] + c, sums[3] + d, sums[4] + e, sums[5] + f
    count = LEVEL * LEVEL * size
    return (
        sums[0] / count,
        sums[1] / count,
        sums[2] / count,
        sums[3] / count,
        sums[4] / count,
        sums[5] / count,
    )


def are_cached() -> bool:
    """Looks anew each time: an earlier file of a batch may have had them compiled."""
    return is_cached(_fill_pictures) and is_cached(mean_squares)


@cache
def compiling() -> Future[None]:
    """Start to compile them, on a thread of its own. Without a compiler, that never ends."""

    def measure_a_frame() -> None:
        pictures = np.empty((3, 1, 8), np.int16)
        fill_pictures(np.zeros((8, 8), np.uint8), 1, 2, pictures)
        mean_squares(pictures, pictures, 1)

    return in_background(measure_a_frame) if COMPILES else Future()
