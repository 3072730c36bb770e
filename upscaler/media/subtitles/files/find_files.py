"""Finding the subtitle files that belong to a video, and what their names say."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from av.stream import Disposition

from upscaler.media.languages import known_language, regional_tag

EXTENSIONS = ".srt", ".ass", ".ssa", ".vtt", ".idx"
_MARKS = {
    "forced": Disposition.forced,
    "default": Disposition.default,
    "sdh": Disposition.hearing_impaired,
    "cc": Disposition.hearing_impaired,
}
_WORD = re.compile(
    r"[a-z]{2,3}[-_](?:[a-z]{2}|\d{3}|han[st]|latn|cyrl)(?![^\W_])|[^\W_]+", re.IGNORECASE
)


class Labels(NamedTuple):
    language: str | None
    regional: str | None
    disposition: int
    rest: str
    """The words that are neither a language nor a mark."""


def labels_in(text: str) -> Labels:
    language, regional, disposition, rest = None, None, 0, []
    for word in _WORD.findall(text):
        if word.lower() in _MARKS or (language and word.lower() == "hi"):
            disposition |= _MARKS.get(word.lower(), Disposition.hearing_impaired)
        elif not language and (language := known_language(re.split("[-_]", word)[0])):
            regional = regional_tag(word)
        else:
            rest.append(word)
    return Labels(language, regional, int(disposition), " ".join(rest))


def labels_of(path: Path, video: Path) -> Labels:
    """From what its name adds to the video's, or else from what follows its first dot."""
    for own in (video.name, video.stem):
        if path.stem.casefold().startswith(own.casefold()):
            return labels_in(path.stem[len(own) :])
    return labels_in(path.stem.partition(".")[2])._replace(rest="")


def sibling(path: Path, suffix: str) -> Path | None:
    """In any letter case."""
    name = path.with_suffix(suffix).name.casefold()
    return next((p for p in sorted(path.parent.iterdir()) if p.name.casefold() == name), None)


def beside(video: Path) -> list[Path]:
    """`film.en.srt` and `film (French).srt` belong to `film.avi`. `film 2.srt` does not, nor does
    `film.cut.srt` if there is a `film.cut.avi`."""
    found, stem = [], video.stem.casefold()
    with suppress(OSError):
        alike = [p for p in sorted(video.parent.iterdir()) if p.name.casefold().startswith(stem)]
        videos = (
            p.stem.casefold()
            for p in alike
            if p.suffix.lower() not in (*EXTENSIONS, ".sub", ".txt", ".bak")
        )
        longer = [f"{other}." for other in videos if other != stem]
        for path in (p for p in alike if p.suffix.lower() in EXTENSIONS and p.is_file()):
            name, more = path.name.casefold(), path.name[len(video.stem) :]
            labelled = not (more[0].isalnum() or labels_of(path, video).rest)
            if (more.startswith(".") or labelled) and not name.startswith(tuple(longer)):
                found.append(path)
    return found
