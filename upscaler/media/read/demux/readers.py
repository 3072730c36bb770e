"""Opening a reader of any source's packets, be it one file or several that are joined."""

from collections import deque
from collections.abc import Iterator
from typing import Protocol, Self

from upscaler.media.failures import about
from upscaler.media.read.demux.packet_reader import SEEK_MARGIN, PacketReader
from upscaler.media.read.demux.timeline import Packet
from upscaler.media.read.source import Part, Source
from upscaler.picture.time import FOREVER

# A part's packets need its file while they wait to be decoded, and parts may be very short.
PARTS_KEPT_OPEN = 8


def on_joined_timeline(packets: Iterator[Packet], part: Part, number: int) -> Iterator[Packet]:
    """Give a part's packets the joined source's times and indices. Sound stays inside the part."""
    length = part.end - part.start
    for packet in packets:
        if packet.stream not in part.indices:
            continue
        if packet.kind != "video" and packet.time >= length:
            continue
        packet.stream, packet.part = part.indices[packet.stream], number
        yield packet.shift_times(part.start)


class Reader(Protocol):
    """Gives every timed stream's packets, in the order of the file."""

    @property
    def end(self) -> int:
        """How far picture and sound have reached."""

    @property
    def subtitle_end(self) -> int: ...

    def __iter__(self) -> Iterator[Packet]: ...

    def __enter__(self) -> Self: ...

    def __exit__(self, *_: object) -> None: ...


class JoinedReader:
    """Reads the parts in turn, from about `start` on."""

    def __init__(self, source: Source, start: int, lead: int) -> None:
        self.end = 0
        self.subtitle_end = -FOREVER
        self._open: deque[PacketReader] = deque()
        self._packets = self._read(source, start, lead)

    def __iter__(self) -> Iterator[Packet]:
        return self._packets

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._open:
            self._open.pop().close()

    def _read(self, source: Source, start: int, lead: int) -> Iterator[Packet]:
        for number, part in enumerate(source.parts):
            if part.end <= start and part is not source.parts[-1]:
                continue
            if len(self._open) >= PARTS_KEPT_OPEN:
                self._open.popleft().close()
            with about(part.source.location.path):
                self._open.append(PacketReader.from_time(part.source, start - part.start, lead))
                self.end = part.end
                yield from on_joined_timeline(iter(self._open[-1]), part, number)


def read_from(source: Source, start: int = 0, lead: int = SEEK_MARGIN) -> Reader:
    """Start video at the last key frame up to `start`, and the rest about `lead` before."""
    if source.parts:
        return JoinedReader(source, start, lead)
    return PacketReader.from_time(source, start, lead)


def part_at(source: Source, share: float) -> tuple[int, float]:
    """Return the number of the part that plays at a share of the source, and the share of that."""
    time = (source.duration or 0) * share
    for number, part in enumerate(source.parts):
        if time < part.end:
            return number, (time - part.start) / (part.end - part.start)
    return 0, share
