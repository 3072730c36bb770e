"""Putting back lines that wander sideways, as a time-base corrector would have.

Each row is found in the next frame, in several strips across the picture. Summed over the window,
that gives the row's path. Real motion is smooth in time and down the picture, so what is left of
the row's distance from its path is jitter, if the strips agree on it. Rows are never compared with
those above and below, so the scene's own slants stay.

A shift of the whole picture is left, as is a bend that stands still or drifts slowly.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from upscaler.filters.chain import FrameWindow
from upscaler.filters.frame_cache import FrameCache
from upscaler.filters.jitter_kernels import (
    TAPS,
    consensus,
    extend_paths,
    match_rows,
    reversed_matches,
    row_offsets,
    shift_rows,
    smoothed_paths,
)
from upscaler.filters.line_fit import line_fit
from upscaler.filters.motion import Pyramid, estimate_motion, luma_bytes, median
from upscaler.kernels.block_difference import BLOCK
from upscaler.picture.frame import Frame

STRIPS = 4
# A frame is compared with so many others, whose own jitter averages out to a third.
PICTURES, MIN_PICTURES = 8, 3
# A pair whose median block differs by more, in levels, is taken for a cut.
MAX_ERROR = 16.0
# In rows. Wander over fewer is told from motion by its fineness, and over more only by agreement.
FINE_ROWS = 49
# Variances, in square pixels: of the best measurement, of usual jitter, and of the faintest that
# is mended.
MIN_VARIANCE, USUAL_VARIANCE, MIN_JITTER_VARIANCE = 0.002, 0.1, 0.003
# A row that is found so many times further off than the median one was matched to the wrong thing.
OUTLIER = 6.0
# Of the left and right halves' estimates.
MIN_CORRELATION = 0.25
# Slow wander is believed up to so many times the power of the fine.
MAX_SLOW_POWER = 3.0
MAX_SHIFT = 8.0
PHASES = 32


class _Matches(NamedTuple):
    """Where the rows of one picture are in the next, and the reverse, as `match_rows` gives it."""

    forwards: np.ndarray
    backwards: np.ndarray


def _stride(frame: Frame) -> int:
    """Pictures of fields are compared with those of the same parity."""
    return 1 if frame.neighbours.field is None else 2


def _without_trend(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Subtract from each strip the line that fits it."""
    weights = weights / weights.sum(1, keepdims=True)
    rows = np.arange(values.shape[1])
    rows = rows - (weights @ rows)[:, None]
    means = (weights * values).sum(1, keepdims=True)
    slopes = (weights * rows * values).sum(1) / ((weights * rows**2).sum(1) + 1e-9)
    return values - means - slopes[:, None] * rows


def _shared_power(values: np.ndarray, weights: np.ndarray) -> float:
    """Return the covariance of the picture's two halves, or zero if they hardly agree."""
    half = len(values) // 2
    left, left_weights = consensus(values[:half], weights[:half])
    right, right_weights = consensus(values[half:], weights[half:])
    both = 1 / (1 / left_weights + 1 / right_weights + 10 * MIN_VARIANCE)
    both /= both.sum()
    covariance = both @ (left * right)
    variances = (both @ left**2) * (both @ right**2)
    return float(covariance) if covariance > MIN_CORRELATION * variances**0.5 else 0.0


def _slow_wander(offsets: np.ndarray, weights: np.ndarray, fine_power: float) -> np.ndarray:
    """Keep of each strip's slow offsets what all the strips share."""
    # What a whole strip does is the camera's shake, or a thing's own motion.
    offsets = _without_trend(offsets, weights)
    weights = 1 / (1 / weights + fine_power / 4)
    power = min(_shared_power(offsets, weights), MAX_SLOW_POWER * fine_power)
    shifts, _ = consensus(offsets, weights)
    doubt = ((offsets - shifts) ** 2 * weights).sum(0) / weights.sum(0) / 3
    return shifts.clip(-3 * power**0.5, 3 * power**0.5) * power / (power + doubt + 1e-9)


@cache
def _lanczos_taps() -> np.ndarray:
    distances = np.arange(TAPS) - (TAPS // 2 - 1) - np.arange(PHASES)[:, None] / PHASES
    taps = np.sinc(distances) * np.sinc(distances / (TAPS / 2))
    return (taps / taps.sum(1, keepdims=True)).astype(np.float32)


def _moved_left(plane: np.ndarray, shifts: np.ndarray, peak: int) -> np.ndarray:
    whole, phases = np.divmod(np.rint(shifts * PHASES).astype(np.intp), PHASES)
    source = plane
    target = np.empty_like(source)
    shift_rows(source, whole - (TAPS // 2 - 1), _lanczos_taps()[phases], peak, target)
    return target


class Dejitter:
    """The function of the `jitter` filter."""

    def __init__(self) -> None:
        self._pyramids = FrameCache(lambda window: Pyramid(luma_bytes(window.frame)))
        self._matches = FrameCache(self._match)

    def _match(self, window: FrameWindow) -> _Matches | None:
        here, later = self._pyramids.at(window), self._pyramids.at(window, _stride(window.frame))
        motion = estimate_motion(here, later)
        if motion.median_error > MAX_ERROR:
            return None
        height, width = here.shape
        blocks = max(width // BLOCK // STRIPS, 1)
        strips = min(motion.errors.shape[1] // blocks, STRIPS)
        vectors = motion.vectors[:, : strips * blocks].reshape(-1, strips, blocks, 2)
        vectors = np.sort(vectors, axis=2)[:, :, blocks // 2].copy()
        found = np.empty((3, strips, height))
        match_rows(here.levels[0], later.levels[0], vectors, blocks * BLOCK, found, np.empty(BLOCK))
        return _Matches(found, reversed_matches(found))

    def _paths(self, window: FrameWindow) -> dict[int, np.ndarray]:
        """Find the frame's rows in the nearest pictures of its shot, by their distances."""
        stride = _stride(window.frame)
        paths: dict[int, np.ndarray] = {}
        directions = [-1, 1]
        for distance in range(1, PICTURES + 1):
            for direction in list(directions):
                target = direction * distance
                matches = None
                if len(paths) < PICTURES and window.at(target * stride):
                    matches = self._matches.at(window, min(target, target - direction) * stride)
                if matches is None:
                    directions.remove(direction)
                    continue
                step = matches.forwards if direction > 0 else matches.backwards
                paths[target] = (
                    extend_paths(paths[target - direction], step) if distance > 1 else step
                )
        return paths

    def _estimate(self, window: FrameWindow) -> tuple[np.ndarray, float] | None:
        """Return how far right of its place each row is, and the variance of the fine part."""
        paths = self._paths(window)
        if len(paths) < MIN_PICTURES:
            return None
        stacked = np.stack(list(paths.values()))
        smooth = smoothed_paths(stacked, FINE_ROWS, USUAL_VARIANCE)
        typical = median(np.abs(stacked[:, 0, :, ::16] - smooth[:, 0, :, ::16]))
        fine, weights, slow, slow_weights = row_offsets(
            stacked,
            smooth,
            line_fit((0, *paths))[1:],
            OUTLIER * typical + 0.2,
            typical**2 + MIN_VARIANCE,
        )
        weights = 1 / (0.5 / weights + MIN_VARIANCE)
        power = _shared_power(fine, weights)
        if power < MIN_JITTER_VARIANCE:
            return None
        shifts, sureness = consensus(fine, weights)
        # Wiener's gain: a row with nothing to go by is left where it is.
        shifts *= power / (power + 1 / sureness)
        shifts += _slow_wander(slow, slow_weights, power)
        return shifts.clip(-MAX_SHIFT, MAX_SHIFT), power

    def measure(self, window: FrameWindow) -> float:
        """Return the standard deviation of the fine part of the wander, in pixels."""
        estimate = self._estimate(window)
        return estimate[1] ** 0.5 if estimate else 0.0

    def __call__(self, window: FrameWindow) -> Frame:
        frame = window.frame
        if not (estimate := self._estimate(window)):
            return frame
        shifts, layout, planes = estimate[0], frame.format.layout, []
        for plane, role in zip(frame.planes, layout.roles, strict=True):
            (step_x, step_y), _ = frame.format.lattice(role)
            rows = np.arange(len(plane) * step_y).reshape(-1, step_y)
            own = shifts.take(rows, mode="clip").sum(1) / (step_x * step_y)
            planes.append(_moved_left(plane, own, layout.peak))
        return replace(frame, planes=planes)
