"""A source's packets from any point of its timeline."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from typing import Self

import av

from upscaler.media.read.demux.demuxer import Demuxer
from upscaler.media.read.demux.edits import edited
from upscaler.media.read.demux.timeline import MAX_INTERLEAVE_DELTA, Packet, Timeline
from upscaler.media.read.source import Source
from upscaler.picture.time import SECOND, from_ticks

# Sound is stored ahead of its picture, and a subtitle may have begun some time before.
SEEK_MARGIN = 8 * SECOND
MAX_GOP_PACKETS = 2000
SEEK_ATTEMPTS = 4


class PacketReader:
    """Video starts at the last key frame at or before `start`; other streams about `lead` before.

    With `share` instead, it starts near that share of the file, on a clock of its own.
    """

    def __init__(
        self, source: Source, start: int = 0, share: float = 0, lead: int = SEEK_MARGIN
    ) -> None:
        self._source = source
        self._stack = ExitStack()
        self._open()
        if source.edits:
            self.timeline.shift, start = 0, start + int((source.duration or 0) * share)
            played = edited(source.edits, start - (0 if share else lead), self._in_file_from)
            self._packets = _from_key_frame(self._demuxer.on(self.timeline, played), start)
            return
        try:
            if share and source.seeks_by_byte:
                self.container.seek(int(source.location.size * share), unsupported_byte_offset=True)
            elif share:
                self._seek_time(int((source.duration or 0) * share))
            packets = self._seek(start - lead) if start > lead else None
        except av.FFmpegError:
            packets = self._open()
        self._packets = self._demuxer.on(self.timeline, packets)
        if start > 0:
            self._packets = _from_key_frame(self._packets, start)

    @property
    def end(self) -> int:
        """How far picture and sound have reached, with the rest of a disc's last still."""
        source, reached = self._source, self.timeline.end
        held_from = source.location.last_still_from
        is_held = held_from is not None and reached > held_from - source.origin
        return max(reached, source.duration or 0) if is_held else reached

    def __iter__(self) -> Iterator[Packet]:
        return self._packets

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    def _open(self) -> Iterator[Packet]:
        self._stack.close()
        source = self._source
        self.container = self._stack.enter_context(source.location.open())
        self._demuxer = Demuxer(self.container, source.timed_streams)
        self.timeline = Timeline(-source.origin, source.frame_duration, source.has_discontinuities)
        return self._demuxer.raw()

    def _in_file_from(self, time: int) -> Iterator[Packet]:
        self._seek_time(max(time - MAX_INTERLEAVE_DELTA, 0))
        return (packet.shift_times(-self._source.origin) for packet in self._demuxer.raw())

    def _seek_time(self, time: int) -> None:
        stream = self.container.streams[self._source.video.index]
        if stream.time_base:
            self.container.seek(
                from_ticks(time + self._source.origin, stream.time_base), stream=stream
            )

    def _seek(self, time: int) -> Iterator[Packet] | None:
        source = self._source
        if source.location.pipe or not source.has_timestamps:
            return None
        if source.index and source.has_discontinuities:
            if entry := source.index.before(time):
                position, self.timeline.shift = entry
                self.container.seek(position, unsupported_byte_offset=True)
                return (
                    self._from_first_key_frame(time + SEEK_MARGIN - self.timeline.shift)
                    or self._open()
                )
            return None
        # A demuxer may land after the time asked for, so where it lands is checked.
        for attempt in range(SEEK_ATTEMPTS):
            earlier = time - (4**attempt - 1) * SEEK_MARGIN
            with suppress(av.FFmpegError):
                self._seek_time(max(earlier, 0))
                if earlier > 0 and (
                    packets := self._from_first_key_frame(time + SEEK_MARGIN + source.origin)
                ):
                    return packets
        return self._open()

    def _from_first_key_frame(self, latest: int) -> Iterator[Packet] | None:
        packets = self._demuxer.raw()
        for packet in packets:
            if (
                packet.kind == "video"
                and packet.av_packet.is_keyframe
                and packet.decode_time is not None
            ):
                return chain([packet], packets) if packet.time <= latest else None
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
