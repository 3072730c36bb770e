"""Where cues lie over a scaled picture, in a window or in an output's frame."""

from collections.abc import Iterator, Sequence

import numpy as np

from upscaler.media.subtitles.cues import Bitmap, Cue
from upscaler.media.subtitles.draw.render_text import render_text
from upscaler.picture.frame import Rectangle
from upscaler.picture.geometry import Grid
from upscaler.scaling.setup import ScaleSetup


def placed(
    cues: Sequence[Cue], setup: ScaleSetup, picture: Rectangle, grid: Grid
) -> Iterator[tuple[np.ndarray, Rectangle]]:
    """RGBA pictures, each with the rectangle to stretch it over."""
    if text := "\n".join(cue.text for cue in cues if cue.text):
        rgba = render_text(text, max(picture.height // 20, 12), picture.width, True)
        height, width = rgba.shape[:2]
        left = round(picture.left + picture.width // 2 - width / 2)
        yield rgba, Rectangle(left, picture.top + picture.height * 24 // 25 - height, width, height)
    for cue in cues:
        yield from zip(
            (bitmap.rgba for bitmap in cue.bitmaps),
            _places(cue.bitmaps, setup, picture, grid),
            strict=True,
        )


def _places(
    bitmaps: Sequence[Bitmap], setup: ScaleSetup, picture: Rectangle, grid: Grid
) -> Iterator[Rectangle]:
    """They follow the picture, and are pushed back in together where it is cropped or zoomed."""
    axes = []
    for n, axis in enumerate(grid):
        stored, margin = setup.source_format.size[n], (setup.margins.left, setup.margins.top)[n]
        spans = []
        for bitmap in bitmaps:
            scale = stored / (bitmap.canvas[n] or stored)
            size = min(max(round(bitmap.rgba.shape[1 - n] * scale / axis.step), 1), axis.target)
            spans.append(
                (
                    round(
                        ((bitmap.x, bitmap.y)[n] * scale - margin - axis.start - 0.5) / axis.step
                        + 0.5
                    ),
                    size,
                )
            )
        push = max(-min((start for start, _ in spans), default=0), 0)
        push -= max(max((start + size for start, size in spans), default=0) + push - axis.target, 0)
        axes.append(
            [(picture[n] + min(max(at + push, 0), axis.target - size), size) for at, size in spans]
        )
    return (Rectangle(x, y, width, height) for (x, width), (y, height) in zip(*axes, strict=True))
