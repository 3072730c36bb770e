"""Packets in the order of the file, with their times on the timeline."""

import errno
from collections.abc import Iterator, Mapping
from fractions import Fraction

import av
from av.container import InputContainer
from av.stream import Discard

from upscaler.media.read.demux.timeline import Kind, Stamped, Timeline
from upscaler.picture.time import ticks_of

MOST_ERRORS_IN_A_ROW = 200


class Demuxer:
    """`kinds` names the streams to read."""

    def __init__(self, container: InputContainer, kinds: Mapping[int, Kind]) -> None:
        self.container = container
        self._position = 0
        self._kinds = kinds
        # Unread streams may lie past the end of a cut-off file, where the demuxer would give up.
        for stream in container.streams if container.format.name.startswith("mov") else ():
            stream.discard = Discard.default if stream.index in kinds else Discard.all
        self._clocks = {i: ticks_of(container.streams[i].time_base or Fraction(1)) for i in kinds}

    def raw(self) -> Iterator[Stamped]:
        """Carries on past damage. A failing disk is not damage, and is raised."""
        streams = [self.container.streams[index] for index in self._kinds]
        in_a_row = 0
        while in_a_row < MOST_ERRORS_IN_A_ROW:
            try:
                for packet in self.container.demux(streams):
                    # PyAV ends with one empty packet a stream, and may fail among them.
                    if not packet.size and packet.pts is None and packet.dts is None:
                        return
                    in_a_row = 0
                    if packet.size:
                        yield self._stamped(packet)
                return
            except av.FFmpegError as error:
                if error.errno == errno.EIO and self._unreadable():
                    raise
                in_a_row += 1

    def on(self, timeline: Timeline, items: Iterator[Stamped] | None = None) -> Iterator[Stamped]:
        for item in self.raw() if items is None else items:
            yield from timeline.push(item)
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

    def _stamped(self, packet: av.Packet) -> Stamped:
        index = packet.stream_index
        ticks = self._clocks[index]
        pts, dts = packet.pts, packet.dts
        self._position = packet.pos or self._position
        return Stamped(
            packet,
            index,
            self._kinds[index],
            None if pts is None else ticks(pts),
            None if dts is None else ticks(dts),
            max(ticks(packet.duration or 0), 0),
        )
