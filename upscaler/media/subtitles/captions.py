"""The closed captions inside a video stream, as text. Only the first channel, CC1, is read."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av
from av.subtitles.codeccontext import SubtitleCodecContext

from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.demux.timeline import Packet
from upscaler.media.read.source import CAPTIONS, Source
from upscaler.media.subtitles.text import UNTIMED_CUE, words_of
from upscaler.picture.time import MILLISECOND

# Only the decoder puts the captions in the order of showing. Its pictures are not needed.
_HASTY = {"skip_idct": "all", "skip_loop_filter": "all"}


def _frames(source: Source, reader: PacketReader) -> Iterator[av.VideoFrame]:
    decoder = reader.container.streams[source.video.index].codec_context
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.options = dict(_HASTY)
    for packet in (
        packet for packet in reader if packet.kind == "video" and not packet.decode_only
    ):
        packet.av_packet.pts, packet.av_packet.dts = packet.pts, packet.dts
        with suppress(av.FFmpegError):
            yield from decoder.decode(packet.av_packet)
    with suppress(av.FFmpegError):
        yield from decoder.decode(None)


def screens(source: Source, reader: PacketReader) -> Iterator[tuple[int, str]]:
    """For each frame, its time and what is on the screen."""
    decoder = av.CodecContext.create("cc_dec", "r")
    assert isinstance(decoder, SubtitleCodecContext)
    decoder.options = {"real_time": "1", "data_field": "first", "pkt_timebase": "1/1000"}
    time, text = 0, ""
    for frame in _frames(source, reader):
        stamp = frame.best_effort_timestamp
        time = max(time + source.frame_duration if stamp is None else stamp, time)
        if data := frame.side_data.get("A53_CC"):
            packet = av.Packet(bytes(data))
            packet.pts, packet.time_base = time // MILLISECOND, Fraction(1, 1000)
            with suppress(av.FFmpegError):
                for part in decoder.decode2(packet) or ():
                    text = "\n".join(map(str.strip, words_of([part]).splitlines()))
        yield time, text


def caption_packets(source: Source, reader: PacketReader) -> Iterator[Packet]:
    """A cue comes when it has ended, with its text for a packet. Empty ones mark the time."""
    start, shown, time = 0, "", 0
    for time, text in screens(source, reader):
        # Live captions grow by a letter at a time. A cue holds the finished line.
        if shown and text.startswith(shown):
            shown = text
        elif text != shown:
            yield Packet(shown, CAPTIONS, "subtitle", start, None, max(time - start, 1))
            start, shown = time, text
        yield Packet("", CAPTIONS, "subtitle", time, None, 0)
    rest = min(max(reader.timeline.end - start, 1), time - start + UNTIMED_CUE)
    yield Packet(shown, CAPTIONS, "subtitle", start, None, rest)
