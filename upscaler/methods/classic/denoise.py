"""Denoisers, which run after scaling: Perona-Malik diffusion and Haar wavelet shrinkage."""

import numpy as np

from upscaler.methods.method import Method, Parameter, PlaneInfo
from upscaler.methods.steps import Diffuse, Step, WaveletThreshold
from upscaler.picture.geometry import Grid

WAVELET_LEVELS = 3
WAVELET_BLOCK = 2**WAVELET_LEVELS
MIN_STEPS, MAX_STEPS = 4, 100
MEDIAN_OF_UNIT_NOISE = 0.6745


def noise_sigma(step: WaveletThreshold, source: np.ndarray) -> float:
    """Enlarging empties the finest band, so the noise is measured before it."""
    if step.sigma is not None:
        return step.sigma
    height, width = (side // 2 * 2 for side in source.shape)
    rows = source[0:height:2, :width].astype(np.float32) - source[1:height:2, :width]
    diagonal = np.abs(rows[:, 0::2] - rows[:, 1::2]) / 2
    return float(np.median(diagonal)) / MEDIAN_OF_UNIT_NOISE if diagonal.size else 0.0


def universal_factor(step: WaveletThreshold) -> float:
    """The universal threshold in sigmas."""
    return float(np.sqrt(2 * np.log(step.size.width * step.size.height)))


def _plan_pde(grid: Grid, plane: PlaneInfo, steps: int | str, k: float, edge: str) -> list[Step]:
    if isinstance(steps, str):
        area = 1 / max(grid.x.step * grid.y.step, 1 / MAX_STEPS)
        steps = max(round(area), MIN_STEPS)
    return [Diffuse(grid.target, steps, k * plane.level, edge == "exponential")]


def _plan_wavelet(
    grid: Grid, plane: PlaneInfo, threshold: str, mode: str, sigma: float | str
) -> list[Step]:
    known = None if isinstance(sigma, str) else sigma * plane.level
    return [WaveletThreshold(grid.target, known, threshold == "universal", mode == "soft")]


METHODS = [
    Method(
        "pde",
        "smooths grain and keeps strong edges",
        _plan_pde,
        (
            Parameter(
                "steps", "auto", "auto is the scale squared, at least 4", ("auto",), (1, 1000), True
            ),
            Parameter("k", 60.0, "the contrast, in 8-bit levels, of an edge", bounds=(0.1, 1000)),
            Parameter("edge", "rational", "how edges stop the flow", ("rational", "exponential")),
        ),
    ),
    Method(
        "wavelet",
        "removes as much noise as it measures",
        _plan_wavelet,
        (
            Parameter(
                "threshold", "bayes", "BayesShrink, or a harsher one", ("bayes", "universal")
            ),
            Parameter("mode", "soft", "soft also shrinks what it keeps", ("soft", "hard")),
            Parameter("sigma", "auto", "the noise, in 8-bit levels", ("auto",), (0, 255)),
        ),
    ),
]
