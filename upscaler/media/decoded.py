"""One of FFmpeg's frames with its place on the timeline."""

from dataclasses import dataclass
from fractions import Fraction

import av


@dataclass(slots=True)
class Decoded:
    frame: av.VideoFrame
    time: int
    duration: int
    pixel_aspect: Fraction
    field: int | None = None
    """If it was made from one field: the first of the rows that were shot."""
