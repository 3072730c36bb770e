"""Finding the black bars around a picture."""

from collections.abc import Iterable

import numpy as np

from upscaler.picture.frame import Frame, Margins

# Compression leaves a bar a few levels above black, with stray brighter samples.
LEVELS_ABOVE_BLACK = 10
LIT_SHARE = 0.04
# A logo or a short subtitle fills less of a line, but is far brighter than noise.
LETTERING_LEVELS, MIN_LETTERING_SAMPLES = 64, 2
# NTSC's set-up, where a capture has left it in, lifts black by 16 levels.
MAX_RAISED_BLACK, FLAT_WITHIN = 24, 8
MAX_BAR_SHARE = 0.45
# Of the height: where a tape's heads switch, and where captions and time codes are carried.
OVERSCAN_SHARE = 1 / 30


def _bar_level(brightness: np.ndarray, black: float, level: float) -> float:
    """Return black, or the level of flat bars on opposite sides that lie a little above it."""
    inset = round(len(brightness) * OVERSCAN_SHARE)
    for lines in (brightness[[inset, -1 - inset]], brightness[:, [inset, -1 - inset]].T):
        low, middle, high = np.percentile(lines, (10, 50, 90))
        if high - low <= FLAT_WITHIN * level and middle <= black + MAX_RAISED_BLACK * level:
            return max(black, float(middle))
    return black


def _bars_along(above_black: np.ndarray, overscan: int) -> tuple[int, int] | None:
    """Count the rows at both ends that hold neither picture nor lettering."""
    lit, bright = ((above_black > n).sum(1) for n in (LEVELS_ABOVE_BLACK, LETTERING_LEVELS))
    is_picture = lit > LIT_SHARE * above_black.shape[1]
    if not (ends := _dark_ends(is_picture | (bright >= MIN_LETTERING_SAMPLES), overscan)):
        return None
    # Margins are later rounded up to even, which must not cut into letters.
    first, last = ends
    return first - first % 2 * (not is_picture[first]), last - last % 2 * (
        not is_picture[-1 - last]
    )


def bars_of(frame: Frame) -> Margins | None:
    """One frame's bars, or None if it is too dark to tell."""
    layout, level = frame.format.layout, frame.format.layout.peak / 255
    brightness = np.maximum.reduce(frame.planes[: layout.roles.count("luma")])
    black: float = frame.format.black()[0]
    if min(brightness.shape) > 1 / OVERSCAN_SHARE:
        black = _bar_level(brightness, black, level)
    above_black = (brightness - np.float32(black)) * np.float32(1 / level)
    overscan = round(len(brightness) * OVERSCAN_SHARE)
    if not (vertical := _bars_along(above_black, overscan)):
        return None
    # The noise at a tape's top and bottom runs through the bars at the sides.
    top, bottom = (max(margin, overscan) for margin in vertical)
    horizontal = _bars_along(above_black[top : len(brightness) - bottom].T, 0)
    return Margins(*vertical, *horizontal) if horizontal else None


def _dark_run(lit: np.ndarray, overscan: int) -> int:
    """From the start. Up to `overscan` lines may be lit there, if a wider bar lies behind them."""
    past = int(np.flatnonzero(lit[:overscan]).max(initial=-1)) + 1
    dark = int(lit[past:].argmax()) if lit[past:].any() else len(lit)
    return past + dark if dark >= overscan else int(lit.argmax())


def _dark_ends(lit: np.ndarray, overscan: int) -> tuple[int, int] | None:
    ends = _dark_run(lit, overscan), _dark_run(lit[::-1], overscan)
    return ends if lit.any() and max(ends) <= len(lit) * MAX_BAR_SHARE else None


def common_bars(measured: Iterable[Margins]) -> Margins:
    """What is black in every frame, rounded to even so that chroma is cut with luma."""
    narrowest = (min(side) for side in zip(*measured, strict=True))
    return Margins(*(margin + margin % 2 for margin in narrowest))
