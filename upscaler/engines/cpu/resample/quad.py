"""Quad-based interpolation. shaders/resample/quad_choose.glsl explains the cost."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from upscaler.kernels import rows
from upscaler.kernels.compiling import kernel, subroutine
from upscaler.kernels.padded import Padded
from upscaler.kernels.rows import HEIGHT, WIDTH, Operation, Plane, Task
from upscaler.methods.steps import Quad

MARGIN = 3
UNFIT = 100_000
# A corner, the side along the edge and the side across it, each as x, y. The square stands
# twice, once for each direction of edge.
CANDIDATES = np.array(
    [
        (0, 0, 1, 0, 0, 1),
        (0, 0, 0, 1, 1, 0),
        (0, -1, 1, 1, 0, 1),
        (0, 0, 1, -1, 0, 1),
        (1, 0, -1, 1, 1, 0),
        (0, 0, 1, 1, 1, 0),
        (0, 0, 1, 1, 0, 1),
        (0, 1, 1, -1, 0, 1),
        (0, 0, -1, 1, 1, 0),
        (-1, 0, 1, 1, 1, 0),
    ],
    np.int64,
)


@subroutine
def _misalignment(levels: np.ndarray, x: int, y: int, along_x: int, along_y: int) -> int:
    dx, dy = levels[y, x + 1] - levels[y, x - 1], levels[y + 1, x] - levels[y - 1, x]
    along, across = abs(dx * along_x + dy * along_y), abs(dx * along_y - dy * along_x)
    return 90 * along // (along + across) if along + across else 0


@kernel
def _choose(levels: np.ndarray, chosen: np.ndarray, part: int, parts: int) -> None:
    for row in range(*rows.band(len(chosen), part, parts)):
        for column in range(chosen.shape[1]):
            lowest = 2 * UNFIT
            for index in range(len(CANDIDATES)):
                x, y = column + MARGIN + CANDIDATES[index, 0], row + MARGIN + CANDIDATES[index, 1]
                ax, ay = CANDIDATES[index, 2], CANDIDATES[index, 3]
                cx, cy = CANDIDATES[index, 4], CANDIDATES[index, 5]
                a, b = levels[y, x], levels[y + ay, x + ax]
                d, c = levels[y + cy, x + cx], levels[y + ay + cy, x + ax + cx]
                across = abs(a - d) + abs(b - c)
                cost = 100 * (abs(a - b) + abs(c - d)) // across if across else UNFIT
                if cost >= lowest or (cost == UNFIT and index > 0):
                    continue
                for dx, dy in ((0, 0), (ax, ay), (cx, cy), (ax + cx, ay + cy)):
                    cost += _misalignment(levels, x + dx, y + dy, ax, ay)
                if cost < lowest:
                    lowest, chosen[row, column] = cost, index


@kernel
def _interpolate(
    padded: np.ndarray,
    chosen: np.ndarray,
    target: Plane,
    columns: tuple[np.ndarray, np.ndarray],
    lines: tuple[np.ndarray, np.ndarray],
    part: int,
    parts: int,
) -> None:
    line = rows.scratch(target[WIDTH])
    for row in range(*rows.band(target[HEIGHT], part, parts)):
        for column in range(target[WIDTH]):
            index = chosen[lines[0][row], columns[0][column]]
            ax, ay = CANDIDATES[index, 2], CANDIDATES[index, 3]
            cx, cy = CANDIDATES[index, 4], CANDIDATES[index, 5]
            fx, fy = columns[1][column], lines[1][row]
            u = fx * cy + fy * cx
            v = fx * cx + fy * cy - u * (ax * cx + ay * cy)
            shift = int(np.floor(v))
            v -= shift
            x, y = columns[0][column] + MARGIN + shift * cx, lines[0][row] + MARGIN + shift * cy
            near = padded[y, x] * (1 - u) + padded[y + ay, x + ax] * u
            far = padded[y + cy, x + cx] * (1 - u) + padded[y + ay + cy, x + ax + cx] * u
            line[column] = near * (1 - v) + far * v
        rows.write_row(target, row, line)


def quad(step: Quad, peak: int) -> Operation:
    padded = Padded(step.grid.source, MARGIN)
    chosen = np.zeros(step.grid.source.shape, np.uint8)
    cells = step.grid.x.cells(), step.grid.y.cells()

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        yield padded.fill(source)
        levels = np.nan_to_num(padded.whole / np.float32(step.level) + np.float32(0.5))
        yield partial(_choose, np.floor(levels.clip(-1e6, 1e6)).astype(np.int64), chosen)
        yield partial(_interpolate, padded.whole, chosen, rows.describe(target, peak), *cells)

    return run
