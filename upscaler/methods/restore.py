"""`restore`: a small convolutional network that doubles luma and removes MPEG-2 damage.

It leaves flat areas and brightness exactly as they are. It can smooth faint texture that it
takes for compression noise. Stencil: 15x15. training/single_frame makes the weights.
"""

from functools import cache
from importlib.resources import files

import numpy as np

from upscaler.methods.linear import lanczos, separable
from upscaler.methods.method import Method, Parameter, Signal
from upscaler.methods.steps import Network, Step
from upscaler.picture.geometry import Axis, Grid

TWICE_ABOVE = 3.0


@cache
def weights(source: str) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...], float]:
    """Each layer's kernel (outputs, inputs, 3, 3) and bias, and the leak, for samples of 0 to 1."""
    with (files(__package__) / "weights" / f"{source}.npz").open("rb") as file:
        arrays = dict(np.load(file, allow_pickle=False))
    layers = range(sum(name.startswith("kernel") for name in arrays))
    kernels, biases = (tuple(arrays[f"{name}{i}"] for i in layers) for name in ("kernel", "bias"))
    return kernels, biases, float(arrays["leak"])


def _plan(grid: Grid, signal: Signal, source: str) -> list[Step]:
    if source == "auto":
        source = "compressed" if signal.compressed else "clean"
    doublings = []
    if signal.role == "luma":
        # The first doubling has removed the damage, so a second one takes the picture as clean.
        twice = grid.x.step * grid.y.step * TWICE_ABOVE**2 < 1 - 1e-9
        doublings = [source, "clean"] if twice else [source]
    steps: list[Step] = []
    for name in doublings:
        grid = Grid(*(Axis(2 * a.source, a.target, 2 * a.start + 0.5, 2 * a.step) for a in grid))
        steps.append(Network(grid.source, *weights(name), signal.level))
    return [*steps, separable(lanczos, grid)]


METHOD = Method(
    "restore",
    "the best picture: a small network that also removes DVD compression damage",
    _plan,
    (
        Parameter(
            "source",
            "auto",
            "auto takes MPEG-2 and its kin as compressed, all else as clean",
            ("auto", "clean", "compressed"),
        ),
    ),
    featured=True,
    adaptive=True,
    luma_only=True,
)
