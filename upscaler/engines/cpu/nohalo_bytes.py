"""The pass of nohalo.py in 16-bit integers, in which the double-density image is exact."""

from collections.abc import Callable
from functools import partial

import numpy as np

from upscaler.engines.cpu import rows, word_rows
from upscaler.engines.cpu.rows import HEIGHT, WIDTH, Plane, Task
from upscaler.engines.cpu.simd import inner_kernel, kernel
from upscaler.engines.cpu.word_rows import Picks, levels, picked
from upscaler.engines.cpu.words import (
    WORDS,
    greater,
    lesser,
    load,
    splat,
    store,
    store_bytes,
    times,
)

BITS = 6


@inner_kernel
def _slope(before, here, after):  # type: ignore[no-untyped-def]
    """A quarter of the minmod of the two differences."""
    left, right = here - before, after - here
    return greater(lesser(left, right), lesser(greater(left, right), splat(0))) >> 2


@inner_kernel
def _on_row(lines: np.ndarray, at: int, width: int, between: np.ndarray) -> None:
    """The double-density samples between the pixels of a source row."""
    for x in range(0, width + WORDS, WORDS):
        slope = _slope(load(lines, at + x - 1), load(lines, at + x), load(lines, at + x + 1))
        store(between, at + x, slope)
    for x in range(0, width, WORDS):
        mean = (load(lines, at + x) + load(lines, at + x + 1)) >> 1
        store(between, at + x, mean + load(between, at + x) - load(between, at + x + 1))


@inner_kernel
def _between_rows(
    lines: np.ndarray, stride: int, y: int, width: int, pixels: np.ndarray, between: np.ndarray
) -> None:
    """The row below source row `y`: the mean of the two around it, and the slopes' share."""
    above, upper = ((y + 3) & 3) * stride + WORDS, (y & 3) * stride + WORDS
    lower, below = ((y + 1) & 3) * stride + WORDS, ((y + 2) & 3) * stride + WORDS
    for x in range(0, width + WORDS, WORDS):
        p, q = load(lines, upper + x), load(lines, lower + x)
        rise = _slope(load(lines, above + x), p, q) - _slope(p, q, load(lines, below + x))
        store(pixels, x, ((p + q) >> 1) + rise)
        store(between, 4 * stride + x, rise)
    for x in range(0, width, WORDS):
        rises = load(between, 4 * stride + x) + load(between, 4 * stride + x + 1)
        mean = (load(between, upper + x) + load(between, lower + x) + rises) >> 1
        store(between, 4 * stride + x, mean)


@inner_kernel
def _stretch(
    pixels: np.ndarray,
    between: np.ndarray,
    columns: tuple[Picks, Picks, np.ndarray],
    wide: np.ndarray,
) -> None:
    to_pixels, to_between, shares = columns
    for x in range(0, len(shares), WORDS):
        nearest = picked(pixels, to_pixels, x)
        store(wide, x, nearest + times(picked(between, to_between, x) - nearest, load(shares, x)))


@kernel
def _scale(
    source: Plane,
    target: Plane,
    columns: tuple[Picks, Picks, np.ndarray],
    upper_rows: np.ndarray,
    lower_shares: np.ndarray,
    part: int,
    parts: int,
) -> None:
    width, wide_stride = source[WIDTH], len(columns[2])
    stride = (width // WORDS + 4) * WORDS
    lines, pixels = word_rows.scratch(4 * stride), word_rows.scratch(stride)
    between, wide = word_rows.scratch(5 * stride), word_rows.scratch(2 * wide_stride)
    next_line, next_row = -1, 0
    for y in range(*rows.band(target[HEIGHT], part, parts)):
        upper = upper_rows[y]
        for row in range(max(next_row, upper), upper + 2):
            own = row >> 1
            for wanted in range(max(next_line, own - 1), own + 3):
                at = (wanted & 3) * stride + WORDS
                word_rows.read_bytes(source, wanted, lines, at, BITS)
                lines[at - 1] = lines[at]
                lines[at + width] = lines[at + width + 1] = lines[at + width - 1]
                _on_row(lines, at, width, between)
            next_line = own + 3
            to = wide[(row & 1) * wide_stride :]
            if row & 1:
                _between_rows(lines, stride, own, width, pixels, between)
                _stretch(pixels, between[4 * stride :], columns, to)
            else:
                at = (own & 3) * stride + WORDS
                _stretch(lines[at:], between[at:], columns, to)
        next_row = upper + 2
        first, second = (upper & 1) * wide_stride, (~upper & 1) * wide_stride
        share, samples = splat(lower_shares[y]), word_rows.row_at(target, y)
        for x in range(0, target[WIDTH], WORDS):
            x = min(x, target[WIDTH] - WORDS)
            top = load(wide, first + x)
            store_bytes(samples, x, levels(top + times(load(wide, second + x) - top, share), BITS))


def nohalo_bytes(x: np.ndarray, y: np.ndarray) -> Callable[[Plane, Plane], Task] | None:
    """From where the output's columns and rows lie in the source. None if it needs floats."""
    nearest = np.floor(x + 0.5)
    to_pixels, to_between = word_rows.picks(nearest), word_rows.picks(np.floor(x))
    if not (to_pixels and to_between):
        return None
    shares = word_rows.fractions(word_rows.in_strips(2 * np.abs(x - nearest)))
    columns = to_pixels, to_between, shares
    lookups = columns, (2 * y).astype(np.int64), word_rows.fractions(2 * y % 1)
    return lambda source, target: partial(_scale, source, target, *lookups)
