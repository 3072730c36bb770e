"""The processor's network runner. It works on strips of six rows, so that all stays in cache.

A layer makes six rows from eight. The first two of those it kept from the strip before:

    kept[layer]  2 rows \\                  made[0]  2 rows
    fresh[0]     2 rows  \\  3x3 layer      made[1]  2 rows
    fresh[1]     2 rows  /  --------->     made[2]  2 rows
    fresh[2]     2 rows /

Each name is the place of a pair of rows in one buffer, the ring. No row is ever copied: the last
fresh pair becomes the kept one, and the three pairs before it take the output. `fresh` is
`gathered` for the first layer, and `made` for the others. Each layer's output lies one row above
its input, so a band first works `layers` strips that give no output.

Nothing is bounds-checked. `_run` sizes the ring for all that the other kernels touch.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from upscaler.engines.cpu.restore.winograd import (
    GROUP,
    TILE,
    convolve_strip,
    term_matrices,
    work_room,
)
from upscaler.kernels import rows
from upscaler.kernels.arithmetic import ceil_div
from upscaler.kernels.compiling import inner_kernel, kernel
from upscaler.kernels.padded import Padded
from upscaler.kernels.pointers import Pointer, as_float32, pointer_to
from upscaler.kernels.rows import HEIGHT, WIDTH, Operation, Task
from upscaler.kernels.simd_f32 import load4, repeat4, splat4, store
from upscaler.methods.convnet import ConvNet
from upscaler.methods.steps import NetworkDoubling
from upscaler.picture.frame import Size

# Of pixels times channels. Wider pictures go in columns, whose rows stay in the caches.
MAX_COLUMN_SAMPLES = 12288


@inner_kernel
def _row_at(planes: np.ndarray, index: int, y: int) -> Pointer:
    return as_float32(
        planes[index, 0] + min(max(y, 0), planes[index, HEIGHT] - 1) * planes[index, 1]
    )


@inner_kernel
def _gather(
    planes: np.ndarray, block: int, y: int, left: int, count: int, gain: float, row: Pointer
) -> None:
    """One row of the first layer's input. Each of a block's samples is a channel."""
    inputs, channel = len(planes) * block * block, 0
    for index in range(len(planes)):
        last = planes[index, WIDTH] - 1
        for vertical in range(block):
            samples = _row_at(planes, index, block * y + vertical)
            for horizontal in range(block):
                first = block * left + horizontal
                inside = min(max(-(first // block), 0), count)
                beyond = min(max((last - first) // block + 1, inside), count)
                for x in range(inside):
                    row[x * inputs + channel] = samples[0] * gain
                for x in range(inside, beyond):
                    row[x * inputs + channel] = samples[first + block * x] * gain
                for x in range(beyond, count):
                    row[x * inputs + channel] = samples[last] * gain
                channel += 1


@inner_kernel
def _residuals(values: Pointer, channels: int, head: Pointer, count: int, line: np.ndarray) -> None:
    """The last layer: four numbers a pixel."""
    for x in range(0, count, 4):
        a = b = c = d = splat4(0)
        for channel in range(channels):
            weights, at = load4(head, 4 * channel), x * channels + channel
            a += repeat4(values, at) * weights
            b += repeat4(values, at + channels) * weights
            c += repeat4(values, at + 2 * channels) * weights
            d += repeat4(values, at + 3 * channels) * weights
        store(line, 4 * x, a)
        store(line, 4 * x + 4, b)
        store(line, 4 * x + 8, c)
        store(line, 4 * x + 12, d)


@inner_kernel
def _add_residuals(base: Pointer, block: int, line: Pointer, count: int, row: Pointer) -> None:
    """Part of a row of output, from the first two of each pixel's residuals in `line`."""
    for x in range(count):
        row[2 * x] = base[block * x] + line[4 * x]
        row[2 * x + 1] = base[block * x + block - 1] + line[4 * x + 1]


@inner_kernel
def _add_to_pairs(base: Pointer, pairs: int, line: Pointer, count: int, row: Pointer) -> None:
    """For blocks of two. `base` has so many whole `pairs` left, and an odd row a column more."""
    whole = min(count, pairs)
    _add_residuals(base, 2, line, whole, row)
    base, row = pointer_to(base, 2 * whole), pointer_to(row, 2 * whole)
    _add_residuals(base, 1, pointer_to(line, 4 * whole), count - whole, row)


@inner_kernel
def _feed(
    ring: np.ndarray,
    gathered: np.ndarray,
    stride: int,
    sources: np.ndarray,
    block: int,
    gain: float,
    corner: tuple[int, int],
    tiles: int,
) -> None:
    """Gather a strip's six rows of input, from `corner` on."""
    left, top = corner
    for y in range(TILE):
        row = pointer_to(ring, gathered[y // 2] + y % 2 * stride)
        _gather(sources, block, top + y, left, TILE * tiles + 2, np.float32(gain), row)


@inner_kernel
def _take_input(kept: np.ndarray, layer: int, fresh: np.ndarray, stride: int) -> tuple[int, ...]:
    """Return a layer's eight rows. Keep the last pair, and hand the other three to `fresh`."""
    eight_rows = kept[layer], fresh[0], fresh[1], fresh[2], stride
    kept[layer] = eight_rows[3]
    for pair in range(3):
        fresh[pair] = eight_rows[pair]
    return eight_rows


@inner_kernel
def _emit(
    values: Pointer,
    heads: np.ndarray,
    sources: np.ndarray,
    block: int,
    targets: np.ndarray,
    y: int,
    columns: tuple[int, int],
    line: np.ndarray,
) -> None:
    """Turn row `y` of the last layer into two rows of each target."""
    (left, right), channels = columns, heads.shape[1]
    count = right - left
    for index in range(len(targets)):
        head = pointer_to(heads, 4 * channels * index)
        # With constants for the usual channels and blocks, the loops unroll and are vectorised.
        if channels == GROUP:
            _residuals(values, GROUP, head, count, line)
        else:
            _residuals(values, channels, head, count, line)
        for half in range(2):
            base = pointer_to(_row_at(sources, index, block * y + half * (block - 1)), block * left)
            row = pointer_to(_row_at(targets, index, 2 * y + half), 2 * left)
            own = pointer_to(line, 2 * half)
            if block == 1:
                _add_residuals(base, 1, own, count, row)
            else:
                _add_to_pairs(base, sources[index, WIDTH] // 2 - left, own, count, row)


@kernel
def _run(
    sources: np.ndarray,
    block: int,
    gain: float,
    matrices: np.ndarray,
    activation_params: np.ndarray,
    heads: np.ndarray,
    targets: np.ndarray,
    part: int,
    parts: int,
) -> None:
    layers, channels = len(matrices), activation_params.shape[2]
    width, height = targets[0, WIDTH] // 2, targets[0, HEIGHT] // 2
    columns = ceil_div(width * channels, MAX_COLUMN_SAMPLES)
    # Each layer after the first needs a pixel more on both sides.
    tiles = ceil_div(ceil_div(width, columns) + 2 * (layers - 1), TILE)
    # An odd number of cache lines a row spreads the rows over the cache's sets.
    stride = ((TILE * tiles + 3) * channels // 16 | 1) * 16
    pairs = np.arange(layers + 6) * 2 * stride
    kept, gathered, made = pairs[:layers], pairs[layers : layers + 3], pairs[layers + 3 :]
    ring = rows.scratch(2 * len(pairs) * stride)
    work = rows.scratch(work_room(channels))
    line = rows.scratch(4 * TILE * tiles + 16)
    # Bands start on whole strips, so even the rounding is the same for any number of threads.
    top, bottom = rows.band(ceil_div(height, TILE), part, parts)
    if top == bottom:
        return
    for column in range(columns):
        left, right = rows.band(width, column, columns)
        for strip in range(top - layers, bottom):
            corner = left - layers, TILE * strip + layers
            _feed(ring, gathered, stride, sources, block, gain, corner, tiles)
            # The first strip to reach a layer only fills the rows that it keeps.
            primed = strip - (top - layers)
            for layer in range(min(primed + 1, layers)):
                # The first input has fewer channels, so an output over it would overtake it.
                inputs = channels if layer else len(sources) * block**2
                given = _take_input(kept, layer, made if layer else gathered, stride)
                if layer < primed:
                    output = made[0], made[1], made[2], stride
                    weights, params = matrices[layer], activation_params[layer]
                    convolve_strip(
                        ring, given, inputs, weights, params, ring, output, channels, tiles, work
                    )
            if strip >= top:
                for y in range(TILE * strip, min(TILE * strip + TILE, height)):
                    values = pointer_to(ring, made[y % TILE // 2] + y % 2 * stride)
                    _emit(values, heads, sources, block, targets, y, (left, right), line)


def _aligned(array: np.ndarray) -> np.ndarray:
    room = rows.scratch(array.size)[: array.size].reshape(array.shape)
    room[:] = array
    return room


def network_task(
    network: ConvNet,
    sources: Sequence[np.ndarray],
    block: int,
    targets: Sequence[np.ndarray],
    level: float,
) -> Task:
    """Make the task that turns each `block` by `block` of the sources into 2x2 of the targets.

    The planes are floats with packed rows, and must outlive the task.
    """
    assert block in (1, 2)
    matrices = [term_matrices(taps) for taps in network.kernels]
    matrices[0] = np.pad(matrices[0], (0, len(matrices[1]) - len(matrices[0])))
    heads = network.head.reshape(-1, len(targets), 4).swapaxes(0, 1) * np.float32(level)
    given, made = (np.array([rows.describe(p) for p in planes]) for planes in (sources, targets))
    weights = map(_aligned, (np.array(matrices), network.activation_params, heads))
    return partial(_run, given, block, 1 / level, *weights, made)


def network_doubling(step: NetworkDoubling, source_size: Size, peak: int) -> Operation:
    """Run a single-frame network on a plane of any type."""
    small, large = Padded(source_size, 0), Padded(step.size, 0)
    double = network_task(step.network, [small.whole], 1, [large.whole], step.level)

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        yield small.fill(source)
        yield double
        yield large.drain(target, peak)

    return run
