"""A restoring network, six rows at a time.

Each layer keeps only the last two rows of its input, and writes its output over the other six.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numba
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
from upscaler.kernels.rows import HEIGHT, WIDTH, Task
from upscaler.kernels.simd_f32 import load4, pointer_at, repeat4, splat4, store
from upscaler.methods.restore.networks import Restorer

# Of pixels times channels. Wider pictures go in columns, whose rows stay in the caches.
MAX_COLUMN_SAMPLES = 12288


@inner_kernel
def _row_at(planes: np.ndarray, index: int, y: int) -> Any:
    return pointer_at(
        planes[index, 0] + min(max(y, 0), planes[index, HEIGHT] - 1) * planes[index, 1]
    )


@kernel
def _gather(
    planes: np.ndarray, block: int, y: int, left: int, count: int, gain: float, row: np.ndarray
) -> None:
    """One row of the first layer's input. Each of a block's samples is a channel."""
    inputs, channel = len(planes) * block * block, 0
    for index in range(len(planes)):
        for vertical in range(block):
            samples = numba.carray(
                _row_at(planes, index, block * y + vertical), planes[index, WIDTH], np.float32
            )
            for horizontal in range(block):
                first = block * left + horizontal
                inside = min(max(-(first // block), 0), count)
                beyond = min(max((len(samples) - 1 - first) // block + 1, inside), count)
                for x in range(inside):
                    row[np.uint64(x * inputs + channel)] = samples[0] * gain
                for x in range(inside, beyond):
                    at = np.uint64(first + block * x)
                    row[np.uint64(x * inputs + channel)] = samples[at] * gain
                for x in range(beyond, count):
                    row[np.uint64(x * inputs + channel)] = samples[-1] * gain
                channel += 1


@inner_kernel
def _corrections(
    values: np.ndarray, channels: int, head: np.ndarray, count: int, line: np.ndarray
) -> None:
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
def _correct(
    base: np.ndarray, block: int, line: np.ndarray, left: int, count: int, row: np.ndarray
) -> None:
    """One row of output, from the first two of each pixel's corrections in `line`."""
    last = len(base) - 1
    for x in range(count):
        at, to = block * (left + x), np.uint64(2 * (left + x))
        row[to] = base[np.uint64(at)] + line[np.uint64(4 * x)]
        right = base[np.uint64(min(at + block - 1, last))]
        row[to + np.uint64(1)] = right + line[np.uint64(4 * x + 1)]


@kernel
def _restore(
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
    tiles = ceil_div(ceil_div(width, columns) + 2 * layers - 2, TILE)
    # An odd number of cache lines a row spreads the rows over the cache's sets.
    stride = ((TILE * tiles + 3) * channels // 16 | 1) * 16
    ring = rows.scratch(2 * (layers + TILE) * stride)
    # Where pairs of rows start: each layer's own, then the gathered input's and the output's.
    pairs = np.arange(layers + TILE) * 2 * stride
    kept, gathered, made = pairs[:layers], pairs[layers : layers + 3], pairs[layers + 3 :]
    work, line = rows.scratch(work_room(channels)), rows.scratch(4 * TILE * tiles + 16)
    # Bands start on whole strips, and earlier strips are worked until all of a tile is valid.
    # So even the rounding is the same for any number of threads.
    top, bottom = rows.band(ceil_div(height, TILE), part, parts)
    for column in range(columns if bottom > top else 0):
        left, right = rows.band(width, column, columns)
        for strip in range(top - layers, bottom):
            for y in range(TILE):
                at, row = TILE * strip + layers + y, ring[gathered[y // 2] + y % 2 * stride :]
                _gather(sources, block, at, left - layers, TILE * tiles + 2, np.float32(gain), row)
            for layer in range(min(strip - top + layers + 1, layers)):
                # The first input has fewer channels, so an output over it would overtake it.
                new, inputs = (made, channels) if layer else (gathered, len(sources) * block**2)
                given = kept[layer], new[0], new[1], new[2], stride
                # The last pair is kept for the next strip, and the three before it are free.
                new[0], new[1], new[2], kept[layer] = given[:4]
                if strip > top - layers + layer:
                    to, weights = (made[0], made[1], made[2], stride), matrices[layer]
                    convolve_strip(
                        ring,
                        given,
                        inputs,
                        weights,
                        activation_params[layer],
                        ring,
                        to,
                        channels,
                        tiles,
                        work,
                    )
            if strip < top:
                continue
            for y in range(TILE * strip, min(TILE * strip + TILE, height)):
                values = ring[made[y % TILE // 2] + y % 2 * stride :]
                for index in range(len(targets)):
                    if channels == GROUP:
                        _corrections(values, GROUP, heads[index], right - left, line)
                    else:
                        _corrections(values, channels, heads[index], right - left, line)
                    for vertical in range(2):
                        start = _row_at(sources, index, block * y + vertical * (block - 1))
                        base = numba.carray(start, sources[index, WIDTH], np.float32)
                        row = numba.carray(
                            _row_at(targets, index, 2 * y + vertical), 2 * width, np.float32
                        )
                        _correct(base, block, line[2 * vertical :], left, right - left, row)


def _aligned(array: np.ndarray) -> np.ndarray:
    room = rows.scratch(array.size)[: array.size].reshape(array.shape)
    room[:] = array
    return room


def restoring(
    network: Restorer,
    sources: Sequence[np.ndarray],
    block: int,
    targets: Sequence[np.ndarray],
    level: float,
) -> Task:
    """Each `block` by `block` of the sources becomes 2x2 of the targets. The planes are floats,
    and must outlive the task."""
    matrices = [term_matrices(taps) for taps in network.kernels]
    matrices[0] = np.pad(matrices[0], (0, len(matrices[1]) - len(matrices[0])))
    heads = network.head.reshape(-1, len(targets), 4).swapaxes(0, 1) * np.float32(level)
    given, made = (np.array([rows.describe(p) for p in planes]) for planes in (sources, targets))
    weights = map(_aligned, (np.array(matrices), network.activation_params, heads))
    return partial(_restore, given, block, 1 / level, *weights, made)
