"""De la Vallée-Poussin and Lagrange interpolation at Chebyshev nodes.

The nodes are evenly spaced in angle, so both are linear filters with mirrored edges. Neither
low-passes: shrinking by an odd factor picks source pixels exactly.

Occorsio, Ramella and Themistoclakis, "Image scaling by de la Vallée-Poussin filtered
interpolation", equations 5 to 7 and 23 to 26.
"""

import math
from functools import partial

import numpy as np

from upscaler.errors import UsageError
from upscaler.methods import tables
from upscaler.methods.classic.linear import separable
from upscaler.methods.method import Method, Parameter, PlaneInfo
from upscaler.methods.steps import Convolve, Separable, Step
from upscaler.methods.tables import WeightTable
from upscaler.picture.geometry import Axis, Grid

# The tail falls as 1 / (theta x^2), and stops alternating as theta nears 1. This radius, over
# theta's distance from 0 or 1, keeps the band within half a level of the whole kernel.
BAND = 14


def _table(axis: Axis, theta: float) -> WeightTable:
    n = axis.source
    # A filter of length 1 changes nothing, which is Lagrange interpolation.
    m = max(math.floor(theta * n + 1e-9), 1)
    radius = math.ceil(BAND * n / max(min(m, n - m), 1))
    indices, distances = tables.neighbours(axis, min(radius, n))
    weights = np.sinc(distances) * np.sinc(distances * m / n) / np.sinc(distances / (2 * n)) ** 2
    indices %= 2 * n
    return tables.gathered(n, np.minimum(indices, 2 * n - 1 - indices), weights)


def _disk(grid: Grid) -> Convolve:
    """A disk as wide as an output pixel; each weight is the share of a pixel that it covers."""
    parts = 16
    squares = []
    for axis in grid:
        radius = max(axis.step, 1) / 2
        taps = 2 * math.ceil(radius - 0.5) + 1
        squares.append((((np.arange(taps * parts) + 0.5) / parts - taps / 2) / radius) ** 2)
    inside = squares[1][:, None] + squares[0] <= 1
    kernel = inside.reshape(len(inside) // parts, parts, -1, parts).sum(axis=(1, 3))
    return Convolve(grid.source, (kernel / kernel.sum()).astype(np.float32))


def _blur(axis: Axis, name: str) -> WeightTable:
    if not axis.shrinks:
        return tables.unchanged(axis.source)
    same, reach = Axis.unchanged(axis.source), (axis.step + 1) / 2
    if name == "gaussian":
        return tables.sampled(same, lambda x: np.exp(-x * x / 2), 4, 0.4 * axis.step)
    return tables.sampled(same, lambda x: np.minimum(reach - x, 1), reach, 1)


def _plan(grid: Grid, _plane: PlaneInfo, prefilter: str, theta: float | str = 0.0) -> list[Step]:
    if isinstance(theta, str):
        raise UsageError(
            "vp:theta=best needs the true picture, so only `upscaler compare` takes it"
        )
    scale = separable(partial(_table, theta=theta), grid)
    if prefilter == "none" or not grid.shrinks:
        return [scale]
    if prefilter != "disk":
        return [Separable(*(_blur(axis, prefilter) for axis in grid)), scale]
    if max(axis.step for axis in grid) > 64:
        raise UsageError("the disk prefilter shrinks by at most 64; use prefilter=gaussian")
    return [_disk(grid), scale]


_PREFILTER = Parameter(
    "prefilter",
    "none",
    "a blur against aliasing when shrinking",
    ("none", "gaussian", "average", "disk"),
)
_THETA = Parameter("theta", 0.5, "lower is sharper and rings more", ("best",), (0, 1))

METHODS = [
    Method(
        "vp",
        "de la Vallée-Poussin: sharpness traded against ringing by theta",
        _plan,
        (_THETA, _PREFILTER),
        featured=True,
    ),
    Method("lci", "vp with theta 0: the sharpest linear method; rings", _plan, (_PREFILTER,)),
]
