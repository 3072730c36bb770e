"""The way from a source's video packets to whole, upright frames. Every command takes it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from av.container import InputContainer

from upscaler.filters.chain import SourceFilter, filtered, preroll_of
from upscaler.media import pixels
from upscaler.media.decoded import DecodedFrame
from upscaler.media.fields.cadence import CADENCE_PREROLL, QUICK_CADENCE_PREROLL, CadencePrior
from upscaler.media.fields.classify import CadenceClassifier
from upscaler.media.fields.rebuild import FrameRebuilder
from upscaler.media.read.decode.video import VideoDecoder
from upscaler.media.read.demux.timeline import Packet
from upscaler.media.read.source import Source
from upscaler.picture.frame import Format, Frame, Neighbours, Size

_Output = TypeVar("_Output")


def as_frame(decoded: DecodedFrame, source: Source, keep_rgb: bool = True) -> Frame:
    if not keep_rgb and decoded.frame.format.is_rgb:
        decoded = decoded.showing(pixels.as_yuv(decoded.frame), 0)
    frame = decoded.frame
    layout = pixels.layout_of(frame.format.name)
    stored = Format(
        Size(frame.width, frame.height),
        layout,
        pixels.colour_of(frame),
        pixels.siting_of(source.picture.siting, layout),
        decoded.pixel_aspect,
    )
    period = source.frame_duration // (1 if decoded.field is None else 2)
    place = Neighbours(field=decoded.field, number=(decoded.time + period // 2) // period)
    return source.picture.orientation.of_frame(
        Frame(decoded.planes, stored, decoded.time, decoded.duration, place)
    )


@dataclass(frozen=True)
class VideoPath:
    """How a source's packets become the frames that are scaled."""

    source: Source
    cadence: CadencePrior
    filters: tuple[SourceFilter, ...] = ()

    def preroll(self, exact: bool) -> int:
        """Return how long before a frame reading must begin.

        If `exact`, the frame is that of an uninterrupted run. Otherwise it comes sooner, but its
        cadence may be read differently.
        """
        if exact:
            return CADENCE_PREROLL + preroll_of(self.filters)
        return QUICK_CADENCE_PREROLL + preroll_of(self.filters, self.source.frame_duration)


class FrameCounts(NamedTuple):
    """The video packets that were read in some range, and the frames that they gave."""

    packets: int = 0
    decoded: int = 0


class FrameReader:
    """Decodes, makes whole pictures of fields, filters them, and gives each its neighbours."""

    def __init__(self, path: VideoPath, container: InputContainer, keep_rgb: bool = True) -> None:
        self._path, self._keep_rgb = path, keep_rgb
        self._decoder = VideoDecoder(path.source, container)
        self._classifier = CadenceClassifier(path.cadence, path.source.frame_duration)
        self._rebuilder = FrameRebuilder()

    @property
    def damage(self) -> list[int]:
        return self._decoder.damage

    def counts(self, start: int, end: int) -> FrameCounts:
        # Copies, since the decoding thread may be adding to them.
        every = (np.array(t[:]) for t in (self._decoder.packet_times, self._decoder.frame_times))
        return FrameCounts(*(int(((times >= start) & (times < end)).sum()) for times in every))

    def _push(self, packet: Packet | None) -> Iterator[Frame]:
        """None ends the stream."""
        for decoded in _ending(self._decoder.push(packet), packet):
            for classified in _ending(self._classifier.push(decoded), decoded):
                for picture in self._rebuilder.push(classified):
                    yield as_frame(picture, self._path.source, self._keep_rgb)

    def frames(self, packets: Iterable[Packet]) -> Iterator[Frame]:
        """Read the video packets among these to their end."""
        return with_neighbours(filtered(self._frames(packets), self._path.filters))

    def _frames(self, packets: Iterable[Packet]) -> Iterator[Frame]:
        for packet in packets:
            if packet.kind == "video":
                yield from self._push(packet)
        yield from self._push(None)


def with_neighbours(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Give each frame the planes of those before and after it, for a method's stage."""
    earlier = None
    for frame, after in pairwise(chain(frames, [None])):
        assert frame
        later = after.planes if after and after.format == frame.format else None
        place = Neighbours(earlier, later, frame.neighbours.field, frame.neighbours.number)
        yield Frame(frame.planes, frame.format, frame.time, frame.duration, place)
        earlier = later and frame.planes


def _ending(outputs: Iterator[_Output], given: object) -> Iterator[_Output | None]:
    """A stage's outputs, and after them the end of the stream if that is what it was given."""
    yield from outputs
    if given is None:
        yield None
