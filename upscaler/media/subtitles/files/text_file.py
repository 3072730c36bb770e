"""What the readers of text formats give: cues, and the slips that they met."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from upscaler.errors import counted
from upscaler.media.subtitles.text import UNTIMED_CUE
from upscaler.picture.time import MILLISECOND

# In milliseconds.
UNTIMED_LENGTH = UNTIMED_CUE // MILLISECOND
MAX_TIME = 100 * 3600 * 1000
MAX_QUOTED = 50


class TextCue(NamedTuple):
    """Times are in milliseconds. An end that is not after the start is unknown."""

    start: int
    end: int | None
    text: str
    line: int
    settings: str = ""


@dataclass
class Slips:
    """The lines of the cues that were lost or mended, for a warning."""

    lost: list[int] = field(default_factory=list)
    mended: list[int] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)

    def notes(self, text: str) -> list[str]:
        notes, lines = list(self.guesses), text.split("\n")
        for numbers, what in (
            (self.lost, "left out, for a time that cannot be read or shown"),
            (self.mended, "given a new end, for one that is missing or before the start"),
        ):
            if numbers:
                first = min(numbers)
                quoted = lines[first - 1].strip()[:MAX_QUOTED]
                count = counted(len(numbers), "cue")
                notes.append(f"{count} {what}; the first is at line {first}: {quoted!r}")
        return notes


class TextTrack(NamedTuple):
    """A track in one of the three formats that FFmpeg is given, in a form that it reads whole."""

    format: str
    text: str
    language: str | None = None


def in_order(cues: Iterable[TextCue], slips: Slips) -> list[TextCue]:
    """Sort the cues that have text, and give each a start and an end that can be shown."""
    ordered = sorted((cue for cue in cues if cue.text.strip()), key=lambda cue: cue.start)
    settled: list[TextCue] = []
    following = MAX_TIME
    for cue in reversed(ordered):
        if settled and settled[-1].start > cue.start:
            following = settled[-1].start
        end = cue.end
        if cue.start >= MAX_TIME or (cue.start < 0 and (end or 0) <= 0):
            slips.lost.append(cue.line)
            continue
        if end is None or not cue.start < end < MAX_TIME:
            end = min(following, cue.start + UNTIMED_LENGTH)
            if cue.end is not None:
                slips.mended.append(cue.line)
        settled.append(cue._replace(start=max(cue.start, 0), end=end))
    return settled[::-1]


def _stamp(time: int, point: str) -> str:
    seconds, milliseconds = divmod(time, 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{point}{milliseconds:03}"


def _block(cue: TextCue, point: str) -> str:
    times = f"{_stamp(cue.start, point)} --> {_stamp(cue.end or 0, point)} {cue.settings}"
    lines = [line.rstrip() for line in cue.text.split("\n") if line.strip()]
    return "\n".join([times.rstrip(), *lines, "\n"])


def as_subrip(cues: Iterable[TextCue], slips: Slips, language: str | None = None) -> TextTrack:
    blocks = (f"{n}\n{_block(cue, ',')}" for n, cue in enumerate(in_order(cues, slips), 1))
    return TextTrack("srt", "".join(blocks), language)


def as_webvtt(cues: Iterable[TextCue], slips: Slips) -> TextTrack:
    blocks = (_block(cue, ".") for cue in in_order(cues, slips))
    return TextTrack("webvtt", "WEBVTT\n\n" + "".join(blocks))
