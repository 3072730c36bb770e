"""The words of a text subtitle, in any of FFmpeg's formats."""

import re
from collections.abc import Iterable
from contextlib import suppress

import av
from av.subtitles.subtitle import AssSubtitle, Subtitle

from upscaler.media.read.demux.timeline import Packet
from upscaler.picture.time import SECOND

TEXT_CODECS = {
    "eia_608",
    "ass",
    "ssa",
    "subrip",
    "srt",
    "text",
    "mov_text",
    "webvtt",
    "microdvd",
    "sami",
}
UNTIMED_CUE = 4 * SECOND
_ASS_FIELDS_BEFORE_TEXT = 8


def plain_text(ass_event: str) -> str:
    text = ass_event.split(",", _ASS_FIELDS_BEFORE_TEXT)[-1]
    # Between \p1 and \p0 the text is a vector drawing.
    text = re.sub(r"\{[^{}]*\\p[1-9][^{}]*\}[^{]*", "", text)
    text = re.sub(r"(?<!\\)\{[^{}]*\}", "", text)
    for code, meaning in (("\\N", "\n"), ("\\n", " "), ("\\h", " "), ("\\{", "{"), ("\\}", "}")):
        text = text.replace(code, meaning)
    return text.strip()


def words_of(parts: Iterable[Subtitle]) -> str:
    events = (part.ass for part in parts if isinstance(part, AssSubtitle))
    return "\n".join(plain_text(event.decode("utf-8", "replace")) for event in events).strip()


def events_of(packet: Packet) -> list[str]:
    """Decode a packet into SubStation Alpha events, as FFmpeg gives those of any text format."""
    if isinstance(packet.av_packet, str):
        return [as_event(packet.av_packet)]
    with suppress(av.FFmpegError):
        parts = packet.av_packet.decode()
        return [p.ass.decode("utf-8", "replace") for p in parts if isinstance(p, AssSubtitle)]
    return []


def as_event(text: str) -> str:
    escaped = text.replace("{", "\\{").replace("}", "\\}").replace("\n", "\\N")
    return f"0,0,Default,,0,0,0,,{escaped}"


def text_of(packet: Packet) -> str:
    return "\n".join(map(plain_text, events_of(packet))).strip()
