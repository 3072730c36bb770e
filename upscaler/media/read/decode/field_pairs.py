"""Interlaced HEVC codes each field as a picture of half the height. This weaves them in pairs."""

import av

from upscaler.media import pixels
from upscaler.media.bitstream.sei import hevc_field

# More than a decoder holds back.
MAX_REMEMBERED = 128


def _woven(top: av.VideoFrame, bottom: av.VideoFrame) -> av.VideoFrame:
    frame = av.VideoFrame(top.width, 2 * top.height, top.format.name)
    for parity, field in enumerate((top, bottom)):
        for plane, rows in zip(pixels.planes_of(frame), pixels.planes_of(field), strict=True):
            plane[parity::2] = rows[: len(plane[parity::2])]
    frame.colorspace, frame.color_range = top.colorspace, top.color_range
    frame.color_primaries, frame.color_trc = top.color_primaries, top.color_trc
    return frame


class FieldPairs:
    """Pairs always begin with the same parity, so that any part of a video gets the same ones."""

    def __init__(self, top_first: bool) -> None:
        self._first_parity = "top" if top_first else "bottom"
        self._parities: dict[int | None, str | None] = {}
        self._first: av.VideoFrame | None = None

    def note(self, packet: av.Packet) -> None:
        """Call it with each packet as the decoder gets it."""
        self._parities[packet.pts] = hevc_field(bytes(packet))
        if len(self._parities) > MAX_REMEMBERED:
            del self._parities[next(iter(self._parities))]

    def frame_from(self, field: av.VideoFrame) -> av.VideoFrame | None:
        """Take the next field, and return the frame that it completes."""
        first, self._first = self._first, None
        if not field.interlaced_frame:
            return field
        # Without timestamps, the fields are taken to alternate.
        parity = None if field.pts is None else self._parities.get(field.pts)
        if parity == self._first_parity or not (parity or first):
            self._first = field
            return None
        if not first or (first.width, first.height) != (field.width, field.height):
            return None
        pair = pixels.planar(first), pixels.planar(field)
        frame = _woven(*(pair if self._first_parity == "top" else pair[::-1]))
        frame.pts, frame.duration = first.pts, first.duration + field.duration
        return frame
