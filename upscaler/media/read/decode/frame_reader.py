"""The way from a source's video packets to whole, upright frames. Every command takes it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import TypeVar

from av.container import InputContainer

from upscaler.media import pixels
from upscaler.media.decoded import DecodedFrame
from upscaler.media.fields.cadence import CadencePrior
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
        pixels.siting_of(source.siting, layout),
        decoded.pixel_aspect,
    )
    period = source.frame_duration // (1 if decoded.field is None else 2)
    place = Neighbours(field=decoded.field, number=(decoded.time + period // 2) // period)
    return source.orientation.of_frame(
        Frame(decoded.planes, stored, decoded.time, decoded.duration, place)
    )


@dataclass
class FrameReader:
    source: Source
    container: InputContainer
    cadence: CadencePrior
    keep_rgb: bool = True

    def __post_init__(self) -> None:
        self._decoder = VideoDecoder(self.source, self.container)
        self._classifier = CadenceClassifier(self.cadence, self.source.frame_duration)
        self._rebuilder = FrameRebuilder()

    @property
    def damage(self) -> list[int]:
        return self._decoder.damage

    def push(self, packet: Packet | None) -> Iterator[Frame]:
        """None ends the stream."""
        for decoded in _ending(self._decoder.push(packet), packet):
            for classified in _ending(self._classifier.push(decoded), decoded):
                for picture in self._rebuilder.push(classified):
                    yield as_frame(picture, self.source, self.keep_rgb)

    def frames(self, packets: Iterable[Packet]) -> Iterator[Frame]:
        return with_neighbours(self._frames(packets))

    def _frames(self, packets: Iterable[Packet]) -> Iterator[Frame]:
        for packet in packets:
            if packet.kind == "video":
                yield from self.push(packet)
        yield from self.push(None)


def with_neighbours(frames: Iterable[Frame]) -> Iterator[Frame]:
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
