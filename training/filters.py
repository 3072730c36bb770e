"""Linear filters along one axis, as matrices, and the blur and halo that a chain of them equals."""

from functools import cache

import numpy as np

from upscaler.methods import tables
from upscaler.methods.classic.linear import CATMULL_ROM
from upscaler.picture.geometry import Axis

# In cycles a pixel of the damaged picture.
_FREQUENCIES = np.linspace(0.03, 0.42, 14)
_SIGMAS, _HALOS = np.linspace(0, 5, 101)[:, None, None], np.linspace(0, 2.5, 51)[:, None]


def blur(length: int, sigma: float, peaked: bool = False) -> np.ndarray:
    """Gaussian, or else exponential with the same sigma."""
    if sigma < 0.05:
        return np.eye(length, dtype=np.float32)

    def curve(x: np.ndarray) -> np.ndarray:
        return np.exp(-(2**0.5) * x / sigma) if peaked else np.exp(-((x / sigma) ** 2) / 2)

    return tables.sampled(Axis.unchanged(length), curve, 5 * sigma + 1, 1).matrix()


def windowed_sinc(length: int, cutoff: float, lobes: float) -> np.ndarray:
    """Low-pass at `cutoff` cycles a pixel. More lobes give a steeper edge, and more ringing."""

    def curve(x: np.ndarray) -> np.ndarray:
        return np.sinc(x) * np.cos(np.pi / 2 * x / lobes) ** 2

    return tables.sampled(Axis.unchanged(length), curve, lobes, 1 / (2 * cutoff)).matrix()


def unsharp_mask(length: int, sigma: float, amount: float) -> np.ndarray:
    return np.float32(1 + amount) * np.eye(length, dtype="f") - amount * blur(length, sigma)


def _response(matrix: np.ndarray) -> np.ndarray:
    """Return the gain at each frequency of a matrix that halves, away from its edges."""
    target, source = matrix.shape
    axis, inner = Axis.centred(source, target), slice(target // 4, -target // 4)
    turns = 2j * np.pi * _FREQUENCIES / axis.step
    waves = matrix[inner] @ np.exp(np.arange(source)[:, None] * turns)
    return np.abs((waves * np.exp(-axis.positions()[inner, None] * turns)).mean(0))


@cache
def _model_responses(source: int, target: int) -> np.ndarray:
    """By sigma, halo and frequency."""
    halving = _response(CATMULL_ROM(Axis.centred(source, target)).matrix())
    gaussian = np.exp(-2 * (np.pi * _FREQUENCIES) ** 2)
    return halving * gaussian ** ((_SIGMAS / 2) ** 2) * (1 + _HALOS * (1 - gaussian))


def equivalent_blur_and_halo(matrix: np.ndarray) -> tuple[float, float]:
    """Fit the blur and the unsharp mask of a `Degradation` to a chain of filters that halves."""
    errors = _model_responses(*matrix.shape[::-1]) - _response(matrix)
    # Pictures hold more at low frequencies. A halo has a small price, so that none is made up.
    costs = (errors**2 / _FREQUENCIES).mean(2) + 4e-4 * _HALOS.T
    sigma, halo = np.unravel_index(costs.argmin(), costs.shape)
    return _SIGMAS.flat[sigma].item(), _HALOS.flat[halo].item()
