"""The closed captions inside a video stream, as text, one channel at a time."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import av
from av.subtitles.codeccontext import SubtitleCodecContext

from upscaler.media.read.demux.readers import Reader
from upscaler.media.read.demux.timeline import Packet
from upscaler.media.read.source import CAPTIONS, Source
from upscaler.media.subtitles.text import UNTIMED_CUE, words_of
from upscaler.picture.time import MILLISECOND

# Only the decoder puts the captions in the order of showing. Its pictures are not needed.
_HASTY = {"skip_idct": "all", "skip_loop_filter": "all"}
# The second byte of EIA-608's command that swaps in a finished caption.
_END_OF_CAPTION = 0x2F
_VALID = 0x04

log = logging.getLogger("upscaler")


class CaptionScreen(NamedTuple):
    """What is on the screen during one frame."""

    time: int
    text: str
    popped_on: bool
    """It has just been swapped in whole, and did not grow from the last."""


class _ChannelFilter:
    """Keeps one channel's byte pairs. Each field carries two, and FFmpeg would mix them.

    A control code names its channel, and the characters after it belong to that one.
    """

    def __init__(self, wanted: int) -> None:
        self._wanted = wanted
        self._current = [1, 3]
        self._with_text: set[int] = {wanted}

    def __call__(self, data: bytes) -> tuple[bytes, bool]:
        """Return the wanted pairs as the first field's, and whether a caption pops on."""
        kept, pops_on = b"", False
        for marker, first, second in zip(data[::3], data[1::3], data[2::3], strict=False):
            field, code = marker & 3, first & 0x7F
            if not marker & _VALID or field > 1:
                continue
            is_control = 0x10 <= code < 0x20
            if is_control:
                self._current[field] = 1 + 2 * field + (code >> 3 & 1)
            elif 0 < code < 0x10:
                # Extended data, such as a programme's name.
                self._current[field] = 0
            if (channel := self._current[field]) == self._wanted:
                kept += bytes([marker & ~3, first, second])
                pops_on |= code & ~9 == 0x14 and second & 0x7F == _END_OF_CAPTION
            elif channel and code > 0x20 and channel not in self._with_text:
                self._with_text.add(channel)
                log.warning(
                    "it has captions on CC%d too; --caption-channel %d takes those",
                    channel,
                    channel,
                )
        return kept, pops_on


def _frames(reader: Reader) -> Iterator[av.VideoFrame]:
    pictures = (packet for packet in reader if packet.kind == "video" and not packet.decode_only)
    for _, packets in groupby(pictures, lambda packet: packet.part):
        decoder = None
        for packet in packets:
            if not decoder:
                decoder = packet.av_packet.stream.codec_context
                decoder.options = dict(_HASTY)
            packet.av_packet.pts, packet.av_packet.dts = packet.pts, packet.dts
            with suppress(av.FFmpegError):
                yield from decoder.decode(packet.av_packet)
        with suppress(av.FFmpegError):
            yield from decoder.decode(None) if decoder else ()


def screens(source: Source, reader: Reader) -> Iterator[CaptionScreen]:
    """Yield what is on the screen in each frame."""
    decoder = av.CodecContext.create("cc_dec", "r")
    assert isinstance(decoder, SubtitleCodecContext)
    decoder.options = {"real_time": "1", "data_field": "first", "pkt_timebase": "1/1000"}
    own_pairs = _ChannelFilter(source.caption_channel)
    time, text = 0, ""
    for frame in _frames(reader):
        stamp = frame.best_effort_timestamp
        time = max(time + source.frame_duration if stamp is None else stamp, time)
        data, popped_on = own_pairs(bytes(frame.side_data.get("A53_CC") or b""))
        if data:
            packet = av.Packet(data)
            packet.pts, packet.time_base = time // MILLISECOND, Fraction(1, 1000)
            with suppress(av.FFmpegError):
                for part in decoder.decode2(packet) or ():
                    text = "\n".join(map(str.strip, words_of([part]).splitlines()))
        yield CaptionScreen(time, text, popped_on)


def caption_packets(source: Source, reader: Reader) -> Iterator[Packet]:
    """A cue comes when it has ended, with its text for a packet. Empty ones mark the time."""
    start, shown, time = 0, "", 0
    for time, text, popped_on in screens(source, reader):
        # Live captions grow by a letter at a time. A cue holds the finished line.
        if shown and text.startswith(shown) and not popped_on:
            shown = text
        elif text != shown:
            yield Packet(shown, CAPTIONS, "subtitle", start, None, max(time - start, 1))
            start, shown = time, text
        yield Packet("", CAPTIONS, "subtitle", time, None, 0)
    rest = min(max(reader.end - start, 1), time - start + UNTIMED_CUE)
    yield Packet(shown, CAPTIONS, "subtitle", start, None, rest)
