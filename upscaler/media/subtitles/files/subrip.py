"""SubRip and WebVTT, with the slips that hand editing, translation and downloads leave.

Each cue is found by its line of times, so that a broken one cannot take others with it.
"""

import html
import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise

from upscaler.media.subtitles.files.text_file import Slips, TextCue

MAX_TIMING_LENGTH = 300
_TIME = r"-? ?\d{1,4}(?: ?[:.,] ?\d{1,9}){1,3}(?: \d{3}(?= ?(?:-|$)))?"
_ARROW = r"(?:[-\u2010-\u2015=] ?){1,4}(?:>|&gt;)>?|\u2192"
_TIMING = re.compile(
    rf"(?:\d+ )??({_TIME}) ?(?:{_ARROW}) ?({_TIME}(?![\d:]|[,.]\d))?(.*)", re.ASCII
)
# What is left of a line of times that cannot be read.
_BROKEN_TIMING = re.compile(
    rf"\d ?: ?\d.*(?:{_ARROW})|(?:{_ARROW}) ?\d+ ?: ?\d|^\d+:\d\d:\d\d[,.]\d{{3}}"
)
# Dialogue may hold "10:30 -> 11:45", but hardly a time of three fields.
_FULL_TIME = re.compile(r"\d ?[:.] ?\d+ ?[:.,] ?\d")
_NUMBER = re.compile(r"\d{1,9}")
_SETTING = re.compile(
    r"(?:[XY][12]|align|line|position|size|vertical|region|[ADLST]) ?:\S+", re.IGNORECASE
)
_LONE_BRACKET = re.compile(r"<(?!/?[a-zA-Z][^<>\n]*>|[\d:.]+>)")
_QUOTE_ENTITY = re.compile(r"&(?:quot|apos|#3[49]|#x2[27]|#\d{4});")
_WEBVTT_BLOCK = re.compile(r"(?:NOTE|STYLE|REGION|WEBVTT)(?:\s|$)")


def _plain(line: str) -> str:
    """Drop direction marks, and make wide and other scripts' digits and signs ASCII."""
    line = line[:MAX_TIMING_LENGTH]
    if not line.isascii():
        line = unicodedata.normalize("NFKC", line).replace("\u060c", ",")
        kept = (each for each in line if unicodedata.category(each) != "Cf")
        line = "".join(str(unicodedata.decimal(each, each)) for each in kept)
    return " ".join(line.split())


def milliseconds(stamp: str) -> int:
    """Read [H:]M:S[,fraction], in which any of the three signs may stand for another."""
    # The comma may be missing, or be a space.
    stamp = re.sub(r"(: ?\d\d) ?(\d{3})$", r"\1,\2", stamp).replace(" ", "")
    fields = re.findall(r"\d+", stamp)
    has_fraction = len(fields) == 4 or stamp[-len(fields[-1]) - 1] != ":" or len(fields[-1]) == 3
    fraction = fields.pop() if has_fraction else ""
    seconds = sum(int(each) * 60**power for power, each in enumerate(reversed(fields)))
    total = 1000 * seconds + (1000 if fraction == "1000" else int(fraction[:3].ljust(3, "0")))
    return -total if stamp.startswith("-") else total


def count_timings(text: str) -> int:
    return len(_Lines(text, webvtt=False).timings)


class _Lines:
    """A file's lines, and which of them begin cues."""

    def __init__(self, text: str, webvtt: bool) -> None:
        self.raw = text.split("\n")
        self.plain = list(map(_plain, self.raw))
        self.webvtt = webvtt
        self.timings: list[int] = []
        for index, line in enumerate(self.plain):
            looks_so = _TIMING.fullmatch(line) or _BROKEN_TIMING.search(line)
            if looks_so and (_FULL_TIME.search(line) or self._may_be_timing(index)):
                self.timings.append(index)
        numbered = sum(self.is_number(self._filled_before(index)) for index in self.timings)
        self.is_numbered = numbered > len(self.timings) / 2

    def _may_be_timing(self, index: int) -> bool:
        """Whether a line stands where times do: after a number or a gap, and not as text."""
        is_text = self.timings[-1:] == [self._filled_before(index)]
        return not is_text and (self.begins_paragraph(index) or self.is_number(index - 1))

    def is_number(self, index: int) -> bool:
        return index >= 0 and bool(_NUMBER.fullmatch(self.plain[index]))

    def begins_paragraph(self, index: int) -> bool:
        return index == 0 or not self.plain[index - 1]

    def _filled_before(self, index: int) -> int:
        index -= 1
        while index >= 0 and not self.plain[index]:
            index -= 1
        return index

    def start_of(self, timing: int, previous_timing: int) -> int:
        """Return the line of a cue's number or identifier, or of its times if it has none."""
        before = self._filled_before(timing)
        if before <= previous_timing:
            return timing
        is_adjacent, is_first = before == timing - 1, self.begins_paragraph(before)
        if self.is_number(before):
            is_label = (is_adjacent or is_first) if self.is_numbered else (is_adjacent and is_first)
        else:
            # Only the paragraph after a cue's own can be the next one's.
            is_own = self._filled_before(before) == previous_timing >= 0
            is_label = is_adjacent and is_first and not is_own and (self.webvtt or self.is_numbered)
        return before if is_label else timing

    def text_between(self, first: int, end: int, slips: Slips) -> str:
        """Join a cue's lines, up to any comment or any cue that has lost its times."""
        kept = []
        for index in range(first, end):
            if self.begins_paragraph(index) and self.plain[index]:
                if self.webvtt and _WEBVTT_BLOCK.match(self.raw[index]):
                    break
                is_followed = index + 1 < end and self.plain[index + 1]
                is_cut_off = self.webvtt and index > first and self.raw[index - 1] == ""
                if is_followed and (is_cut_off or (self.is_numbered and self.is_number(index))):
                    slips.lost.append(index + 1)
                    break
            kept.append(self.raw[index])
        return "\n".join(kept)


def read_cues(text: str, webvtt: bool, slips: Slips) -> Iterator[TextCue]:
    lines = _Lines(text, webvtt)
    starts = [lines.start_of(index, last) for last, index in pairwise([-1, *lines.timings])]
    if starts:
        lines.text_between(0, starts[0], slips)
    for index, end in zip(lines.timings, [*starts[1:], len(lines.raw)], strict=False):
        body = lines.text_between(index + 1, end, slips)
        if not (match := _TIMING.fullmatch(lines.plain[index])):
            slips.lost.append(index + 1)
            continue
        start, stop, rest = match.groups()
        settings = " ".join(_SETTING.findall(rest)) if webvtt else ""
        if stop and (words := _SETTING.sub("", rest).strip()):
            body = f"{words}\n{body}"
        if webvtt:
            # FFmpeg would take all that follows a lone < for a tag.
            body = _LONE_BRACKET.sub("&lt;", body)
        body = _QUOTE_ENTITY.sub(lambda entity: html.unescape(entity[0]), body)
        begins = milliseconds(start)
        yield TextCue(begins, milliseconds(stop) if stop else begins, body, index + 1, settings)
