"""The pass of separable.py in 16-bit integers, for enlarging into 8-bit planes."""

from collections.abc import Callable

import numpy as np

from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import inner_kernel, kernel
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane, PlaneTask, Task
from upscaler.kernels.rows_i16 import STRIP, Picks, levels
from upscaler.kernels.simd_i16 import (
    WINDOW,
    WORDS,
    load,
    pick,
    splat,
    store,
    store_two_as_bytes,
    times,
)
from upscaler.methods.steps import Separable

# Weights may pass 1, so they are halved, and each of the two passes costs a bit.
ONE, SOURCE_BITS, RESULT_BITS = 2**14, 7, 5
# Within these, no sum overflows and the roundings add up to under a quarter of a level.
MOST_TAPS, MOST_GAIN = 10, 1.7


@inner_kernel
def _across(
    line: np.ndarray, table: Picks, weights: np.ndarray, taps: int, ring: np.ndarray, at: int
) -> None:
    starts, choices = table
    windows = np.uint64(WORDS // WINDOW)
    for x in range(0, len(choices), 2 * WORDS):
        window = np.uint64(x) // np.uint64(WINDOW)
        a0, a1 = starts[window], starts[window + windows - np.uint64(1)]
        b0, b1 = starts[window + windows], starts[window + windows + windows - np.uint64(1)]
        for_a, for_b = load(choices, x), load(choices, x + WORDS)
        a = b = splat(0)
        for tap in range(taps):
            own = x * taps + 2 * WORDS * tap
            a += times(pick(line, a0 + tap, a1 + tap, for_a), load(weights, own))
            b += times(pick(line, b0 + tap, b1 + tap, for_b), load(weights, own + WORDS))
        store(ring, at + x, a)
        store(ring, at + x + WORDS, b)


@inner_kernel
def _down(
    ring: np.ndarray, stride: int, slot: int, weights: np.ndarray, row: int, width: int
) -> None:
    taps = len(weights)
    for x in range(0, width, STRIP):
        x = min(x, width - STRIP)
        a = b = c = d = splat(0)
        at = slot * stride + x
        for tap in range(taps):
            weight = splat(weights[tap])
            a += times(load(ring, at), weight)
            b += times(load(ring, at + WORDS), weight)
            c += times(load(ring, at + 2 * WORDS), weight)
            d += times(load(ring, at + 3 * WORDS), weight)
            at = x if at + stride >= taps * stride else at + stride
        store_two_as_bytes(row, x, levels(a, RESULT_BITS), levels(b, RESULT_BITS))
        store_two_as_bytes(row, x + 2 * WORDS, levels(c, RESULT_BITS), levels(d, RESULT_BITS))


@kernel
def _scale(
    source: Plane,
    target: Plane,
    table: Picks,
    across: np.ndarray,
    first_rows: np.ndarray,
    down: np.ndarray,
    part: int,
    parts: int,
) -> None:
    taps, stride = down.shape[1], len(table[1]) + 2 * WORDS
    line, ring = rows_i16.scratch(source[WIDTH] + WORDS), rows_i16.scratch(taps * stride)
    next_row = 0
    for y in range(*rows.band(target[HEIGHT], part, parts)):
        first = first_rows[y]
        for row in range(max(next_row, first), first + taps):
            if source[3] == 1:
                rows_i16.read_bytes(source, row, line, 0, SOURCE_BITS)
            else:
                rows_i16.read_floats(source, row, line, SOURCE_BITS)
            _across(line, table, across, len(across) // len(table[1]), ring, row % taps * stride)
        next_row = first + taps
        _down(ring, stride, first % taps, down[y], rows_i16.row_at(target, y), target[WIDTH])


@kernel
def _scale_three(planes: tuple, part: int, parts: int) -> None:
    for arguments in planes:
        _scale(*arguments, part, parts)


def separable_bytes(step: Separable) -> Callable[[Plane, Plane], Task] | None:
    """None if the step needs floats."""
    for table in (step.x, step.y):
        if table.taps > MOST_TAPS or np.abs(table.weights).sum(axis=1).max() > MOST_GAIN:
            return None
    if not (picks := rows_i16.picks(step.x.first)):
        return None
    across, down = (rows_i16.fractions(table.weights, ONE) for table in (step.x, step.y))
    by_pairs = rows_i16.in_strips(across).reshape(-1, 2 * WORDS, step.x.taps).swapaxes(1, 2)
    lookups = picks, by_pairs.ravel(), step.y.first.astype(np.int64), down
    return lambda source, target: PlaneTask(_scale, _scale_three, (source, target, *lookups))
