"""Reading the tracks that an output carries, just ahead of its video."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack

from upscaler.media.failures import about
from upscaler.media.read.demux.audio_jitter import without_audio_jitter
from upscaler.media.read.demux.packet_reader import SEEK_MARGIN
from upscaler.media.read.demux.readers import read_from
from upscaler.media.read.demux.timeline import MAX_INTERLEAVE_DELTA, MAX_REORDERED, Packet
from upscaler.media.read.source import Source, Track
from upscaler.media.subtitles.track_reader import MAX_SUBTITLE_DURATION, external_packets
from upscaler.picture.time import FOREVER


class TrackFeed:
    """Gives the packets of some tracks. All the others only show how far it has read."""

    def __init__(self, packets: Iterator[Packet], tracks: Sequence[Track]) -> None:
        self._packets = packets
        self._indices = {track.index for track in tracks}
        self._is_subtitles_alone = tracks[0].is_external
        self._picture_times = deque([-FOREVER], MAX_REORDERED)
        self._reached = -FOREVER

    def until(self, time: int) -> Iterator[Packet]:
        while self._reached < time + MAX_INTERLEAVE_DELTA and (packet := next(self._packets, None)):
            if packet.kind == "video":
                # After a held picture, one that is shown far later may be stored first.
                self._picture_times.append(packet.time)
                self._reached = max(self._reached, min(self._picture_times))
            # Among picture and sound, a subtitle may lie far ahead of its time.
            elif packet.kind == "audio" or self._is_subtitles_alone:
                self._reached = max(self._reached, packet.time)
            if packet.stream in self._indices:
                yield packet


def _blaming(source: Source, packets: Iterable[Packet]) -> Iterator[Packet]:
    """A fault in reading would otherwise be taken for one of the output."""
    with about(source.location.path):
        yield from packets


def track_feeds(
    stack: ExitStack, source: Source, tracks: Sequence[Track], start: int, audio_delay: int
) -> list[TrackFeed]:
    """Open the fewest readers that give these tracks from `start` on."""

    def feed(own: list[Track], delay: int) -> TrackFeed:
        look_back = MAX_SUBTITLE_DURATION if any(t.kind == "subtitle" for t in own) else SEEK_MARGIN
        reader = stack.enter_context(read_from(source, max(start - delay - look_back, 0)))
        packets = without_audio_jitter(_blaming(source, reader))
        return TrackFeed((each.shift_times(delay) for each in packets) if delay else packets, own)

    timed = [track for track in tracks if track.index in source.timed_streams]
    delayed = [track for track in timed if track.kind == "audio" and audio_delay]
    groups = ([track for track in timed if track not in delayed], 0), (delayed, audio_delay)
    return [feed(own, delay) for own, delay in groups if own] + [
        TrackFeed(external_packets(stack, source, track, start), [track])
        for track in tracks
        if track.is_external
    ]
