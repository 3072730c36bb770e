"""The rounds of constraint-based interpolation. Derivatives are in 8-bit levels."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from upscaler.engines.cpu.resample.separable import separable
from upscaler.kernels import rows
from upscaler.kernels.compiling import kernel, subroutine
from upscaler.kernels.padded import Padded
from upscaler.kernels.rows import Operation, Task
from upscaler.methods.steps import Constraint

TAN_22_5 = 0.41421356
FLAT = 1e-3
Cells = tuple[np.ndarray, np.ndarray]


@subroutine
def _derivatives(u: np.ndarray, y: int, x: int) -> tuple[float, float, float, float]:
    """The gradient, and the second derivatives along and across the contour times its square."""
    dx, dy = (u[y, x + 1] - u[y, x - 1]) / 2, (u[y + 1, x] - u[y - 1, x]) / 2
    xx, yy = u[y, x + 1] + u[y, x - 1] - 2 * u[y, x], u[y + 1, x] + u[y - 1, x] - 2 * u[y, x]
    xy = (u[y + 1, x + 1] + u[y - 1, x - 1] - u[y + 1, x - 1] - u[y - 1, x + 1]) / 4
    mixed = 2 * dx * dy * xy
    return dx, dy, dx * dx * yy - mixed + dy * dy * xx, dx * dx * xx + mixed + dy * dy * yy


@kernel
def _measure_curvatures(
    source: np.ndarray, curvatures: np.ndarray, level: float, part: int, parts: int
) -> None:
    for y in range(*rows.band(len(source) - 2, part, parts)):
        for x in range(source.shape[1] - 2):
            curvatures[y + 1, x + 1] = _derivatives(source, y + 1, x + 1)[3] / level**3


@subroutine
def _upwind(before: float, after: float, curvature: float) -> float:
    """The difference to the neighbour that lies away from the edge."""
    if before * after <= 0:
        return 0.0
    return before if curvature * before > 0 else after


@kernel
def _correct(
    estimate: np.ndarray,
    corrected: np.ndarray,
    pull: np.ndarray,
    source: np.ndarray,
    curvatures: np.ndarray,
    cells: tuple[Cells, Cells],
    weights: tuple[float, float, float, float],
    part: int,
    parts: int,
) -> None:
    sensor, smooth, sharpen, level = weights
    (cell_xs, fxs), (cell_ys, fys) = cells
    for row in range(*rows.band(len(pull), part, parts)):
        for column in range(pull.shape[1]):
            x, y = column + 1, row + 1
            here = estimate[y, x]
            dx, dy, along, across = _derivatives(estimate, y, x)
            change = sensor * pull[row, column] + smooth * along / (
                dx * dx + dy * dy + FLAT * level**2
            )
            # The two corners of the source cell that lie most nearly along the gradient.
            x1, y1, x2, y2 = (0, 0, 1, 1) if dx * dy > 0 else (0, 1, 1, 0)
            if abs(dy) <= TAN_22_5 * abs(dx):
                y1 = y2 = int(fys[row] > 0.5)
            elif abs(dx) <= TAN_22_5 * abs(dy):
                x1 = x2 = int(fxs[column] > 0.5)
            i, j = cell_xs[column] + 1, cell_ys[row] + 1
            first, second = curvatures[j + y1, i + x1], curvatures[j + y2, i + x2]
            rise = source[j + y2, i + x2] - source[j + y1, i + x1]
            if first * second < 0 and (second - first) * rise < 0:
                gate = abs(second - first) / (1 + abs(second - first))
                gx = _upwind(here - estimate[y, x - 1], estimate[y, x + 1] - here, across)
                gy = _upwind(here - estimate[y - 1, x], estimate[y + 1, x] - here, across)
                change -= sharpen * gate * np.sign(across) * np.sqrt(gx * gx + gy * gy)
            corrected[y, x] = here + change


def constraint(step: Constraint, start: Operation, peak: int) -> Operation:
    original, curvatures = Padded(step.grid.source, 1), Padded(step.grid.source, 1)
    estimates = Padded(step.size, 1), Padded(step.size, 1)
    sense, spread = separable(step.sense, 0), separable(step.spread, 0)
    residual, pull = (np.empty(size.shape, np.float32) for size in (step.grid.source, step.size))
    weights = float(step.sensor), float(step.smooth), float(step.sharpen), float(step.level)
    constants = (
        pull,
        original.whole,
        curvatures.whole,
        (step.grid.x.cells(), step.grid.y.cells()),
        weights,
    )

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        yield original.fill(source)
        yield partial(_measure_curvatures, original.whole, curvatures.whole, float(step.level))
        curvatures.replicate_edges()
        estimate, corrected = estimates
        yield from start(source, estimate.inner)
        for _ in range(step.iterations):
            estimate.replicate_edges()
            yield from sense(estimate.inner, residual)
            np.subtract(original.inner, residual, out=residual)
            yield from spread(residual, pull)
            yield partial(_correct, estimate.whole, corrected.whole, *constants)
            estimate, corrected = corrected, estimate
        yield estimate.drain(target, peak)

    return run
