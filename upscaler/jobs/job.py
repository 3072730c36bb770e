"""Every decision of a transcode, made before its first frame. `info` prints it."""

from dataclasses import dataclass, replace
from functools import cached_property

from upscaler.analysis.cadence_survey import SourceSurvey, survey
from upscaler.analysis.degradation_survey import survey_degradation
from upscaler.jobs.request import Request
from upscaler.media.read.probe.open_source import open_source
from upscaler.media.read.source import Source, Track
from upscaler.media.subtitles.external import add_external_tracks
from upscaler.media.write.containers import MP4, container_for
from upscaler.media.write.mux import OutputPlan
from upscaler.media.write.patch_header import holds_regions
from upscaler.media.write.plan_encoding import plan_encoding
from upscaler.media.write.plan_tracks import burned_track, plan_tracks
from upscaler.methods.method import PlaneInfo, SourceInfo
from upscaler.methods.scale_plan import ScalePlan
from upscaler.methods.steps import Bilinear, Nohalo, Separable
from upscaler.picture.colour import Colour
from upscaler.picture.frame import Size
from upscaler.picture.sizing import Placement, place
from upscaler.scaling.setup import FrameKind, ScaleSetup
from upscaler.system.processor import available_threads

LIGHT_PIXELS, LIGHT_TAPS = 1920 * 1080, 8


@dataclass(frozen=True)
class Job:
    request: Request
    source: Source
    survey: SourceSurvey
    setup: ScaleSetup
    output: OutputPlan
    burned: Track | None

    @property
    def duration(self) -> int | None:
        span, whole = self.request.span, self.source.duration
        return None if whole is None else min(whole, span.end) - span.start

    @cached_property
    def is_light(self) -> bool:
        """On two cores, decoding fills one. Scaling that takes no longer is then fastest in the
        consumer's own thread, with no handing over and with its frame still in the cache."""
        engine, (width, height) = self.request.engine, self.output.encoding.format.size
        if (engine.threads or available_threads()) > 2 or width * height > LIGHT_PIXELS:
            return False
        plan = self.usual_scale_plan()
        quick = all(
            isinstance(step, Nohalo | Bilinear)
            or (isinstance(step, Separable) and step.x.taps <= LIGHT_TAPS)
            for steps in plan.chains
            for step in steps
        )
        return quick and not plan.stage and plan.target.depth == 8 and engine.gl_device() is None

    def scale_plan(self, kind: FrameKind) -> tuple[Placement, ScalePlan]:
        target = self.output.encoding.format
        placement = place(kind.format, target.size, self.setup.options.fit)
        return placement, self.setup.plan(kind, target, placement.grid)

    def usual_scale_plan(self) -> ScalePlan:
        format = self.setup.visible
        if self.output.encoding.format.layout.family != "rgb" and format.layout.family == "rgb":
            format = replace(format, layout=replace(format.layout, family="yuv"), colour=Colour())
        return self.scale_plan(FrameKind(format, fields=False))[1]

    def warnings(self) -> list[str]:
        idle = self.usual_scale_plan().warnings if self.request.picture.method.files else ()
        noted = self.source.warnings(bool(self.request.picture.aspect))
        return [*noted, *self.losses(), *idle, *self._hard_to_play()]

    def _hard_to_play(self) -> list[str]:
        """One line, unless the user chose these things."""
        output, request, cures = self.output, self.request, {}
        if (
            output.encoding.encoder == "libx264"
            and output.encoding.format.layout.depth > 8
            and "pix_fmt" not in request.codec.options
        ):
            hdr = output.encoding.format.colour.is_hdr
            cures["10-bit H.264"] = "--codec hevc" if hdr else "-e pix_fmt=yuv420p"
        if output.container == MP4 and request.audio_options.codec == "auto":
            codecs = {plan.codec or plan.track.codec for plan in output.carried}
            if refused := sorted(codecs & {"dts", "flac", "mp3"}):
                cures[f"{', '.join(refused).upper()} in MP4"] = "--audio-codec aac"
        line = f"many TVs, phones and browsers refuse {' and '.join(cures)}; to avoid that, add "
        return [line + " ".join(cures.values())] if cures else []

    def losses(self) -> list[str]:
        """What the source has that the output will not, unless the user left it out."""
        container, encoding = self.output.container, self.output.encoding
        losses = [str(plan) for plan in self.output.tracks if plan.action == "drop"]
        if self.source.chapters and not container.chapters:
            losses.append(f"chapters: dropped, since {container.name} cannot hold them")
        if not holds_regions(container.muxer):
            regional = (plan.track for plan in self.output.carried if plan.track.regional)
            losses += [f"{track}: {container.name} cannot state its region" for track in regional]
        if self.burned and self.burned.codec in ("ass", "ssa"):
            losses.append(f"{self.burned}: drawn as plain text, without its styles and positions")
        old, new = self.survey.format, encoding.format
        if old.layout.alpha and not new.layout.alpha:
            losses.append(
                f"alpha: dropped, since {encoding.encoder} cannot hold it; ffv1, prores and vp9 can"
            )
        if old.colour.is_hdr and new.layout.depth == 8:
            losses.append(f"HDR will show bands, since {encoding.pixel_format} has only 8 bits")
        return losses


def _view(setup: ScaleSetup, canvas: Size) -> tuple[float, float, float, float]:
    """The canvas's left, top, width and height, as shares of the stored picture."""
    placement, margins = place(setup.visible, canvas, setup.options.fit), setup.margins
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
            setup.source_format.size,
            strict=True,
        )
    )
    return left, top, width, height


def plan_job(request: Request, measuring: bool = False, to_run: bool = True) -> Job:
    """With `measuring`, the source's condition is found even if the method does not want it.
    A job that is `to_run` needs the kernels anyway, so its survey has them too."""
    source = open_source(request.input, request.title)
    add_external_tracks(
        source,
        request.subtitle_files,
        request.subtitle_encoding,
        search=not (source.location.title and request.title),
    )
    burned = burned_track(source, request.burn)
    source.require_start(request.span.start)
    seen = survey(source, request.picture)
    wanted = measuring or request.picture.method.needs_degradation()
    degradation = survey_degradation(source, seen.cadence) if wanted else None
    setup = ScaleSetup(
        request.picture,
        seen.format,
        seen.bars,
        SourceInfo(source.is_mpeg_dct, degradation),
        source.container_crop,
    )
    container, canvas = container_for(request.output), setup.canvas_size()
    threads = request.engine.threads
    encoding = plan_encoding(
        request.codec, container, source, setup.visible, canvas, seen.rate, threads
    )
    # Some parameters can only be judged against the sizes.
    setup.options.method.steps(place(setup.visible, canvas, request.picture.fit).grid, PlaneInfo())
    output = OutputPlan(
        container,
        encoding,
        plan_tracks(
            source,
            container,
            audio=request.audio,
            subtitles=request.subtitles,
            audio_options=request.audio_options,
            burned=burned,
        ),
        request.span,
        request.audio_options,
        _view(setup, canvas),
    )
    return Job(request, source, seen, setup, output, burned)
