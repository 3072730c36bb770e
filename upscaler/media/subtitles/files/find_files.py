"""Finding the subtitle files that belong to a video, and what their names say."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from av.stream import Disposition

from upscaler.media.disc.video_ts import disc_folder, disc_name
from upscaler.media.languages import known_language, regional_tag
from upscaler.media.read.probe.recognise import VIDEO_EXTENSIONS

EXTENSIONS = ".srt", ".ass", ".ssa", ".vtt", ".idx", ".sub", ".smi", ".sami", ".sup"
UNREAD_EXTENSIONS = ".ttml", ".dfxp", ".sbv", ".scc", ".stl", ".usf", ".mks"
FOLDERS = "subs", "sub", "subtitles", "subtitle"
# More files of other names beside a lone video are a collection, not its subtitles.
MAX_STRAYS = 5
OTHER_NAME = "its name is not the video's"
# What rippers and download sites add to a name, and that says nothing.
_FILLER = re.compile(
    r"(?<![^\W_])(?:track\s?\d+|non?[-. ](?:forced|sdh)|"
    r"delay -?\d+ms|sub(?:title)?s?|full|dialog(?:ue)?)(?![^\W_])",
    re.IGNORECASE,
)
# The ends of names of videos that are not another film. Plex and Jellyfin know the first ones.
_EXTRA = re.compile(r"(?i)(?:^|\W|_)(?:sample|trailer|featurette|deleted|behindthescenes|extra)$")
_OUR_OUTPUT = re.compile(r"-(?:\d{3,4}p|\d+x\d+|[\d.]+x|4k)$")
_MARKED_REGION = re.compile(r"(?i)[-_](hi|cc)(?![^\W_])")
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
    """What a file's name says of its track."""

    language: str | None
    regional: str | None
    disposition: int
    rest: str
    """The words that are neither a language nor a mark."""


def labels_in(text: str) -> Labels:
    language, regional, disposition, rest = None, None, 0, []
    for word in _WORD.findall(_MARKED_REGION.sub(r".\1", _FILLER.sub(" ", text))):
        if word.lower() in _MARKS or (language and word.lower() == "hi"):
            disposition |= _MARKS.get(word.lower(), Disposition.hearing_impaired)
        elif not language and (language := known_language(re.split("[-_]", word)[0])):
            regional = regional_tag(word)
        else:
            rest.append(word)
    return Labels(language, regional, int(disposition), " ".join(rest))


class FoundFile(NamedTuple):
    """A file that looks like a video's subtitles."""

    path: Path
    labels: Labels
    objection: str = ""
    """Why it is not to be used, if it is not."""


def _folded(name: str) -> str:
    """Even out letter case, dots for spaces, and the accents that macOS stores apart."""
    return re.sub("[._]", " ", unicodedata.normalize("NFC", name).lower())


def _added_to(name: str, path: Path) -> str | None:
    """Return what a file's stem adds to a name, or None if it does not begin with that."""
    stem, name = unicodedata.normalize("NFC", path.stem), unicodedata.normalize("NFC", name)
    more = stem[len(name) :]
    return more if _folded(stem[: len(name)]) == _folded(name) and not more[:1].isalnum() else None


def labels_of(path: Path, video: Path) -> Labels:
    """Read what a file's name adds to the video's, or else what follows its first dot."""
    for own in (video.name, video.stem):
        if (more := _added_to(own, path)) is not None:
            return labels_in(more)
    return labels_in(path.stem.partition(".")[2])._replace(rest="")


def _children(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    return []


def sibling(path: Path, suffix: str) -> Path | None:
    """Find the file of the same stem with another suffix, in any letter case."""
    name = _folded(path.with_suffix(suffix).name)
    return next((each for each in _children(path.parent) if _folded(each.name) == name), None)


def _subtitle_files(paths: list[Path]) -> Iterator[Path]:
    """Of a VobSub pair, only the index counts."""
    indexed = {_folded(path.stem) for path in paths if path.suffix.lower() == ".idx"}
    for path in paths:
        suffix = path.suffix.lower()
        is_paired = suffix == ".sub" and _folded(path.stem) in indexed
        if suffix in (*EXTENSIONS, *UNREAD_EXTENSIONS, ".txt") and not is_paired and path.is_file():
            yield path


def _loose_labels(path: Path) -> Labels:
    """Read a name such as `2_English`, whose number only orders the files."""
    return labels_in(re.sub(r"^\d+(?=[\W_]+[^\W\d_])", "", path.stem))


def _begins_with_a_language(path: Path) -> bool:
    """Take `Chinese Simplified`, but neither `It.Follows` nor `English.S01E02`."""
    first, *others = re.findall(r"[^\W_]+", path.stem.lstrip("0123456789")) or [""]
    return len(first) > 2 and bool(known_language(first)) and all(map(str.isalpha, others))


class _Search:
    """Sorts one folder's subtitle files, and those of its Subs folder, for one video.

    Args:
        names: what the video may be called.
        is_own: the folder is the video's own, as a disc's is.
    """

    def __init__(self, folder: Path, names: list[str], is_own: bool) -> None:
        self._names = names
        self._children = _children(folder)
        own = set(map(_folded, names))
        videos = (p.stem for p in self._children if p.suffix[1:].lower() in VIDEO_EXTENSIONS)
        others = [] if is_own else [stem for stem in videos if _folded(stem) not in own]
        # A sample, a trailer or one of our own outputs is not another film.
        self._others = [
            stem
            for stem in others
            if not _EXTRA.search(stem) and _folded(_OUR_OUTPUT.sub("", stem)) not in own
        ]
        self._is_own = is_own

    def _named(self, path: Path) -> FoundFile | None:
        """Take `film.en.srt` and `film (French).srt`. Object to `film 2.srt`."""
        for name in self._names:
            if (more := _added_to(name, path)) is not None:
                labels = labels_in(more)
                is_sequel = re.match(r"(?:[IVX]+|\d) (?:19|20)\d\d\b", labels.rest)
                # Jellyfin and Plex number the tracks of one language.
                is_numbered = labels.language and labels.rest.isdigit()
                if (more.startswith(".") and not is_sequel) or not labels.rest or is_numbered:
                    return FoundFile(path, labels)
                return FoundFile(path, labels, "its name may be another video's")
        return None

    def _is_anothers(self, path: Path) -> bool:
        own = max(
            (len(name) for name in self._names if _added_to(name, path) is not None), default=0
        )
        return any(
            len(other) > own and _added_to(other, path) is not None for other in self._others
        )

    def beside(self, strays: bool) -> Iterator[FoundFile]:
        found = {path: self._named(path) for path in _subtitle_files(self._children)}
        yield from (each for each in found.values() if each and not self._is_anothers(each.path))
        unnamed = [path for path in found if not found[path] and path.suffix.lower() != ".txt"]
        for path in unnamed if strays and not self._others else ():
            labels = _loose_labels(path)
            if self._is_own or (labels.language and not labels.rest):
                yield FoundFile(path, labels)
            elif len(unnamed) <= MAX_STRAYS:
                yield FoundFile(path, labels, OTHER_NAME)

    def _stray_in_subs(self, path: Path) -> FoundFile | None:
        """Judge a file in a Subs folder whose name is not the video's."""
        labels = _loose_labels(path)
        if not self._others:
            fits = not labels.rest or _begins_with_a_language(path)
            return FoundFile(path, labels, "" if fits else "its name may be another video's")
        if labels.rest:
            return None
        return FoundFile(path, labels, f"{path.parent.name} may be another video's")

    def in_subfolders(self, strays: bool) -> Iterator[FoundFile]:
        for folder in (path for path in self._children if path.name.lower() in FOLDERS):
            inside = _children(folder)
            for path in _subtitle_files(inside):
                found = self._named(path) or (self._stray_in_subs(path) if strays else None)
                if found and not self._is_anothers(path):
                    yield found
            for own in (p for p in inside if _folded(p.name) in map(_folded, self._names)):
                for path in _subtitle_files(_children(own)):
                    yield self._named(path) or FoundFile(path, _loose_labels(path))
            for spoken in (each for each in inside if known_language(each.name)):
                for found in filter(None, map(self._named, _subtitle_files(_children(spoken)))):
                    language = found.labels.language or known_language(spoken.name)
                    yield found._replace(labels=found.labels._replace(language=language))


def _all_near(video: Path) -> Iterator[FoundFile]:
    if not (disc := disc_folder(video)):
        near = _Search(video.parent, [video.name, video.stem], is_own=False)
        yield from near.beside(strays=True)
        yield from near.in_subfolders(strays=True)
        return
    disc, name = disc.resolve(), disc_name(video)
    root = disc if disc.name == name else disc.parent
    for folder in dict.fromkeys([root.parent, root, disc]):
        is_own = folder != root.parent
        near = _Search(folder, [name, disc.name] if is_own else [name], is_own)
        yield from near.beside(strays=is_own)
        yield from near.in_subfolders(strays=is_own)


def search(video: Path) -> list[FoundFile]:
    """Find subtitle files beside a video or a disc, and in a `Subs` folder there."""
    found = []
    for path, labels, objection in _all_near(video):
        suffix = path.suffix.lower()
        if suffix in UNREAD_EXTENSIONS:
            objection = f"{suffix} files cannot be read"
        elif objection and suffix == ".txt":
            continue
        elif objection:
            objection += "; --subtitle-file adds it"
        found.append(FoundFile(path, labels, objection))
    return found
