"""Packets in the order of the file, with their times on the timeline."""

import errno
from collections.abc import Iterator, Mapping
from fractions import Fraction

import av
from av.container import InputContainer
from av.stream import Discard

from upscaler.media.read.demux.timeline import Packet, Timeline, TrackKind
from upscaler.picture.time import ticks_of

MAX_ERRORS_IN_A_ROW = 200


class Demuxer:
    """`kinds` names the streams to read."""

    def __init__(self, container: InputContainer, kinds: Mapping[int, TrackKind]) -> None:
        self.container = container
        self._position = 0
        self._kinds = kinds
        self._begun: set[int] = set()
        # For bare MPEG-1, FFmpeg makes up times as if the first picture were shown twice.
        self._guesses_times_wrongly = container.format.name == "mpegvideo" and any(
            stream.codec_context.name == "mpeg1video" for stream in container.streams.video
        )
        # Unread streams may lie past the end of a cut-off file, where the demuxer would give up.
        for stream in container.streams if container.format.name.startswith("mov") else ():
            stream.discard = Discard.default if stream.index in kinds else Discard.all
        self._clocks = {i: ticks_of(container.streams[i].time_base or Fraction(1)) for i in kinds}

    def raw(self) -> Iterator[Packet]:
        """Carries on past damage. A failing disk is not damage, and is raised."""
        streams = [self.container.streams[index] for index in self._kinds]
        in_a_row = 0
        while in_a_row < MAX_ERRORS_IN_A_ROW:
            try:
                for av_packet in self.container.demux(streams):
                    # PyAV ends with one empty packet a stream, and may fail among them.
                    if not av_packet.size and av_packet.pts is None and av_packet.dts is None:
                        return
                    in_a_row = 0
                    if av_packet.size and not self._is_cut_sound(av_packet):
                        yield self._stamped(av_packet)
                return
            except av.FFmpegError as error:
                if error.errno == errno.EIO and self._unreadable():
                    raise
                in_a_row += 1

    def on(self, timeline: Timeline, packets: Iterator[Packet] | None = None) -> Iterator[Packet]:
        for packet in self.raw() if packets is None else packets:
            yield from timeline.push(packet)
        yield from timeline.flush()

    def _unreadable(self) -> bool:
        """Some demuxers report a cut-off file as an I/O error, so the disk is asked directly."""
        if self.container.name.startswith("file:"):
            with open(self.container.name.removeprefix("file:"), "rb") as file:  # noqa: PTH123
                file.seek(self._position)
                try:
                    file.read(2**23)
                except OSError:
                    return True
        return False

    def _is_cut_sound(self, av_packet: av.Packet) -> bool:
        """An edit list hides it. What is hidden before the start primes the decoder, and stays."""
        if not av_packet.is_discard or self._kinds[av_packet.stream_index] != "audio":
            return False
        return av_packet.stream_index in self._begun or (av_packet.pts or 0) > 0

    def _stamped(self, av_packet: av.Packet) -> Packet:
        index = av_packet.stream_index
        ticks = self._clocks[index]
        if not av_packet.is_discard:
            self._begun.add(index)
        if self._guesses_times_wrongly:
            av_packet.pts = None
        pts, dts = av_packet.pts, av_packet.dts
        self._position = av_packet.pos or self._position
        return Packet(
            av_packet,
            index,
            self._kinds[index],
            None if pts is None else ticks(pts),
            None if dts is None else ticks(dts),
            max(ticks(av_packet.duration or 0), 0),
            decode_only=av_packet.is_discard and self._kinds[index] == "video",
        )
