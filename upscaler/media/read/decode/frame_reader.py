"""The way from a source's video packets to whole, upright frames. Every command takes it."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from upscaler.filters.chain import (
    MAX_FRAME_DISTANCE,
    FrameWindow,
    SourceFilter,
    filtered,
    preroll_of,
    windows,
)
from upscaler.media import pixels
from upscaler.media.decoded import DecodedFrame
from upscaler.media.fields.cadence import CADENCE_PREROLL, QUICK_CADENCE_PREROLL, CadencePrior
from upscaler.media.fields.classify import CadenceClassifier
from upscaler.media.fields.rebuild import FrameRebuilder
from upscaler.media.read.decode.video import DecoderLog, VideoDecoder
from upscaler.media.read.demux.timeline import Packet
from upscaler.media.read.source import Source
from upscaler.picture.frame import Format, Frame, Neighbours, Size
from upscaler.system.batches import in_batches

_Input = TypeVar("_Input")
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
    number = (decoded.time + period // 2) // period
    place = Neighbours(field=decoded.field, number=number, time=decoded.time)
    return source.picture.orientation.of_frame(
        Frame(decoded.planes, stored, decoded.time, decoded.duration, place)
    )


@dataclass(frozen=True)
class VideoPath:
    """How a source's packets become the frames that are scaled."""

    source: Source
    cadence: CadencePrior
    filters: tuple[SourceFilter, ...] = ()
    part_cadences: tuple[CadencePrior, ...] = ()
    method_radius: int = 1
    """How many frames on each side the method reads."""

    def part(self, number: int) -> "VideoPath":
        """Return the path of one part of a joined source, on its own timeline."""
        if not self.source.parts:
            return self
        return replace(
            self,
            source=self.source.part(number),
            cadence=self.part_cadences[number],
            part_cadences=(),
        )

    def preroll(self, exact: bool) -> int:
        """Return how long before a frame reading must begin.

        If `exact`, the frame is that of an uninterrupted run. Otherwise it comes sooner, but its
        cadence may be read differently.
        """
        if exact:
            beyond = (self.method_radius - 1) * MAX_FRAME_DISTANCE
            return CADENCE_PREROLL + preroll_of(self.filters) + beyond
        return QUICK_CADENCE_PREROLL + preroll_of(self.filters, self.source.frame_duration)


class FrameCounts(NamedTuple):
    """The video packets that were read in some range, and the frames that they gave."""

    packets: int = 0
    decoded: int = 0


def _count_within(times: array, start: int, end: int) -> int:
    # A copy, since the decoding thread may be adding to them.
    every = np.array(times[:])
    return int(((every >= start) & (every < end)).sum())


def cropped_by_container(frame: Frame, source: Source) -> Frame:
    margins = source.picture.container_crop
    applies = any(margins) and frame.format.size == source.picture.stored_size
    return frame.cropped(margins) if applies else frame


class FrameReader:
    """Decodes, makes whole pictures of fields, filters them, and gives each its neighbours."""

    def __init__(self, path: VideoPath, keep_rgb: bool = True, batch_frames: int = 1) -> None:
        """Each stage takes up to `batch_frames` in a row. A frame's decoding drives Python's code
        out of the processor's caches, so batches are quicker, but they hold frames back."""
        self._path, self._keep_rgb, self._batch_frames = path, keep_rgb, batch_frames
        self._logs: list[tuple[int, DecoderLog]] = []
        """For each part that has been read: where it begins, and what its decoder met."""

    def damaged(self, start: int, end: int) -> int:
        times = {shift + time for shift, log in self._logs[:] for time in log.damage[:]}
        return sum(start <= time < end for time in times)

    def counts(self, start: int, end: int) -> FrameCounts:
        packets = decoded = 0
        for shift, log in self._logs[:]:
            packets += _count_within(log.packets, start - shift, end - shift)
            decoded += _count_within(log.frames, start - shift, end - shift)
        return FrameCounts(packets, decoded)

    def frames(self, packets: Iterable[Packet]) -> Iterator[Frame]:
        """Read the video packets among these to their end."""
        pictures = (packet for packet in packets if packet.kind == "video")
        if not self._path.source.parts:
            return self._finished(self._path, pictures, 0)
        by_part = groupby(pictures, lambda packet: packet.part)
        return chain.from_iterable(self._of_part(number, own) for number, own in by_part)

    def _of_part(self, number: int, packets: Iterable[Packet]) -> Iterator[Frame]:
        """Read a part as if it stood alone. Its first and last frames then fill its time."""
        part = self._path.source.parts[number]
        own = (packet.shift_times(-part.start) for packet in packets)
        frames = self._finished(self._path.part(number), own, part.start)
        for frame, following in pairwise(chain(frames, [None])):
            assert frame
            is_first = number > 0 and frame.time <= part.source.timing.first_frame
            start = part.start + (0 if is_first else frame.time)
            end = min(part.start + frame.time + frame.duration, part.end) if following else part.end
            if start < end:
                yield cropped_by_container(frame, part.source).timed(start, end - start)

    def _finished(self, path: VideoPath, packets: Iterable[Packet], shift: int) -> Iterator[Frame]:
        frames = with_neighbours(filtered(self._whole(path, packets, shift), path.filters))
        if path.method_radius > 1:
            return map(_with_outer_neighbours, windows(frames, path.method_radius))
        return frames

    def _whole(self, path: VideoPath, packets: Iterable[Packet], shift: int) -> Iterator[Frame]:
        decoder, rebuilder = VideoDecoder(path.source), FrameRebuilder()
        classifier = CadenceClassifier(path.cadence, path.source.frame_duration)
        self._logs.append((shift, decoder.log))
        decoded = _through(decoder.push, in_batches(packets, self._batch_frames))
        classified = _through(classifier.push, in_batches(decoded, self._batch_frames))
        for picture in _through(rebuilder.push, in_batches(classified, self._batch_frames)):
            yield as_frame(picture, path.source, self._keep_rgb)


def with_neighbours(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Give each frame the planes of those before and after it, for a method's stage."""
    earlier = None
    for frame, after in pairwise(chain(frames, [None])):
        assert frame
        later = after.planes if after and after.format == frame.format else None
        place = frame.neighbours._replace(before=earlier, after=later)
        yield Frame(frame.planes, frame.format, frame.time, frame.duration, place)
        earlier = later and frame.planes


def _with_outer_neighbours(window: FrameWindow) -> Frame:
    planes, frame = [each.planes for each in window.frames], window.frame
    earlier, later = planes[: window.index][::-1][1:], planes[window.index + 2 :]
    place = frame.neighbours._replace(earlier=tuple(earlier), later=tuple(later))
    return replace(frame, neighbours=place)


def _through(
    stage: Callable[[_Input | None], Iterator[_Output]], inputs: Iterable[_Input]
) -> Iterator[_Output]:
    """Push each input through a stage, and then None, which ends its stream."""
    for each in chain(inputs, [None]):
        yield from stage(each)
