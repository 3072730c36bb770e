"""A track's packets as cues that are ready to be drawn."""

import re
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import av
import numpy as np
from av.subtitles.subtitle import BitmapSubtitle

from upscaler.media.read.demux.timeline import Packet
from upscaler.media.read.source import Source, Track
from upscaler.media.subtitles import subpicture
from upscaler.media.subtitles.palettes import BluRayPalettes, DvbPalettes
from upscaler.media.subtitles.subpicture import SpuHeader
from upscaler.media.subtitles.text import TEXT_CODECS, UNTIMED_CUE, events_of
from upscaler.picture.frame import Size
from upscaler.picture.time import FOREVER, MILLISECOND, SECOND

# Packets are read somewhat ahead of the picture, and an ended cue is of no use after that.
KEPT_FOR = 60 * SECOND
MAX_LOOKED_BACK, MAX_DISPLACERS = 100, 12
_POSITIONED = re.compile(r"\\(?:pos|move)\(")
_PALETTES: dict[str, Callable[[], BluRayPalettes | DvbPalettes]] = {
    "hdmv_pgs_subtitle": BluRayPalettes,
    "dvb_subtitle": DvbPalettes,
}


def can_be_drawn(track: Track) -> bool:
    return track.usable and track.codec in (*TEXT_CODECS, *_PALETTES, "dvd_subtitle")


class Bitmap(NamedTuple):
    """One picture of a subtitle, at its place on a canvas."""

    x: int
    y: int
    rgba: np.ndarray
    canvas: Size
    """It covers the stored picture. A size of zero stands for that picture's own."""


class TextEvent(NamedTuple):
    """A line of SubStation Alpha, without its times, and those."""

    line: str
    start: int
    end: int


@dataclass(eq=False)
class Cue:
    """Text or bitmaps, and when they show."""

    start: int
    end: int
    event: str = ""
    """Text, as a line of SubStation Alpha."""
    draw: Callable[[], list[Bitmap]] = list
    forced: bool = False
    """It is meant to show even with subtitles off."""
    header: bytes = b""
    """The styles of its text, unless they are the default ones."""
    displaced_by: tuple[TextEvent, ...] = ()
    """The text that was there when it began, and decides where it finds room."""

    @cached_property
    def bitmaps(self) -> list[Bitmap]:
        return self.draw()


def _subpicture(data: bytes, canvas: SpuHeader) -> list[Bitmap]:
    picture = subpicture.decode(data)
    return (
        [Bitmap(picture.x, picture.y, picture.rgba(canvas.palette), canvas.size)] if picture else []
    )


def _coloured(parts: list[tuple[BitmapSubtitle, np.ndarray]], canvas: Size) -> list[Bitmap]:
    bitmaps = []
    for part, colours in parts:
        indices = np.frombuffer(part.planes[0], np.uint8).reshape(part.height, part.width)  # type: ignore[call-overload]
        bitmaps.append(Bitmap(part.x, part.y, colours[indices], canvas))
    return bitmaps


class TrackCues:
    """One thread may push while another asks what is showing."""

    def __init__(self, source: Source, track: Track) -> None:
        self._codec, self._fallback = track.codec, source.subtitle_canvas
        self._palettes = _PALETTES[track.codec]() if track.codec in _PALETTES else None
        self._cues: deque[Cue] = deque()
        self._header: bytes | None = None

    def push(self, packet: Packet) -> None:
        if self._codec in TEXT_CODECS:
            self._push_text(packet)
        elif self._palettes:
            with suppress(av.FFmpegError):
                self._push_paletted(packet, self._palettes)
        else:
            data, header = bytes(packet.av_packet), packet.av_packet.stream.codec_context.extradata
            draw = partial(_subpicture, data, SpuHeader.parse(header, SpuHeader(*self._fallback)))
            delay, forced = subpicture.showing(data)
            end = packet.time + (subpicture.timing(data) or packet.duration or FOREVER)
            self.replace(Cue(packet.time + delay, end, draw=draw, forced=forced))

    def replace(self, cue: Cue) -> None:
        """For tracks that show one thing at a time."""
        if self._cues:
            self._cues[-1].end = min(self._cues[-1].end, cue.start)
        self._add(cue)

    def showing(self, time: int, only_forced: bool = False) -> list[Cue]:
        due = (cue for cue in self._cues.copy() if cue.start <= time < cue.end)
        return [
            cue for cue in due if (cue.forced or not only_forced) and (cue.event or cue.bitmaps)
        ]

    def _add(self, cue: Cue) -> None:
        while len(self._cues) > 1 and max(self._cues[0].end, 0) < self._cues[-1].start - KEPT_FOR:
            self._cues.popleft()
        self._cues.append(cue)

    def _push_text(self, packet: Packet) -> None:
        end = packet.time + (packet.duration or UNTIMED_CUE)
        for event in events_of(packet):
            # A decoder has its header once it has been used.
            self._header = self._header or packet.av_packet.stream.codec_context.subtitle_header
            before: dict[TextEvent, None] = {}
            for cue in islice(reversed(self._cues), MAX_LOOKED_BACK):
                if cue.end > packet.time and not _POSITIONED.search(cue.event):
                    before |= dict.fromkeys(
                        [*cue.displaced_by, TextEvent(cue.event, cue.start, cue.end)]
                    )
            nearest = tuple(sorted(before, key=lambda each: each.start)[-MAX_DISPLACERS:])
            self._add(
                Cue(packet.time, end, event, header=self._header or b"", displaced_by=nearest)
            )

    def _push_paletted(self, packet: Packet, palettes: BluRayPalettes | DvbPalettes) -> None:
        palettes.read(bytes(packet.av_packet))
        decoded = packet.av_packet.stream.codec_context.decode2(packet.av_packet)
        if decoded is not None:
            parts = [
                (part, palettes.colours(part.x, part.y, part.nb_colors))
                for part in decoded
                if isinstance(part, BitmapSubtitle) and part.planes and part.height
            ]
            end = packet.time + (decoded.end_display_time * MILLISECOND or FOREVER)
            draw = partial(_coloured, parts, palettes.canvas)
            self.replace(Cue(packet.time, end, draw=draw, forced=palettes.forced))


class Cues:
    """Those of every track in the video's own file, noted as the packets go by."""

    def __init__(self, source: Source) -> None:
        drawn = (t for t in source.of_kind("subtitle") if can_be_drawn(t) and not t.is_external)
        self.tracks = {track.index: TrackCues(source, track) for track in drawn}

    def collect(self, packet: Packet) -> Packet:
        if packet.stream in self.tracks:
            self.tracks[packet.stream].push(packet)
        return packet
