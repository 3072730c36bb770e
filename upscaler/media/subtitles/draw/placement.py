"""Where the stored picture and its bitmap subtitles lie, in a window or an output's frame."""

from collections.abc import Iterator, Sequence

from upscaler.media.subtitles.cues import Bitmap
from upscaler.picture.arithmetic import clamp
from upscaler.picture.frame import Margins, Rectangle
from upscaler.picture.geometry import Axis, Grid
from upscaler.scaling.setup import ScaleSetup


def _in_target(position: float, cropped: int, axis: Axis) -> float:
    """Take an edge in the stored picture to the scaled one."""
    return (position - cropped - axis.start - 0.5) / axis.step + 0.5


def picture_margins(setup: ScaleSetup, grid: Grid) -> Margins:
    """Return how far inside the scaled picture the stored one's edges are: negative if cut off."""
    (width, height), cropped = setup.source_format.size, setup.margins
    if grid.source != setup.visible.size:
        return Margins()
    return Margins(
        top=round(_in_target(0, cropped.top, grid.y)),
        bottom=grid.y.target - round(_in_target(height, cropped.top, grid.y)),
        left=round(_in_target(0, cropped.left, grid.x)),
        right=grid.x.target - round(_in_target(width, cropped.left, grid.x)),
    )


def _spans(
    bitmaps: Sequence[Bitmap], setup: ScaleSetup, grid: Grid, scale: float, vertical: bool
) -> list[tuple[int, int]]:
    """Return each bitmap's start and length along one axis."""
    n = int(vertical)
    axis, cropped = grid[n], setup.margins.top if vertical else setup.margins.left
    edges = []
    for bitmap in bitmaps:
        stored = setup.source_format.size[n]
        unit = stored / (bitmap.canvas[n] or stored)
        start = _in_target((bitmap.x, bitmap.y)[n] * unit, cropped, axis)
        edges.append((start, bitmap.rgba.shape[1 - n] * unit / axis.step))
    first, last = min(start for start, _ in edges), max(start + size for start, size in edges)
    # They grow from their middle, and away from the nearer of the top and the bottom.
    anchor = (first + last) / 2
    if vertical:
        anchor = last if anchor > axis.target / 2 else first
    spans = [
        (round(anchor + (start - anchor) * scale), clamp(round(size * scale), 1, axis.target))
        for start, size in edges
    ]
    push = max(-min(start for start, _ in spans), 0)
    push -= max(max(start + size for start, size in spans) + push - axis.target, 0)
    return [(clamp(start + push, 0, axis.target - size), size) for start, size in spans]


def bitmap_places(
    bitmaps: Sequence[Bitmap], setup: ScaleSetup, picture: Rectangle, grid: Grid, scale: float
) -> Iterator[Rectangle]:
    """Place one cue's bitmaps. Where the picture is cropped or zoomed, they move in together."""
    columns, rows = (_spans(bitmaps, setup, grid, scale, vertical) for vertical in (False, True))
    for (x, width), (y, height) in zip(columns, rows, strict=True):
        yield Rectangle(picture.left + x, picture.top + y, width, height)
