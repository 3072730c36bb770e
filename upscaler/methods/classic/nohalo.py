"""Nohalo: a nonlinear subdivision, finished by bilinear interpolation.

It passes through the source pixels, stays within the range of the four around each output
pixel, and is exact on ramps. It is softer than Lanczos, and on a two-colour picture it is
bilinear. Stencil: a 4x4 block without its corners.

Robidoux, Gong, Cupitt, Turcotte and Martinez, "Benchmarked CPU, SMP and GPU Implementations of
Nohalo, a Co-Convex Antialiasing Image Resampler", section 2.
"""

from dataclasses import replace

from upscaler.methods import tables
from upscaler.methods.classic.linear import TRIANGLE
from upscaler.methods.method import Method, Parameter, PlaneInfo
from upscaler.methods.steps import Nohalo, Separable, Step
from upscaler.picture.geometry import Axis, Grid

EXTRAPOLATED = 2


def _plan(grid: Grid, _plane: PlaneInfo, edge: str) -> list[Step]:
    steps: list[Step] = []
    if grid.shrinks:
        # Nohalo does not low-pass. The triangle does, and has no halos either.
        steps.append(
            Separable(*(TRIANGLE(a) if a.shrinks else tables.unchanged(a.source) for a in grid))
        )
        if grid.x.shrinks and grid.y.shrinks:
            return steps
        grid = Grid(*(Axis.unchanged(axis.target) if axis.shrinks else axis for axis in grid))
    if edge == "linear":
        steps.append(Separable(*(tables.extrapolated(n, EXTRAPOLATED) for n in grid.source)))
        grid = Grid(
            *(
                replace(a, source=a.source + 2 * EXTRAPOLATED, start=a.start + EXTRAPOLATED)
                for a in grid
            )
        )
    return [*steps, Nohalo(grid)]


METHOD = Method(
    "nohalo",
    "the default: fast, crisper than bilinear, and never a halo",
    _plan,
    (Parameter("edge", "replicate", "what lies past the border", ("replicate", "linear")),),
    featured=True,
)
