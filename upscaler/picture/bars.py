"""Finding the black bars around a picture."""

from collections.abc import Iterable

import numpy as np

from upscaler.picture.frame import Frame, Margins

# Compression leaves a bar a few levels above black, with stray brighter samples.
LEVELS_ABOVE_BLACK = 10
LIT_SHARE = 0.04
MOST_REMOVED = 0.45


def bars_of(frame: Frame) -> Margins | None:
    """One frame's bars, or None if it is too dark to tell."""
    layout = frame.format.layout
    brightness = np.maximum.reduce(frame.planes[: layout.roles.count("luma")])
    lit = brightness > frame.format.black()[0] + LEVELS_ABOVE_BLACK * layout.peak / 255
    margins = []
    for axis in (1, 0):
        lines = np.flatnonzero(lit.mean(axis) > LIT_SHARE)
        length = lit.shape[1 - axis]
        if not lines.size or max(lines[0], length - 1 - lines[-1]) > length * MOST_REMOVED:
            return None
        margins += [int(lines[0]), int(length - 1 - lines[-1])]
    return Margins(*margins)


def common_bars(measured: Iterable[Margins]) -> Margins:
    """What is black in every frame, rounded to even so that chroma is cut with luma."""
    narrowest = (min(side) for side in zip(*measured, strict=True))
    return Margins(*(margin + margin % 2 for margin in narrowest))
