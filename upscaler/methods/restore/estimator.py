"""A blind estimate of a source's degradation, from the busiest patches of a few of its frames.

It cannot tell a soft lens from a soft transfer, and takes computer animation either way.
training/estimator.py makes its weights.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upscaler.methods.restore.resolution import (
    FULL,
    REDUCE_FROM_BLUR,
    Resolution,
    reduction,
    resolution_for,
)
from upscaler.methods.restore.weights import SHIPPED, Arrays, WeightSet
from upscaler.picture.bars import bars_of
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Frame, Margins, Size

PATCH, PATCHES_PER_FRAME, MAX_PATCHES = 50, 12, 96
BOOTSTRAP_SIZE, BOOTSTRAP_ROUNDS = 4, 255
# A bar's edge and the lines beside it say nothing of the picture.
BORDER = 6
# In doubled pixels. Too little sharpening looks natural, and too much looks painted.
MAX_ESTIMATED_SOFTNESS, MAX_ESTIMATED_SOFTNESS_IF_DRAWN = 1.5, 2.0
SOFTNESS_MARGIN = 0.1
# For fields that are too soft down the picture as well. They cannot be reduced that way, and the
# networks would sharpen their coding noise and edge enhancement.
CAUTIOUS_BLUR = 0.8
# In doubled pixels. A smaller blur along one axis is within the error of the measure.
MIN_DIRECTIONAL_BLUR, MAX_DIRECTIONAL_BLUR = 0.7, 1.8
# The logarithm of the odds. Faces suffer more from being taken for drawings than the reverse.
DRAWN_LOG_ODDS = 1.0
MAX_HALO, MAX_NOISE, MAX_CODING_RMS = 1.8, 8.0, 20.0


def busy_patches(
    frame: Frame, count: int = PATCHES_PER_FRAME, resolution: Resolution = FULL
) -> list[np.ndarray]:
    """Cut patches of the picture at this resolution, in 8-bit levels, the busiest first."""
    layout, bars = frame.format.layout, bars_of(frame) or Margins()
    plane = frame.planes[1] if layout.family == "rgb" else frame.planes[0]
    top, bottom, left, right = (margin + BORDER for margin in bars)
    if min(inner := (plane[top:-bottom, left:-right]).shape) >= PATCH:
        plane = plane[top:, left:][: inner[0], : inner[1]]
    if step := reduction(Size(*plane.shape[::-1]), resolution):
        plane = step.y.matrix() @ plane.astype(np.float32) @ step.x.matrix().T
    plane = np.pad(plane, [(0, max(PATCH - side, 0)) for side in plane.shape], "symmetric")
    windows = sliding_window_view(plane, (PATCH, PATCH))[::PATCH, ::PATCH]
    busyness = np.abs(np.diff(windows[..., ::4, ::3].astype(np.float32))).mean((2, 3))
    best = np.unravel_index(np.argsort(-busyness, None, kind="stable")[:count], busyness.shape)
    return list(np.nan_to_num(windows[best].astype(np.float32) * (255 / layout.peak)).clip(0, 255))


def patch_estimates(arrays: Arrays, patch: np.ndarray, blocky: bool, fields: bool) -> np.ndarray:
    """Run the estimator on a patch: its estimates, and an attention logit for each."""
    values = patch[..., None]
    for kernel, activation_params in zip(
        (arrays["first"], *arrays["inner"]), arrays["activation_params"], strict=True
    ):
        sums = np.tensordot(
            sliding_window_view(values, (3, 3), (0, 1)), kernel.transpose(1, 2, 3, 0), 3
        )
        values = np.maximum(
            sums * activation_params[0] + activation_params[1],
            sums * activation_params[2] + activation_params[3],
        )
    power = np.square(values).mean((0, 1)) + 1e-4
    summary = np.r_[values.mean((0, 1)) / np.sqrt(power), np.log(power) / 2, blocky, fields]
    for layer in range(3):
        summary = arrays[f"dense{layer}.weight"] @ summary + arrays[f"dense{layer}.bias"]
        summary = summary if layer == 2 else np.maximum(summary, 0)
    return summary.reshape(2, -1)


def pooled_estimate(
    arrays: Arrays, patches: list[np.ndarray], blocky: bool, fields: bool
) -> np.ndarray:
    """Pool the patches' estimates: by attention within bootstrap samples, then by the median.

    The sharpest patch of a sample counts most, since the others may be out of focus. The
    median keeps a sharp logo or subtitle from speaking for the whole source."""
    estimates, attention_logits = np.stack(
        [patch_estimates(arrays, patch, blocky, fields) for patch in patches], 1
    )
    samples = np.random.default_rng(0).integers(
        len(patches), size=(BOOTSTRAP_ROUNDS, BOOTSTRAP_SIZE)
    )
    weights = np.exp(attention_logits[samples] - attention_logits[samples].max(1, keepdims=True))
    return np.median(np.average(estimates[samples], 1, weights), 0)


def _quantised(amount: float, most: float) -> float:
    """Coarse steps keep the last bits of arithmetic from showing."""
    return round(min(max(float(amount), 0.0), most), 1)


def _estimate_at(
    frames: list[Frame], resolution: Resolution, blocky: bool, count: int, weights: WeightSet
) -> np.ndarray:
    patches = [patch for frame in frames for patch in busy_patches(frame, count, resolution)]
    spread = np.random.default_rng(0).permutation(len(patches))[:MAX_PATCHES]
    fields = _are_fields(frames) and resolution[1] == 1
    return pooled_estimate(weights["estimator"], [patches[at] for at in spread], blocky, fields)


def _are_fields(frames: list[Frame]) -> bool:
    return sum(frame.neighbours.field is not None for frame in frames) > len(frames) / 2


def estimate_degradation(
    frames: Iterable[Frame],
    blocky: bool,
    count: int = PATCHES_PER_FRAME,
    weights: WeightSet = SHIPPED,
    resolution: Resolution | None = FULL,
) -> Degradation:
    """Estimate one degradation for all the frames, from `count` patches of each.

    It is that of the frames at `resolution`. With None, that is estimated first.
    """
    frames = list(frames)
    if not frames:
        return Degradation(blocky=blocky, resolution=resolution or FULL)
    estimate = _estimate_at(frames, resolution or FULL, blocky, count, weights)
    if resolution is None:
        resolution = resolution_for((estimate[0].item(), estimate[1].item()), _are_fields(frames))
        if resolution != FULL:
            estimate = _estimate_at(frames, resolution, blocky, count, weights)
        if resolution[0] < resolution[1] == 1 and estimate[1] >= REDUCE_FROM_BLUR:
            estimate[:2] = np.minimum(estimate[:2], CAUTIOUS_BLUR)
    *blur, halo, noise, coding_rms, drawn = estimate
    horizontal, vertical = np.maximum(blur, 0)
    directional_blur = math.sqrt(abs(horizontal**2 - vertical**2))
    softness = (
        min(horizontal, vertical)
        if directional_blur >= MIN_DIRECTIONAL_BLUR
        else (horizontal + vertical) / 2
    )
    if directional_blur < MIN_DIRECTIONAL_BLUR:
        directional_blur = 0.0
    directional_blur = _quantised(directional_blur, MAX_DIRECTIONAL_BLUR)
    drawn = bool(drawn > DRAWN_LOG_ODDS)
    return Degradation(
        drawn=drawn,
        softness=_quantised(
            softness if drawn else softness - SOFTNESS_MARGIN,
            MAX_ESTIMATED_SOFTNESS_IF_DRAWN if drawn else MAX_ESTIMATED_SOFTNESS,
        ),
        directional_blur=(directional_blur, 0.0)
        if horizontal > vertical
        else (0.0, directional_blur),
        halo=_quantised(halo / 2, MAX_HALO),
        noise=_quantised(math.expm1(min(noise, 5)), MAX_NOISE),
        coding_rms=_quantised(math.expm1(min(coding_rms, 5)), MAX_CODING_RMS),
        blocky=blocky,
        resolution=resolution,
    )
