"""One subtitle track on its own, whether it is in the video's file, beside it or in its frames."""

from collections.abc import Iterator
from contextlib import ExitStack

from av.stream import Stream

from upscaler.media.read.demux.demuxer import Demuxer
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.demux.timeline import MAX_INTERLEAVE_DELTA, Packet
from upscaler.media.read.source import CAPTIONS, Source, Track
from upscaler.media.subtitles.captions import CaptionScreen, caption_packets, screens
from upscaler.media.subtitles.cues import Cue, TrackCues
from upscaler.media.subtitles.files.external import open_external_file
from upscaler.media.subtitles.text import as_event
from upscaler.picture.time import FOREVER, SECOND

MAX_SUBTITLE_DURATION, MAX_CAPTION_DURATION = 300 * SECOND, 15 * SECOND


def open_external(
    stack: ExitStack, source: Source, track: Track, start: int
) -> tuple[Stream | None, Iterator[Packet]]:
    """The stream, unless it is the captions, and its packets from before `start` on."""
    if track.index == CAPTIONS:
        reader = stack.enter_context(
            PacketReader.from_time(source, max(start - MAX_CAPTION_DURATION, 0))
        )
        return None, caption_packets(source, reader)
    file = source.external_files[track.index]
    container = stack.enter_context(open_external_file(file))
    return container.streams[file.stream], Demuxer(container, {file.stream: "subtitle"}).raw()


class CueReader:
    """Reads as far as it is asked, from `start` forwards."""

    def __init__(self, source: Source, track: Track, start: int) -> None:
        self._stack, self._cues, self._reached = ExitStack(), TrackCues(source, track), -FOREVER
        if track.index in source.external_files:
            self._progress = self._pushed(open_external(self._stack, source, track, start)[1], None)
            return
        lead = MAX_CAPTION_DURATION if track.index == CAPTIONS else MAX_SUBTITLE_DURATION
        reader = self._stack.enter_context(PacketReader.from_time(source, max(start - lead, 0)))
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
