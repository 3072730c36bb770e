"""Enlarging a picture in overlapping tiles, each with its share of the output."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from upscaler.methods.onnx.model import Model, Sizing
from upscaler.picture.arithmetic import align_up, ceil_div

# In source pixels. Tiles fade into each other in the middle quarter of their overlap, so a model
# that reaches 24 pixels gives the same as on the whole picture, and any other no hard seam.
OVERLAP, FADING_SHARE = 64, 0.25


class Tiling(NamedTuple):
    """Where the tiles start along one axis."""

    length: int
    """Of every tile. The last may run past the picture's end."""
    starts: list[int]

    @classmethod
    def of(cls, side: int, longest: int, multiple: int, fixed: bool) -> "Tiling":
        """Tiles start on multiples, so a model that works in blocks finds the same ones in each."""
        side, longest = align_up(side, multiple), max(longest // multiple, 1) * multiple
        if side <= longest:
            return cls(longest if fixed else side, [0])
        overlap = min(align_up(OVERLAP, multiple), longest // 2 // multiple * multiple)
        count = ceil_div(side - overlap, longest - overlap)
        even = align_up(ceil_div(side + (count - 1) * overlap, count), multiple)
        length = longest if fixed else even
        steps = (side - length) // multiple
        return cls(length, [steps * n // (count - 1) * multiple for n in range(count)])

    def shares(self, factor: int) -> list[np.ndarray]:
        """For each tile's output samples. Where tiles overlap, they sum to one."""
        positions = (np.arange((self.starts[-1] + self.length) * factor) + 0.5) / factor
        risen = [np.ones_like(positions)]
        for earlier, start in zip(self.starts, self.starts[1:], strict=False):
            overlap = earlier + self.length - start
            # A fade ends before the next begins, however much the tiles overlap.
            fade = max(min(min(overlap, OVERLAP) * FADING_SHARE, (start - earlier) / 2), 1e-6)
            risen.append(((positions - start - overlap / 2) / fade + 0.5).clip(0, 1))
        risen.append(np.zeros_like(positions))
        return [
            (risen[n] - risen[n + 1])[start * factor :][: self.length * factor].astype(np.float32)
            for n, start in enumerate(self.starts)
        ]


def _tiling(sizing: Sizing, side: int, fixed: int | None, longest: int) -> tuple[Tiling, int]:
    """Return the tiles along an axis, and the side of the model's input for each."""
    if fixed:
        return Tiling.of(side, fixed - 2 * sizing.margin, 1, fixed=True), fixed
    tiling = Tiling.of(side, longest, sizing.multiple, fixed=False)
    return tiling, sizing.input_side(tiling.length)


def _cut_out(frames: np.ndarray, top: int, left: int, height: int, width: int) -> np.ndarray:
    """Return an area of every plane. Beyond the picture, its edge is repeated."""
    area = frames[..., max(top, 0) : top + height, max(left, 0) : left + width]
    above, before = max(-top, 0), max(-left, 0)
    below, after = height - above - area.shape[-2], width - before - area.shape[-1]
    if not (above or before or below or after):
        return area
    return np.pad(area, [(0, 0), (0, 0), (above, below), (before, after)], "edge")


def enlarge_in_tiles(
    run: Callable[[np.ndarray], np.ndarray],
    model: Model,
    longest: int,
    frames: np.ndarray,
    made: np.ndarray,
) -> None:
    """Fill `made` from frames by channels by rows by columns."""
    sizing, factor = model.sizing, model.sizing.factor
    (vertical, height), (horizontal, width) = (
        _tiling(sizing, side, fixed, longest)
        for side, fixed in zip(frames.shape[2:], model.layout.fixed, strict=True)
    )
    alone = len(vertical.starts) == len(horizontal.starts) == 1
    if not alone:
        made[:] = 0
    spare = factor * sizing.margin - sizing.trimmed
    places = (zip(t.starts, t.shares(factor), strict=True) for t in (vertical, horizontal))
    for (top, row_shares), (left, column_shares) in product(*places):
        result = run(_cut_out(frames, top - sizing.margin, left - sizing.margin, height, width))
        area = made[:, factor * top :, factor * left :][:, : len(row_shares), : len(column_shares)]
        _, rows, columns = area.shape
        result = result[:, spare : spare + rows, spare : spare + columns]
        if alone:
            np.copyto(area, result)
        else:
            area += result * np.outer(row_shares[:rows], column_shares[:columns])
