"""Decoding a few frames at places across a source."""

from collections.abc import Iterator
from itertools import islice

from upscaler.media.decoded import DecodedFrame
from upscaler.media.read.decode.video import VideoDecoder
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.source import Source


def decoded_at(source: Source, share: float, count: int) -> Iterator[DecodedFrame]:
    """Decode so many frames from about this share of the source."""
    with PacketReader.from_share(source, share) as reader:
        decoder = VideoDecoder(source, reader.container)

        def frames() -> Iterator[DecodedFrame]:
            for packet in reader:
                if packet.kind == "video":
                    yield from decoder.push(packet)
            yield from decoder.push(None)

        yield from islice(frames(), count)


def places(source: Source, most: int, apart: int) -> list[float]:
    """Spread up to `most` shares of the source evenly, at least so much time `apart`."""
    if source.location.pipe:
        return [0]
    unknown = source.timing.index and not source.timing.index.complete
    count = most if unknown else min(most, (source.duration or 0) // apart + 1)
    return [index / count for index in range(count)]
