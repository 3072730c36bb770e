"""The linear methods. Each is a record that yields a weight table for an axis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from upscaler.methods import tables
from upscaler.methods.classic.splines import spline_table
from upscaler.methods.method import Method, Parameter, PlaneInfo
from upscaler.methods.steps import Bilinear, Separable, Step
from upscaler.methods.tables import Curve, WeightTable
from upscaler.picture.geometry import Axis, Grid


@dataclass(frozen=True)
class Kernel:
    """A curve of the distance in samples, which widens by the factor when shrinking."""

    curve: Curve
    radius: float

    def __call__(self, axis: Axis) -> WeightTable:
        return tables.sampled(axis, self.curve, self.radius, max(axis.step, 1))


def cubic(b: float, c: float) -> Kernel:
    """Mitchell and Netravali's two-parameter family."""
    near = np.array([12 - 9 * b - 6 * c, -18 + 12 * b + 6 * c, 0, 6 - 2 * b]) / 6
    far = np.array([-b - 6 * c, 6 * b + 30 * c, -12 * b - 48 * c, 8 * b + 24 * c]) / 6
    return Kernel(lambda x: np.where(x < 1, np.polyval(near, x), np.polyval(far, x)), 2)


def windowed_sinc(window: Curve, axis: Axis, lobes: int = 3) -> WeightTable:
    return Kernel(lambda x: np.sinc(x) * window(np.minimum(x / lobes, 1)), lobes)(axis)


def nearest(axis: Axis) -> WeightTable:
    indices = np.floor(axis.positions() + 0.5).astype(np.int64).clip(0, axis.source - 1)
    return tables.gathered(axis.source, indices[:, None], np.ones((axis.target, 1)))


def box(axis: Axis) -> WeightTable:
    """The exact area that each source pixel shares with the output pixel."""
    reach = (1 + axis.step) / 2
    return tables.sampled(
        axis, lambda x: np.minimum(reach - x, min(axis.step, 1)) + 1e-12, reach, 1
    )


def _jinc(x: np.ndarray) -> np.ndarray:
    """2 J1(pi x) / (pi x), from Poisson's integral by the midpoint rule."""
    angles = (np.arange(24) + 0.5) * np.pi / 24
    return np.add.reduce([np.cos(np.pi * x * np.cos(t)) * np.sin(t) ** 2 for t in angles]) / 12


def _blackman(x: np.ndarray) -> np.ndarray:
    return 0.42 + 0.5 * np.cos(np.pi * x) + 0.08 * np.cos(2 * np.pi * x)


def _lagrange(x: np.ndarray) -> np.ndarray:
    return (x - 1) * (x - 2) * np.where(x < 1, (x + 1) / 2, (3 - x) / 6)


TRIANGLE = Kernel(lambda x: 1 - x, 1)
CATMULL_ROM = cubic(0, 0.5)
JINC_THIRD_ZERO = 3.2383
lanczos = partial(windowed_sinc, np.sinc)

_LOBES = (Parameter("lobes", 3, "reach of the kernel, in pixels", bounds=(1, 16), whole=True),)
_WINDOWS: dict[str, Curve] = {
    "blackman": _blackman,
    "hamming": lambda x: 0.54 + 0.46 * np.cos(np.pi * x),
    "hann": lambda x: 0.5 + 0.5 * np.cos(np.pi * x),
    "kaiser": lambda x: np.i0(6.5 * np.sqrt(1 - x * x)),
    "parzen": lambda x: cubic(1, 0).curve(2 * x),
    "welch": lambda x: 1 - x * x,
}


def separable(table: Callable[[Axis], WeightTable], grid: Grid) -> Separable:
    return Separable(table(grid.x), table(grid.y))


def _record(name: str, summary: str, table: Callable[..., WeightTable], **details: Any) -> Method:
    def plan(grid: Grid, _plane: PlaneInfo, **parameters: Any) -> list[Step]:
        return [separable(partial(table, **parameters), grid)]

    return Method(name, summary, plan, **details)


def plan_lanczos(grid: Grid, _plane: PlaneInfo, **_parameters: object) -> list[Step]:
    """For methods whose own work is a stage."""
    return [separable(lanczos, grid)]


def _plan_bilinear(grid: Grid, _plane: PlaneInfo) -> list[Step]:
    return [separable(TRIANGLE, grid) if grid.shrinks else Bilinear(grid)]


METHODS = [
    Method("bilinear", "the baseline: what hardware does, and soft", _plan_bilinear, featured=True),
    _record("bicubic", "Catmull-Rom: fairly sharp, slight halos", CATMULL_ROM, featured=True),
    _record(
        "lanczos", "sharp, with halos at hard edges", lanczos, parameters=_LOBES, featured=True
    ),
    _record("mitchell", "between bilinear and bicubic; hides noise", cubic(1 / 3, 1 / 3)),
    _record("nearest", "pixel art at whole factors", nearest),
    _record("box", "exact areas: pixel art at any factor", box),
    _record("hermite", "blocky but without halos", cubic(0, 0)),
    _record("gaussian", "a plain blur", Kernel(lambda x: np.exp(-2 * x * x), 2)),
    _record("lagrange", "Lagrange's cubic: a little softer than bicubic", Kernel(_lagrange, 2)),
    _record(
        "bessel",
        "a windowed jinc: smooth, with few jagged edges",
        Kernel(lambda x: _jinc(x) * _blackman(x / JINC_THIRD_ZERO), JINC_THIRD_ZERO),
    ),
    *(
        _record(
            name,
            f"sinc in {name.title()}'s window: a variant of lanczos",
            partial(windowed_sinc, window),
            parameters=_LOBES,
        )
        for name, window in _WINDOWS.items()
    ),
    _record("spline", "the natural cubic spline: sharp", partial(spline_table, natural=True)),
    _record(
        "notaknot",
        "the cubic spline that is exact on cubics up to the border",
        partial(spline_table, natural=False),
    ),
]
