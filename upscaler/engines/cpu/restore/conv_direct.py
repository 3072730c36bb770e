"""The single-frame network. Each layer keeps only its last three rows, so it stays in cache."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from upscaler.kernels import rows
from upscaler.kernels.compiling import kernel
from upscaler.kernels.rows import HEIGHT, WIDTH, Operation, Plane, Task
from upscaler.kernels.simd_f32 import LANES, load, splat, store, vmax
from upscaler.methods.steps import Network

# Four channels by three vectors of sums, with their inputs, fill AVX2's sixteen registers.
GROUP = 4
STRIP = 3 * LANES


@kernel
def _add(sums, inputs, weight):  # type: ignore[no-untyped-def]
    w = splat(weight)
    return sums[0] + inputs[0] * w, sums[1] + inputs[1] * w, sums[2] + inputs[2] * w


@kernel
def _leaky(sums, leak):  # type: ignore[no-untyped-def]
    a, b, c = sums
    return vmax(a, a * leak), vmax(b, b * leak), vmax(c, c * leak)


@kernel
def _layer_row(
    ring: np.ndarray,
    input_rows: tuple[int, int, int],
    output_row: int,
    stride: int,
    width: int,
    shape: tuple[int, int],
    weights: np.ndarray,
    leak: float,
) -> None:
    """`weights` holds, for each group of outputs, its biases and then its taps in loop order."""
    outputs, inputs = shape
    zeros = splat(0), splat(0), splat(0)
    ones = splat(1), splat(1), splat(1)
    for x in range(0, width, STRIP):
        for group in range(outputs // GROUP):
            w = np.uint64(group * GROUP * (1 + 9 * inputs))
            one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
            a, b = _add(zeros, ones, weights[w]), _add(zeros, ones, weights[w + one])
            c, d = _add(zeros, ones, weights[w + two]), _add(zeros, ones, weights[w + three])
            for row in input_rows:
                for channel in range(inputs):
                    for tap in range(3):
                        at = row + channel * stride + x + tap
                        v = load(ring, at), load(ring, at + LANES), load(ring, at + 2 * LANES)
                        w += four
                        a, b = _add(a, v, weights[w]), _add(b, v, weights[w + one])
                        c, d = _add(c, v, weights[w + two]), _add(d, v, weights[w + three])
            at = output_row + group * GROUP * stride + x
            for sums in (a, b, c, d):
                first, second, third = _leaky(sums, splat(leak))
                store(ring, at, first)
                store(ring, at + LANES, second)
                store(ring, at + 2 * LANES, third)
                at += stride


@kernel
def _double(
    source: Plane,
    target: Plane,
    channels: np.ndarray,
    weights: np.ndarray,
    leak: float,
    part: int,
    parts: int,
) -> None:
    layers, width = len(weights), source[WIDTH]
    # An odd number of cache lines a row spreads the channels over the cache's sets.
    stride = ((width + 2 * layers + STRIP) // 16 + 1 | 1) * 16
    slab = channels.max() * stride
    ring = rows.scratch((layers + 1) * 3 * slab)
    centre, line = rows.scratch(width), rows.scratch(2 * width)
    top, bottom = rows.band(source[HEIGHT], part, parts)
    for fed in range(bottom - top + 2 * layers if bottom > top else 0):
        rows.read_row(source, top - layers + fed, ring[fed % 3 * slab :], layers)
        for layer in range(min(layers, fed // 2)):
            row, base = fed - 2 * (layer + 1), layer * 3 * slab
            inputs = base + row % 3 * slab, base + (row + 1) % 3 * slab, base + (row + 2) % 3 * slab
            _layer_row(
                ring,
                inputs,
                inputs[0] + 3 * slab,
                stride,
                width + 2 * (layers - 1 - layer),
                (channels[layer + 1], channels[layer]),
                weights[layer],
                leak if layer < layers - 1 else 1.0,
            )
        row = fed - 2 * layers
        if row >= 0:
            rows.read_row(source, top + row, centre, 0)
            for half in range(2):
                left = ring[(layers * 3 + row % 3) * slab + 2 * half * stride :]
                right = left[stride:]
                for x in range(width):
                    line[2 * x] = centre[x] + left[x]
                    line[2 * x + 1] = centre[x] + right[x]
                rows.write_row(target, 2 * (top + row) + half, line)


def network(step: Network, peak: int) -> Operation:
    kernels, biases = step.scaled(1)
    channels = np.array([1, *map(len, kernels)], np.int64)
    packed = []
    for taps, bias in zip(kernels, biases, strict=True):
        groups = len(bias) // GROUP
        in_loop_order = taps.reshape(groups, GROUP, -1, 3, 3).transpose(0, 3, 2, 4, 1)
        packed.append(np.c_[bias.reshape(groups, GROUP), in_loop_order.reshape(groups, -1)].ravel())
    longest = max(map(len, packed))
    weights = np.array([np.pad(layer, (0, longest - len(layer))) for layer in packed], np.float32)

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        planes = rows.describe(source), rows.describe(target, peak)
        yield partial(_double, *planes, channels, weights, step.leak)

    return run
