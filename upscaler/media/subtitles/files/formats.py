"""Telling a text subtitle file's format from its contents, and reading it."""

import html
import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from upscaler.errors import UpscalerError
from upscaler.media.languages import known_language
from upscaler.media.subtitles.files import subrip
from upscaler.media.subtitles.files.text_file import (
    MAX_TIME,
    UNTIMED_LENGTH,
    Slips,
    TextCue,
    TextTrack,
    as_subrip,
    as_webvtt,
)

# Characters that some editors and DOS leave in a file.
_LITTER = re.compile("[\0\x1a\ufeff]")
_ASS_TIME = r" *(-?\d{1,3}(?: ?: ?\d{1,2}){1,2}(?: ?[.:] ?\d{1,9})?) *"
_DIALOGUE = re.compile(
    rf"\W*(?!Comment|Picture|Sound|Movie|Command)\w+ *:([^,]*),{_ASS_TIME},{_ASS_TIME},(.*)"
)
# A style that the three margins follow at once, with no name between.
_NAMELESS = re.compile(r"^([^,]*),(?=\d+,\d+,\d+,(?!\d+,))")
_MICRODVD = re.compile(r"\s*\{\s*(\d{1,9})\s*\}\s*\{\s*(\d{0,9})\s*\}(.*)")
_NEXT_FRAMES = re.compile(r"(?=\{\d{1,9}\}\{\d{1,9}\})")
_SYNC = re.compile(r"<sync\b([^<>]*)>?", re.IGNORECASE)
_PARAGRAPH = re.compile(r"<p\b([^<>]*)>", re.IGNORECASE)
MIN_RATE, MAX_RATE = 5, 120


def with_plain_lines(text: str) -> str:
    return re.sub(r"\r{0,3}\n|\r", "\n", _LITTER.sub("", text))


def _ass_stamp(time: int) -> str:
    seconds, hundredths = divmod((max(time, 0) + 5) // 10, 100)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{hundredths:02}"


def _ass_lines(text: str, slips: Slips) -> Iterator[str]:
    """Keep the script as it is, but for its times: FFmpeg takes any fraction for hundredths."""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.lstrip()
        if not line.startswith(";") and (match := _DIALOGUE.match(line)):
            layer, *stamps, rest = match.groups()
            start, end = map(subrip.milliseconds, stamps)
            rest = _NAMELESS.sub(r"\1,,", rest)
            if end < start:
                end = start + UNTIMED_LENGTH
                slips.mended.append(number)
            if start < end and 0 < end < MAX_TIME:
                yield f"Dialogue: {layer.strip() or 0},{_ass_stamp(start)},{_ass_stamp(end)},{rest}"
            elif start != end:
                # Typesetters hide lines by giving them no length. Any other is a slip.
                slips.lost.append(number)
        elif line.lower().startswith("dialogue"):
            slips.lost.append(number)
        elif line:
            yield line


def _microdvd_text(text: str) -> str:
    """Turn its codes for italic, bold and underlined lines into tags, and drop the others."""
    whole = "".join(re.findall(r"\{Y:([^{}]*)\}", text))
    lines = []
    for line in text.split("|"):
        styles = (whole + "".join(re.findall(r"\{y:([^{}]*)\}", line))).lower()
        line = re.sub(r"\{\w:[^{}]*\}", "", line).strip()
        if line.startswith("/"):
            line, styles = line[1:], styles + "i"
        for tag in (tag for tag in "ibu" if tag in styles and line):
            line = f"<{tag}>{line}</{tag}>"
        lines.append(line)
    return "\n".join(lines)


def _microdvd_cues(text: str, video_rate: Fraction, slips: Slips) -> Iterator[TextCue]:
    """Its times count frames, at the rate that its first line states, or else at the video's."""
    rate = None
    lines = enumerate(text.split("\n"), 1)
    for number, line in ((n, part) for n, whole in lines for part in _NEXT_FRAMES.split(whole)):
        if not (match := _MICRODVD.match(line)):
            if line.strip() and not line.lstrip().upper().startswith("{DEFAULT}"):
                slips.lost.append(number)
            continue
        first, last, words = match.groups()
        if rate is None:
            stated = re.fullmatch(r"\d{1,3}([.,]\d{1,9})?", words.strip()) and int(first) <= 1
            if stated and MIN_RATE <= (rate := float(words.replace(",", "."))) <= MAX_RATE:
                continue
            rate = float(video_rate)
            slips.guesses.append(f"it counts frames and states no rate, so {rate:.5g} is taken")
        end = round(1000 * int(last) / rate) if last else None
        yield TextCue(round(1000 * int(first) / rate), end, _microdvd_text(words), number)


def _sami_text(markup: str) -> str:
    markup = re.sub(r"(?i)<br\s*/?>", "\n", " ".join(markup.split()))
    markup = re.sub(r"(?i)<(?!/?(?:[ibu]|font)\b)(?:[/!]|[a-z]\w*(?=[\s/>]))[^<>]*>", "", markup)
    # What is left in brackets is text, which SubRip would take for a tag.
    markup = re.sub(r"(?i)<(?!/?(?:[ibu]|font)\b)([^<>]*)>", "\u2039\\1\u203a", markup)
    text = "\n".join(line.strip() for line in html.unescape(markup).split("\n"))
    return text if re.sub(r"<[^<>]*>", "", text).strip() else ""


def _sami_language(text: str, style: str) -> str | None:
    match = re.search(rf"(?i)\.{re.escape(style)}\s*\{{[^{{}}]*?lang\s*:\s*([a-z]+)", text)
    code = match[1].lower() if match and style else ""
    # Korean files mostly give the country's code.
    return known_language("ko" if code == "kr" else code)


def _sami_tracks(text: str, slips: Slips) -> list[TextTrack]:
    """Each class of paragraph is a language. A cue lasts until the next of its class."""
    classes: defaultdict[str, list[TextCue]] = defaultdict(list)
    head, *parts = _SYNC.split(text)
    line, style = head.count("\n") + 1, ""
    for attributes, body in zip(parts[::2], parts[1::2], strict=True):
        if start := re.search(r"(?i)start\s*=\s*[\"']?(-?\d{1,9})", attributes):
            end = re.search(r"(?i)\bend\s*=\s*[\"']?(\d{1,9})", attributes)
            before, *paragraphs = _PARAGRAPH.split(body)
            if not paragraphs or _sami_text(before):
                paragraphs = ["", before, *paragraphs]
            for own, markup in zip(paragraphs[::2], paragraphs[1::2], strict=True):
                named = re.search(r"(?i)class\s*=\s*[\"']?([\w-]+)", own)
                style = named[1].upper() if named else style
                cues, words = classes[style], _sami_text(markup)
                if cues and cues[-1].start == int(start[1]):
                    words = f"{cues.pop().text}\n{words}"
                elif cues and cues[-1].start < int(start[1]) and cues[-1].end is None:
                    cues[-1] = cues[-1]._replace(end=int(start[1]))
                cues.append(TextCue(int(start[1]), int(end[1]) if end else None, words, line))
        else:
            slips.lost.append(line)
        line += attributes.count("\n") + body.count("\n")
    return [as_subrip(cues, slips, _sami_language(head, name)) for name, cues in classes.items()]


def read_tracks(text: str, video_rate: Fraction, slips: Slips) -> list[TextTrack]:
    """Read text that has been through `with_plain_lines`."""
    if text.lstrip().startswith("WEBVTT"):
        return [as_webvtt(subrip.read_cues(text, True, slips), slips)]
    # A line of one format may turn up as a comment or as dialogue in another.
    lines = text.split("\n")
    is_script = re.search(r"(?im)^[ \t]*\[(script info|events)\]", text)
    counts = {
        "ass": sum(bool(_DIALOGUE.match(line)) for line in lines) + 0.5 if is_script else 0,
        "sami": len(_SYNC.findall(text)),
        "microdvd": sum(bool(_MICRODVD.match(line)) for line in lines),
        "subrip": subrip.count_timings(text),
    }
    match max(counts, key=counts.__getitem__) if any(counts.values()) else None:
        case "ass":
            return [TextTrack("ass", "\n".join(_ass_lines(text, slips)) + "\n")]
        case "sami":
            return _sami_tracks(text, slips)
        case "microdvd":
            return [as_subrip(_microdvd_cues(text, video_rate, slips), slips)]
        case "subrip":
            return [as_subrip(subrip.read_cues(text, False, slips), slips)]
    raise UpscalerError("it holds no SubRip, SubStation Alpha, WebVTT, MicroDVD or SAMI subtitles")
