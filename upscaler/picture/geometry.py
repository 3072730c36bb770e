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
    """Where each output sample reads the source, along both axes."""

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

    def lattice(self, role: Role, target: Format) -> "Lattice":
        """Where a plane of the target lies in the source."""
        spacing, first = target.lattice(role)
        x, y = (axis.start + axis.step * at for axis, at in zip(self, first, strict=True))
        step_x, step_y = (axis.step * n for axis, n in zip(self, spacing, strict=True))
        return Lattice(target.plane_size(role), (x, y), (step_x, step_y))


class Lattice(NamedTuple):
    """Where a plane's samples lie, in the positions of the source's luma."""

    size: Size
    first: tuple[float, float]
    spacing: tuple[float, float]

    @classmethod
    def of(cls, format: Format, role: Role) -> "Lattice":
        spacing, first = format.lattice(role)
        return cls(format.plane_size(role), first, spacing)

    @property
    def offset(self) -> tuple[float, float]:
        """Of the picture's top left corner from the plane's, in its samples."""
        x, y = (
            0.5 - (first + 0.5) / step for first, step in zip(self.first, self.spacing, strict=True)
        )
        return x, y

    def resized(self, size: Size) -> "Lattice":
        """Over the same area."""
        step_x, step_y = (
            s * old / new for s, old, new in zip(self.spacing, self.size, size, strict=True)
        )
        x, y = (
            f + (new - old) / 2
            for f, old, new in zip(self.first, self.spacing, (step_x, step_y), strict=True)
        )
        return Lattice(size, (x, y), (step_x, step_y))

    def enlarged(self, factor: int) -> "Lattice":
        return self.resized(Size(*(factor * side for side in self.size)))

    def shifted(self, offset: tuple[float, float]) -> "Lattice":
        """With the picture so many samples further right and down in the plane."""
        x, y = (f - o * s for f, o, s in zip(self.first, offset, self.spacing, strict=True))
        return self._replace(first=(x, y))

    def read_at(self, other: "Lattice") -> Grid:
        return Grid(
            *(
                Axis(side, other.size[i], (other.first[i] - first) / step, other.spacing[i] / step)
                for i, (side, first, step) in enumerate(zip(*self, strict=True))
            )
        )


def chroma_at_luma(format: Format) -> Grid:
    """Where each luma sample lies in the chroma planes."""
    return Lattice.of(format, "chroma").read_at(Lattice.of(format, "luma"))
