"""Grain. shaders/restore/grain.glsl has the same hash, so both engines add the same."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from upscaler.kernels import rows
from upscaler.kernels.compiling import kernel, subroutine
from upscaler.kernels.rows import HEIGHT, WIDTH, Operation, Plane, Task
from upscaler.kernels.simd_f32 import LANES
from upscaler.methods.steps import Grain

U32: Any = np.uint32
# Of the sum of four random bytes.
MEAN, DEVIATION = 510.0, 147.8


@subroutine
def _mixed(value: int) -> int:
    """Hash 32 bits, with the constants of Chris Wellons's lowbias32."""
    value = U32(U32(value ^ (value >> U32(16))) * U32(0x7FEB352D))
    value = U32(U32(value ^ (value >> U32(15))) * U32(0x846CA68B))
    return U32(value ^ (value >> U32(16)))


@kernel
def _add_grain(
    source: Plane, target: Plane, gain: float, number: int, part: int, parts: int
) -> None:
    line = rows.scratch(source[WIDTH] + LANES)
    for y in range(*rows.band(target[HEIGHT], part, parts)):
        rows.read_row(source, y, line, 0)
        start = _mixed(U32(_mixed(U32(number)) + U32(y)))
        for x in range(source[WIDTH]):
            bits = _mixed(U32(start + U32(x)))
            total = (bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24)
            line[x] += np.float32(gain) * (np.float32(np.int32(total)) - np.float32(MEAN))
        rows.write_row(target, y, line)


def grain(step: Grain, frame_number: Callable[[], int], peak: int) -> Operation:
    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        planes = rows.describe(source), rows.describe(target, peak)
        yield partial(_add_grain, *planes, step.rms / DEVIATION, frame_number())

    return run
