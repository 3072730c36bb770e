"""From a file's arrays to a network for one source. training/ makes the arrays."""

import math

import numpy as np

from upscaler.methods.convnet import ConvNet
from upscaler.picture.degradation import Degradation

Arrays = dict[str, np.ndarray]
LEAK = 0.125
"""The slope of the leaky ReLU below its threshold."""
FEATURES = (
    *("blur across", "blur down", "halo", "noise", "coding error"),
    *("blocky", "drawn", "fields", "subsampling across", "subsampling down"),
    *("coarseness across", "coarseness down", "band limit", "dot crawl", "aliasing"),
)
"""What `conditioning` gives, in its order. New ones go last, so that older weights still fit."""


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
    wear = [degradation.band_limit, degradation.dot_crawl, degradation.aliasing]
    return np.array([*amounts, *kinds, *np.multiply(degradation.coarseness, 2), *wear], np.float32)


def build_network(arrays: Arrays, features: np.ndarray | None = None) -> ConvNet:
    """Fold the conditioning into the kernels and activations, so that it costs nothing a frame.

    `features` set each channel's gain and threshold (FiLM), and how much of each expert's kernels
    is added to the common ones (CondConv). A single-frame network takes none.
    """
    film, first, inner = arrays["film_bias"], arrays["first"], arrays["inner"]
    if features is not None:
        hidden = arrays["film_hidden_weight"].astype(float) @ features + arrays["film_hidden_bias"]
        film = arrays["film_weight"] @ np.tanh(hidden) + film
        if "routing" in arrays:
            shares = arrays["routing"] @ np.r_[np.tanh(hidden), features]
            first = (first + np.tensordot(shares, arrays["first_experts"], 1)).astype(np.float32)
            inner = (inner + np.tensordot(shares, arrays["inner_experts"], 1)).astype(np.float32)
    gains, thresholds = np.exp(film[:, 0]), film[:, 1]
    at_zero = np.maximum(thresholds, LEAK * thresholds)
    lines = gains, thresholds - at_zero, LEAK * gains, LEAK * thresholds - at_zero
    return ConvNet((first, *inner), np.stack(lines, 1, dtype=np.float32), arrays["head"])
