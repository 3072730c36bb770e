"""3x3 layers by Winograd's F(4x4, 3x3), which takes a quarter of the multiplications.

A 6x6 tile of input becomes 36 terms, each term's channels are multiplied by a matrix, and the
products become 4x4 outputs. A pixel's channels lie side by side, and a layer has a multiple of
16. Lavin and Gray, "Fast Algorithms for Convolutional Neural Networks".
"""

import numpy as np

from upscaler.engines.cpu.compiling import inner_kernel, kernel
from upscaler.engines.cpu.simd import LANES, greater, load, load16, repeat16, splat, splat16, store

TILE, TERMS = 4, 6
GROUP = 16
# Six tiles by sixteen channels of sums, with their weights, fill AVX2's sixteen registers.
TILES_AT_ONCE = 6
# So many tiles' terms stay in the first-level cache.
BLOCK = 2 * TILES_AT_ONCE
TAPS_TO_TERMS = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)


def term_matrices(taps: np.ndarray) -> np.ndarray:
    """From (outputs, inputs, 3, 3) to (6, 6, inputs, outputs), flat."""
    matrices = np.einsum("ay,bx,oiyx->abio", TAPS_TO_TERMS, TAPS_TO_TERMS, taps)
    return matrices.astype(np.float32).ravel()


@inner_kernel
def work_room(channels: int) -> int:
    """The floats that `convolve_strip` needs for layers of at most so many channels."""
    return TERMS * (TILE * BLOCK + 3 + 2 * BLOCK) * channels


@inner_kernel
def _store_terms(a, b, c, d, e, f, terms, at, step):  # type: ignore[no-untyped-def]
    two, four, five = splat(2), splat(4), splat(5)
    even, odd = e - four * c, d - four * b
    wide_even, wide_odd = e - c, d - b
    store(terms, at, four * a + (e - five * c))
    store(terms, at + step, even + odd)
    store(terms, at + 2 * step, even - odd)
    store(terms, at + 3 * step, wide_even + two * wide_odd)
    store(terms, at + 4 * step, wide_even - two * wide_odd)
    store(terms, at + 5 * step, four * b + (f - five * d))


@inner_kernel
def _outputs(terms, at, step):  # type: ignore[no-untyped-def]
    b, c = load(terms, at + step), load(terms, at + 2 * step)
    d, e = load(terms, at + 3 * step), load(terms, at + 4 * step)
    even, odd, wide_even, wide_odd = b + c, b - c, d + e, d - e
    return (
        load(terms, at) + even + wide_even,
        odd + splat(2) * wide_odd,
        even + splat(4) * wide_even,
        odd + splat(8) * wide_odd + load(terms, at + 5 * step),
    )


@inner_kernel
def terms_down(
    source: np.ndarray,
    upper: int,
    lower: int,
    stride: int,
    length: int,
    work: np.ndarray,
    at: int,
    step: int,
) -> None:
    """Of two rows from `upper` and four from `lower`."""
    for x in range(0, length, LANES):
        _store_terms(
            load(source, upper + x),
            load(source, upper + stride + x),
            load(source, lower + x),
            load(source, lower + stride + x),
            load(source, lower + 2 * stride + x),
            load(source, lower + 3 * stride + x),
            work,
            at + x,
            step,
        )


@inner_kernel
def terms_across(work: np.ndarray, row: int, tiles: int, channels: int, at: int) -> None:
    """Gives terms by tiles by channels, the last padded to whole groups."""
    pitch = -(-channels // GROUP) * GROUP
    for channel in range(0, channels, LANES):
        for tile in range(tiles):
            x = row + TILE * tile * channels + channel
            _store_terms(
                load(work, x),
                load(work, x + channels),
                load(work, x + 2 * channels),
                load(work, x + 3 * channels),
                load(work, x + 4 * channels),
                load(work, x + 5 * channels),
                work,
                at + tile * pitch + channel,
                BLOCK * pitch,
            )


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
    pitch = -(-inputs // GROUP) * GROUP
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
def _outputs_across(work: np.ndarray, products: int, tiles: int, channels: int, row: int) -> None:
    for channel in range(0, channels, LANES):
        for tile in range(tiles):
            a, b, c, d = _outputs(work, products + tile * channels + channel, BLOCK * channels)
            x = row + TILE * tile * channels + channel
            store(work, x, a)
            store(work, x + channels, b)
            store(work, x + 2 * channels, c)
            store(work, x + 3 * channels, d)


@inner_kernel
def _bent(value, bend):  # type: ignore[no-untyped-def]
    return greater(value * bend[0] + bend[1], value * bend[2] + bend[3])


@inner_kernel
def _convolve(given, inputs, outputs):  # type: ignore[no-untyped-def]
    source, source_rows, matrices, bends, target, target_rows, tiles, work = given
    (upper, lower, stride), (start, target_stride) = source_rows, target_rows
    pitch = -(-inputs // GROUP) * GROUP
    step = (TILE * BLOCK + 3) * max(pitch, outputs)
    terms = TERMS * step
    products = terms + TERMS * BLOCK * pitch
    for first in range(0, tiles, BLOCK):
        count, x = min(tiles - first, BLOCK), TILE * first * inputs
        terms_down(source, upper + x, lower + x, stride, (TILE * count + 2) * inputs, work, 0, step)
        for down in range(TERMS):
            terms_across(work, down * step, count, inputs, terms)
            for across in range(TERMS):
                matrix = (down * TERMS + across) * inputs * outputs
                for tile in range(across * BLOCK, across * BLOCK + count, TILES_AT_ONCE):
                    at, to = terms + tile * pitch, products + tile * outputs
                    _multiply(work, at, inputs, matrices, matrix, outputs, to)
            _outputs_across(work, products, count, outputs, down * step)
        for channel in range(0, outputs, LANES):
            bend = (
                load(bends, channel),
                load(bends, channel + outputs),
                load(bends, channel + 2 * outputs),
                load(bends, channel + 3 * outputs),
            )
            for x in range(channel, TILE * count * outputs, outputs):
                a, b, c, d = _outputs(work, x, step)
                at = start + TILE * first * outputs + x
                store(target, at, _bent(a, bend))
                store(target, at + target_stride, _bent(b, bend))
                store(target, at + 2 * target_stride, _bent(c, bend))
                store(target, at + 3 * target_stride, _bent(d, bend))


@kernel
def convolve_strip(
    source: np.ndarray,
    source_rows: tuple[int, int, int],
    inputs: int,
    matrices: np.ndarray,
    bends: np.ndarray,
    target: np.ndarray,
    target_rows: tuple[int, int],
    outputs: int,
    tiles: int,
    work: np.ndarray,
) -> None:
    """Four rows of a layer, `tiles` wide, from six rows that are two pixels wider.

    The source's rows are where its first two begin, where its other four do, and their stride;
    the target's are a start and a stride. The activation is the greater of two lines. `bends` is
    (4, outputs): one line's slope and offset and then the other's.
    """
    given = source, source_rows, matrices, bends, target, target_rows, tiles, work
    # With the numbers of channels known, addresses become constants and the loops unroll.
    if inputs == outputs == GROUP:
        _convolve(given, GROUP, GROUP)
    elif inputs == outputs == 2 * GROUP:
        _convolve(given, 2 * GROUP, 2 * GROUP)
    elif outputs == GROUP and inputs < GROUP:
        _convolve(given, min(inputs, GROUP - 1), GROUP)
    else:
        _convolve(given, inputs, outputs)
