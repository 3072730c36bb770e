"""The pass of separable.py in 16-bit integers, for enlarging into 8-bit planes."""

from collections.abc import Callable

import numpy as np

from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import inner_kernel, kernel, subroutine
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane, PlaneTask, Task
from upscaler.kernels.rows_i16 import STRIP, Permutation, levels
from upscaler.kernels.simd_i16 import (
    LANES_I16,
    WINDOW,
    load,
    mulhrs,
    permute,
    splat,
    store,
    store_two_as_bytes,
)
from upscaler.methods.steps import Separable

# Weights may pass 1, so they are halved, and each of the two passes costs a bit.
ONE, SOURCE_BITS, RESULT_BITS = 2**14, 7, 5
# Within these, no sum overflows and the roundings add up to under a quarter of a level.
MAX_TAPS, MAX_GAIN = 10, 1.7


@inner_kernel
def _filter_horizontal(
    line: np.ndarray, table: Permutation, weights: np.ndarray, taps: int, ring: np.ndarray, at: int
) -> None:
    starts, choices = table
    windows = np.uint64(LANES_I16 // WINDOW)
    for x in range(0, len(choices), 2 * LANES_I16):
        window = np.uint64(x) // np.uint64(WINDOW)
        a0, a1 = starts[window], starts[window + windows - np.uint64(1)]
        b0, b1 = starts[window + windows], starts[window + windows + windows - np.uint64(1)]
        for_a, for_b = load(choices, x), load(choices, x + LANES_I16)
        a = b = splat(0)
        for tap in range(taps):
            own = x * taps + 2 * LANES_I16 * tap
            a += mulhrs(permute(line, a0 + tap, a1 + tap, for_a), load(weights, own))
            b += mulhrs(permute(line, b0 + tap, b1 + tap, for_b), load(weights, own + LANES_I16))
        store(ring, at + x, a)
        store(ring, at + x + LANES_I16, b)


@inner_kernel
def _filter_vertical(
    ring: np.ndarray, stride: int, slot: int, weights: np.ndarray, row: int, width: int
) -> None:
    taps = len(weights)
    for x in range(0, width, STRIP):
        x = min(x, width - STRIP)
        a = b = c = d = splat(0)
        at = slot * stride + x
        for tap in range(taps):
            weight = splat(weights[tap])
            a += mulhrs(load(ring, at), weight)
            b += mulhrs(load(ring, at + LANES_I16), weight)
            c += mulhrs(load(ring, at + 2 * LANES_I16), weight)
            d += mulhrs(load(ring, at + 3 * LANES_I16), weight)
            at = x if at + stride >= taps * stride else at + stride
        store_two_as_bytes(row, x, levels(a, RESULT_BITS), levels(b, RESULT_BITS))
        store_two_as_bytes(row, x + 2 * LANES_I16, levels(c, RESULT_BITS), levels(d, RESULT_BITS))


@subroutine
def _scale(
    source: Plane,
    target: Plane,
    table: Permutation,
    horizontal: np.ndarray,
    first_rows: np.ndarray,
    vertical: np.ndarray,
    part: int,
    parts: int,
) -> None:
    taps, stride = vertical.shape[1], len(table[1]) + 2 * LANES_I16
    line, ring = rows_i16.scratch(source[WIDTH] + LANES_I16), rows_i16.scratch(taps * stride)
    next_row = 0
    for y in range(*rows.band(target[HEIGHT], part, parts)):
        first = first_rows[y]
        for row in range(max(next_row, first), first + taps):
            if source[3] == 1:
                rows_i16.read_bytes(source, row, line, 0, SOURCE_BITS)
            else:
                rows_i16.read_floats(source, row, line, SOURCE_BITS)
            _filter_horizontal(
                line, table, horizontal, len(horizontal) // len(table[1]), ring, row % taps * stride
            )
        next_row = first + taps
        _filter_vertical(
            ring, stride, first % taps, vertical[y], rows_i16.row_at(target, y), target[WIDTH]
        )


@kernel
def _scale_each(planes: tuple, part: int, parts: int) -> None:
    for arguments in planes:
        _scale(*arguments, part, parts)


def separable_i16(step: Separable) -> Callable[[Plane, Plane], Task] | None:
    """None if the step needs floats."""
    for table in (step.x, step.y):
        if table.taps > MAX_TAPS or np.abs(table.weights).sum(axis=1).max() > MAX_GAIN:
            return None
    if not (permutation := rows_i16.permutation(step.x.first)):
        return None
    horizontal, vertical = (rows_i16.fractions(table.weights, ONE) for table in (step.x, step.y))
    by_pairs = rows_i16.in_strips(horizontal).reshape(-1, 2 * LANES_I16, step.x.taps).swapaxes(1, 2)
    lookups = permutation, by_pairs.ravel(), step.y.first.astype(np.int64), vertical
    return lambda source, target: PlaneTask(_scale_each, ((source, target, *lookups),))
