"""Rows in and out of planes of any type and stride, so that each kernel is compiled only once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from upscaler.kernels.arithmetic import align_up
from upscaler.kernels.compiling import inner_kernel, kernel, subroutine
from upscaler.kernels.pointers import Pointer, as_float32, as_uint8, as_uint16, pointer_to
from upscaler.kernels.simd_f32 import LANES

Plane = tuple[int, int, int, int, int, int, int]
"""Address, bytes a row, samples a pixel, bytes a sample, width, height, and the highest code."""
SAMPLE_BYTES, WIDTH, HEIGHT = 3, 4, 5

Task = Callable[[int, int], None]
"""Does part i of n of some work. The parts run side by side."""
Operation = Callable[[np.ndarray, np.ndarray], Iterator[Task]]
"""Fills the second plane from the first, by tasks that each wait for the one before."""


@dataclass(slots=True)
class PlaneTask:
    """A task that depends on nothing but its planes' descriptions. A pipeline whose tasks are all
    such remembers them.

    Its kernel does several planes in one call. Each return to Python may have to wait for the GIL,
    which costs a quick kernel as much as its work.
    """

    kernel: Callable[[np.ndarray, int, int], None]
    planes: np.ndarray
    """For each plane, the descriptions of its arguments. See `pointers.arguments_of`."""

    def __call__(self, part: int, parts: int) -> None:
        self.kernel(self.planes, part, parts)


class TabledKernel:
    """Makes the `PlaneTask`s of a kernel that reads tables. It must outlive them."""

    def __init__(
        self, kernel: Callable[..., None], tables: Sequence[np.ndarray], types: Sequence[type]
    ) -> None:
        """`types` are those of the pointers through which the kernel reads the tables."""
        for table, wanted in zip(tables, types, strict=True):
            assert table.dtype == wanted and table.flags.c_contiguous
        self._kernel, self._tables = kernel, tables
        self._described = [describe(np.atleast_2d(table)) for table in tables]

    def __call__(self, *planes: Plane) -> PlaneTask:
        return PlaneTask(self._kernel, np.array([[*planes, *self._described]], np.int64))


def together(tasks: Sequence[Task]) -> Task:
    """Tasks that do not wait for one another, for one waking of the threads."""
    alike = [task for task in tasks if isinstance(task, PlaneTask)]
    if len(tasks) == len(alike) and len({task.kernel for task in alike}) == 1:
        return PlaneTask(alike[0].kernel, np.concatenate([task.planes for task in alike]))

    def run(part: int, parts: int) -> None:
        for task in tasks:
            task(part, parts)

    return run


def describe(array: np.ndarray, peak: int = 0) -> Plane:
    """The array must outlive the description, and its pixels must run forwards."""
    pitch = max(array.strides[1] // array.itemsize, 1)
    height, width = array.shape
    return array.ctypes.data, array.strides[0], pitch, array.itemsize, width, height, peak


@subroutine
def band(rows: int, part: int, parts: int) -> tuple[int, int]:
    return rows * part // parts, rows * (part + 1) // parts


@subroutine
def whole_vectors(length: int) -> int:
    """Round a length up to whole vectors."""
    return align_up(length, LANES)


@subroutine
def scratch(length: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    room = np.zeros(length + 16, np.float32)
    return room[-np.intp(room.ctypes.data) % 64 // 4 :]


@inner_kernel
def _widen(samples: Pointer, pitch: int, line: Pointer, width: int) -> None:
    if pitch == 1:
        for x in range(width):
            line[x] = samples[x]
    else:
        for x in range(width):
            line[x] = samples[x * pitch]


@subroutine
def read_row(plane: Plane, y: int, line: np.ndarray, margin: int) -> None:
    """Row `y` into `line`, between margins of its edge samples. Rows outside replicate too."""
    address, stride, pitch, sample_bytes, width, height, _ = plane
    start, inner = address + min(max(y, 0), height - 1) * stride, pointer_to(line, margin)
    if sample_bytes == 1:
        _widen(as_uint8(start), pitch, inner, width)
    elif sample_bytes == 2:
        _widen(as_uint16(start), pitch, inner, width)
    else:
        _widen(as_float32(start), pitch, inner, width)
    for x in range(margin):
        line[x] = inner[0]
        inner[width + x] = inner[width - 1]


@subroutine
def rounded(value: Any, peak: Any) -> Any:
    value += np.float32(0.5)
    value = value if value > np.float32(0) else np.float32(0)
    return np.int32(value if value < peak else peak)


@inner_kernel
def _narrow(line: Pointer, samples: Pointer, pitch: int, width: int, peak: Any) -> None:
    if pitch == 1:
        for x in range(width):
            samples[x] = rounded(line[x], peak)
    else:
        for x in range(width):
            samples[x * pitch] = rounded(line[x], peak)


@subroutine
def write_row(plane: Plane, y: int, line: np.ndarray) -> None:
    """Whole-number planes are rounded and clipped; float planes take the values as they are."""
    address, stride, pitch, sample_bytes, width, _, peak = plane
    start, values = address + y * stride, pointer_to(line, 0)
    if sample_bytes == 1:
        _narrow(values, as_uint8(start), pitch, width, np.float32(peak))
    elif sample_bytes == 2:
        _narrow(values, as_uint16(start), pitch, width, np.float32(peak))
    elif pitch == 1:
        _widen(values, 1, as_float32(start), width)
    else:
        for x in range(width):
            as_float32(start)[x * pitch] = values[x]


@kernel
def copy_rows(source: Plane, target: Plane, margin: int, part: int, parts: int) -> None:
    """Convert a plane. The target is larger by a replicated margin."""
    line = scratch(source[WIDTH] + 2 * margin)
    for y in range(*band(target[HEIGHT], part, parts)):
        read_row(source, y - margin, line, margin)
        write_row(target, y, line)


def in_blocks(values: np.ndarray) -> np.ndarray:
    """One value or row for each output sample, regrouped by vector. The last is repeated."""
    padded = values[np.minimum(np.arange(whole_vectors(len(values))), len(values) - 1)]
    return padded.reshape(-1, LANES, *values.shape[1:])


def windows(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rising source indices: where each vector's window starts, and each lane's place in it."""
    blocks = in_blocks(indices.astype(np.int32))
    return blocks[:, 0].copy(), (blocks - blocks[:, :1]).ravel()
