"""Overlapping tiles along one axis, and each one's share of the output."""

from typing import NamedTuple

import numpy as np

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
        overlap = min(OVERLAP, longest // 2) // multiple * multiple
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
