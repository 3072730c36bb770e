"""Decoding a few frames at places across a source."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import groupby, islice
from operator import itemgetter

from upscaler.media.decoded import DecodedFrame
from upscaler.media.read.decode.frame_reader import FrameReader, VideoPath
from upscaler.media.read.decode.video import VideoDecoder
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.demux.readers import part_at
from upscaler.media.read.source import Source
from upscaler.picture.frame import Frame
from upscaler.system.read_ahead import read_ahead

# Coded frames to decode beyond the last one that is looked at.
SPARE_PACKETS = 4
# Enough to classify while the next place is opened.
DECODED_AHEAD = 12


def decoded_at(source: Source, share: float, count: int) -> Iterator[DecodedFrame]:
    """Decode so many frames from about this share of a source that is not joined."""
    with PacketReader.from_share(source, share) as reader:
        decoder = VideoDecoder(source)

        def frames() -> Iterator[DecodedFrame]:
            for packet in reader:
                if packet.kind == "video":
                    yield from decoder.push(packet)
            yield from decoder.push(None)

        yield from islice(frames(), count)


def decoded_runs_at(
    source: Source, shares: Sequence[float], count: int
) -> Iterator[Iterator[DecodedFrame]]:
    """Yield `decoded_at` each share.

    Another thread reads ahead, but not in large frames, whose survey may end at the first place.
    """
    if not source.picture.stored_size.is_at_most_sd:
        yield from (decoded_at(source, share, count) for share in shares)
        return
    tagged = ((share, decoded) for share in shares for decoded in decoded_at(source, share, count))
    with closing(read_ahead(tagged, DECODED_AHEAD)) as ahead:
        for _, own in groupby(ahead, itemgetter(0)):
            yield map(itemgetter(1), own)


def frames_at(video: VideoPath, share: float, count: int) -> Iterator[Frame]:
    """Read so many whole, filtered frames from about this share of the source."""
    number, share = part_at(video.source, share)
    video = video.part(number)
    spare = SPARE_PACKETS + sum(each.radius for each in video.filters)
    with PacketReader.from_share(video.source, share) as reader:
        packets = islice((packet for packet in reader if packet.kind == "video"), count + spare)
        yield from islice(FrameReader(video).frames(packets), count)


def places(source: Source, most: int, apart: int) -> list[float]:
    """Spread up to `most` shares of the source evenly, at least so much time `apart`."""
    if source.location.pipe:
        return [0]
    unknown = source.timing.index and not source.timing.index.complete
    count = most if unknown else min(most, (source.duration or 0) // apart + 1)
    return [index / count for index in range(count)]
