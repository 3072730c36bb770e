"""The operations an engine implements. A method is a list of them for each plane.

Samples between steps are floats in the plane's own units. `level` is one 8-bit level in those
units, for the steps whose constants were published for 8-bit pictures.
"""

from dataclasses import dataclass

import numpy as np

from upscaler.methods.convnet import ConvNet
from upscaler.methods.tables import WeightTable
from upscaler.picture.frame import Role, Size
from upscaler.picture.geometry import Grid, Lattice


@dataclass(frozen=True, eq=False)
class Separable:
    """Resamples along x and then along y, by tables of weights."""

    x: WeightTable
    y: WeightTable

    @property
    def size(self) -> Size:
        return Size(self.x.target, self.y.target)


@dataclass(frozen=True, eq=False)
class OnGrid:
    """A step that needs only to know where each output sample reads its source."""

    grid: Grid

    @property
    def size(self) -> Size:
        return self.grid.target


class Bilinear(OnGrid):
    """Two taps an axis at any ratio: on a GPU, the hardware sampler."""


class Nohalo(OnGrid):
    """Gradients, the double-density image, then bilinear. The grid must not shrink."""


@dataclass(frozen=True, eq=False)
class Quad(OnGrid):
    """Interpolates over the quadrilateral that best follows each cell's edge."""

    level: float


@dataclass(frozen=True, eq=False)
class Constraint(OnGrid):
    """Corrects the result of `start` until `sense` takes it back to the source."""

    start: tuple["Step", ...]
    sense: Separable
    spread: Separable
    iterations: int
    sensor: float
    smooth: float
    sharpen: float
    level: float


@dataclass(frozen=True, eq=False)
class Convolve:
    """Filters with a two-dimensional kernel."""

    size: Size
    kernel: np.ndarray


@dataclass(frozen=True, eq=False)
class Warp:
    """Output (x, y) reads `matrix @ (x, y, 1)`; further than `margin` outside it is zero."""

    size: Size
    matrix: np.ndarray
    cubic: bool
    margin: float


@dataclass(frozen=True, eq=False)
class Diffuse:
    """Denoises by Perona and Malik's diffusion."""

    size: Size
    iterations: int
    contrast: float
    exponential: bool


@dataclass(frozen=True, eq=False)
class WaveletThreshold:
    """Haar shrinkage. `sigma` of None means the noise is measured in the plane's source."""

    size: Size
    sigma: float | None
    universal: bool
    soft: bool


@dataclass(frozen=True, eq=False)
class Grain:
    """Adds white noise of this RMS, from a hash of the pixel and the frame's number."""

    size: Size
    rms: float


@dataclass(frozen=True, eq=False)
class NetworkDoubling:
    """Doubles a plane with a network that sees that plane alone."""

    size: Size
    network: ConvNet
    level: float


@dataclass(frozen=True, eq=False, kw_only=True)
class StageBase:
    """Work on all of a frame's colour planes together, before each plane's own steps. It gives
    floats in the source's units and colours. Alpha passes it by."""

    luma: Lattice
    chroma: Lattice
    warnings: tuple[str, ...] = ()

    def lattice(self, role: Role) -> Lattice:
        return self.chroma if role == "chroma" else self.luma


PlaneToPlaneStep = (
    Separable
    | Bilinear
    | Nohalo
    | Quad
    | Constraint
    | Convolve
    | Warp
    | Diffuse
    | WaveletThreshold
    | Grain
)
Step = PlaneToPlaneStep | NetworkDoubling
