"""Global cubic splines as weight tables."""

import numpy as np

from upscaler.methods import tables
from upscaler.methods.tables import WeightTable
from upscaler.picture.geometry import Axis

# A sample's pull falls to 0.27 with each step, so 14 steps away it is below float32's precision.
WINDOW = 28


def _curvatures(length: int, natural: bool) -> np.ndarray:
    """The matrix from samples to the spline's second derivatives at them."""
    left, right = np.eye(length), np.zeros((length, length))
    for i in range(1, length - 1):
        left[i, i - 1 : i + 2], right[i, i - 1 : i + 2] = (1, 4, 1), (6, -12, 6)
    if not natural and length == 3:
        left[[0, -1], 1] = -1
    elif not natural and length > 3:
        left[0, :3] = left[-1, -3:] = (1, -2, 1)
    return np.linalg.solve(left, right)


def spline_table(axis: Axis, natural: bool) -> WeightTable:
    """An interpolant only: it does not low-pass when shrinking."""
    length = min(WINDOW, axis.source)
    cells, fractions = axis.cells()
    first = (cells - length // 2 + 1).clip(0, axis.source - length)
    before = cells - first
    after = np.minimum(before + 1, length - 1)
    samples, curvatures = np.eye(length), _curvatures(length, natural)
    t = fractions.astype(np.float64)[:, None]
    weights = (1 - t) * samples[before] + t * samples[after]
    weights += (((1 - t) ** 3 - (1 - t)) * curvatures[before] + (t**3 - t) * curvatures[after]) / 6
    return tables.gathered(axis.source, first[:, None] + np.arange(length), weights)
