"""Opening one film for playing. It needs no window."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from upscaler.analysis.cadence_survey import survey
from upscaler.analysis.degradation_survey import survey_degradation
from upscaler.engines.backend import BackendSpec
from upscaler.media.disc.video_ts import disc_name
from upscaler.media.fields.cadence import CadencePrior
from upscaler.media.read.demux.timeline import TrackKind
from upscaler.media.read.probe.open_source import open_source
from upscaler.media.read.source import Source, Track
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.media.subtitles.external import add_external_tracks
from upscaler.media.write.plan_tracks import chosen
from upscaler.methods.method import MethodSpec, SourceInfo
from upscaler.picture.degradation import Degradation
from upscaler.player.playback.bookmarks import Bookmark
from upscaler.scaling.options import PictureOptions
from upscaler.scaling.setup import ScaleSetup

log = logging.getLogger("upscaler")


@dataclass(frozen=True, kw_only=True)
class PlayRequest:
    inputs: list[str]
    picture: PictureOptions
    engine: BackendSpec
    title: int | None
    start: int | None
    audio: str | None
    subtitles: str | None
    subtitle_files: list[str]
    subtitle_encoding: str | None
    compare: MethodSpec | None
    fullscreen: bool
    untimed: bool


@dataclass(frozen=True, kw_only=True)
class PlaylistItem:
    name: str
    source: Source
    cadence: CadencePrior
    setup: ScaleSetup
    measure: Callable[[], Degradation]
    audio: Track | None
    subtitles: Track | None
    bookmark: Bookmark | None
    start: int
    resumed: bool


def _first_track(
    source: Source, kind: TrackKind, selection: str | None, heard: Track | None = None
) -> Track | None:
    """Without a selection: a subtitle file, else the track marked as the default, else the first
    sound."""
    usable = [
        t
        for t in chosen(source, kind, selection or "all")
        if (t.usable if kind == "audio" else can_be_drawn(t))
    ]
    files = [track for track in usable if track.index in source.external_files]
    marked = [track for track in usable if track.is_default]
    marked = files + sorted(marked, key=lambda track: not heard or track.language != heard.language)
    return next(iter(usable if selection else marked + usable * (kind == "audio")), None)


def open_item(name: str, request: PlayRequest) -> PlaylistItem:
    source = open_source(name, request.title, thorough=False)
    # Captions are read apart from the picture, and a pipe cannot be read again.
    if source.location.pipe and source.side_data.pop("A53_CC", None):
        source.notes.append("closed captions cannot be shown from a pipe")
    search = not (source.location.title and request.title)
    add_external_tracks(source, request.subtitle_files, request.subtitle_encoding, search)
    for warning in source.warnings(bool(request.picture.aspect)):
        log.warning("%s", warning)
    bookmark = None if request.untimed else Bookmark(source)
    left_at = bookmark.recall() if bookmark and request.start is None else 0
    source.require_start(request.start or 0)
    seen = survey(source, request.picture)
    setup = ScaleSetup(
        request.picture,
        seen.format,
        seen.bars,
        SourceInfo(source.is_mpeg_dct, live=True),
        container_crop=source.container_crop,
    )
    measure = partial(survey_degradation, source, seen.cadence)
    # A pipe cannot be read again later, and a method that wants it should not start late.
    methods = filter(None, (request.picture.method, request.compare))
    if source.location.pipe or any(method.needs_degradation() for method in methods):
        setup = setup.with_degradation(measure())
    # Files that were named come last, and the last of them is shown.
    named = str(len(source.of_kind("subtitle"))) if request.subtitle_files else None
    audio, path = _first_track(source, "audio", request.audio), Path(name)
    return PlaylistItem(
        name=disc_name(path) if source.location.title else path.stem.lstrip("-") or "pipe",
        source=source,
        cadence=seen.cadence,
        setup=setup,
        measure=measure,
        audio=audio,
        subtitles=_first_track(source, "subtitle", request.subtitles or named, audio),
        bookmark=bookmark,
        start=request.start or left_at,
        resumed=bool(left_at),
    )
