"""Removing specks, hairs and dropouts that last one picture.

A blob that is brighter or darker than both motion-compensated neighbours is filled from them,
unless something says that it belongs to the scene: dust_rules.py has those tests. Next to a cut,
the two pictures on the other side serve as neighbours. Dirt on something whose motion cannot be
followed stays, and so does a scratch or a hair that lasts.
"""

from dataclasses import dataclass, replace

import numpy as np

from upscaler.filters import dust_rules
from upscaler.filters.blobs import Blobs
from upscaler.filters.chain import FrameWindow
from upscaler.filters.frame_cache import FrameCache
from upscaler.filters.motion import (
    MARGIN,
    BlockMotion,
    Pyramid,
    compensate,
    estimate_motion,
    luma_bytes,
)
from upscaler.kernels.block_difference import BLOCK
from upscaler.kernels.compiling import brief_kernel, inner_kernel, kernel
from upscaler.picture.frame import Frame

# A neighbour whose median block differs by more, in levels, is of another shot.
MAX_ERROR = 12.0
# So many pixels around a blob are filled too, for its soft edge and the codec's ringing.
FILL_MARGIN = 2
# Dust is grey. A blob whose chroma is further from grey than its references', by so many 8-bit
# levels, is not dust.
MAX_ADDED_COLOUR = 16


Pair = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class _Findings:
    """A frame's blobs, and the motion to each of its two references, by their offsets."""

    blobs: Blobs
    references: dict[int, BlockMotion]


@inner_kernel
def _hidden(planes: Pair, vectors: Pair, y: int, x: int, steps: tuple[int, int]) -> int:
    """Return the mean of two references' planes, where the vectors take this luma pixel."""
    total = 1
    for n in range(2):
        height, width = planes[n].shape
        column = (x + vectors[n][y // BLOCK, x // BLOCK, 0]) // steps[0]
        row = (y + vectors[n][y // BLOCK, x // BLOCK, 1]) // steps[1]
        total += planes[n][min(max(row, 0), height - 1), min(max(column, 0), width - 1)]
    return total >> 1


@brief_kernel
def _added_colour(
    plane: np.ndarray,
    planes: Pair,
    vectors: Pair,
    steps: tuple[int, int],
    pixels: np.ndarray,
    grey: int,
) -> float:
    """Say how much further from grey a blob's chroma is than what it hides."""
    total = 0
    for n in range(len(pixels)):
        y, x = pixels[n, 0], pixels[n, 1]
        own = plane[min(y // steps[1], len(plane) - 1), min(x // steps[0], plane.shape[1] - 1)]
        total += abs(own - grey) - abs(_hidden(planes, vectors, y, x, steps) - grey)
    return total / len(pixels)


@kernel
def _fill(
    plane: np.ndarray, planes: Pair, vectors: Pair, steps: tuple[int, int], pixels: np.ndarray
) -> None:
    """Replace what is at and around these luma pixels."""
    (height, width), done = plane.shape, np.zeros(plane.shape, np.bool_)
    for n in range(len(pixels)):
        for dy in range(-FILL_MARGIN, FILL_MARGIN + 1):
            for dx in range(-FILL_MARGIN, FILL_MARGIN + 1):
                row, column = (pixels[n, 0] + dy) // steps[1], (pixels[n, 1] + dx) // steps[0]
                is_corner = abs(dx) + abs(dy) == 2 * FILL_MARGIN
                if (
                    0 <= row < height
                    and 0 <= column < width
                    and not (is_corner or done[row, column])
                ):
                    y, x = row * steps[1], column * steps[0]
                    plane[row, column] = _hidden(planes, vectors, y, x, steps)
                    done[row, column] = True


def _references(
    window: FrameWindow, findings: _Findings, plane: int
) -> tuple[Pair, Pair, tuple[int, int]]:
    """Return the references' planes of this index, their vectors, and the plane's subsampling."""
    format, motions = window.frame.format, findings.references
    return (
        tuple(window.frames[window.index + offset].planes[plane] for offset in motions),
        tuple(motion.vectors for motion in motions.values()),
        format.lattice(format.layout.roles[plane])[0],
    )


def _without_coloured(window: FrameWindow, findings: _Findings, blobs: list[int]) -> list[int]:
    layout = window.frame.format.layout
    if layout.family != "yuv" or not blobs:
        return blobs
    grey = 1 << (layout.depth - 1)
    chroma = [(window.frame.planes[n], *_references(window, findings, n)) for n in (1, 2)]

    def added(index: int) -> float:
        return sum(_added_colour(*each, findings.blobs.pixels(index), grey) for each in chroma)

    return [index for index in blobs if added(index) <= MAX_ADDED_COLOUR * grey / 128]


class DustRemover:
    """The function of the `dust` filter."""

    def __init__(self) -> None:
        self._pyramids = FrameCache(lambda window: Pyramid(luma_bytes(window.frame)))
        self._findings = FrameCache(self._find)

    def _motion_to(self, window: FrameWindow, offset: int) -> BlockMotion | None:
        if window.at(offset) is None:
            return None
        motion = estimate_motion(self._pyramids.at(window), self._pyramids.at(window, offset))
        return motion if motion.median_error <= MAX_ERROR else None

    def _find(self, window: FrameWindow) -> _Findings | None:
        references = {n: motion for n in (-1, 1) if (motion := self._motion_to(window, n))}
        if len(references) == 1:
            (side,) = references
            if motion := self._motion_to(window, 2 * side):
                references[2 * side] = motion
        if len(references) < 2:
            return None
        picture = self._pyramids.at(window).levels[0][MARGIN:-MARGIN, MARGIN:-MARGIN]
        pictures = np.empty((3, *picture.shape), np.uint8)
        pictures[0] = picture
        for (offset, motion), moved in zip(references.items(), pictures[1:], strict=True):
            compensate(self._pyramids.at(window, offset).levels[0], motion.vectors, moved)
        return _Findings(Blobs(pictures), references)

    def _shot_blobs(self, window: FrameWindow) -> dict[int, np.ndarray]:
        """Return the blobs of the frames up to two away in the same shot, by their offsets."""
        tables = {}
        for direction in (-1, 1):
            findings = self._findings.at(window)
            for offset in (direction, 2 * direction):
                if not findings or direction not in findings.references:
                    break
                if findings := self._findings.at(window, offset):
                    tables[offset] = findings.blobs.table
        return tables

    def _dust(self, window: FrameWindow, findings: _Findings) -> list[int]:
        """List the indices of the blobs that are dust."""
        blobs, others = findings.blobs, self._shot_blobs(window)
        if not len(blobs.table):
            return []
        by_offset = {0: blobs.table, **others}
        tables = tuple(by_offset.get(offset, blobs.table[:0]) for offset in range(-2, 3))
        suspected = dust_rules.suspects(tables, len(by_offset), *window.frame.format.size)
        unmatched = [
            n for n in np.flatnonzero(suspected).tolist() if not blobs.is_in_a_reference(n)
        ]
        return _without_coloured(window, findings, unmatched)

    def measure(self, window: FrameWindow) -> float:
        """Count the frame's plain specks: those that are strong, and alone in a calm place."""
        findings, others = self._findings.at(window), self._shot_blobs(window)
        if not findings or len(others) < 3:
            return 0
        dust = findings.blobs.table[self._dust(window, findings)]
        every = [findings.blobs.table, *others.values()]
        return sum(dust_rules.is_plain_speck(blob, every) for blob in dust)

    def __call__(self, window: FrameWindow) -> Frame:
        frame, findings = window.frame, self._findings.at(window)
        if not findings or not (dust := self._dust(window, findings)):
            return frame
        pixels = np.concatenate([findings.blobs.pixels(index) for index in dust])
        planes = list(frame.planes)
        for index in range(frame.format.layout.colour_planes):
            planes[index] = planes[index].copy()
            _fill(planes[index], *_references(window, findings, index), pixels)
        return replace(frame, planes=planes)
