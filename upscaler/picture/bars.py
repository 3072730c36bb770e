"""Finding the black bars around a picture."""

from collections.abc import Iterable

import numpy as np

from upscaler.picture.frame import Frame, Margins

# Compression leaves a bar a few levels above black, with stray brighter samples.
LEVELS_ABOVE_BLACK = 10
LIT_SHARE = 0.04
MAX_BAR_SHARE = 0.45
# Of the height: where a tape's heads switch, and where captions and time codes are carried.
OVERSCAN_SHARE = 1 / 30


def bars_of(frame: Frame) -> Margins | None:
    """One frame's bars, or None if it is too dark to tell."""
    layout = frame.format.layout
    brightness = np.maximum.reduce(frame.planes[: layout.roles.count("luma")])
    lit = brightness > frame.format.black()[0] + LEVELS_ABOVE_BLACK * layout.peak / 255
    vertical = _dark_ends(lit.mean(1) > LIT_SHARE, round(len(lit) * OVERSCAN_SHARE))
    horizontal = vertical and _dark_ends(
        lit[vertical[0] : len(lit) - vertical[1]].mean(0) > LIT_SHARE, 0
    )
    return Margins(*vertical, *horizontal) if vertical and horizontal else None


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
