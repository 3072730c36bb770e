"""From a file's arrays to a network for one source. training/ makes the arrays."""

import math

import numpy as np

from upscaler.methods.convnet import ConvNet
from upscaler.methods.restore.weights import Arrays
from upscaler.picture.degradation import Degradation

LEAK = 0.125
"""The slope of the leaky ReLU below its threshold."""


def conditioning(
    degradation: Degradation, fields: bool, subsampling: tuple[int, int]
) -> np.ndarray:
    """Describe a source as the networks take it: each number within a few units of zero."""
    amounts = [
        *degradation.blur,
        2 * degradation.halo,
        math.log1p(degradation.noise),
        math.log1p(degradation.coding_rms),
    ]
    kinds = [degradation.blocky, degradation.drawn, fields, *map(math.log2, subsampling)]
    return np.array([*amounts, *kinds], np.float32)


def build_network(arrays: Arrays, features: np.ndarray | None = None) -> ConvNet:
    """Fold the FiLM conditioning into the activations, so that it costs nothing a frame.

    `features` set each channel's gain and threshold. A single-frame network takes none.
    """
    film = arrays["film_bias"]
    if features is not None:
        hidden = arrays["film_hidden_weight"].astype(float) @ features + arrays["film_hidden_bias"]
        film = arrays["film_weight"] @ np.tanh(hidden) + film
    gains, thresholds = np.exp(film[:, 0]), film[:, 1]
    at_zero = np.maximum(thresholds, LEAK * thresholds)
    lines = gains, thresholds - at_zero, LEAK * gains, LEAK * thresholds - at_zero
    kernels = arrays["first"], *arrays["inner"]
    return ConvNet(kernels, np.stack(lines, 1, dtype=np.float32), arrays["head"])
