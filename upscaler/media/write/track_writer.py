"""Carrying a track's packets into the output as they are, cut to the job's span."""

from typing import Any, cast

import av
from av.container import OutputContainer
from av.stream import Stream

from upscaler.media.read.demux.timeline import Packet
from upscaler.media.write.coverage import Coverage
from upscaler.picture.time import MILLISECOND, TimeRange, from_ticks

_EQUAL_STAMPS_ALLOWED = cast(int, av.format.Flags.ts_nonstrict.value)


class TrackWriter:
    """Feeds one output stream. Times that it is given are on the source's timeline."""

    damaged = 0
    warning = ""
    """What it met that the plan could not foresee."""

    def __init__(self, muxer: OutputContainer, stream: Stream, span: TimeRange) -> None:
        self.stream, self._muxer, self._span = stream, muxer, span
        self.coverage = Coverage()
        self._last: int | None = None
        # TrueHD's packets are shorter than Matroska's tick.
        self._min_step = 0 if muxer.format.flags & _EQUAL_STAMPS_ALLOWED else 1

    def push(self, packet: Packet) -> None:
        # An encoder's priming lies just before time zero, and the first real packet needs it.
        priming = max(2 * packet.duration - MILLISECOND, 0) if self._span.start == 0 else 0
        if self._span.start - priming <= packet.time < self._span.end:
            self._write(packet.av_packet, packet.time, packet.duration)

    def reach(self, time: int) -> None:
        """No packet before `time` is still to come."""

    def finish(self) -> None:
        """No packet is still to come."""

    def _write(self, content: Any, time: int, duration: int, is_filler: bool = False) -> None:
        packet = content if isinstance(content, av.Packet) else av.Packet(content)
        if packet.has_sidedata("new_extradata"):
            # Matroska's muxer would write it over the header, whose room it may not fit.
            if bytes(packet.get_sidedata("new_extradata")) != self.stream.codec_context.extradata:
                self.warning = (
                    "its setup changes midway, which a copy cannot follow; use --audio-codec"
                )
            packet = av.Packet(bytes(packet))
        base = self.stream.time_base
        assert base
        stamp = from_ticks(time - self._span.start, base)
        self._last = stamp if self._last is None else max(stamp, self._last + self._min_step)
        packet.stream, packet.time_base, packet.is_keyframe = self.stream, base, True
        packet.pts = packet.dts = self._last
        packet.duration = from_ticks(duration, base)
        if not is_filler:
            self.coverage.add_sound(time - self._span.start, duration)
        self._muxer.mux(packet)

    def _write_shown(self, content: Any, time: int, duration: int) -> None:
        """For a subtitle, which may be on screen already when the span starts."""
        start, end = max(time, self._span.start), min(time + duration, self._span.end)
        if start < end or (not duration and self._span.start <= time < self._span.end):
            self._write(content, start, end - start)
