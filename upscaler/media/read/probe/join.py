"""Several sources as one, which plays them in turn."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from upscaler.errors import UpscalerError, UsageError
from upscaler.media.read.source import (
    CAPTIONS,
    Chapter,
    ExternalFile,
    Header,
    Part,
    Source,
    Timing,
    Track,
)
from upscaler.picture.frame import Margins
from upscaler.picture.time import SECOND, format_time

JOINED = "joined"
MAX_PARTS = 2000
MAX_ROUNDING = SECOND // 25
_VIDEO_INDEX = 0


def _role(track: Track) -> tuple[object, ...]:
    """Tracks of different parts can only continue one another if they agree in this."""
    if track.kind == "audio":
        return ("audio",)
    if track.kind == "subtitle":
        return "subtitle", track.codec, track.is_external, track.language
    return track.kind, track.tags.get("filename")


def _changes_midway(track: Track, source: Source) -> bool:
    index = source.timing.index
    return bool(index and len({form.codec for form in index.audio_configs_of(track.index)}) > 1)


class _JoinedTracks:
    """Gathers the parts' tracks. Sound is matched by its language, and then by its order."""

    def __init__(self, video: Track) -> None:
        self.tracks = {_VIDEO_INDEX: replace(video, index=_VIDEO_INDEX, number=1)}
        self.files: dict[int, ExternalFile] = {}

    def add(self, source: Source) -> dict[int, int]:
        indices = {source.video.index: _VIDEO_INDEX}
        wanted = [t for t in source.tracks if t.kind not in ("video", "data") and t.usable]
        for by_language in (True, False):
            for track in (each for each in wanted if each.index not in indices):
                if match := self._match(track, set(indices.values()), by_language):
                    indices[track.index] = match.index
                    self.tracks[match.index] = _continued(match, track)
        for track in (each for each in wanted if each.index not in indices):
            indices[track.index] = self._begin(track, source)
        for track in (each for each in wanted if _changes_midway(each, source)):
            index = indices[track.index]
            self.tracks[index] = replace(self.tracks[index], parts_differ=True)
        return indices

    def _match(self, track: Track, taken: set[int], by_language: bool) -> Track | None:
        def fits(other: Track) -> bool:
            is_unlabelled = not (track.language and other.language)
            return track.language == other.language if by_language else is_unlabelled

        free = (each for each in self.tracks.values() if each.index not in taken)
        return next((each for each in free if _role(each) == _role(track) and fits(each)), None)

    def _begin(self, track: Track, source: Source) -> int:
        index = CAPTIONS if track.index == CAPTIONS else len(self.tracks)
        if file := source.external_files.get(track.index):
            index = CAPTIONS - 1 - len(self.files)
            self.files[index] = file
        self.tracks[index] = replace(track, index=index)
        return index

    def numbered(self) -> list[Track]:
        counts: Counter[str] = Counter()
        tracks = []
        for track in sorted(self.tracks.values(), key=lambda each: each.is_external):
            counts[track.kind] += 1
            tracks.append(replace(track, number=counts[track.kind]))
        return tracks


def _continued(track: Track, more: Track) -> Track:
    forms = {(each.codec, each.channels, each.sample_rate, each.setup) for each in (track, more)}
    return replace(
        track,
        language=track.language or more.language,
        channels=max(track.channels, more.channels),
        sample_rate=max(track.sample_rate, more.sample_rate),
        parts_differ=track.parts_differ or len(forms) > 1,
    )


def _length(source: Source) -> int:
    """In whole frames where that loses little, so that they stay evenly spaced."""
    if source.location.pipe:
        raise UsageError("a pipe cannot be joined")
    if not source.duration:
        raise UpscalerError("its length cannot be told").about(source.location.path.name)
    frame = source.frame_duration
    rounded = max((source.duration + frame // 2) // frame, 1) * frame
    return rounded if abs(rounded - source.duration) <= MAX_ROUNDING else source.duration


def _losses(source: Source) -> Iterator[str]:
    """Say what a source lacks, and what of it has no place in a joined one."""
    timing = source.timing
    if timing.index and timing.index.duration < (timing.stated_duration or 0) - SECOND:
        found, stated = map(format_time, (timing.index.duration, timing.stated_duration or 0))
        yield f"truncated at {found} of {stated}"
    for track in source.tracks:
        if track != source.video and (track.kind in ("video", "data") or not track.usable):
            yield f"{track} is left out"


def _chapters(source: Source, name: str, start: int, end: int) -> list[Chapter]:
    own = [Chapter(start + a, min(start + b, end), text) for a, b, text in source.timing.chapters]
    own = [chapter for chapter in own if chapter.start < end]
    if own and own[0].start < start + source.frame_duration:
        return [own[0]._replace(start=start), *own[1:]]
    return [Chapter(start, own[0].start if own else end, name), *own]


def joined(sources: Sequence[Source], names: Sequence[str] = ()) -> Source:
    """Join sources. Given their `names`, each begins a chapter."""
    if len(sources) > MAX_PARTS:
        raise UsageError(f"at most {MAX_PARTS} inputs can be joined")
    first, tracks = sources[0], _JoinedTracks(sources[0].video)
    parts, chapters, notes, end = list[Part](), list[Chapter](), list[str](), 0
    for number, source in enumerate(sources):
        start = end
        for piece in source.pieces:
            indices = tracks.add(piece)
            parts.append(Part(source=piece, start=end, end=end + _length(piece), indices=indices))
            end = parts[-1].end
        chapters += _chapters(source, names[number], start, end) if names else []
        prefix = f"{names[number]}: " if names else ""
        notes += (prefix + note for piece in source.pieces for note in _losses(piece))
        if source.parts and any(
            t.index not in source.parts[0].indices.values() for t in source.external_tracks
        ):
            notes.append(f"{prefix}its captions and subtitle files are left out")
        notes += (prefix + note for note in source.notes)
    every = tracks.numbered()
    guesses = (piece.source.picture.aspect_note for piece in parts)
    return Source(
        location=first.location,
        header=Header(
            container=JOINED,
            tracks=tuple(track for track in every if not track.is_external),
            video=every[0],
            tags=first.header.tags,
            timecode=first.header.timecode,
        ),
        # Each part's own crop is made as it is decoded.
        picture=replace(
            first.picture, container_crop=Margins(), aspect_note=next(filter(None, guesses), "")
        ),
        timing=Timing(
            has_timestamps=True,
            tick=1,
            rate=first.timing.rate,
            first_frame=first.timing.first_frame,
            stated_duration=end,
            chapters=tuple(chapters),
        ),
        external_tracks=tuple(track for track in every if track.is_external),
        external_files=tracks.files,
        caption_channel=max(source.caption_channel for source in sources),
        notes=tuple(dict.fromkeys(notes)),
        parts=tuple(parts),
    )
