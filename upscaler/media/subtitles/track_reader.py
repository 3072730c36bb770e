"""One subtitle track on its own, whether it is in the video's file, beside it or in its frames."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain

from upscaler.media.read.demux.demuxer import Demuxer
from upscaler.media.read.demux.readers import on_joined_timeline, read_from
from upscaler.media.read.demux.timeline import MAX_INTERLEAVE_DELTA, Packet
from upscaler.media.read.source import CAPTIONS, ExternalFile, Source, Track
from upscaler.media.subtitles.captions import CaptionScreen, caption_packets, screens
from upscaler.media.subtitles.cues import Cue, TrackCues
from upscaler.media.subtitles.files.external import open_external_file
from upscaler.media.subtitles.text import as_event
from upscaler.picture.time import FOREVER, SECOND

MAX_SUBTITLE_DURATION, MAX_CAPTION_DURATION = 300 * SECOND, 15 * SECOND


def external_packets(
    stack: ExitStack, source: Source, track: Track, start: int
) -> Iterator[Packet]:
    """Read the captions or a subtitle file, from before `start` on."""
    if track.index == CAPTIONS:
        reader = stack.enter_context(read_from(source, max(start - MAX_CAPTION_DURATION, 0)))
        return caption_packets(source, reader)
    if not any(track.index in part.indices.values() for part in source.parts):
        return _packets_in(stack, source.external_files[track.index], track.index)
    return chain.from_iterable(
        on_joined_timeline(_packets_in(stack, part.source.external_files[own], own), part, number)
        for number, part in enumerate(source.parts)
        for own, index in part.indices.items()
        if index == track.index
    )


def _packets_in(stack: ExitStack, file: ExternalFile, index: int) -> Iterator[Packet]:
    container = stack.enter_context(open_external_file(file))
    packets = Demuxer(container, {file.stream: "subtitle"}).raw()
    return (replace(packet, stream=index) for packet in packets)


class CueReader:
    """Reads as far as it is asked, from `start` forwards."""

    def __init__(self, source: Source, track: Track, start: int) -> None:
        self._stack, self._cues, self._reached = ExitStack(), TrackCues(source, track), -FOREVER
        if track.index in source.external_files:
            self._progress = self._pushed(external_packets(self._stack, source, track, start), None)
            return
        lead = MAX_CAPTION_DURATION if track.index == CAPTIONS else MAX_SUBTITLE_DURATION
        reader = self._stack.enter_context(read_from(source, max(start - lead, 0)))
        self._progress = (
            self._captioned(screens(source, reader))
            if track.index == CAPTIONS
            else self._pushed(iter(reader), track.index)
        )

    def showing(self, time: int) -> list[Cue]:
        while self._reached < time + MAX_INTERLEAVE_DELTA:
            self._reached = next(self._progress, FOREVER)
        return self._cues.showing(time)

    def close(self) -> None:
        self._stack.close()

    def _pushed(self, packets: Iterator[Packet], stream: int | None) -> Iterator[int]:
        for packet in packets:
            if stream in (None, packet.stream):
                self._cues.push(packet)
            if stream is None or (packet.kind == "video" and not packet.decode_only):
                yield packet.time

    def _captioned(self, texts: Iterator[CaptionScreen]) -> Iterator[int]:
        shown = ""
        for time, text, _ in texts:
            if text != shown:
                self._cues.replace(Cue(time, FOREVER, as_event(text) if text else ""))
                shown = text
            yield time
