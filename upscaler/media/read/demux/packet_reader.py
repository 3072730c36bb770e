"""A source's packets from any point of its timeline."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from typing import Self

import av

from upscaler.media.read.demux.demuxer import Demuxer
from upscaler.media.read.demux.edits import edited
from upscaler.media.read.demux.key_frame_index import KeyFrameIndex
from upscaler.media.read.demux.timeline import MAX_INTERLEAVE_DELTA, Packet, Timeline
from upscaler.media.read.demux.wild_timestamps import without_wild_timestamps
from upscaler.media.read.source import Source
from upscaler.picture.time import SECOND, from_ticks

# The least `lead`. Sound is stored ahead of its picture, and a seek may land this much late.
SEEK_MARGIN = 8 * SECOND
MAX_GOP_PACKETS = 2000
SEEK_ATTEMPTS = 4


class PacketReader:
    """Reads every timed stream, in the file's order. It is opened in one of two ways.

    Two clocks occur here: the file's own, in which it is sought, and the source's timeline, which
    is the file's plus `timeline.shift`.
    """

    def __init__(self, source: Source) -> None:
        """Open it at the beginning."""
        self._source = source
        self._stack = ExitStack()
        self._reopen()
        self._packets = self._on_timeline(self._demuxer.raw())
        if source.timing.edits:
            self._start_in_edits(0, 0)

    @classmethod
    def from_time(cls, source: Source, start: int, lead: int = SEEK_MARGIN) -> Self:
        """Start video at the last key frame up to `start`, and the rest about `lead` before."""
        reader = cls(source)
        if start <= 0:
            return reader
        if source.timing.edits:
            reader._start_in_edits(start, lead)
            return reader
        try:
            raw = reader._seek(start - lead)
        except av.FFmpegError:
            raw = reader._reopen()
        reader._packets = _from_key_frame(reader._on_timeline(raw), start)
        return reader

    @classmethod
    def from_share(cls, source: Source, share: float) -> Self:
        """Start near a share of the file, for a survey. The times may be on no timeline."""
        reader, time = cls(source), int((source.duration or 0) * share)
        if not share:
            return reader
        if source.timing.edits:
            reader._start_in_edits(time, 0)
            return reader
        try:
            if source.seeks_by_byte:
                reader._seek_byte(int(source.location.size * share))
            else:
                reader._seek_time(time)
        except av.FFmpegError:
            reader._reopen()
        reader._packets = reader._on_timeline(reader._demuxer.raw())
        return reader

    @property
    def end(self) -> int:
        """How far picture and sound have reached, with the rest of a disc's last still."""
        source, reached = self._source, self.timeline.end
        held_from = source.location.last_still_from
        is_held = held_from is not None and reached > held_from - source.timing.origin
        return max(reached, source.duration or 0) if is_held else reached

    @property
    def subtitle_end(self) -> int:
        return self.timeline.subtitle_end

    def __iter__(self) -> Iterator[Packet]:
        return self._packets

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    def _reopen(self) -> Iterator[Packet]:
        """Open the file at its beginning, with a new container and a new timeline."""
        self._stack.close()
        source = self._source
        self.container = self._stack.enter_context(source.location.open())
        self._demuxer = Demuxer(self.container, source.timed_streams)
        self.timeline = Timeline(
            -source.timing.origin, source.frame_duration, source.has_discontinuities
        )
        return self._demuxer.raw()

    def _on_timeline(self, raw: Iterator[Packet]) -> Iterator[Packet]:
        source = self._source
        # Where clocks may restart, the timeline takes any leap out.
        if not source.has_discontinuities:
            raw = without_wild_timestamps(raw, source.frame_duration, on_disc=source.is_mpeg)
        return self._demuxer.on(self.timeline, raw)

    def _start_in_edits(self, start: int, lead: int) -> None:
        """The edits put packets on the timeline themselves."""
        self.timeline.shift = 0
        played = edited(self._source.timing.edits, start - lead, self._in_file_from)
        self._packets = _from_key_frame(self._demuxer.on(self.timeline, played), start)

    def _in_file_from(self, time: int) -> Iterator[Packet]:
        self._seek_time(max(time - MAX_INTERLEAVE_DELTA, 0))
        return (packet.shift_times(-self._source.timing.origin) for packet in self._demuxer.raw())

    def _seek_byte(self, position: int) -> None:
        self.container.seek(position, unsupported_byte_offset=True)

    def _seek_time(self, time: int) -> None:
        stream = self.container.streams[self._source.video.index]
        if stream.time_base:
            in_file = time + self._source.timing.origin
            self.container.seek(from_ticks(in_file, stream.time_base), stream=stream)

    def _seek(self, time: int) -> Iterator[Packet]:
        """Return raw packets from a key frame near `time`, or else from the beginning."""
        source, index = self._source, self._source.timing.index
        if time <= 0 or source.location.pipe or not source.timing.has_timestamps:
            return self._demuxer.raw()
        if index and source.has_discontinuities:
            return self._seek_by_index(index, time)
        return self._seek_by_timestamp(time)

    def _seek_by_index(self, index: KeyFrameIndex, time: int) -> Iterator[Packet]:
        entry = index.before(time)
        if entry is None:
            return self._demuxer.raw()
        position, self.timeline.shift = entry
        self._seek_byte(position)
        return self._from_key_frame_near(time) or self._reopen()

    def _seek_by_timestamp(self, time: int) -> Iterator[Packet]:
        """A demuxer may land too late, so ever earlier times are tried."""
        for attempt in range(SEEK_ATTEMPTS):
            earlier = time - (4**attempt - 1) * SEEK_MARGIN
            with suppress(av.FFmpegError):
                self._seek_time(max(earlier, 0))
                if earlier > 0 and (packets := self._from_key_frame_near(time)):
                    return packets
        return self._reopen()

    def _from_key_frame_near(self, time: int) -> Iterator[Packet] | None:
        """Read on to a key frame. None if it is more than `SEEK_MARGIN` after `time`."""
        latest_in_file = time + SEEK_MARGIN - self.timeline.shift
        packets = self._demuxer.raw()
        for packet in packets:
            is_key = packet.kind == "video" and packet.av_packet.is_keyframe
            if is_key and packet.decode_time is not None:
                return chain([packet], packets) if packet.time <= latest_in_file else None
        return None


def _from_key_frame(packets: Iterator[Packet], start: int) -> Iterator[Packet]:
    """Leaves out the video that need not be decoded to show `start`."""
    group: list[Packet] = []
    for packet in packets:
        if packet.kind != "video":
            yield packet
            if packet.time < start + SEEK_MARGIN // 4:
                continue
        else:
            key = packet.av_packet.is_keyframe and not packet.decode_only
            if key and packet.decode_time is not None and packet.time <= start:
                group.clear()
            group.append(packet)
        if (
            packet.decode_time is None
            or (packet.decode_time > start and not packet.decode_only)
            or len(group) > MAX_GOP_PACKETS
        ):
            break
    yield from group
    yield from packets
