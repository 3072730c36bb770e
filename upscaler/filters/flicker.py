"""Evening out brightness that jumps from frame to frame.

Each frame's change from the one before is measured on motion-compensated blocks, as a gain and
an offset, and a tilt of the gain across the picture. Summed, these give each frame's exposure. A
line is fitted to that over the window, which a fade follows too, and the frame is moved onto it.

A correction is no larger than the window's usual flicker, so a single change in steady video
stays. Cuts, and jumps far beyond the usual such as flashes, end the stretch that is fitted. Chroma
is left alone, and so is flicker that is slower than the window.
"""

from dataclasses import replace
from functools import cache
from itertools import groupby, pairwise

import numpy as np

from upscaler.filters.chain import FrameWindow
from upscaler.filters.frame_cache import FrameCache
from upscaler.filters.line_fit import line_fit
from upscaler.filters.motion import (
    MARGIN,
    Pyramid,
    block_means,
    compensate,
    estimate_motion,
    luma_bytes,
    median,
)
from upscaler.kernels.block_difference import BLOCK
from upscaler.kernels.compiling import lean_kernel
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.frame import Frame

# Below this correlation of their blocks' brightness, two frames are of different shots.
MIN_CORRELATION = 0.8
# The rest are in 8-bit levels, or in standard deviations of the window's flicker.
MIN_CONTRAST = 4
MIN_FLICKER = 0.4
MAX_STEP_LEVELS, MAX_STEP_DEVIATIONS = 40.0, 6.0
MAX_CORRECTION_DEVIATIONS = 4.0
HELD = 0.05
# The correction sets in over so many levels above black.
SHADOW_LEVELS = 24
MIN_FRAMES, MAX_HELD_FRAMES = 5, 3
_MID_GREY = 128
# Where the picture cannot tell the terms apart, this leaves the change to the gain.
_RIDGE = np.diag([2e-3, 1e-6, 2e-3, 2e-3])


@lean_kernel
def _gradient(picture: np.ndarray, result: np.ndarray) -> None:
    """Add the horizontal and vertical differences of a padded picture, about mid-grey."""
    for y in range(len(result)):
        above, below = picture[MARGIN + y - 1, MARGIN:], picture[MARGIN + y + 1, MARGIN:]
        middle, row = picture[MARGIN + y, MARGIN - 1 :], result[y]
        for x in range(len(row)):
            rise = np.int16(np.int16(middle[x + 2]) - middle[x] + below[x] - above[x])
            row[x] = min(max(np.int16(rise + _MID_GREY), np.int16(0)), np.int16(255))


class _Reduced:
    """A frame at half size, and its gradient, whose motion a change of brightness cannot bias."""

    def __init__(self, window: FrameWindow) -> None:
        luma = luma_bytes(window.frame)
        self.picture = Pyramid(luma).levels[1]
        self.means = block_means(self.picture[MARGIN:-MARGIN, MARGIN:-MARGIN])
        _gradient(
            self.picture, gradient := np.empty([ceil_div(side, 2) for side in luma.shape], np.uint8)
        )
        self.gradient = Pyramid(gradient)


@cache
def _places(rows: int, columns: int) -> np.ndarray:
    """Return each block's 1, x and y, which run from -1 to 1."""
    x, y = np.meshgrid(np.linspace(-1, 1, columns), np.linspace(-1, 1, rows))
    return np.stack([np.ones_like(x), x, y]).reshape(3, -1)


def _terms(levels: np.ndarray) -> np.ndarray:
    """Return what a change of exposure is a sum of, for each block: see `_expose`."""
    places = _places(*levels.shape)
    return np.concatenate([places[:1], places * levels.ravel() / _MID_GREY])


def _is_cut(before: np.ndarray, after: np.ndarray) -> bool:
    a, b = (means.ravel() - means.sum() / means.size for means in (before, after))
    has_contrast = max(a @ a, b @ b) > MIN_CONTRAST**2 * len(a)
    return bool(has_contrast and a @ b < MIN_CORRELATION * (a @ a * (b @ b)) ** 0.5 + 1e-9)


def _fit_change(before: np.ndarray, after: np.ndarray, errors: np.ndarray) -> np.ndarray | None:
    """Fit the change between blocks' means: its four terms, and then its mean. None at a cut."""
    terms, change = _terms((before + after) / 2), (after - before).ravel()
    if _is_cut(before, after):
        return None
    # Black bars and clipped highlights do not follow the exposure.
    usable = ((before > 20) & (after < 233) & (after > 20) & (before < 233)).ravel()
    if not usable.any():
        return np.zeros(5)
    matched = usable / (1 + np.square(np.square(errors.ravel() / (median(errors) + 1))))
    residuals = change - median(change[usable])
    for _ in range(3):
        spread = 2 * median(np.abs(residuals[usable])) + 0.05
        weighted = terms * (matched / (1 + (residuals / spread) ** 2) ** 2)
        normal = weighted @ terms.T
        normal += _RIDGE * (normal[0, 0] + 1e-9)
        fitted = np.linalg.solve(normal, weighted @ change)
        residuals = change - fitted @ terms
    return np.append(fitted, (fitted @ terms)[usable].mean())


@lean_kernel
def _expose(
    source: np.ndarray, change: np.ndarray, unit: float, black: float, target: np.ndarray
) -> None:
    """Add an offset and a tilted gain, but not to black bars. `unit` is an 8-bit level."""
    height, width = source.shape
    offset, peak = np.float32(change[0] * unit), np.float32(256 * unit - 1)
    step = np.float32(2 * change[2] / _MID_GREY / width)
    ramp = np.float32(1 / (SHADOW_LEVELS * unit))
    for y in range(height):
        left = np.float32((change[1] - change[2] + change[3] * (2 * y / height - 1)) / _MID_GREY)
        given, row = source[y], target[y]
        for x in range(width):
            value = np.float32(given[x])
            share = min(max((value - np.float32(black)) * ramp, np.float32(0)), np.float32(1))
            value += share * (
                value * (left + step * np.float32(np.int32(x))) + offset
            ) + np.float32(0.5)
            row[x] = np.int32(min(max(value, np.float32(0)), peak))


def _without_held_frames(steps: list[np.ndarray | None]) -> list[np.ndarray | None]:
    """Drop the steps to frames that repeat, as a slow film's do. A long hold is steady light."""
    kept = []
    for is_held, alike in groupby(steps, lambda step: step is not None and abs(step[-1]) < HELD):
        run = list(alike)
        if not is_held or len(run) > MAX_HELD_FRAMES:
            kept += run
    return kept


def _deviation(steps: list[np.ndarray | None]) -> float:
    """Estimate the flicker from how the steps differ, which in a fade they do not."""
    pairs = [
        (a, b) for a, b in pairwise(_without_held_frames(steps)) if a is not None and b is not None
    ]
    if len(pairs) < MIN_FRAMES - 2:
        return 0.0
    # A low quantile, since a flash spoils several. For independent jumps it is 1.1 deviations.
    differences = sorted(abs(b[-1] - a[-1]) for a, b in pairs)
    return differences[int(0.35 * len(differences))] / 1.1


class Deflicker:
    """The function of the `flicker` filter."""

    def __init__(self) -> None:
        self._reduced = FrameCache(_Reduced)
        self._steps = FrameCache(self._step)

    def _step(self, window: FrameWindow) -> np.ndarray | None:
        """Measure the change from the frame before."""
        here, before = self._reduced.at(window), self._reduced.at(window, -1)
        motion = estimate_motion(here.gradient, before.gradient)
        earlier = np.empty([BLOCK * side for side in motion.errors.shape], np.uint8)
        compensate(before.picture, motion.vectors, earlier)
        return _fit_change(block_means(earlier), here.means, motion.errors)

    def _all_steps(self, window: FrameWindow) -> list[np.ndarray | None]:
        """Step n leads from the window's frame n to the next."""
        return [self._steps.at(window, n - window.index) for n in range(1, len(window.frames))]

    def measure(self, window: FrameWindow) -> float:
        """Return the standard deviation of the flicker, in 8-bit levels."""
        return _deviation(self._all_steps(window))

    def __call__(self, window: FrameWindow) -> Frame:
        frame, steps = window.frame, self._all_steps(window)
        deviation = _deviation(steps)
        if deviation < MIN_FLICKER:
            return frame
        max_step = min(MAX_STEP_DEVIATIONS * 2**0.5 * deviation, MAX_STEP_LEVELS)
        exposures = {0: np.zeros(5)}
        for direction, onward in ((1, steps[window.index :]), (-1, steps[: window.index][::-1])):
            for distance, step in enumerate(onward):
                if step is None or abs(step[-1]) > max_step:
                    break
                last = exposures[direction * distance]
                exposures[direction * (distance + 1)] = last + direction * step
        if len(exposures) < MIN_FRAMES:
            return frame
        change = line_fit(tuple(exposures)) @ np.array(list(exposures.values()))
        change *= min(1, MAX_CORRECTION_DEVIATIONS * deviation / (abs(change[-1]) + 1e-9))
        planes, layout = list(frame.planes), frame.format.layout
        for index, role in enumerate(layout.roles):
            if role == "luma":
                source = planes[index]
                planes[index] = np.empty_like(source)
                _expose(
                    source,
                    change,
                    2.0 ** (layout.depth - 8),
                    float(frame.format.black()[0]),
                    planes[index],
                )
        return replace(frame, planes=planes)
