"""Which of a file's video streams is the one to use."""

from collections import Counter
from contextlib import suppress
from itertools import islice

import av
from av.container import InputContainer
from av.stream import Disposition

from upscaler.errors import UpscalerError, UsageError, about_option
from upscaler.media.read.demux.location import Location
from upscaler.media.read.source import Track

# FFmpeg will render a text file as video.
TEXT_ART = {"tty", "bin", "xbin", "adf", "idf"}
SAMPLED_PACKETS = 400
# Streams nearer in their bit rates are other views, and not better codings of the same one.
BETTER_FROM_RATIO = 1.5


def _sampled(location: Location, videos: list[Track]) -> tuple[Counter[int], Counter[int]]:
    """Count each stream's packets and bytes near the beginning."""
    packets, sizes = Counter[int](), Counter[int]()
    with suppress(av.FFmpegError), location.open() as container:
        streams = [container.streams[track.index] for track in videos]
        for packet in islice(container.demux(streams), SAMPLED_PACKETS * len(videos)):
            if not packet.size:
                break
            packets[packet.stream_index] += 1
            sizes[packet.stream_index] += packet.size
    return packets, sizes


def _merit_by_header(container: InputContainer, track: Track) -> tuple[bool, bool, int]:
    context = container.streams[track.index].codec_context
    pixels = context.width * context.height if isinstance(context, av.VideoCodecContext) else 0
    return pixels > 0, bool(track.disposition & Disposition.default), pixels


def best_by_header(container: InputContainer, tracks: list[Track]) -> Track:
    videos = (track for track in tracks if track.kind == "video" and track.usable)
    return max(videos, key=lambda track: _merit_by_header(container, track))


def _best(location: Location, container: InputContainer, videos: list[Track]) -> Track:
    """One that moves comes first, then a default one, the largest, and the richest in bits."""
    packets, sizes = _sampled(location, videos)

    def merit(track: Track) -> tuple[int, ...]:
        return min(packets[track.index], 2), *_merit_by_header(container, track)

    equals = [track for track in videos if merit(track) == max(map(merit, videos))]
    # The channels of a broadcast show different things.
    ratio = float("inf") if container.format.name == "mpegts" else BETTER_FROM_RATIO
    most = max(sizes[track.index] for track in equals)
    return next(track for track in equals if sizes[track.index] >= most / ratio)


def main_video(
    location: Location, container: InputContainer, tracks: list[Track], number: int | None = None
) -> Track:
    """Return the video track of that number, or else the best."""
    videos = [track for track in tracks if track.kind == "video"]
    if not videos or container.format.name in TEXT_ART:
        has_audio = any(track.kind == "audio" for track in tracks)
        raise UpscalerError("it holds sound but no video" if has_audio else "it holds no video")
    if number is not None:
        if not 1 <= number <= len(videos):
            with about_option("video"):
                raise UsageError(
                    f"there is no video {number}; it has {'; '.join(map(str, videos))}"
                )
        videos = [videos[number - 1]]
    if not (usable := [track for track in videos if track.usable]):
        raise UpscalerError("there is no decoder for its video")
    return usable[0] if len(usable) == 1 else _best(location, container, usable)
