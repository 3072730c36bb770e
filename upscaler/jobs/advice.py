"""The warnings about a planned job."""

from upscaler.jobs.job import Job
from upscaler.media.subtitles.text import TEXT_CODECS
from upscaler.media.write.containers import MP4
from upscaler.media.write.patch_header import holds_regions
from upscaler.methods.shader.operations import ShaderStage


def job_warnings(job: Job) -> list[str]:
    """List what was guessed, what will be lost, and what some players will refuse."""
    return [*job.input.warnings(), *_losses(job), *_of_user_files(job), *_hard_to_play(job)]


def _of_user_files(job: Job) -> list[str]:
    if not job.request.picture.method.files:
        return []
    plan = job.usual_scale_plan()
    stateful = plan.stage.storage_passes if isinstance(plan.stage, ShaderStage) else []
    return [
        *plan.warnings,
        *(
            f"{file} keeps state from frame to frame. That starts afresh where a job is resumed, "
            "and in each chunk on a cluster, so the result would differ there from that of one run"
            for file in dict.fromkeys(step.hook.file for step in stateful)
        ),
    ]


def _hard_to_play(job: Job) -> list[str]:
    """Warn in one line of formats that players may refuse, unless the user chose them."""
    output, request = job.output, job.request
    cures = {}
    if (
        output.encoding.encoder == "libx264"
        and output.encoding.format.layout.depth > 8
        and "pix_fmt" not in (request.encoder.encoder_options or {})
    ):
        hdr = output.encoding.format.colour.is_hdr
        cures["10-bit H.264"] = "--codec hevc" if hdr else "-e pix_fmt=yuv420p"
    if output.container == MP4 and request.audio_options.audio_codec == "auto":
        codecs = {plan.codec or plan.track.codec for plan in output.carried}
        if refused := sorted(codecs & {"dts", "flac", "mp3"}):
            cures[f"{', '.join(refused).upper()} in MP4"] = "--audio-codec aac"
    line = f"many TVs, phones and browsers refuse {' and '.join(cures)}; to avoid that, add "
    return [line + " ".join(cures.values())] if cures else []


def _losses(job: Job) -> list[str]:
    """List what the source has that the output will not, unless the user left it out."""
    container, encoding = job.output.container, job.output.encoding
    losses = [str(plan) for plan in job.output.tracks if plan.action == "drop"]
    losses += [plan.warning for plan in job.output.tracks if plan.warning]
    if job.source.timing.chapters and not container.chapters:
        losses.append(f"chapters: dropped, since {container.name} cannot hold them")
    if not holds_regions(container.muxer):
        regional = (plan.track for plan in job.output.carried if plan.track.regional)
        losses += [f"{track}: {container.name} cannot state its region" for track in regional]
    if job.burned and job.burned.codec in TEXT_CODECS and not job.burns_styled_text:
        from upscaler.media.subtitles.draw.painter import NO_LIBASS

        losses.append(NO_LIBASS)
    old, new = job.survey.format, encoding.format
    if old.layout.alpha and not new.layout.alpha:
        losses.append(
            f"alpha: dropped, since {encoding.encoder} cannot hold it; ffv1, prores and vp9 can"
        )
    if old.colour.is_hdr and new.layout.depth == 8:
        losses.append(f"HDR will show bands, since {encoding.pixel_format} has only 8 bits")
    return losses
