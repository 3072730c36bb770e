"""3x3 layers by Winograd's F(6x6, 3x3), which takes a fifth of the multiplications.

An 8x8 tile of input becomes 64 terms, each term's channels are multiplied by a matrix, and the
products become 6x6 outputs. A pixel's channels lie side by side, and a layer has a multiple of
16. Lavin and Gray, "Fast Algorithms for Convolutional Neural Networks".
"""

import numpy as np

from upscaler.kernels.arithmetic import align_up
from upscaler.kernels.compiling import inner_kernel, subroutine
from upscaler.kernels.simd_f32 import LANES, load, load16, repeat16, splat, splat16, store, vmax

TILE, TERMS = 6, 8
GROUP = 16
# Of a first layer: progressive luma and its two differences.
COMMONEST_INPUTS = 3
# Six tiles by sixteen channels of sums, with their weights, fill AVX2's sixteen registers.
TILES_AT_ONCE = 6
# With fewer, the matrices are fetched too often; with more, the terms leave the first-level cache.
BLOCK = 2 * TILES_AT_ONCE
Rows = tuple[int, ...]
"""Where each pair of rows starts, and last the distance between the rows of a pair."""
# The taps as a polynomial at 0, 1, -1, 2, -2, 1/2, -1/2 and infinity, each over its divisor.
TAPS_TO_TERMS = (
    np.array(
        [[1, 0, 0], [1, 1, 1], [1, -1, 1], [1, 2, 4], [1, -2, 4], [4, 2, 1], [4, -2, 1], [0, 0, 1]]
    )
    / np.array([[1, -4.5, -4.5, 360, 360, 360, 360, 1]]).T
)


def term_matrices(taps: np.ndarray) -> np.ndarray:
    """From (outputs, inputs, 3, 3) to (8, 8, inputs, outputs), flat."""
    matrices = np.einsum("ay,bx,oiyx->abio", TAPS_TO_TERMS, TAPS_TO_TERMS, taps)
    return matrices.astype(np.float32).ravel()


@inner_kernel
def work_room(channels: int) -> int:
    """The floats that `convolve_strip` needs for layers of at most so many channels."""
    return TERMS * (TILE * BLOCK + 3 + 2 * BLOCK) * channels


@inner_kernel
def _pair(values, at, step):  # type: ignore[no-untyped-def]
    return load(values, at), load(values, at + step)


@inner_kernel
def _eight(values, starts, at, step):  # type: ignore[no-untyped-def]
    """Two from each start."""
    first = _pair(values, starts[0] + at, step) + _pair(values, starts[1] + at, step)
    return first + _pair(values, starts[2] + at, step) + _pair(values, starts[3] + at, step)


@inner_kernel
def _evenly(values, at, step):  # type: ignore[no-untyped-def]
    return _eight(values, (0, 2 * step, 4 * step, 6 * step), at, step)


@inner_kernel
def store_pair(values, at, step, first, second):  # type: ignore[no-untyped-def]
    store(values, at, first)
    store(values, at + step, second)


@inner_kernel
def _store_terms(samples, terms, at, step):  # type: ignore[no-untyped-def]
    a, b, c, d, e, f, g, h = samples
    two, four, five = splat(2), splat(4), splat(5)
    store_pair(terms, at, 7 * step, a - g + splat(5.25) * (e - c), h - b + splat(5.25) * (d - f))
    even, odd = c + g - splat(4.25) * e, b + f - splat(4.25) * d
    store_pair(terms, at + step, step, even + odd, even - odd)
    even, odd = four * g + (c - five * e), four * f + (b - five * d)
    store_pair(terms, at + 3 * step, step, even + two * odd, even - two * odd)
    even, odd = four * c + (g - five * e), four * b + (f - five * d)
    store_pair(terms, at + 5 * step, step, two * even + odd, two * even - odd)


@inner_kernel
def _outputs(products):  # type: ignore[no-untyped-def]
    first, b, c, d, e, f, g, last = products
    even, wide_even, narrow_even = b + c, d + e, f + g
    odd, wide_odd, narrow_odd = b - c, d - e, f - g
    return (
        first + even + wide_even + splat(32) * narrow_even,
        odd + splat(2) * wide_odd + splat(16) * narrow_odd,
        even + splat(4) * wide_even + splat(8) * narrow_even,
        odd + splat(8) * wide_odd + splat(4) * narrow_odd,
        even + splat(16) * wide_even + splat(2) * narrow_even,
        odd + splat(32) * wide_odd + narrow_odd + last,
    )


@inner_kernel
def transform_input_vertical(
    source: np.ndarray, rows: Rows, left: int, length: int, work: np.ndarray, step: int
) -> None:
    for x in range(0, length, LANES):
        _store_terms(_eight(source, rows, left + x, rows[-1]), work, x, step)


@inner_kernel
def transform_input_horizontal(
    work: np.ndarray, row: int, tiles: int, channels: int, at: int
) -> None:
    """Gives terms by tiles by channels, the last padded to whole groups."""
    pitch = align_up(channels, GROUP)
    for tile in range(tiles):
        for channel in range(0, channels, LANES):
            samples = _evenly(work, row + TILE * tile * channels + channel, channels)
            _store_terms(samples, work, at + tile * pitch + channel, BLOCK * pitch)


@inner_kernel
def _multiply(
    work: np.ndarray,
    terms: int,
    inputs: int,
    matrices: np.ndarray,
    matrix: int,
    outputs: int,
    products: int,
) -> None:
    pitch = align_up(inputs, GROUP)
    for group in range(0, outputs, GROUP):
        a = b = c = d = e = f = splat16(0)
        for channel in range(inputs):
            weights, at = load16(matrices, matrix + channel * outputs + group), terms + channel
            a += repeat16(work, at) * weights
            b += repeat16(work, at + pitch) * weights
            c += repeat16(work, at + 2 * pitch) * weights
            d += repeat16(work, at + 3 * pitch) * weights
            e += repeat16(work, at + 4 * pitch) * weights
            f += repeat16(work, at + 5 * pitch) * weights
        at = products + group
        store(work, at, a)
        store(work, at + outputs, b)
        store(work, at + 2 * outputs, c)
        store(work, at + 3 * outputs, d)
        store(work, at + 4 * outputs, e)
        store(work, at + 5 * outputs, f)


@inner_kernel
def _transform_output_horizontal(
    work: np.ndarray, products: int, tiles: int, channels: int, row: int
) -> None:
    for tile in range(tiles):
        for channel in range(0, channels, LANES):
            own = _evenly(work, products + tile * channels + channel, BLOCK * channels)
            a, b, c, d, e, f = _outputs(own)
            x = row + TILE * tile * channels + channel
            store_pair(work, x, channels, a, b)
            store_pair(work, x + 2 * channels, channels, c, d)
            store_pair(work, x + 4 * channels, channels, e, f)


@inner_kernel
def _activated(value, activation):  # type: ignore[no-untyped-def]
    return vmax(value * activation[0] + activation[1], value * activation[2] + activation[3])


@inner_kernel
def _convolve(given, inputs, outputs):  # type: ignore[no-untyped-def]
    source, source_rows, matrices, activation_params, target, target_rows, tiles, work = given
    upper, middle, lower, stride = target_rows
    pitch = align_up(inputs, GROUP)
    step = (TILE * BLOCK + 3) * max(pitch, outputs)
    terms = TERMS * step
    # With one group, products can take the place of their terms.
    products = terms if pitch == outputs == GROUP else terms + TERMS * BLOCK * pitch
    for first in range(0, tiles, BLOCK):
        count, x = min(tiles - first, BLOCK), TILE * first * inputs
        transform_input_vertical(source, source_rows, x, (TILE * count + 2) * inputs, work, step)
        for term_y in range(TERMS):
            # Spare tiles get terms too, or their old products would dwindle to slow denormals.
            transform_input_horizontal(
                work, term_y * step, count + -count % TILES_AT_ONCE, inputs, terms
            )
            for term_x in range(TERMS):
                matrix = (term_y * TERMS + term_x) * inputs * outputs
                for tile in range(term_x * BLOCK, term_x * BLOCK + count, TILES_AT_ONCE):
                    at, to = terms + tile * pitch, products + tile * outputs
                    _multiply(work, at, inputs, matrices, matrix, outputs, to)
            _transform_output_horizontal(work, products, count, outputs, term_y * step)
        for channel in range(0, outputs, LANES):
            activation = (
                load(activation_params, channel),
                load(activation_params, channel + outputs),
                load(activation_params, channel + 2 * outputs),
                load(activation_params, channel + 3 * outputs),
            )
            for x in range(channel, TILE * count * outputs, outputs):
                a, b, c, d, e, f = _outputs(_evenly(work, x, step))
                at = TILE * first * outputs + x
                store_pair(
                    target, upper + at, stride, _activated(a, activation), _activated(b, activation)
                )
                store_pair(
                    target,
                    middle + at,
                    stride,
                    _activated(c, activation),
                    _activated(d, activation),
                )
                store_pair(
                    target, lower + at, stride, _activated(e, activation), _activated(f, activation)
                )


@subroutine
def convolve_strip(
    source: np.ndarray,
    source_rows: Rows,
    inputs: int,
    matrices: np.ndarray,
    activation_params: np.ndarray,
    target: np.ndarray,
    target_rows: Rows,
    outputs: int,
    tiles: int,
    work: np.ndarray,
) -> None:
    """Six rows of a layer, `tiles` wide, from eight rows that are two pixels wider.

    If it has as many channels, the target may lie over the source. The activation is the greater
    of two lines. `activation_params` is (4, outputs): each line's slope and offset.
    """
    given = source, source_rows, matrices, activation_params, target, target_rows, tiles, work
    # With the numbers of channels known, addresses become constants and the loops unroll.
    if inputs == outputs == GROUP:
        _convolve(given, GROUP, GROUP)
    elif inputs == outputs == 2 * GROUP:
        _convolve(given, 2 * GROUP, 2 * GROUP)
    elif outputs == GROUP and inputs == COMMONEST_INPUTS:
        _convolve(given, COMMONEST_INPUTS, GROUP)
    elif outputs == GROUP and inputs < GROUP:
        _convolve(given, min(inputs, GROUP - 1), GROUP)
    else:
        _convolve(given, inputs, outputs)
