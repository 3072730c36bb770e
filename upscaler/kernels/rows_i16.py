"""Rows of 8-bit planes as words, for the kernels that work in them."""

from typing import Any

import numpy as np

from upscaler.kernels import rows, simd_i16
from upscaler.kernels.arithmetic import align_up
from upscaler.kernels.compiling import inner_kernel, subroutine
from upscaler.kernels.pointers import Pointer, as_float32
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane
from upscaler.kernels.simd_i16 import LANES_I16, WINDOW, load, load_bytes, permute, splat, store

MIDDLE = 128
"""Where a filter overshoots, a word holds a sample's distance from this."""
# Four vectors at once hide the latency of an addition, and share their weights.
STRIP = 4 * LANES_I16
WINDOWS_IN_A_VECTOR = LANES_I16 // WINDOW
Permutation = tuple[Pointer, Pointer]
"""To the two tables of `permutation`."""


def is_supported(source: np.ndarray, target: np.ndarray, floats: bool = False) -> bool:
    """With `floats`, the source may also hold those, in 8-bit levels."""
    types = source.dtype == np.uint8 or (floats and source.dtype == np.float32)
    packed = all(plane.strides[1] == plane.itemsize for plane in (source, target))
    wide = source.shape[1] >= LANES_I16 and target.shape[1] >= STRIP
    return simd_i16.AVAILABLE and types and target.dtype == np.uint8 and packed and wide


def in_strips(values: np.ndarray) -> np.ndarray:
    """One value or row for each output sample, up to a whole strip. The last is repeated."""
    return values[np.minimum(np.arange(align_up(len(values), STRIP)), len(values) - 1)]


def _windows(indices: np.ndarray, per_vector: int) -> np.ndarray:
    return in_strips(indices.astype(np.int32)).reshape(-1, LANES_I16 // per_vector)


def windows_needed(*indices: np.ndarray) -> int | None:
    """From rows of source indices: how many windows a vector of output must read.

    One is quicker, and does for enlarging by 2.2 or more. None if the indices lie too far apart.
    """
    for count in (1, WINDOWS_IN_A_VECTOR):
        windows = np.concatenate([_windows(each, count) for each in indices])
        lanes = windows - windows[:, :1]
        if lanes.min() >= 0 and lanes.max() < WINDOW:
            return count
    return None


def permutation(indices: np.ndarray, per_vector: int) -> tuple[np.ndarray, np.ndarray]:
    """For rising source indices: where each window starts, and each lane's bytes in it."""
    windows = _windows(indices, per_vector)
    lanes = (windows - windows[:, :1]).ravel()
    return windows[:, 0].copy(), (lanes * 0x0202 + 0x0100).astype(np.int16)


def fractions(values: np.ndarray, one: int = 2**15) -> np.ndarray:
    return np.rint(values * one).clip(-(2**15) + 1, 2**15 - 1).astype(np.int16)


@inner_kernel
def permuted(line: Pointer, table: Permutation, windows: int, vector: int) -> Any:
    """The samples for the n-th vector of output. `windows` is best a constant."""
    starts, choices = table
    first, last = starts[windows * vector], starts[windows * vector + windows - 1]
    return permute(line, first, last, load(choices, LANES_I16 * vector))


@subroutine
def scratch(length: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    room = np.zeros(length + 32, np.int16)
    return room[-np.intp(room.ctypes.data) % 64 // 2 :]


@inner_kernel
def row_at(plane: Plane, y: int) -> int:
    """Its address. Rows outside replicate."""
    return plane[0] + min(max(y, 0), plane[HEIGHT] - 1) * plane[1]


@inner_kernel
def read_bytes(plane: Plane, y: int, line: Pointer, bits: int, offset: int) -> None:
    """With so many fractional bits, plus an offset. The last vector overlaps the one before."""
    samples, last = row_at(plane, y), plane[WIDTH] - LANES_I16
    for x in range(0, last, LANES_I16):
        store(line, x, (load_bytes(samples, x) << bits) + splat(offset))
    store(line, last, (load_bytes(samples, last) << bits) + splat(offset))


@inner_kernel
def read_floats(plane: Plane, y: int, line: Pointer, bits: int) -> None:
    """As distances from `MIDDLE`, with so many fractional bits."""
    samples, unit = as_float32(row_at(plane, y)), np.float32(1 << bits)
    offset, peak = np.float32(2**15) - np.float32(MIDDLE) * unit, np.float32(2**16 - 1)
    for x in range(plane[WIDTH]):
        line[x] = rows.rounded(samples[x] * unit + offset, peak) - np.int32(2**15)
