"""The subtitles around the playing position, of every track, ready to be drawn."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from upscaler.media.read.source import Source, Track
from upscaler.media.read.timeline import Stamped
from upscaler.media.subtitles import subpicture
from upscaler.media.subtitles.subpicture import Canvas, Subpicture
from upscaler.media.subtitles.text import TEXT_CODECS, UNTIMED_CUE, text_of
from upscaler.picture.frame import Size
from upscaler.picture.time import FOREVER

KEPT_A_TRACK = 500


def can_be_drawn(track: Track) -> bool:
    return track.usable and (track.codec in TEXT_CODECS or track.codec == "dvd_subtitle")


@dataclass
class Cue:
    start: int
    end: int
    text: str = ""
    data: bytes = b""
    canvas: Canvas | None = None
    """A size of zero stands for the video's own."""

    @cached_property
    def picture(self) -> Subpicture | None:
        return subpicture.decode(self.data) if self.data else None

    @cached_property
    def rgba(self) -> np.ndarray:
        assert self.picture and self.canvas
        return self.picture.rgba(self.canvas.palette)


class Cues:
    def __init__(self, source: Source) -> None:
        self._fallback = Canvas(Size(0, 0), source.location.palette)
        self._tracks = {
            track.index: track for track in source.of_kind("subtitle") if can_be_drawn(track)
        }
        self._cues: dict[int, deque[Cue]] = {
            index: deque(maxlen=KEPT_A_TRACK) for index in self._tracks
        }

    def collect(self, item: Stamped) -> Stamped:
        """Notes a subtitle as the packets go by."""
        if item.stream not in self._tracks:
            return item
        cues = self._cues[item.stream]
        if self._tracks[item.stream].codec in TEXT_CODECS:
            cues.append(Cue(item.time, item.time + (item.duration or UNTIMED_CUE), text_of(item)))
            return item
        data = bytes(item.packet)
        canvas = Canvas.parse(item.packet.stream.codec_context.extradata, self._fallback)
        if cues:
            cues[-1].end = min(cues[-1].end, item.time)
        duration = subpicture.timing(data) or item.duration or FOREVER
        cues.append(Cue(item.time, item.time + duration, data=data, canvas=canvas))
        return item

    def showing(self, track: Track | None, time: int) -> list[Cue]:
        cues = self._cues[track.index].copy() if track else ()
        due = (cue for cue in cues if cue.start <= time < cue.end)
        return [
            cue
            for cue in due
            if cue.text or (cue.picture and time >= cue.start + cue.picture.start)
        ]
