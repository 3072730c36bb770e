"""Opening one file for playing. It needs no window."""

import logging
from collections.abc import Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from pathlib import Path

from upscaler.errors import about_option
from upscaler.inputs.joining import InputPart
from upscaler.inputs.open_input import OpenedInput, open_input
from upscaler.media.disc.video_ts import disc_name
from upscaler.media.read.source import Source, Track
from upscaler.media.read.track_selection import select_tracks, settle_preference
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.methods.registry import BASELINE, parse_method
from upscaler.options.play import PlayOptions
from upscaler.player.playback.bookmarks import Bookmark
from upscaler.system.thread_pool import ThreadPool

SURVEY_SECONDS = 2.5
_SURVEYOR = ThreadPool(1)

log = logging.getLogger("upscaler")


@dataclass(frozen=True, kw_only=True)
class PlaylistItem:
    """An opened input, with the tracks and the position to begin with."""

    name: str
    opened: OpenedInput
    audio: Track | None
    subtitles: Track | None
    bookmark: Bookmark | None
    start: int
    resumed: bool
    inputs: Sequence[InputPart]
    """As `transcode` would be given them."""
    repair_survey: Future[OpenedInput] | None = None
    """If it had not ended when playback began."""


def _first_audio(source: Source, selection: str | None) -> Track | None:
    """Return the selected track; without a selection, the default one or else the first."""
    tracks = [track for track in select_tracks(source, "audio", selection or "all") if track.usable]
    if not selection:
        tracks.sort(key=lambda track: not track.is_default)
    return next(iter(tracks), None)


def _first_subtitles(source: Source, selection: str | None, audio: Track | None) -> Track | None:
    """Return the selected track; without a selection, a subtitle file or else a default track."""
    tracks = list(filter(can_be_drawn, select_tracks(source, "subtitle", selection or "all")))
    if not selection:
        files = [track for track in tracks if track.index in source.external_files]
        defaults = [track for track in tracks if track.is_default]
        spoken = [track for track in defaults if audio and track.language == audio.language]
        tracks = files or spoken or defaults
    return next(iter(tracks), None)


def start_repair_survey(opened: OpenedInput) -> Future[OpenedInput]:
    return _SURVEYOR.submit(with_repairs_on, opened)


def _opened_promptly(
    name: str, options: PlayOptions, parts: Sequence[InputPart]
) -> tuple[OpenedInput, Future | None]:
    """Open an input without what can wait: the degradation, and a slow survey for repairs.

    The survey is slow on the first run, when its kernels are compiled.
    """
    repair = options.picture.wanted_repair
    in_background = repair == "auto" and not options.untimed
    picture = replace(
        options.picture, method=parse_method(BASELINE), repair=() if in_background else repair
    )
    opened = open_input(
        name, options.source, picture, start=options.start or 0, live=True, parts=parts
    ).for_methods(options.methods)
    if not in_background:
        return opened, None
    survey = start_repair_survey(opened)
    if wait([survey], None if opened.source.location.pipe else SURVEY_SECONDS).done:
        return survey.result(), None
    return opened, survey


def with_repairs_on(opened: OpenedInput) -> OpenedInput:
    """Keep the repairs that the options gave, or if they gave none, take those of `auto`."""
    return opened if opened.repairs else opened.with_found_repairs()


def _with_early_estimate(opened: OpenedInput, options: PlayOptions) -> OpenedInput:
    """Estimate a pipe's degradation now. Tab may come to restore, and it cannot be read then."""
    if not opened.source.location.pipe:
        return opened
    named = (method for method in options.methods if method.needs_degradation())
    return opened.with_degradation(
        opened.estimate_degradation(next(named, parse_method("restore")))
    )


def open_item(name: str, options: PlayOptions, parts: Sequence[InputPart] = ()) -> PlaylistItem:
    opened, repair_survey = _opened_promptly(name, options, parts)
    for option in sorted(options.preferences):
        kept, source = settle_preference(opened.source, option, getattr(options, option))
        opened = opened.with_source(source)
        options = replace(options, **{option: kept})  # type: ignore[arg-type]
    for warning in opened.warnings():
        log.warning("%s", warning)
    source, path = opened.source, Path(name)
    bookmark = None if options.untimed else Bookmark(source)
    left_at = bookmark.recall() if bookmark and options.start is None else 0
    selection = options.subtitles
    if not selection and options.source.subtitle_files:
        # Files that were named come last, and the last of them is shown.
        selection = str(len(source.of_kind("subtitle")))
    with about_option("audio"):
        audio = _first_audio(source, options.audio)
    with about_option("subtitles"):
        subtitles = _first_subtitles(source, selection, audio)
    return PlaylistItem(
        name=disc_name(path) if source.location.title else path.stem.lstrip("-") or "pipe",
        opened=_with_early_estimate(opened, options),
        audio=audio,
        subtitles=subtitles,
        bookmark=bookmark,
        start=options.start or left_at,
        resumed=bool(left_at),
        inputs=parts or [InputPart(name, options.source.title)],
        repair_survey=repair_survey,
    )
