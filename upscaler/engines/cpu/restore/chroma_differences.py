"""Chroma's differences from the frames before and after, along the motion of luma."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from upscaler.engines.cpu.restore.motion import inherited_cell
from upscaler.kernels import rows
from upscaler.kernels.compiling import inner_kernel, kernel
from upscaler.kernels.padded import Padded
from upscaler.kernels.rows import Task, together
from upscaler.kernels.simd_f32 import store
from upscaler.picture.frame import Planes
from upscaler.picture.geometry import Grid

F = np.float32


@inner_kernel
def _bilinear(blue: np.ndarray, red: np.ndarray, x: Any, y: Any) -> tuple[Any, Any]:
    """Sample two planes that have a margin of one."""
    height, width = blue.shape
    x, y = min(max(x, F(0)), F(width - 3)), min(max(y, F(0)), F(height - 3))
    column, row = np.int32(x), np.int32(y)
    right, down = x - F(column), y - F(row)
    a, b, c, d = (
        np.uint64(row + 1),
        np.uint64(column + 1),
        np.uint64(row + 2),
        np.uint64(column + 2),
    )
    upper = blue[a, b] + (blue[a, d] - blue[a, b]) * right
    lower = blue[c, b] + (blue[c, d] - blue[c, b]) * right
    cb = upper + (lower - upper) * down
    upper = red[a, b] + (red[a, d] - red[a, b]) * right
    lower = red[c, b] + (red[c, d] - red[c, b]) * right
    return cb, upper + (lower - upper) * down


@kernel
def _differ(
    planes: tuple[np.ndarray, ...],
    flows: tuple[np.ndarray, np.ndarray],
    mapping: np.ndarray,
    blocks: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """`planes` are Cb and Cr of the frame, of the one before and of the one after."""
    start_x, step_x, start_y, step_y = mapping[0], mapping[1], mapping[2], mapping[3]
    height, width = blocks.shape[0] // 2, blocks.shape[1] // 2
    blue, red, blue_before, red_before, blue_after, red_after = planes
    cells = np.empty((width // 2 + 1, 8), F)
    top, bottom = rows.band(height, part, parts)
    top, bottom = max(top, 1), min(bottom, height - 1)
    for y in range(top, bottom):
        if y == top or y % 2 == 0:
            for x in range((width + 1) // 2):
                store(cells, 8 * x, inherited_cell(flows[0], x, y >> 1))
                store(cells, 8 * x + 4, inherited_cell(flows[1], x, y >> 1))
        at_y, upper, lower = start_y + step_y * F(y), blocks[2 * y], blocks[2 * y + 1]
        for x in range(1, width - 1):
            cell, to, at_x = np.uint64(x >> 1), np.uint64(2 * x), start_x + step_x * F(x)
            cb, cr = _bilinear(blue, red, at_x, at_y)
            there_x, there_y = at_x + step_x * cells[cell, 0], at_y + step_y * cells[cell, 1]
            other_cb, other_cr = _bilinear(blue_before, red_before, there_x, there_y)
            upper[to] = (other_cb - cb) * cells[cell, 2]
            upper[to + np.uint64(1)] = (other_cr - cr) * cells[cell, 2]
            there_x, there_y = at_x + step_x * cells[cell, 4], at_y + step_y * cells[cell, 5]
            other_cb, other_cr = _bilinear(blue_after, red_after, there_x, there_y)
            lower[to] = (other_cb - cb) * cells[cell, 6]
            lower[to + np.uint64(1)] = (other_cr - cr) * cells[cell, 6]


class ChromaDifferences:
    """Each 2x2 block of `plane` holds the differences of Cb and Cr from the frame before, and
    below them from the frame after. The outermost blocks stay zero, as the network repeats them."""

    def __init__(self, blocks: Grid) -> None:
        """`blocks` says where each block lies in the chroma planes."""
        self._planes = [Padded(blocks.source, 1) for _ in range(6)]
        self._mapping = np.array([(axis.start, axis.step) for axis in blocks], F).ravel()
        self.plane = np.zeros([2 * side for side in blocks.target.shape], F)

    def __call__(self, frames: Sequence[Planes], flows: Sequence[np.ndarray]) -> Iterator[Task]:
        """From the frame and those before and after, and the flows to them."""
        chromas = (plane for planes in frames for plane in planes[1:3])
        yield together([own.fill(plane) for own, plane in zip(self._planes, chromas, strict=True)])
        planes = tuple(padded.whole for padded in self._planes)
        yield partial(_differ, planes, tuple(flows), self._mapping, self.plane)
