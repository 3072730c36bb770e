"""Block motion between two 8-bit pictures, by hierarchical search, in whole pixels."""

from functools import cache
from typing import NamedTuple

import numpy as np

from upscaler.kernels.block_difference import BLOCK, copy_row, row_sad, truncated_sad
from upscaler.kernels.compiling import inner_kernel, kernel, lean_kernel
from upscaler.picture.arithmetic import align_up, ceil_div
from upscaler.picture.frame import Frame

LEVELS = 4
COARSEST_RANGE = 5
"""The full search at the smallest level reaches so far: eight times that in the picture."""
MARGIN = 64
"""Each level is padded by so much, which is also the longest vector."""
# What a pixel of distance from the predicted vector costs, so that flat blocks follow the rest.
DEVIATION_COST = 12
MAX_STEPS = 6
# A match that differs by a level a pixel is not refined.
GOOD_ENOUGH = BLOCK * BLOCK


class BlockMotion(NamedTuple):
    """For each block of one picture, where it is in another."""

    vectors: np.ndarray
    """By row and column: x, then y."""
    errors: np.ndarray
    """The mean absolute difference that remains, in levels."""
    median_error: float


def median(values: np.ndarray) -> float:
    """Return the upper middle value. On small arrays, NumPy's own takes five times as long."""
    return float(np.partition(values, values.size // 2, None)[values.size // 2])


def luma_bytes(frame: Frame) -> np.ndarray:
    """Return the plane that motion is measured on, in 8 bits."""
    layout = frame.format.layout
    plane = frame.planes[1 if layout.family == "rgb" else 0]
    return plane if layout.depth == 8 else (plane >> (layout.depth - 8)).astype(np.uint8)


@inner_kernel
def _repeat_edges(level: np.ndarray, height: int, width: int) -> None:
    for y in range(MARGIN, MARGIN + height):
        row, right = level[y], level[y, MARGIN + width :]
        first, last = row[MARGIN], row[MARGIN + width - 1]
        for x in range(MARGIN):
            row[x] = first
        for x in range(len(right)):
            right[x] = last
    for y in range(len(level)):
        nearest = min(max(y, MARGIN), MARGIN + height - 1)
        if nearest != y:
            start = np.intp(level.ctypes.data)
            for x in range(0, level.shape[1], BLOCK):
                copy_row(start + nearest * level.shape[1] + x, start + y * level.shape[1] + x)


@lean_kernel
def _fill_levels(picture: np.ndarray, levels: tuple[np.ndarray, ...]) -> None:
    height, width = picture.shape
    for y in range(height):
        given, row = picture[y], levels[0][MARGIN + y, MARGIN:]
        for x in range(width):
            row[x] = given[x]
    _repeat_edges(levels[0], height, width)
    for index in range(1, len(levels)):
        larger, height, width = levels[index - 1], (height + 1) // 2, (width + 1) // 2
        for y in range(height):
            upper, lower = larger[MARGIN + 2 * y, MARGIN:], larger[MARGIN + 2 * y + 1, MARGIN:]
            row = levels[index][MARGIN + y, MARGIN:]
            for x in range(width):
                row[x] = (
                    upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2
                ) >> 2
        _repeat_edges(levels[index], height, width)


@cache
def _level_shapes(shape: tuple[int, ...]) -> list[list[int]]:
    return [
        [align_up(ceil_div(side, 2**level), BLOCK) + 2 * MARGIN for side in shape]
        for level in range(LEVELS)
    ]


class Pyramid:
    """A picture at full size, and halved again and again.

    Each level is padded to whole blocks and by `MARGIN`, by repeating its edges.
    """

    def __init__(self, picture: np.ndarray) -> None:
        self.shape = picture.shape
        self.levels = tuple(np.empty(shape, np.uint8) for shape in _level_shapes(self.shape))
        _fill_levels(picture, self.levels)


@inner_kernel
def _better(
    best: tuple[int, int, int], x: int, y: int, block: tuple[int, int, int, int, int]
) -> tuple[int, int, int]:
    """Try a vector. `best` is a cost with its vector."""
    here, there, stride, predicted_x, predicted_y = block
    if max(abs(x), abs(y)) > MARGIN or (x == best[1] and y == best[2]):
        return best
    cost = truncated_sad(here, there + y * stride + x, stride)
    cost += DEVIATION_COST * (abs(x - predicted_x) + abs(y - predicted_y))
    return (cost, x, y) if cost < best[0] else best


@inner_kernel
def _search(
    picture: np.ndarray, other: np.ndarray, coarse: np.ndarray, reach: int, found: np.ndarray
) -> None:
    """Fill `found` with each block's x, y and SAD, from the `coarse` level's and a full search."""
    stride = picture.shape[1]
    rows, columns, _ = found.shape
    for row in range(rows):
        for column in range(columns):
            offset = (MARGIN + BLOCK * row) * stride + MARGIN + BLOCK * column
            here, there = np.intp(picture.ctypes.data) + offset, np.intp(other.ctypes.data) + offset
            parent = coarse[min(row // 2, len(coarse) - 1), min(column // 2, coarse.shape[1] - 1)]
            block = here, there, stride, 2 * parent[0], 2 * parent[1]
            best = 1 << 30, MARGIN + 1, 0
            for y in range(block[4] - reach, block[4] + reach + 1):
                for x in range(block[3] - reach, block[3] + reach + 1):
                    best = _better(
                        best, min(max(x, -MARGIN), MARGIN), min(max(y, -MARGIN), MARGIN), block
                    )
            # The four coarse blocks nearest to this one, and its two neighbours that are done.
            last_x, last_y = block[3], block[4]
            for index in range(6):
                if index < 4:
                    y = min(max((row - 1) // 2 + index // 2, 0), len(coarse) - 1)
                    x = min(max((column - 1) // 2 + index % 2, 0), coarse.shape[1] - 1)
                    x, y = 2 * coarse[y, x, 0], 2 * coarse[y, x, 1]
                elif index == 4 and row:
                    x, y = found[row - 1, column, 0], found[row - 1, column, 1]
                elif column:
                    x, y = found[row, column - 1, 0], found[row, column - 1, 1]
                else:
                    continue
                if x != last_x or y != last_y:
                    best = _better(best, x, y, block)
                last_x, last_y = x, y
            for _ in range(MAX_STEPS if best[0] > GOOD_ENOUGH else 0):
                before, centre_x, centre_y = best
                for x, y in ((-1, 0), (1, 0), (0, -1), (0, 1)):
                    best = _better(best, centre_x + x, centre_y + y, block)
                if best[0] == before:
                    break
            cost, x, y = best
            cost -= DEVIATION_COST * (abs(x - block[3]) + abs(y - block[4]))
            found[row, column, 0], found[row, column, 1], found[row, column, 2] = x, y, cost


@kernel
def _search_levels(pictures: tuple[np.ndarray, ...], others: tuple[np.ndarray, ...]) -> np.ndarray:
    found = np.zeros((1, 1, 3), np.intp)
    for level in range(LEVELS - 1, -1, -1):
        height, width = pictures[level].shape
        coarse = found
        found = np.empty(
            ((height - 2 * MARGIN) // BLOCK, (width - 2 * MARGIN) // BLOCK, 3), np.intp
        )
        reach = COARSEST_RANGE if level == LEVELS - 1 else 0
        _search(pictures[level], others[level], coarse, reach, found)
    return found


def estimate_motion(picture: Pyramid, other: Pyramid) -> BlockMotion:
    found = _search_levels(picture.levels, other.levels)
    errors = found[..., 2] / BLOCK**2
    return BlockMotion(found[..., :2].copy(), errors, median(errors))


@lean_kernel
def compensate(other: np.ndarray, vectors: np.ndarray, result: np.ndarray) -> None:
    """Move a padded picture's blocks to their places in the first. `result` has whole blocks."""
    for y in range(len(result)):
        for column in range(vectors.shape[1]):
            there_x = MARGIN + BLOCK * column + vectors[y // BLOCK, column, 0]
            there_y = MARGIN + y + vectors[y // BLOCK, column, 1]
            copy_row(
                np.intp(other.ctypes.data) + there_y * other.shape[1] + there_x,
                np.intp(result.ctypes.data) + y * result.shape[1] + BLOCK * column,
            )


@lean_kernel
def _block_differences(first: np.ndarray, second: np.ndarray, sums: np.ndarray) -> None:
    for y in range(len(first)):
        for column in range(sums.shape[1]):
            a = np.intp(first.ctypes.data) + y * first.strides[0] + BLOCK * column
            b = np.intp(second.ctypes.data) + y * second.strides[0] + BLOCK * column
            sums[y // BLOCK, column] += row_sad(a, b)


def block_differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return each block's mean absolute difference, for contiguous pictures of whole blocks."""
    sums = np.zeros([side // BLOCK for side in first.shape], np.intp)
    _block_differences(first, second, sums)
    return sums / BLOCK**2


def block_means(picture: np.ndarray) -> np.ndarray:
    return block_differences(np.ascontiguousarray(picture), np.zeros(picture.shape, np.uint8))
