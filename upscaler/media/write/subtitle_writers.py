"""Subtitles into the output: copied, turned into plain text, or moved to a new canvas."""

import struct
from dataclasses import replace
from fractions import Fraction

from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.codeccontext import SubtitleCodecContext

from upscaler.media.read.demux.timeline import Packet
from upscaler.media.subtitles import subpicture
from upscaler.media.subtitles.subpicture import SpuHeader
from upscaler.media.subtitles.text import UNTIMED_CUE, text_of
from upscaler.media.write.track_writer import TrackWriter
from upscaler.picture.frame import Size
from upscaler.picture.time import FOREVER, MILLISECOND, TimeRange

# FFmpeg's mov_text encoder takes its default style from a header in this form.
_PLAIN_STYLE = b"""[Script Info]
ScriptType: v4.00+
PlayResX: 384
PlayResY: 288

[V4+ Styles]
Format: Name, Fontname, Fontsize, PrimaryColour, BackColour, Alignment
Style: Default,Arial,16,&Hffffff,&Hff000000,2
"""


class SubtitleCopier(TrackWriter):
    """Copies subtitle packets, cut to the job's time range."""

    def push(self, packet: Packet) -> None:
        self._write_shown(packet.av_packet, packet.time, packet.duration)


class PlainTextWriter(TrackWriter):
    """MP4 shows one cue at a time, so cues that overlap are cut where any begins or ends."""

    def __init__(self, muxer: OutputContainer, codec: str, span: TimeRange) -> None:
        self._counted = codec == "mov_text"
        stream = muxer.add_stream(codec) if self._counted else muxer.add_mux_stream(codec)
        if isinstance(stream.codec_context, SubtitleCodecContext):
            stream.codec_context.subtitle_header = _PLAIN_STYLE
            stream.codec_context.time_base = Fraction(1, 1000)
        super().__init__(muxer, stream, span)
        self._cues: list[tuple[int, int, str]] = []

    def push(self, packet: Packet) -> None:
        if text := text_of(packet):
            self._cues.append((packet.time, packet.time + (packet.duration or UNTIMED_CUE), text))

    def reach(self, time: int) -> None:
        while self._cues:
            start = min(cue[0] for cue in self._cues)
            end = min(edge for cue in self._cues for edge in cue[:2] if edge > start)
            if end > time:
                return
            text = "\n".join(text for begins, _, text in self._cues if begins == start).encode()[
                :0xFFFF
            ]
            if end - start >= MILLISECOND:
                content = len(text).to_bytes(2) + text if self._counted else text
                self._write_shown(content, start, end - start)
            self._cues = [(max(a, end), b, text) for a, b, text in self._cues if b > end]

    def finish(self) -> None:
        self.reach(FOREVER)


class SubpictureWriter(TrackWriter):
    """A player stretches the subtitles' canvas over the picture. `view` is the part of the old
    canvas that the new picture shows, as shares: left, top, width and height."""

    def __init__(
        self,
        muxer: OutputContainer,
        template: Stream,
        fallback: SpuHeader,
        view: tuple[float, float, float, float],
        span: TimeRange,
    ) -> None:
        super().__init__(muxer, muxer.add_stream_from_template(template), span)
        old = SpuHeader.parse(template.codec_context.extradata, fallback)
        left, top, width, height = (round(s * n) for s, n in zip(view, old.size * 2, strict=True))
        new = SpuHeader(Size(min(max(width, 2), 4095), min(max(height, 2), 4095)), old.palette)
        self.stream.codec_context.extradata = new.header()
        self._move = None if (left, top, new.size) == (0, 0, old.size) else (-left, -top, new.size)

    def push(self, packet: Packet) -> None:
        data = bytes(packet.av_packet)
        duration = subpicture.timing(data) or packet.duration
        cut = max(self._span.start - packet.time, 0)
        if (self._move or 0 < cut < duration) and (picture := subpicture.decode(data)):
            end = picture.end and max(picture.end - cut, 0)
            picture = replace(picture, start=max(picture.start - cut, 0), end=end)
            try:
                data = subpicture.encode(picture.moved(*self._move) if self._move else picture)
            except struct.error:
                # It no longer fits in a packet's 64 KiB, which no real subtitle comes near.
                self.damaged += 1
                return
        self._write_shown(data, packet.time, duration)
