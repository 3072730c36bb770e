"""Running one transcode, in one piece or in chunks."""

import logging
import os
import sys
from collections.abc import Generator
from contextlib import closing, nullcontext
from pathlib import Path
from typing import BinaryIO

from upscaler.engines.gpu.devices import list_devices
from upscaler.errors import UsageError
from upscaler.jobs.advice import job_warnings
from upscaler.jobs.chunked.chunks import chunk_bounds
from upscaler.jobs.chunked.run import run_in_chunks
from upscaler.jobs.chunked.workspace import Workspace
from upscaler.jobs.compile_ahead import compiling_ahead
from upscaler.jobs.job import Job, plan_job
from upscaler.jobs.outcome import Outcome, report_damage, require_frames, verify
from upscaler.jobs.progress import Callback, ProgressMeter
from upscaler.jobs.request import Request
from upscaler.jobs.segment import SegmentRenderer
from upscaler.media.failures import about
from upscaler.media.read.demux.location import STANDARD_STREAM
from upscaler.media.write.containers import Y4M
from upscaler.media.write.encode_video import Encoder, OutputFrame
from upscaler.media.write.mux import writing
from upscaler.media.write.y4m import write_y4m
from upscaler.system.safe_output import check_output

log = logging.getLogger("upscaler")


def prepare(request: Request, dry_run: bool = False) -> Job:
    """Do everything short of writing. Every error that can be foreseen is raised here."""
    output = Path(request.output)

    def check(inputs: list[Path]) -> None:
        # A dry run of a batch has not made its folder.
        if request.output != STANDARD_STREAM and (output.parent.exists() or not dry_run):
            with about(output):
                check_output(output, inputs, request.overwrite)

    check([Path(request.input), *(Path(part.name) for part in request.parts)])
    if request.output == STANDARD_STREAM and sys.stdout.isatty() and not dry_run:
        raise UsageError("-o - writes raw video; pipe it into another program")
    helping = nullcontext() if dry_run else compiling_ahead(request.picture.method, request.engine)
    with about(request.label), helping:
        job = plan_job(request)
    check(job.source.files)
    if request.cluster and not _can_be_chunked(job):
        raise UsageError("--cluster cannot work with a pipe, Y4M output or VP9 with alpha")
    if request.engine.gpu_only and (not request.cluster or list_devices()):
        # Only the driver can tell whether a shader compiles.
        request.engine.build(job.usual_scale_plan()).close()
    return job


def run(request: Request, progress: Callback | None = None) -> Outcome:
    """Plan a transcode and carry it out."""
    job = prepare(request)
    where = "the cluster" if request.cluster else request.engine.describe()
    shape = f"{job.setup.visible.size} to {job.output.encoding.format.size}"
    log.info("%s: %s with %s on %s", request.label, shape, request.picture.method, where)
    if job.input.repairs:
        log.info("repairing %s", ", ".join(job.input.repairs))
    for plan in job.output.tracks:
        if plan.action == "convert":
            log.info("%s", plan)
    for loss in job_warnings(job):
        log.warning("%s", loss)
    outcome, meter = Outcome(job), ProgressMeter(progress, job.duration)
    if request.output == STANDARD_STREAM:
        with about("standard output"):
            _to_y4m(outcome, meter, sys.stdout.buffer)
        verify(outcome, None)
    else:
        with about(request.output), Workspace(Path(request.output).absolute()).held() as workspace:
            _to_file(outcome, meter, workspace)
            verify(outcome, None if job.output.container == Y4M else workspace.draft)
            if request.keep_time and job.source.files:
                stat = job.source.files[0].stat()
                os.utime(workspace.draft, ns=(stat.st_atime_ns, stat.st_mtime_ns))
            workspace.publish(request.overwrite)
    final = meter.finish()
    outcome.frames, outcome.fps = final.frames, final.fps
    report_damage(outcome)
    return outcome


def can_be_resumed(request: Request) -> bool:
    """Whether an interrupted run has left finished chunks."""
    if request.output == STANDARD_STREAM:
        return False
    return any(Workspace(Path(request.output).absolute()).folder.glob("*.chunk"))


def _can_be_chunked(job: Job) -> bool:
    encoding = job.output.encoding
    # VP9 keeps alpha outside its packets.
    side_data = encoding.format.layout.alpha and encoding.encoder.startswith("libvpx")
    return not (job.source.location.pipe or job.output.container == Y4M or side_data)


def _to_file(outcome: Outcome, meter: ProgressMeter, workspace: Workspace) -> None:
    job = outcome.job
    if job.output.container == Y4M:
        with workspace.draft.open("wb") as file:
            _to_y4m(outcome, meter, file)
    elif _can_be_chunked(job) and (job.request.cluster or len(chunk_bounds(job)) > 2):
        run_in_chunks(outcome, meter, workspace)
    else:
        with (
            writing(workspace.draft, job.source, job.output) as writer,
            closing(_whole(outcome, meter)) as output_frames,
        ):
            writer.write(
                Encoder(job.output.encoding, writer.encoder_context).packets(output_frames)
            )
        outcome.damaged_packets, outcome.written = writer.damaged, writer.written


def _to_y4m(outcome: Outcome, meter: ProgressMeter, file: BinaryIO) -> None:
    def noted(output_frame: OutputFrame) -> OutputFrame:
        outcome.written.picture.add_picture(output_frame.time, output_frame.duration)
        return output_frame

    with closing(_whole(outcome, meter)) as output_frames:
        write_y4m(file, outcome.job.output.encoding, map(noted, output_frames))


def _whole(outcome: Outcome, meter: ProgressMeter) -> Generator[OutputFrame, None, None]:
    job, span = outcome.job, outcome.job.request.span
    segment = SegmentRenderer(job, span.start, span.end)
    if job.source.location.pipe:
        job.source.location.pipe.stop_keeping()
    with closing(segment.output_frames()) as output_frames:
        for output_frame in output_frames:
            meter.advance(1, output_frame.duration)
            yield output_frame
    require_frames(meter.frames)
    outcome.damaged_frames = segment.damaged(span.start, span.end)
    outcome.counts = segment.counts(span.start, span.end)
    outcome.read_up_to = segment.read_up_to
