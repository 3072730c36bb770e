"""A blind estimate of a source's degradation, from patches of its frames and their neighbours.

It cannot tell a soft lens from a soft transfer, and takes computer animation either way.
training/estimator.py makes its weights.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upscaler.methods.restore.networks import Arrays
from upscaler.methods.restore.resolution import Resolution
from upscaler.picture.degradation import Degradation
from upscaler.system.thread_pool import map_side_by_side

Estimate = dict[str, float]
ESTIMATED = (
    *("blur across", "blur down", "halo", "noise", "coding error", "drawn"),
    *("coarseness across", "coarseness down", "band limit", "dot crawl", "aliasing"),
)
"""The features that it gives. Those that are so or not come as the logarithm of their odds."""
PLANES = 3
"""Of a patch: luma, and its differences from the warped frames before and after."""
LINES_SEEN_IN_TRAINING = 144, 720
PATCH, MAX_PATCHES = 50, 96
BOOTSTRAP_SIZE, BOOTSTRAP_ROUNDS = 4, 255
# In doubled pixels. Too little sharpening looks natural, and too much looks painted.
MAX_ESTIMATED_SOFTNESS, MAX_ESTIMATED_SOFTNESS_IF_DRAWN = 1.6, 2.0
# In doubled pixels. A smaller blur along one axis is within the error of the measure.
MIN_DIRECTIONAL_BLUR, MAX_DIRECTIONAL_BLUR = 0.7, 1.8
# A fainter halo is within the error too. Coding error and noise feign one, by their RMS in levels.
MIN_HALO, FEIGNED_HALO_PER_LEVEL, MAX_FEIGNED_HALO = 0.25, 0.06, 0.35
# On a sharp picture the estimator reads a third too little halo, and that costs a decibel. These
# were fitted on the training's footage. On a soft one, its blur makes up for the difference.
HALO_SHORTFALL_SHARE, MAX_HALO_SHORTFALL, NO_SHORTFALL_FROM_BLUR = 0.5, 0.25, 1.0
# A dropped field is rare in training, so the odds of one are low. This lies halfway between
# those of the training's footage with one and without.
ALIASING_LOG_ODDS = -3.0
# The logarithm of the odds. Faces suffer more from being taken for drawings than the reverse.
DRAWN_LOG_ODDS = 0.3
CAUTIOUS_BLUR, CAUTIOUS_NOISE = 0.7, 1.8
# Below this probability, a kind of wear is taken to be absent.
MIN_PROBABILITY = 0.3
MAX_HALO, MAX_NOISE, MAX_CODING_RMS, MAX_COARSENESS = 1.8, 16.0, 20.0, 0.9


def known_of_source(blocky: bool, fields: bool, resolution: Resolution, lines: int) -> np.ndarray:
    """Describe a source's codec, scan and size, and how it was reduced, for the estimator."""
    shares = *resolution, np.clip(lines, *LINES_SEEN_IN_TRAINING) / 480
    return np.array([blocky, fields, *np.log2(shares)], np.float32)


def patch_estimates(arrays: Arrays, patch: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Run the estimator on a patch: its estimates, and an attention logit for each.

    An older estimator takes only the first of the planes and of what is known.
    """
    values = patch[..., : arrays["first"].shape[1]]
    for kernel, activation_params in zip(
        (arrays["first"], *arrays["inner"]), arrays["activation_params"], strict=True
    ):
        windows = sliding_window_view(values, (3, 3), (0, 1)).transpose(0, 1, 3, 4, 2)
        weights = kernel.transpose(2, 3, 1, 0).reshape(-1, len(kernel))
        # A product for each row is too small for BLAS's threads, which stall on a busy machine.
        sums = windows.reshape(*windows.shape[:2], -1) @ weights
        # Spread along a row, so that NumPy's inner loops are longer than a pixel's channels.
        gain, bias, other_gain, other_bias = activation_params[:, None].repeat(sums.shape[1], 1)
        values = np.maximum(sums * gain + bias, sums * other_gain + other_bias)
    power = np.square(values).mean((0, 1)) + 1e-4
    summary = np.r_[values.mean((0, 1)) / np.sqrt(power), np.log(power) / 2, known]
    summary = summary[: arrays["dense0.weight"].shape[1]]
    for layer in range(3):
        summary = arrays[f"dense{layer}.weight"] @ summary + arrays[f"dense{layer}.bias"]
        summary = summary if layer == 2 else np.maximum(summary, 0)
    return summary.reshape(2, -1)


def pooled_estimate(arrays: Arrays, patches: list[np.ndarray], known: np.ndarray) -> Estimate:
    """Pool the patches' estimates: by attention within bootstrap samples, then by the median.

    The sharpest patch of a sample counts most, since the others may be out of focus. The
    median keeps a sharp logo or subtitle from speaking for the whole source. What an older
    estimator does not give is absent."""
    estimates, attention_logits = np.stack(
        map_side_by_side(lambda patch: patch_estimates(arrays, patch, known), patches), 1
    )
    samples = np.random.default_rng(0).integers(
        len(patches), size=(BOOTSTRAP_ROUNDS, BOOTSTRAP_SIZE)
    )
    weights = np.exp(attention_logits[samples] - attention_logits[samples].max(1, keepdims=True))
    medians = np.median(np.average(estimates[samples], 1, weights), 0).tolist()
    return dict.fromkeys(ESTIMATED, -math.inf) | dict(zip(ESTIMATED, medians, strict=False))


def cautious(estimate: Estimate) -> Estimate:
    """Sharpen less, and take some noise for granted."""
    blurs = {axis: min(estimate[axis], CAUTIOUS_BLUR) for axis in ("blur across", "blur down")}
    return estimate | blurs | {"noise": max(estimate["noise"], math.log1p(CAUTIOUS_NOISE))}


def _quantised(amount: float, most: float) -> float:
    """Coarse steps keep the last bits of arithmetic from showing."""
    return round(min(max(amount, 0.0), most), 1)


def _probability(log_odds: float) -> float:
    probability = (1 + math.tanh(log_odds / 2)) / 2
    return round(probability, 1) if probability >= MIN_PROBABILITY else 0.0


def _softness_and_directional_blur(estimate: Estimate) -> tuple[float, tuple[float, float]]:
    across, down = max(estimate["blur across"], 0), max(estimate["blur down"], 0)
    directional = math.sqrt(abs(across**2 - down**2))
    if directional < MIN_DIRECTIONAL_BLUR:
        return (across + down) / 2, (0.0, 0.0)
    directional = _quantised(directional, MAX_DIRECTIONAL_BLUR)
    return min(across, down), (directional, 0.0) if across > down else (0.0, directional)


def _level(feature: float) -> float:
    return math.expm1(min(feature, 5))


def _halo(estimate: Estimate) -> float:
    read, blur = estimate["halo"] / 2, max(estimate["blur across"], estimate["blur down"], 0)
    error = math.hypot(_level(estimate["coding error"]), _level(estimate["noise"]))
    sharpness = max(1 - blur / NO_SHORTFALL_FROM_BLUR, 0)
    halo = read + sharpness * min(HALO_SHORTFALL_SHARE * read, MAX_HALO_SHORTFALL)
    is_real = halo >= MIN_HALO and read >= min(FEIGNED_HALO_PER_LEVEL * error, MAX_FEIGNED_HALO)
    return _quantised(halo, MAX_HALO) if is_real else 0.0


def as_degradation(estimate: Estimate) -> Degradation:
    """Undo the scalings of `networks.conditioning`, within what the networks were trained on."""
    drawn = estimate["drawn"] > DRAWN_LOG_ODDS
    softness, directional_blur = _softness_and_directional_blur(estimate)
    across, down = (
        _quantised(estimate[f"coarseness {axis}"] / 2, MAX_COARSENESS)
        for axis in ("across", "down")
    )
    return Degradation(
        drawn=drawn,
        softness=_quantised(
            softness, MAX_ESTIMATED_SOFTNESS_IF_DRAWN if drawn else MAX_ESTIMATED_SOFTNESS
        ),
        directional_blur=directional_blur,
        halo=_halo(estimate),
        noise=_quantised(_level(estimate["noise"]), MAX_NOISE),
        coding_rms=_quantised(_level(estimate["coding error"]), MAX_CODING_RMS),
        coarseness=(across, down),
        band_limit=_probability(estimate["band limit"]),
        dot_crawl=_probability(estimate["dot crawl"]),
        aliasing=_probability(estimate["aliasing"] - ALIASING_LOG_ODDS),
    )
