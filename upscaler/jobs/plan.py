"""Every decision of a transcode, made before its first frame. `info` prints it."""

from dataclasses import dataclass, replace

from upscaler.jobs.request import Request
from upscaler.media.read.condition_survey import survey_condition
from upscaler.media.read.open_source import open_source
from upscaler.media.read.picture_survey import Survey, survey
from upscaler.media.read.source import Source
from upscaler.media.subtitles.subpicture import Canvas
from upscaler.media.write.containers import container_for
from upscaler.media.write.mux import OutputPlan
from upscaler.media.write.plan_encoding import plan_encoding
from upscaler.media.write.plan_tracks import plan_tracks
from upscaler.methods.method import Signal
from upscaler.methods.plan import ScalePlan
from upscaler.picture.colour import Colour
from upscaler.picture.frame import Size
from upscaler.picture.sizing import Placement, place
from upscaler.scaling.framing import FrameKind, Framing


@dataclass(frozen=True)
class Job:
    request: Request
    source: Source
    survey: Survey
    framing: Framing
    output: OutputPlan

    @property
    def duration(self) -> int | None:
        span, whole = self.request.span, self.source.duration
        return None if whole is None else min(whole, span.end) - span.start

    def scale_plan(self, kind: FrameKind) -> tuple[Placement, ScalePlan]:
        target = self.output.encoding.format
        placement = place(kind.format, target.size, self.framing.options.fit)
        return placement, self.framing.plan(kind, target, placement.grid)

    def usual_scale_plan(self) -> ScalePlan:
        format = self.framing.visible
        if self.output.encoding.format.layout.family != "rgb" and format.layout.family == "rgb":
            format = replace(format, layout=replace(format.layout, family="yuv"), colour=Colour())
        return self.scale_plan(FrameKind(format, fields=False))[1]

    def warnings(self) -> list[str]:
        idle = self.usual_scale_plan().warnings if self.request.picture.method.files else ()
        return [*self.losses(), *idle]

    def losses(self) -> list[str]:
        """What the source has that the output will not, unless the user left it out."""
        container, encoding = self.output.container, self.output.encoding
        losses = [str(plan) for plan in self.output.tracks if plan.action == "drop"]
        if self.source.chapters and not container.chapters:
            losses.append(f"chapters: dropped, since {container.name} cannot hold them")
        if "A53_CC" in self.source.side_data:
            losses.append("closed captions inside the video: dropped, since they are not a track")
        old, new = self.survey.format, encoding.format
        if old.layout.alpha and not new.layout.alpha:
            losses.append(
                f"alpha: dropped, since {encoding.encoder} cannot hold it; ffv1, prores and vp9 can"
            )
        if old.colour.is_hdr and new.layout.depth == 8:
            losses.append(f"HDR will show bands, since {encoding.pixel_format} has only 8 bits")
        return losses


def _view(framing: Framing, canvas: Size) -> tuple[float, float, float, float]:
    """The canvas's left, top, width and height, as shares of the stored picture."""
    placement, margins = place(framing.visible, canvas, framing.options.fit), framing.margins
    (left, width), (top, height) = (
        (
            (margin + axis.start + 0.5 - (offset + 0.5) * axis.step) / stored,
            side * axis.step / stored,
        )
        for axis, margin, offset, side, stored in zip(
            placement.grid,
            (margins.left, margins.top),
            (placement.left, placement.top),
            canvas,
            framing.usual.size,
            strict=True,
        )
    )
    return left, top, width, height


def plan_job(request: Request, measuring: bool = False) -> Job:
    """With `measuring`, the source's condition is found even if the method does not want it."""
    source = open_source(request.input, request.title)
    source.require_start(request.span.start)
    seen = survey(source, request.picture)
    wanted = measuring or request.picture.method.wants_condition()
    condition = survey_condition(source, seen.expectation) if wanted else None
    framing = Framing(request.picture, seen.format, seen.bars, source.is_compressed, condition)
    container, canvas = container_for(request.output), framing.canvas()
    threads = request.engine.threads
    encoding = plan_encoding(
        request.codec, container, source, framing.visible, canvas, seen.rate, threads
    )
    # Some parameters can only be judged against the sizes.
    framing.options.method.steps(place(framing.visible, canvas, request.picture.fit).grid, Signal())
    output = OutputPlan(
        container,
        encoding,
        plan_tracks(source, container, request.audio, request.subtitles),
        request.span,
        Canvas(seen.format.size, source.location.palette),
        _view(framing, canvas),
    )
    return Job(request, source, seen, framing, output)
