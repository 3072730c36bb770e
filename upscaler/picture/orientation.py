"""Turning and mirroring a stored picture into the way it is meant to be seen."""

from dataclasses import dataclass, replace

import numpy as np

from upscaler.picture.frame import Format, Frame, Margins, Size


@dataclass(frozen=True)
class Orientation:
    """Transposition comes first, then the flips."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def from_exif(cls, tag: int) -> "Orientation":
        return cls(tag in (5, 6, 7, 8), tag in (2, 3, 6, 7), tag in (3, 4, 7, 8))

    @classmethod
    def from_display_matrix(cls, a: int, b: int, c: int, d: int) -> "Orientation":
        """The matrix takes (x, y) to (a x + c y, b x + d y); the nearest quarter turn is used."""
        if abs(b) + abs(c) > abs(a) + abs(d):
            return cls(True, c < 0, b < 0)
        return cls(False, a < 0, d < 0)

    def of_array(self, array: np.ndarray) -> np.ndarray:
        turned = array.swapaxes(0, 1) if self.transpose else array
        return turned[:: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]

    def of_margins(self, margins: Margins) -> Margins:
        vertical, horizontal = margins[:2], margins[2:]
        vertical, horizontal = (horizontal, vertical) if self.transpose else (vertical, horizontal)
        return Margins(
            *vertical[:: -1 if self.flip_y else 1], *horizontal[:: -1 if self.flip_x else 1]
        )

    def of_format(self, stored: Format) -> Format:
        if self.transpose:
            (horizontal, vertical), (x, y) = stored.layout.subsampling, stored.siting
            layout = replace(stored.layout, subsampling=(vertical, horizontal))
            size = Size(*stored.size.shape)
            stored = Format(size, layout, stored.colour, (y, x), 1 / stored.pixel_aspect)
        x, y = (
            (length - 1) % spacing - site if flip else site
            for flip, length, spacing, site in zip(
                (self.flip_x, self.flip_y),
                stored.size,
                stored.layout.subsampling,
                stored.siting,
                strict=True,
            )
        )
        return replace(stored, siting=(x, y))

    def of_frame(self, frame: Frame) -> Frame:
        if not (self.transpose or self.flip_x or self.flip_y):
            return frame
        planes = [np.ascontiguousarray(self.of_array(plane)) for plane in frame.planes]
        # Fields that have become columns are of no use to a method.
        neighbours = frame.neighbours._replace(field=None) if self.transpose else frame.neighbours
        if self.flip_y:
            neighbours = neighbours.moved_up(len(planes[0]) - 1)
        return replace(
            frame, planes=planes, format=self.of_format(frame.format), neighbours=neighbours
        )

    def __str__(self) -> str:
        turns = {
            (False, False, False): "upright",
            (True, True, False): "turned 90 degrees clockwise",
            (False, True, True): "turned 180 degrees",
            (True, False, True): "turned 90 degrees anticlockwise",
        }
        return turns.get((self.transpose, self.flip_x, self.flip_y), "mirrored")
