"""Every decision of a transcode, made before its first frame. `info` prints it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from upscaler.analysis.cadence_survey import CadenceSurvey
from upscaler.analysis.sound_survey import only_side_with_sound
from upscaler.inputs.open_input import OpenedInput, open_input
from upscaler.jobs.request import Request
from upscaler.media.read.source import Source, Track
from upscaler.media.read.track_selection import settle_preference
from upscaler.media.subtitles.text import TEXT_CODECS
from upscaler.media.write.containers import container_for
from upscaler.media.write.mux import OutputPlan
from upscaler.media.write.plan_encoding import plan_encoding
from upscaler.media.write.plan_tracks import burned_track, plan_tracks
from upscaler.methods.method import PlaneInfo
from upscaler.methods.scale_plan import ScalePlan
from upscaler.options.transcode import TrackOptions
from upscaler.picture.colour import Colour
from upscaler.picture.frame import Size
from upscaler.picture.geometry import Axis
from upscaler.picture.sizing import Placement, place
from upscaler.scaling.setup import FrameKind, ScaleSetup


@dataclass(frozen=True)
class Job:
    """A request, the input that it opened, and the plan of the output."""

    request: Request
    input: OpenedInput
    output: OutputPlan
    burned: Track | None
    burns_styled_text: bool = False
    """Settled here, so that every machine of a cluster draws alike."""
    sides_with_sound: Mapping[int, str | None] = field(default_factory=dict)
    """By the index of each track that was surveyed: the one side that has any, if so."""

    @property
    def source(self) -> Source:
        return self.input.source

    @property
    def survey(self) -> CadenceSurvey:
        return self.input.survey

    @property
    def setup(self) -> ScaleSetup:
        return self.input.setup

    @property
    def duration(self) -> int | None:
        span, whole = self.request.span, self.source.duration
        return None if whole is None else min(whole, span.end) - span.start

    def scale_plan(self, kind: FrameKind) -> tuple[Placement, ScalePlan]:
        target = self.output.encoding.format
        placement = place(kind.format, target.size, self.setup.options.fit)
        return placement, self.setup.plan(kind, target, placement.grid)

    def usual_scale_plan(self) -> ScalePlan:
        format = self.setup.visible
        if self.output.encoding.format.layout.family != "rgb" and format.layout.family == "rgb":
            format = replace(format, layout=replace(format.layout, family="yuv"), colour=Colour())
        return self.scale_plan(FrameKind(format, fields=False))[1]


def _view(setup: ScaleSetup, canvas: Size) -> tuple[float, float, float, float]:
    """Return the canvas's left, top, width and height, as shares of the stored picture."""
    placement = place(setup.visible, canvas, setup.options.fit)

    def along(axis: Axis, margin: int, offset: int, side: int, stored: int) -> tuple[float, float]:
        edge = margin + axis.start + 0.5 - (offset + 0.5) * axis.step
        return edge / stored, side * axis.step / stored

    grid, margins, size = placement.grid, setup.margins, setup.source_format.size
    left, width = along(grid.x, margins.left, placement.left, canvas.width, size.width)
    top, height = along(grid.y, margins.top, placement.top, canvas.height, size.height)
    return left, top, width, height


def _with_preferences_settled(
    opened: OpenedInput, request: Request
) -> tuple[OpenedInput, TrackOptions]:
    tracks = request.tracks
    for name in sorted(request.preferences):
        kept, source = settle_preference(opened.source, name, getattr(tracks, name))
        opened = opened.with_source(source)
        tracks = replace(tracks, **{name: kept or getattr(TrackOptions(), name)})
    return opened, tracks


def plan_job(request: Request, always_estimate: bool = False) -> Job:
    """Open the input and settle the output. `always_estimate` runs every survey, for `info`."""
    picture = request.picture
    opened = open_input(
        request.input, request.source, picture, start=request.span.start, parts=request.parts
    )
    opened, tracks = _with_preferences_settled(opened, request)
    source = opened.source
    burned = burned_track(source, tracks.burn)
    if always_estimate:
        opened = opened.with_defect_survey()
    if always_estimate and not picture.method.needs_degradation():
        opened = opened.with_degradation(opened.estimate_degradation(picture.method))
    setup = opened.setup
    container, canvas = container_for(request.output), setup.canvas_size()
    encoding = plan_encoding(
        request.encoder,
        container,
        source,
        setup.visible,
        canvas,
        opened.survey.rate,
        request.engine.threads,
    )
    # Some parameters can only be judged against the sizes.
    picture.method.steps(place(setup.visible, canvas, picture.fit).grid, PlaneInfo())
    output = OutputPlan(
        container=container,
        encoding=encoding,
        tracks=plan_tracks(source, container, tracks, request.audio_options, burned),
        span=request.span,
        audio_options=request.audio_options,
        view=_view(setup, canvas),
    )
    surveyed = source.of_kind("audio") if always_estimate else []
    sides = {track.index: only_side_with_sound(source, track) for track in surveyed}
    job = Job(request, opened, output, burned, sides_with_sound=sides)
    if burned and burned.codec in TEXT_CODECS:
        from upscaler.media.subtitles.draw.painter import has_libass

        return replace(job, burns_styled_text=has_libass())
    return job
