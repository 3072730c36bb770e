"""Quad-based and constraint-based interpolation.

`quad` is bilinear inside the square or the slanted parallelogram that best follows a cell's
edge. It passes through the source pixels and can leave seams between cells. Stencil: 6x6.

`constraint` repeatedly smooths an enlargement's contours and sharpens its edges, while a model
of the sensor pulls it back to the source. It removes jagged edges and flattens fine texture.

Goggins, "Constraint-Based Interpolation", thesis, chapter 3 and appendix B.
"""

from collections.abc import Mapping

import numpy as np

from upscaler.methods import tables
from upscaler.methods.classic.linear import TRIANGLE, separable
from upscaler.methods.method import Method, MethodSpec, Parameter, PlaneInfo
from upscaler.methods.steps import Constraint, Quad, Step
from upscaler.methods.tables import Curve, WeightTable
from upscaler.picture.geometry import Axis, Grid

PILLBOX_RADIUS = 0.35


def _pillbox(x: np.ndarray) -> np.ndarray:
    """A disk's profile along one axis, convolved with the pixel's box."""
    ends = ((x + np.array([-0.5, 0.5])[:, None, None]) / PILLBOX_RADIUS).clip(-1, 1)
    low, high = ends * np.sqrt(1 - ends**2) + np.arcsin(ends)
    return high - low


# Each has its distances in source pixels, and a radius.
_SENSORS: dict[str, tuple[Curve, float]] = {
    "pillbox": (_pillbox, 0.5 + PILLBOX_RADIUS),
    "gaussian": (lambda x: np.exp(-x * x / (2 * 0.4**2)), 1.5),
}


def _plan_quad(grid: Grid, plane: PlaneInfo) -> list[Step]:
    if grid.x.shrinks and grid.y.shrinks:
        return [separable(TRIANGLE, grid)]
    return [Quad(grid, plane.level)]


def _sense(axis: Axis, curve: Curve, radius: float) -> WeightTable:
    step = max(axis.step, 1e-3)
    # A source pixel outside a cropped view is compared with the view's nearest pixels.
    back = Axis(axis.target, axis.source, -axis.start / step, 1 / step)
    return tables.sampled(back, curve, radius, max(back.step, 1))


def methods(others: Mapping[str, Method]) -> list[Method]:
    """`constraint` can start from `quad` or from any of the `others`."""
    quad = Method("quad", "bilinear that follows diagonal edges", _plan_quad, adaptive=True)
    starts = {"quad": quad, **others}

    def plan(
        grid: Grid,
        plane: PlaneInfo,
        start: str,
        kernel: str,
        iterations: int,
        sensor: float,
        smooth: float,
        sharpen: float,
    ) -> list[Step]:
        first = MethodSpec(starts[start], {}).steps(grid, plane)
        if not iterations or min(axis.step for axis in grid) >= 1:
            return first
        curve, radius = _SENSORS[kernel]
        sense = separable(lambda axis: _sense(axis, curve, radius), grid)
        spread = separable(
            lambda axis: tables.sampled(axis, curve, radius, max(axis.step, 1)), grid
        )
        weights = sensor, smooth, sharpen
        return [Constraint(grid, tuple(first), sense, spread, iterations, *weights, plane.level)]

    parameters = (
        Parameter("iterations", 30, "rounds of correction", bounds=(0, 1000), whole=True),
        Parameter(
            "sensor", 0.15, "pull to the source; the thesis has 0.6/scale^2", bounds=(0, 1.5)
        ),
        Parameter("smooth", 0.2, "weight of contour smoothing", bounds=(0, 0.5)),
        Parameter("sharpen", 0.01, "weight of gated sharpening", bounds=(0, 0.5)),
        Parameter("kernel", "pillbox", "the sensor's blur", tuple(_SENSORS)),
        Parameter("start", "quad", "the first estimate", tuple(starts)),
    )
    summary = "stills at large factors: smooth contours; slow"
    return [quad, Method("constraint", summary, plan, parameters, adaptive=True)]
