"""Weight tables: a linear filter along one axis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from upscaler.errors import UpscalerError
from upscaler.picture.geometry import Axis

Curve = Callable[[np.ndarray], np.ndarray]
MAX_WEIGHTS = 2**27


@dataclass(frozen=True, eq=False)
class WeightTable:
    """Output J is `weights[J]` times the samples from `first[J]` on. All lie inside the source."""

    source: int
    first: np.ndarray
    weights: np.ndarray

    @property
    def target(self) -> int:
        return len(self.first)

    @property
    def taps(self) -> int:
        return self.weights.shape[1]

    def matrix(self) -> np.ndarray:
        dense = np.zeros((self.target, self.source), np.float32)
        np.put_along_axis(dense, self.first[:, None] + np.arange(self.taps), self.weights, axis=1)
        return dense


def gathered(source: int, indices: np.ndarray, weights: np.ndarray) -> WeightTable:
    """A table from each output's source indices. The weights of a repeated index add up."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    used = np.abs(weights) > 1e-9
    lowest = np.where(used, indices, source).min(axis=1)
    # The engines slide a window along the source, so it must never move back.
    first = np.minimum.accumulate(lowest[::-1])[::-1]
    taps = int((np.where(used, indices, 0).max(axis=1) - first).max()) + 1
    first = np.minimum(first, source - taps)
    slots = (indices - first[:, None]).clip(0, taps - 1) + taps * np.arange(len(first))[:, None]
    summed = np.bincount(slots.ravel(), (weights * used).ravel(), taps * len(first))
    return WeightTable(source, first.astype(np.int32), summed.reshape(-1, taps).astype(np.float32))


def neighbours(axis: Axis, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The indices within `radius` of each position, edges ignored, and their distances."""
    taps = int(np.ceil(2 * radius))
    if taps * axis.target > MAX_WEIGHTS:
        raise UpscalerError(
            f"scaling {axis.source} samples to {axis.target} with this method needs over "
            f"{MAX_WEIGHTS} weights; choose a method with a shorter reach"
        )
    positions = axis.positions()[:, None]
    indices = np.floor(positions - radius).astype(np.int64) + 1 + np.arange(taps)
    return indices, indices - positions


def sampled(axis: Axis, curve: Curve, radius: float, width: float) -> WeightTable:
    """The curve, stretched by `width`, around each position. Edges replicate."""
    indices, distances = neighbours(axis, radius * width)
    reach = np.abs(distances) / width
    weights = np.where(reach <= radius, curve(reach), 0)
    return gathered(axis.source, indices.clip(0, axis.source - 1), weights)


def unchanged(length: int) -> WeightTable:
    return gathered(length, np.arange(length)[:, None], np.ones((length, 1)))


def extrapolated(length: int, margin: int) -> WeightTable:
    """Adds `margin` samples at each end, on the line through the two outermost."""
    positions = np.arange(-margin, length + margin)
    before = positions.clip(0, max(length - 2, 0))
    indices = np.stack([before, np.minimum(before + 1, length - 1)], axis=1)
    return gathered(length, indices, np.stack([before + 1 - positions, positions - before], axis=1))
