"""One of FFmpeg's frames with its place on the timeline."""

from dataclasses import dataclass
from fractions import Fraction

import av

from upscaler.media import pixels
from upscaler.picture.frame import Planes


@dataclass(slots=True)
class DecodedFrame:
    """A frame from the decoder, with its time and its pixel aspect."""

    frame: av.VideoFrame
    time: int
    duration: int
    pixel_aspect: Fraction
    field: int | None = None
    """If it was made from one field: the first of the rows that were shot."""
    _planes: Planes | None = None

    @property
    def planes(self) -> Planes:
        if self._planes is None:
            self._planes = pixels.planes_of(self.frame)
        return self._planes

    def showing(self, frame: av.VideoFrame, offset: int) -> "DecodedFrame":
        """A picture that is made of this one, and is due so much later."""
        planes = self._planes if frame is self.frame else None
        time, duration = self.time + offset, self.duration - offset
        return DecodedFrame(frame, time, duration, self.pixel_aspect, self.field, planes)
