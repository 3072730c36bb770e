"""Where each output sample reads the source. Sample i of a plane lies at position i."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from upscaler.picture.frame import Format, Role, Size


@dataclass(frozen=True)
class Axis:
    """Output sample J of `target` reads position `start + J * step` among `source` samples."""

    source: int
    target: int
    start: float
    step: float

    @classmethod
    def centred(cls, source: int, target: int, share: float = 1.0, middle: float = 0.5) -> "Axis":
        """The output's outer edges meet those of a `share` of the source around `middle`."""
        step = source * share / target
        return cls(source, target, source * (middle - share / 2) + step / 2 - 0.5, step)

    @classmethod
    def cornered(cls, source: int, target: int) -> "Axis":
        """The centres of the first and last samples meet."""
        return cls(source, target, 0.0, (source - 1) / max(target - 1, 1))

    @classmethod
    def unchanged(cls, length: int) -> "Axis":
        return cls(length, length, 0.0, 1.0)

    @property
    def shrinks(self) -> bool:
        return self.step > 1 + 1e-9

    def positions(self) -> np.ndarray:
        # Rounding keeps a position that is a whole or half number from falling just short of it.
        return (self.start + np.arange(self.target) * self.step).round(9)

    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The source sample at or before each position, and the distance from it."""
        inside = self.positions().clip(0, self.source - 1)
        return inside.astype(np.int32), (inside % 1).astype(np.float32)


class Grid(NamedTuple):
    x: Axis
    y: Axis

    @classmethod
    def centred(cls, source: Size, target: Size) -> "Grid":
        return cls(*map(Axis.centred, source, target))

    @classmethod
    def cornered(cls, source: Size, target: Size) -> "Grid":
        return cls(*map(Axis.cornered, source, target))

    @property
    def source(self) -> Size:
        return Size(self.x.source, self.y.source)

    @property
    def target(self) -> Size:
        return Size(self.x.target, self.y.target)

    @property
    def shrinks(self) -> bool:
        return self.x.shrinks or self.y.shrinks

    def reading(self, size: Size) -> "Grid":
        """The same mapping, from a copy of the source at another size."""
        ratios = (side / axis.source for side, axis in zip(size, self, strict=True))
        return Grid(
            *(
                Axis(side, axis.target, ratio * axis.start + (ratio - 1) / 2, ratio * axis.step)
                for side, axis, ratio in zip(size, self, ratios, strict=True)
            )
        )

    def for_plane(self, role: Role, source: Format, target: Format) -> "Grid":
        """The same mapping of the picture, between planes that may be subsampled."""
        (spacing, first), (new_spacing, new_first) = source.lattice(role), target.lattice(role)
        return Grid(
            *(
                Axis(
                    source.plane_size(role)[i],
                    target.plane_size(role)[i],
                    (axis.start + axis.step * new_first[i] - first[i]) / spacing[i],
                    axis.step * new_spacing[i] / spacing[i],
                )
                for i, axis in enumerate(self)
            )
        )


def chroma_at_luma(format: Format) -> Grid:
    """Where each luma sample lies in the chroma planes."""
    return Grid.centred(format.size, format.size).for_plane("chroma", format, format.unsubsampled)
