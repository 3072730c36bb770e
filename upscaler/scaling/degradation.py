"""Estimating a source's degradation from some of its frames, with the processor's kernels."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upscaler.methods.classic.linear import CATMULL_ROM
from upscaler.methods.classic.linear import separable as separable_step
from upscaler.methods.restore.chroma_delay import chroma_delay
from upscaler.methods.restore.estimator import (
    MAX_PATCHES,
    PATCH,
    Estimate,
    as_degradation,
    cautious,
    known_of_source,
    pooled_estimate,
)
from upscaler.methods.restore.resolution import (
    FULL,
    REDUCE_FROM_BLUR,
    Resolution,
    reduction,
    resolution_for,
)
from upscaler.methods.restore.weights import SHIPPED, WeightSet
from upscaler.methods.steps import Separable
from upscaler.picture.bars import bars_of
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Frame, Margins, Size
from upscaler.picture.geometry import chroma_at_luma
from upscaler.system.thread_pool import map_side_by_side

PATCHES_PER_FRAME = 12
FRAMES_FOR_CHROMA_DELAY = 12
# A bar's edge and the lines beside it say nothing of the picture.
BORDER = 6


def _resampled(planes: list[np.ndarray], step: Separable) -> list[np.ndarray]:
    from upscaler.engines.cpu.resample.separable import separable

    resample, results = separable(step, 0), np.empty((len(planes), *step.size.shape), np.float32)
    for plane, result in zip(planes, results, strict=True):
        for task in resample(plane, result):
            task(0, 1)
    return list(results)


def _inside_bars(frame: Frame) -> tuple[slice, slice]:
    top, bottom, left, right = (margin + BORDER for margin in bars_of(frame) or Margins())
    width, height = frame.format.size
    if min(height - top - bottom, width - left - right) < PATCH:
        return slice(None), slice(None)
    return slice(top, -bottom), slice(left, -right)


def _luma_and_differences(frame: Frame, resolution: Resolution) -> list[np.ndarray]:
    """Return the estimator's planes. A frame without neighbours has only the first."""
    from upscaler.engines.cpu.restore.motion import Motion

    layout, area = frame.format.layout, _inside_bars(frame)
    alone = not (frame.neighbours.before or frame.neighbours.after)
    frames = [frame.planes] if alone else frame.neighbours.around(frame.planes)
    lumas = [planes[1 if layout.family == "rgb" else 0][area] for planes in frames]
    if step := reduction(Size(*lumas[0].shape[::-1]), resolution):
        lumas = _resampled(lumas, step)
    if alone:
        return lumas
    motion = Motion(Size(*lumas[0].shape[::-1]), layout.peak / 255, fields=False)
    for task in motion(lumas, None):
        task(0, 1)
    return motion.planes


def busy_patches(frame: Frame, count: int, resolution: Resolution) -> list[np.ndarray]:
    """Cut the estimator's patches at this resolution, in 8-bit levels, the busiest first."""
    planes = _luma_and_differences(frame, resolution)
    if min(planes[0].shape) < PATCH:
        margins = [(0, max(PATCH - side, 0)) for side in planes[0].shape]
        planes = [np.pad(plane, margins, "symmetric") for plane in planes]
    windows = [sliding_window_view(plane, (PATCH, PATCH))[::PATCH, ::PATCH] for plane in planes]
    busyness = np.abs(np.diff(windows[0][..., ::4, ::3].astype(np.float32))).mean((2, 3))
    best = np.unravel_index(np.argsort(-busyness, None, kind="stable")[:count], busyness.shape)
    patches = np.zeros((len(best[0]), PATCH, PATCH, 3), np.float32)
    for index, each in enumerate(windows):
        patches[..., index] = each[best]
    return list(np.nan_to_num(patches * (255 / frame.format.layout.peak)).clip(-255, 255))


def _are_fields(frames: list[Frame]) -> bool:
    return sum(frame.neighbours.field is not None for frame in frames) > len(frames) / 2


def estimate_at(
    frames: list[Frame], resolution: Resolution, blocky: bool, count: int, weights: WeightSet
) -> Estimate:
    by_frame = map_side_by_side(lambda frame: busy_patches(frame, count, resolution), frames)
    patches = [patch for own in by_frame for patch in own]
    spread = np.random.default_rng(0).permutation(len(patches))[:MAX_PATCHES]
    fields = _are_fields(frames) and resolution[1] == 1
    known = known_of_source(blocky, fields, resolution, frames[0].format.size.height)
    return pooled_estimate(weights["estimator"], [patches[at] for at in spread], known)


def _in_444(frame: Frame) -> np.ndarray:
    spread = separable_step(CATMULL_ROM, chroma_at_luma(frame.format))
    planes = np.array([frame.planes[0], *_resampled(frame.planes[1:3], spread)], np.float32)
    planes *= np.float32(255 / frame.format.layout.peak)
    return planes[:, *_inside_bars(frame)]


def _chroma_delay(frames: list[Frame]) -> tuple[float, float]:
    sample = frames[:: max(len(frames) // FRAMES_FOR_CHROMA_DELAY, 1)]
    coloured = (each for each in sample if each.format.layout.family == "yuv")
    return chroma_delay(map_side_by_side(_in_444, coloured))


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
    estimate = estimate_at(frames, resolution or FULL, blocky, count, weights)
    if resolution is None:
        blur = estimate["blur across"], estimate["blur down"]
        resolution = resolution_for(blur, _are_fields(frames))
        if resolution != FULL:
            estimate = estimate_at(frames, resolution, blocky, count, weights)
            # Soft fields keep their rows, so the networks do not reach across their blur, and
            # would sharpen the noise of earlier generations.
            if resolution[1] == 1 and blur[1] >= REDUCE_FROM_BLUR:
                estimate = cautious(estimate)
    return replace(
        as_degradation(estimate),
        blocky=blocky,
        resolution=resolution,
        chroma_delay=_chroma_delay(frames),
    )
