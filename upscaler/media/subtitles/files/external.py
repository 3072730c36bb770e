"""Subtitle files and closed captions as further tracks of a source."""

import hashlib
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import av
from av.container import InputContainer

from upscaler.errors import UpscalerError
from upscaler.media.failures import about
from upscaler.media.languages import language_code
from upscaler.media.read.source import CAPTIONS, ExternalFile, Source, Track
from upscaler.media.subtitles.files import find_files
from upscaler.media.subtitles.files.code_pages import decoded_text

MAX_MEGABYTES = 64
# Characters that some editors and DOS leave in a file.
_LITTER = re.compile("[\0\x1a\ufeff]")
_SRT_TIMES = re.compile(r"^\s*\d+:\d+:\d+([,.:]\d+)?\s*-+\s*>", re.MULTILINE)
_STAMP = re.compile(r"(\d+):(\d+):(\d+)(?:[,.:](\d{1,3})\d*)?")


def open_external_file(file: ExternalFile) -> InputContainer:
    if file.pictures:
        options = {"sub_name": f"file:{file.pictures}"}
        return av.open(f"file:{file.path}", format="vobsub", container_options=options)
    return av.open(io.BytesIO(file.text), "r", format=file.format)


def _tidy_srt(text: str) -> str:
    import pysubs2

    def in_full(stamp: re.Match[str]) -> str:
        hours, minutes, seconds, rest = stamp.groups("0")
        return f"{hours:0>2}:{minutes:0>2}:{seconds:0>2},{rest:0<3}"

    lines = (
        _STAMP.sub(in_full, line) if _SRT_TIMES.match(line) else line for line in text.split("\n")
    )
    # The library takes any line with two times in it for the start of a cue.
    kept = (line if _SRT_TIMES.match(line) else line.replace(":", "\0") for line in lines)
    # It also takes a number on a cue's last line for the next cue's, so an empty one follows.
    ended = "\n".join(kept) + "\n\n0\n00:00:00,000 --> 00:00:00,000\n"
    cues = pysubs2.SSAFile.from_string(ended, "srt", keep_html_tags=True)
    cues.events = sorted(cue for cue in cues if cue.end > cue.start and cue.text.strip())
    return cues.to_string("srt", keep_ssa_tags=True).replace("\0", ":")


def _as_utf8(text: str) -> tuple[str, bytes]:
    """FFmpeg's name for the format, and the file in a form that it reads."""
    text = re.sub(r"\r*\n|\r", "\n", _LITTER.sub("", text)).lstrip()
    if text.startswith("WEBVTT"):
        return "webvtt", re.sub(r"(?m)^[ \t]+$", "", text).encode()
    if re.search(r"(?im)^\s*\[(script info|events)\]", text):
        return "ass", re.sub(r"(?m)^[ \t]+", "", text).encode()
    if _SRT_TIMES.search(text):
        return "srt", _tidy_srt(text).encode()
    raise UpscalerError("it holds no SubRip, SubStation Alpha or WebVTT subtitles")


def _read(
    path: Path, encoding: str | None, language: str | None
) -> tuple[ExternalFile, str | None]:
    """Read a file. Also return its encoding, if that had to be guessed."""
    if path.suffix.lower() == ".sub":
        path = find_files.sibling(path, ".idx") or path
    if path.stat().st_size > MAX_MEGABYTES * 2**20:
        raise UpscalerError(f"it is larger than the limit of {MAX_MEGABYTES} MiB")
    data = path.read_bytes()
    digest = hashlib.sha256(data + str(encoding).encode()).hexdigest()
    if path.suffix.lower() == ".idx":
        if not (pictures := find_files.sibling(path, ".sub")):
            raise UpscalerError("its .sub file is missing")
        return ExternalFile(path, digest, "vobsub", pictures=pictures), None
    text, guess = decoded_text(data, encoding, language)
    return ExternalFile(path, digest, *_as_utf8(text)), guess


def _with_track(source: Source, track: Track) -> Source:
    numbered = replace(track, number=len(source.of_kind("subtitle")) + 1)
    return replace(source, external_tracks=(*source.external_tracks, numbered))


def with_subtitle_file(source: Source, path: Path, encoding: str | None) -> Source:
    """Add a track for each of a file's streams."""
    labels = find_files.labels_of(path, source.location.path)
    file, guess = _read(path, encoding, labels.language)
    with open_external_file(file) as container:
        filled = {packet.stream_index for packet in container.demux() if packet.size}
        if not filled:
            raise UpscalerError("it holds no subtitles")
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
                detail=f"from {path.name}",
                regional=None if language else labels.regional,
            )
            source = _with_track(replace(source, external_files=files), track)
    if guess:
        note = f"{path.name} is read as {guess}, by a guess; --subtitle-encoding overrules it"
        source = source.with_note(note)
    return source


def with_captions(source: Source) -> Source:
    """Add a track for the closed captions inside the video."""
    track = Track(CAPTIONS, "subtitle", 0, "eia_608", tags={"title": "Closed captions"})
    return _with_track(source, track)


def with_subtitle_files(
    source: Source, given: Sequence[str], encoding: str | None, search: bool
) -> Source:
    """Add the files that were `given`, which must be readable, and those beside the video."""
    named = list(dict.fromkeys(Path(name).absolute() for name in given))
    found = find_files.beside(source.location.path) if search and not source.location.pipe else []
    taken = {
        path.resolve().with_suffix(".idx") if path.suffix.lower() == ".sub" else path.resolve()
        for path in named
    }
    for path in (path for path in found if path.resolve() not in taken):
        try:
            with about(path.name):
                source = with_subtitle_file(source, path, encoding)
        except UpscalerError as error:
            source = source.with_note(f"{error}, so it is left out")
    for path in named:
        with about(path):
            source = with_subtitle_file(source, path, encoding)
    return source
