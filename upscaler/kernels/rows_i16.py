"""Rows of 8-bit planes as words, for the kernels that work in them."""

from typing import Any

import numba
import numpy as np

from upscaler.kernels import rows, simd_i16
from upscaler.kernels.arithmetic import align_up
from upscaler.kernels.compiling import inner_kernel, subroutine
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane
from upscaler.kernels.simd_f32 import pointer_at
from upscaler.kernels.simd_i16 import LANES_I16, WINDOW, load, load_bytes, permute, splat, store

MIDDLE = 128
"""A word holds a sample's distance from this, in fractions of a level."""
# Four vectors at once hide the latency of an addition, and share their weights.
STRIP = 4 * LANES_I16
Permutation = tuple[np.ndarray, np.ndarray]


def is_supported(source: np.ndarray, target: np.ndarray, floats: bool = False) -> bool:
    """With `floats`, the source may also hold those, in 8-bit levels."""
    types = source.dtype == np.uint8 or (floats and source.dtype == np.float32)
    packed = all(plane.strides[1] == plane.itemsize for plane in (source, target))
    wide = source.shape[1] >= LANES_I16 and target.shape[1] >= STRIP
    return simd_i16.AVAILABLE and types and target.dtype == np.uint8 and packed and wide


def in_strips(values: np.ndarray) -> np.ndarray:
    """One value or row for each output sample, up to a whole strip. The last is repeated."""
    return values[np.minimum(np.arange(align_up(len(values), STRIP)), len(values) - 1)]


def permutation(indices: np.ndarray) -> Permutation | None:
    """For rising source indices: where each window starts, and each lane's bytes in it. None if
    they lie too far apart."""
    windows = in_strips(indices.astype(np.int32)).reshape(-1, WINDOW)
    lanes = (windows - windows[:, :1]).ravel()
    if lanes.min() < 0 or lanes.max() >= WINDOW:
        return None
    return windows[:, 0].copy(), (lanes * 0x0202 + 0x0100).astype(np.int16)


def fractions(values: np.ndarray, one: int = 2**15) -> np.ndarray:
    return np.rint(values * one).clip(-(2**15) + 1, 2**15 - 1).astype(np.int16)


@inner_kernel
def permuted(line: np.ndarray, table: Permutation, x: int) -> Any:
    """The samples for the outputs from `x` on."""
    first, last = np.uint64(x) // np.uint64(WINDOW), np.uint64(LANES_I16 // WINDOW - 1)
    return permute(line, table[0][first], table[0][first + last], load(table[1], x))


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
def read_bytes(plane: Plane, y: int, line: np.ndarray, at: int, bits: int) -> None:
    """With so many fractional bits. The last vector overlaps the one before."""
    samples, width = row_at(plane, y), plane[WIDTH]
    for x in range(0, width, LANES_I16):
        x = min(x, width - LANES_I16)
        store(line, at + x, (load_bytes(samples, x) - splat(MIDDLE)) << bits)


@subroutine
def read_floats(plane: Plane, y: int, line: np.ndarray, bits: int) -> None:
    start = pointer_at(row_at(plane, y))
    samples, unit = numba.carray(start, plane[WIDTH], np.float32), np.float32(1 << bits)
    offset, peak = np.float32(2**15) - np.float32(MIDDLE) * unit, np.float32(2**16 - 1)
    for x in range(len(samples)):
        line[x] = rows.rounded(samples[x] * unit + offset, peak) - np.int32(2**15)


@inner_kernel
def levels(vector: Any, bits: int) -> Any:
    """Rounded, from words with so many fractional bits."""
    return (vector + splat((MIDDLE << bits) + (1 << bits - 1))) >> bits
