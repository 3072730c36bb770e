"""The one way to open a video, for the player, for jobs and for measurements."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from upscaler.analysis.cadence_survey import CadenceSurvey, survey_cadence, survey_of_joined
from upscaler.analysis.crop_survey import survey_bars
from upscaler.analysis.defect_survey import Defects, repairs_for, survey_defects
from upscaler.analysis.degradation_survey import survey_degradation
from upscaler.filters.repairs import filters_for
from upscaler.inputs.joining import InputPart
from upscaler.media.disc.video_ts import disc_name
from upscaler.media.failures import about
from upscaler.media.read.decode.frame_reader import VideoPath
from upscaler.media.read.probe.join import joined
from upscaler.media.read.probe.open_source import open_source
from upscaler.media.read.source import Source
from upscaler.media.subtitles.files.external import with_captions, with_subtitle_files
from upscaler.methods.method import MethodSpec, SourceInfo
from upscaler.options.picture import PictureOptions
from upscaler.options.source import SourceOptions
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Margins
from upscaler.scaling.setup import ScaleSetup


@dataclass(frozen=True)
class OpenedInput:
    """A source with its subtitle files and its surveys: all that is needed to read its frames."""

    video: VideoPath
    survey: CadenceSurvey
    setup: ScaleSetup
    defects: Defects | None = None
    """If they were surveyed."""

    @property
    def source(self) -> Source:
        return self.video.source

    def with_source(self, source: Source) -> "OpenedInput":
        return replace(self, video=replace(self.video, source=source))

    @property
    def repairs(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.video.filters)

    def with_repairs(self, names: Collection[str]) -> "OpenedInput":
        return replace(self, video=replace(self.video, filters=filters_for(names)))

    def for_methods(self, methods: Iterable[MethodSpec]) -> "OpenedInput":
        """Give each frame as many neighbours as any of these reads."""
        radius = max(method.temporal_radius for method in methods)
        return replace(self, video=replace(self.video, method_radius=radius))

    def with_defect_survey(self) -> "OpenedInput":
        return replace(
            self, defects=self.defects or survey_defects(replace(self.video, filters=()))
        )

    def with_found_repairs(self) -> "OpenedInput":
        """Take the repairs whose defects a survey finds."""
        surveyed = self.with_defect_survey()
        assert surveyed.defects
        return surveyed.with_repairs(repairs_for(surveyed.defects))

    def estimate_degradation(self, method: MethodSpec) -> Degradation:
        return survey_degradation(self.video, method)

    def with_degradation(self, degradation: Degradation | None) -> "OpenedInput":
        return replace(self, setup=self.setup.with_degradation(degradation))

    def warnings(self) -> list[str]:
        return self.source.warnings(aspect_is_given=bool(self.setup.options.aspect))


def _with_subtitles(source: Source, options: SourceOptions, live: bool) -> Source:
    if "A53_CC" in source.picture.side_data:
        # Captions are read apart from the picture, and the player cannot keep a pipe for that.
        if live and source.location.pipe:
            source = source.with_note("closed captions cannot be shown from a pipe")
        else:
            source = with_captions(source, options.caption_channel)
    # Files beside a disc are for its film, not for a title that was asked for by number.
    search = not (source.location.title and options.title)
    return with_subtitle_files(source, options.subtitle_files, options.subtitle_encoding, search)


def _open_part(part: InputPart, options: SourceOptions, live: bool) -> Source:
    with about(part.name):
        source = open_source(part.name, part.title, not live, options.video, is_part=True)
        return _with_subtitles(source, replace(options, title=part.title, subtitle_files=()), live)


def _chapter_name(part: InputPart, source: Source) -> str:
    path = Path(part.name)
    name = disc_name(path) if source.location.title else path.stem
    # A name that is not in the system's encoding cannot be stored as it is.
    name = name.encode(errors="replace").decode()
    return f"{name}, title {part.title}" if part.title else name


def _open_joined(parts: Sequence[InputPart], options: SourceOptions, live: bool) -> Source:
    """Subtitle files beside a part are timed for that, and those that were named for the whole."""
    sources = [_open_part(part, options, live) for part in parts]
    source = joined(sources, list(map(_chapter_name, parts, sources)))
    return with_subtitle_files(source, options.subtitle_files, options.subtitle_encoding, False)


def open_input(
    name: str,
    options: SourceOptions,
    picture: PictureOptions,
    *,
    start: int = 0,
    live: bool = False,
    parts: Sequence[InputPart] = (),
) -> OpenedInput:
    """Open a file, a disc or a pipe, and survey it for what the options need.

    Args:
        start: where reading will begin. It is refused if it is past the end.
        live: it is to be played, so a large file is indexed in the background.
        parts: the inputs to join, of which `name` is the first.
    """
    if parts:
        source = _open_joined(parts, options, live)
    else:
        source = open_source(name, options.title, thorough=not live, video=options.video)
        source = _with_subtitles(source, options, live)
    source.require_start(start)
    surveys = [survey_cadence(each, picture.fields, picture.field_order) for each in source.pieces]
    survey = survey_of_joined(source, surveys) if source.parts else surveys[0]
    setup = ScaleSetup(
        options=picture,
        source_format=survey.format,
        bars=survey_bars(source, survey.format.size) if picture.crop == "auto" else Margins(),
        source_info=SourceInfo(compressed=source.is_mpeg_dct, live=live),
        container_crop=source.picture.container_crop,
    )
    video = VideoPath(source, survey.cadence, part_cadences=tuple(each.cadence for each in surveys))
    opened = OpenedInput(video, survey, setup).for_methods([picture.method])
    repair = picture.wanted_repair
    opened = opened.with_found_repairs() if repair == "auto" else opened.with_repairs(repair)
    if picture.method.needs_degradation():
        return opened.with_degradation(opened.estimate_degradation(picture.method))
    return opened
