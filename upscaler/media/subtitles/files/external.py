"""Subtitle files and closed captions as further tracks of a source."""

import hashlib
import io
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
from av.container import InputContainer

from upscaler.errors import UpscalerError
from upscaler.media.failures import about
from upscaler.media.languages import language_code
from upscaler.media.read.source import CAPTIONS, ExternalFile, Source, Track
from upscaler.media.subtitles.files import find_files
from upscaler.media.subtitles.files.code_pages import decoded_text
from upscaler.media.subtitles.files.formats import read_tracks, with_plain_lines
from upscaler.media.subtitles.files.text_file import Slips

MAX_MEGABYTES = 64
MAX_PICTURE_MEGABYTES = 1024
PGS_SIGNATURE = b"PG"


class _ReadFile(NamedTuple):
    """A file's tracks, each with the language that it states, and what to say of it."""

    tracks: list[tuple[ExternalFile, str | None]]
    notes: list[str]


def open_external_file(file: ExternalFile) -> InputContainer:
    if file.format == "sup":
        return av.open(f"file:{file.path}", format="sup")
    options = {"sub_name": f"file:{file.pictures}"} if file.pictures else {}
    return av.open(io.BytesIO(file.text), "r", format=file.format, container_options=options)


def _require_size(path: Path, megabytes: int) -> None:
    if path.stat().st_size > megabytes * 2**20:
        raise UpscalerError(f"it is larger than the limit of {megabytes} MiB")


def _read_pgs(path: Path) -> _ReadFile:
    _require_size(path, MAX_PICTURE_MEGABYTES)
    with path.open("rb") as file:
        if file.read(2) != PGS_SIGNATURE:
            raise UpscalerError("it holds no Blu-ray (PGS) subtitles")
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return _ReadFile([(ExternalFile(path, digest, "sup"), None)], [])


def _read(path: Path, encoding: str | None, language: str | None, rate: Fraction) -> _ReadFile:
    if path.suffix.lower() == ".sup":
        return _read_pgs(path)
    if path.suffix.lower() == ".sub":
        path = find_files.sibling(path, ".idx") or path
    _require_size(path, MAX_MEGABYTES)
    data = path.read_bytes()
    digest = hashlib.sha256(data + str(encoding).encode()).hexdigest()
    if path.suffix.lower() == ".idx":
        if not (pictures := find_files.sibling(path, ".sub")):
            raise UpscalerError("its .sub file is missing")
        index = with_plain_lines(decoded_text(data, "latin-1", None)[0]).encode()
        return _ReadFile([(ExternalFile(path, digest, "vobsub", index, pictures), None)], [])
    if path.suffix.lower() == ".sub" and data.startswith(b"\0\0\1\xba"):
        raise UpscalerError("its .idx file is missing")
    text, guess = decoded_text(data, encoding, language)
    text, slips = with_plain_lines(text), Slips()
    tracks = []
    for number, track in enumerate(read_tracks(text, rate, slips)):
        own = f"{digest}:{number}" if number else digest
        tracks.append((ExternalFile(path, own, track.format, track.text.encode()), track.language))
    notes = [f"{path.name}: {note}" for note in slips.notes(text)]
    if guess:
        notes.insert(
            0, f"{path.name} is read as {guess}, by a guess; --subtitle-encoding overrules it"
        )
    return _ReadFile(tracks, notes)


def _with_track(source: Source, track: Track) -> Source:
    numbered = replace(track, number=len(source.of_kind("subtitle")) + 1)
    return replace(source, external_tracks=(*source.external_tracks, numbered))


def _with_streams(source: Source, file: ExternalFile, labels: find_files.Labels) -> Source:
    """Add a track for each of the file's streams that is not empty."""
    if not (file.text or file.format == "sup"):
        return source
    with open_external_file(file) as container:
        filled = {packet.stream_index for packet in container.demux() if packet.size}
        for stream in (each for each in container.streams if each.index in filled):
            index = CAPTIONS - 1 - len(source.external_files)
            language = language_code(stream.language)
            files = {**source.external_files, index: replace(file, stream=stream.index)}
            track = Track(
                index=index,
                kind="subtitle",
                number=0,
                codec=stream.codec_context.codec.canonical_name,
                language=language or labels.language,
                tags={"title": labels.rest} if labels.rest else {},
                disposition=labels.disposition,
                detail=f"from {file.path.name}",
                regional=None if language else labels.regional,
            )
            source = _with_track(replace(source, external_files=files), track)
    return source


def with_subtitle_file(
    source: Source, path: Path, encoding: str | None, labels: find_files.Labels | None = None
) -> Source:
    """Add a file's tracks. Without `labels`, its name is read for them."""
    labels = labels or find_files.labels_of(path, source.location.path)
    read, count = _read(path, encoding, labels.language, source.timing.rate), len(source.tracks)
    for file, language in read.tracks:
        own = labels._replace(language=language, regional=None) if language else labels
        source = _with_streams(source, file, own)
    if len(source.tracks) == count:
        causes = (note.removeprefix(f"{path.name}: ") for note in read.notes if "left out" in note)
        raise UpscalerError("; ".join(["it holds no subtitles", *causes]))
    return replace(source, notes=(*source.notes, *read.notes))


def with_captions(source: Source, channel: int) -> Source:
    """Add a track for one channel of the closed captions inside the video."""
    title = "Closed captions" if channel == 1 else f"Closed captions (CC{channel})"
    track = Track(CAPTIONS, "subtitle", 0, "eia_608", tags={"title": title})
    return _with_track(replace(source, caption_channel=channel), track)


def with_subtitle_files(
    source: Source, given: Sequence[str], encoding: str | None, search: bool
) -> Source:
    """Add the files that were `given`, which must be readable, and those found near the video."""
    named = list(dict.fromkeys(Path(name).absolute() for name in given))
    found = find_files.search(source.location.path) if search and not source.location.pipe else []
    taken = {path.resolve() for path in named}
    taken |= {path.with_suffix(".idx") for path in taken if path.suffix.lower() == ".sub"}
    unused = []
    for path, labels, objection in found:
        # Whoever names a file has chosen among those that are there.
        if path.resolve() in taken or (objection and named):
            continue
        if objection:
            unused.append((path, objection))
            continue
        try:
            with about(path.name):
                source = with_subtitle_file(source, path, encoding, labels)
        except UpscalerError as error:
            # Most text files beside a film are notes.
            if path.suffix.lower() != ".txt":
                source = source.with_note(f"{error}, so it is left out")
    for path, objection in unused:
        # A film that has subtitles is not short of one by another name.
        if not (objection.startswith(find_files.OTHER_NAME) and source.of_kind("subtitle")):
            source = source.with_note(f"{path.name} is not used, since {objection}")
    for path in named:
        with about(path):
            source = with_subtitle_file(source, path, encoding)
    return source
