"""A picture as separate planes, and what its samples mean."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.colour import FLOAT, Colour, luma_range

Family = Literal["yuv", "grey", "rgb"]
Role = Literal["luma", "chroma", "alpha"]
Planes = list[np.ndarray]
_COLOUR_ROLES: dict[Family, tuple[Role, ...]] = {
    "yuv": ("luma", "chroma", "chroma"),
    "rgb": ("luma", "luma", "luma"),
    "grey": ("luma",),
}
# Wide PAL with square pixels, and with the lines of its vertical blanking.
MAX_SD_PIXELS = 1024 * 608


class Size(NamedTuple):
    """A width and a height, in pixels."""

    width: int
    height: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def is_at_most_sd(self) -> bool:
        return self.width * self.height <= MAX_SD_PIXELS

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"


class Rectangle(NamedTuple):
    """A place and a size, in pixels from the top left."""

    left: int
    top: int
    width: int
    height: int

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def bottom(self) -> int:
        return self.top + self.height

    @property
    def centre(self) -> tuple[int, int]:
        return self.left + self.width // 2, self.top + self.height // 2

    def contains(self, x: float, y: float) -> bool:
        return self.left <= x < self.right and self.top <= y < self.bottom

    def overlaps(self, other: "Rectangle") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom


class Margins(NamedTuple):
    """A number of pixels at each edge."""

    top: int = 0
    bottom: int = 0
    left: int = 0
    right: int = 0

    def scaled(self, old: Size, new: Size) -> "Margins":
        """Return those that cut the same shares from a picture of another size."""
        vertical = (margin * new.height // old.height for margin in self[:2])
        return Margins(*vertical, *(margin * new.width // old.width for margin in self[2:]))


@dataclass(frozen=True)
class PixelFormat:
    """Planes come as Y, Cb, Cr or R, G, B or grey alone, then alpha."""

    family: Family
    depth: int = 8
    subsampling: tuple[int, int] = (1, 1)
    alpha: bool = False

    @cached_property
    def roles(self) -> list[Role]:
        """What each plane holds. R, G and B each carry detail as luma does."""
        colours = _COLOUR_ROLES[self.family]
        return [*colours, "alpha"] if self.alpha else [*colours]

    @property
    def colour_planes(self) -> int:
        """How many planes there are apart from alpha."""
        return len(_COLOUR_ROLES[self.family])

    @cached_property
    def dtype(self) -> np.dtype:
        return np.dtype({8: np.uint8, FLOAT: np.float32}.get(self.depth, np.uint16))

    @property
    def peak(self) -> int:
        return 1 if self.depth == FLOAT else 2**self.depth - 1

    def __str__(self) -> str:
        step_x, step_y = self.subsampling
        chroma = f"4:{4 // step_x}:{4 // step_x if step_y == 1 else 0}"
        name = {"yuv": chroma, "grey": "grey", "rgb": "RGB"}[self.family]
        alpha = " with alpha" if self.alpha else ""
        return f"{self.depth}-bit {name}{alpha}"


@dataclass(frozen=True)
class Format:
    """A picture's size, pixel format, colour and geometry."""

    size: Size
    layout: PixelFormat
    colour: Colour = field(default_factory=Colour)
    siting: tuple[float, float] = (0.0, 0.0)
    """Where the first chroma sample lies, in luma samples from the first luma sample."""
    pixel_aspect: Fraction = Fraction(1)

    @property
    def aspect(self) -> Fraction:
        return Fraction(*self.size) * self.pixel_aspect

    def lattice(self, role: Role) -> tuple[tuple[int, int], tuple[float, float]]:
        """A plane's spacing and first position, in luma samples."""
        return (self.layout.subsampling, self.siting) if role == "chroma" else ((1, 1), (0.0, 0.0))

    def plane_size(self, role: Role) -> Size:
        step_x, step_y = self.lattice(role)[0]
        return Size(ceil_div(self.size.width, step_x), ceil_div(self.size.height, step_y))

    def black(self) -> list[int]:
        """Each plane's code for opaque black."""
        depth = self.layout.depth
        codes = {"luma": 0, "chroma": 0, "alpha": self.layout.peak}
        if depth != FLOAT:
            codes |= {
                "luma": luma_range(depth, self.colour.full_range)[0],
                "chroma": 1 << (depth - 1),
            }
        return [codes[role] for role in self.layout.roles]

    def allocate(self) -> Planes:
        return [np.empty(self.plane_size(r).shape, self.layout.dtype) for r in self.layout.roles]

    def window(self, planes: Planes, left: int, top: int, size: Size) -> Planes:
        """Views of the same rectangle of every plane."""
        if size == self.size and not (left or top):
            return planes
        inner, views = replace(self, size=size), []
        for plane, role in zip(planes, self.layout.roles, strict=True):
            (step_x, step_y), (width, height) = self.lattice(role)[0], inner.plane_size(role)
            views.append(plane[top // step_y :, left // step_x :][:height, :width])
        return views

    def cropped(self, margins: Margins) -> "Format":
        (step_x, step_y), (x, y) = self.layout.subsampling, self.siting
        size = Size(
            self.size.width - margins.left - margins.right,
            self.size.height - margins.top - margins.bottom,
        )
        siting = (x - margins.left % step_x, y - margins.top % step_y)
        return replace(self, size=size, siting=siting)


class Neighbours(NamedTuple):
    """A frame's place in its video. It has the pictures before and after if they are its like."""

    before: Planes | None = None
    after: Planes | None = None
    field: int | None = None
    """If it was made from one field: the first of the rows that were shot, 0 or 1."""
    number: int = 0
    """Its place on the timeline, in frames."""
    time: int = 0
    """And in ticks."""
    earlier: tuple[Planes, ...] = ()
    later: tuple[Planes, ...] = ()
    """Those beyond `before` and `after`, the nearest first, if a method has asked for them."""

    def around(self, planes: Planes) -> tuple[Planes, Planes, Planes]:
        """The frame, the one before and the one after. It stands in for any that is missing."""
        return planes, self.before or planes, self.after or planes

    def window(self, planes: Planes, radius: int) -> list[Planes]:
        """So many frames on each side of this one, in order. The outermost stands in for more."""
        past = [planes, self.before or planes, *self.earlier]
        future = [planes, self.after or planes, *self.later]
        distances = range(1, radius + 1)
        return [
            *(past[min(distance, len(past) - 1)] for distance in reversed(distances)),
            planes,
            *(future[min(distance, len(future) - 1)] for distance in distances),
        ]

    def each(self, change: Callable[[Planes], Planes]) -> "Neighbours":
        before, after = (planes and change(planes) for planes in (self.before, self.after))
        earlier, later = (tuple(map(change, side)) for side in (self.earlier, self.later))
        return self._replace(before=before, after=after, earlier=earlier, later=later)

    def moved_up(self, rows: int) -> "Neighbours":
        return self if self.field is None else self._replace(field=(self.field + rows) % 2)


NO_NEIGHBOURS = Neighbours()


@dataclass
class Frame:
    """A picture's planes, with its place on the timeline."""

    planes: Planes
    format: Format
    time: int = 0
    duration: int = 0
    neighbours: Neighbours = NO_NEIGHBOURS

    def cropped(self, margins: Margins) -> "Frame":
        visible = self.format.cropped(margins)
        window = partial(self.format.window, left=margins.left, top=margins.top, size=visible.size)
        neighbours = self.neighbours.each(window).moved_up(margins.top)
        return replace(self, planes=window(self.planes), format=visible, neighbours=neighbours)

    def timed(self, time: int, duration: int) -> "Frame":
        return Frame(self.planes, self.format, time, duration, self.neighbours)
