"""Running one transcode, in one piece or in chunks."""

import logging
import os
import sys
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import BinaryIO

from upscaler.engines.gpu.devices import list_devices
from upscaler.errors import UpscalerError, UsageError, counted
from upscaler.jobs.chunked.chunks import Chunks, chunk_bounds
from upscaler.jobs.chunked.resume import digest
from upscaler.jobs.chunked.workspace import Workspace
from upscaler.jobs.job import Job, plan_job
from upscaler.jobs.progress import Callback, ProgressMeter
from upscaler.jobs.request import Request
from upscaler.jobs.segment import SegmentRenderer
from upscaler.media.failures import about
from upscaler.media.read.demux.location import STANDARD_STREAM
from upscaler.media.write.chunk_file import ChunkInfo, read_packets
from upscaler.media.write.containers import Y4M
from upscaler.media.write.encode_video import Encoder, OutputFrame
from upscaler.media.write.mux import writing
from upscaler.media.write.y4m import write_y4m
from upscaler.picture.time import SECOND, format_time
from upscaler.system.safe_output import check_output

log = logging.getLogger("upscaler")


@dataclass
class Outcome:
    job: Job
    frames: int = 0
    fps: float = 0
    resumed_frames: int = 0
    damaged_frames: int = 0
    damaged_packets: int = 0
    read_up_to: int = 0


def prepare(request: Request, dry_run: bool = False) -> Job:
    """Everything short of writing: every error that can be foreseen is raised here."""
    output = Path(request.output)

    def check(inputs: list[Path]) -> None:
        # A dry run of a batch has not made its folder.
        if request.output != STANDARD_STREAM and (output.parent.exists() or not dry_run):
            with about(output):
                check_output(output, inputs, request.overwrite)

    check([Path(request.input)])
    if request.output == STANDARD_STREAM and sys.stdout.isatty() and not dry_run:
        raise UsageError("-o - writes raw video; pipe it into another program")
    with about(request.input):
        job = plan_job(request, to_run=not dry_run)
    check(job.source.location.files)
    if request.cluster and not _can_be_chunked(job):
        raise UsageError("--cluster cannot work with a pipe, Y4M output or VP9 with alpha")
    if request.engine.gpu_only and (not request.cluster or list_devices()):
        # Only the driver can tell whether a shader compiles.
        request.engine.build(job.usual_scale_plan()).close()
    return job


def run(request: Request, progress: Callback | None = None) -> Outcome:
    job = prepare(request)
    where = "the cluster" if request.cluster else request.engine.describe()
    shape = f"{job.setup.visible.size} to {job.output.encoding.format.size}"
    log.info("%s: %s with %s on %s", request.input, shape, request.picture.method, where)
    for plan in job.output.tracks:
        if plan.action == "convert":
            log.info("%s", plan)
    for loss in job.warnings():
        log.warning("%s", loss)
    outcome, meter = Outcome(job), ProgressMeter(progress, job.duration)
    if request.output == STANDARD_STREAM:
        with about("standard output"):
            _to_y4m(outcome, meter, sys.stdout.buffer)
    else:
        with about(request.output), Workspace(Path(request.output).absolute()).held() as workspace:
            _to_file(outcome, meter, workspace)
            if request.keep_time and job.source.location.files:
                stat = job.source.location.files[0].stat()
                os.utime(workspace.draft, ns=(stat.st_atime_ns, stat.st_mtime_ns))
            workspace.publish(request.overwrite)
    final = meter.finish()
    outcome.frames, outcome.fps = final.frames, final.fps
    _report_damage(outcome)
    return outcome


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
        _in_chunks(outcome, meter, workspace)
    else:
        with (
            writing(workspace.draft, job.source, job.output) as writer,
            closing(_whole(outcome, meter)) as output_frames,
        ):
            writer.write(
                Encoder(job.output.encoding, writer.encoder_context).packets(output_frames)
            )
        outcome.damaged_packets = writer.damaged


def _to_y4m(outcome: Outcome, meter: ProgressMeter, file: BinaryIO) -> None:
    with closing(_whole(outcome, meter)) as output_frames:
        write_y4m(file, outcome.job.output.encoding, output_frames)


def _whole(outcome: Outcome, meter: ProgressMeter) -> Generator[OutputFrame, None, None]:
    job, span = outcome.job, outcome.job.request.span
    segment = SegmentRenderer(job, span.start, span.end)
    if job.source.location.pipe:
        job.source.location.pipe.stop_keeping()
    with closing(segment.output_frames()) as output_frames:
        for output_frame in output_frames:
            meter.advance(1, output_frame.duration)
            yield output_frame
    _require_frames(meter.frames)
    outcome.damaged_frames, outcome.read_up_to = (
        segment.damaged(span.start, span.end),
        segment.read_up_to,
    )


def _require_frames(count: int) -> None:
    if not count:
        raise UpscalerError(
            "the input has no video between --start and --end, so nothing was written"
        )


def _in_chunks(outcome: Outcome, meter: ProgressMeter, workspace: Workspace) -> None:
    job = outcome.job
    # A rehearsal, so that whatever the muxer or encoder refuses is refused now.
    with writing(workspace.draft, job.source, job.output, rehearsal=True) as writer:
        header = digest(writer.encoder_context.extradata or b"")
    del writer
    chunks = Chunks.open(job, workspace.folder)
    finished = chunks.finished(header)

    def length(index: int) -> int:
        return min(chunks.bounds[index + 1], job.source.duration or 0) - chunks.bounds[index]

    for index, info in finished.items():
        meter.skip(info.frames, length(index))
        outcome.resumed_frames += info.frames
    if finished:
        done = format_time(sum(map(length, finished)))
        log.info(
            "resuming: %d of %d chunks (%s of video) are already done",
            len(finished),
            len(chunks),
            done,
        )
    missing = [index for index in range(len(chunks)) if index not in finished]
    if job.request.cluster and missing:
        from upscaler.jobs.chunked.cluster import encode_on_cluster

        def count(index: int, info: ChunkInfo) -> None:
            finished[index] = info
            meter.advance(info.frames, length(index))

        encode_on_cluster(job, chunks, missing, count)
    else:
        for _, run in groupby(enumerate(missing), lambda pair: pair[1] - pair[0]):
            finished |= chunks.encode(
                job, [index for _, index in run], lambda c: meter.advance(1, c.duration)
            )
    if any(info.header != header for info in finished.values()):
        raise UpscalerError(
            "the workers' encoders differ from this machine's, so their chunks cannot be joined"
        )
    _require_frames(sum(info.frames for info in finished.values()))
    with writing(workspace.draft, job.source, job.output) as writer:
        for index in range(len(chunks)):
            writer.write(read_packets(chunks.path(index), finished[index].frames))
    outcome.damaged_frames = sum(info.damaged for info in finished.values())
    outcome.damaged_packets = writer.damaged
    outcome.read_up_to = max(info.read_up_to for info in finished.values())


def _report_damage(outcome: Outcome) -> None:
    request, source = outcome.job.request, outcome.job.source
    if source.index and source.index.jumps:
        log.warning(
            "%s: timestamps jump in %s; all streams were shifted to run on",
            request.input,
            counted(source.index.jumps, "place"),
        )
    if unreadable := source.location.unreadable:
        log.warning("%s: %s skipped", request.input, counted(len(unreadable), "unreadable sector"))
    for count, what in (
        (outcome.damaged_frames, "video frame"),
        (outcome.damaged_packets, "sound or subtitle packet"),
    ):
        if count:
            damaged = counted(count, f"damaged {what}")
            log.warning("%s: %s; all that could be decoded was kept", request.input, damaged)
    # The file's stated duration may be that of a track which we do not read.
    all_read = len(source.of_kind("video")) == 1 and not source.of_kind("data")
    stated = source.stated_duration if all_read or source.edits else source.stated_video_end
    expected = min(stated or 0, request.span.end)
    if 0 <= outcome.read_up_to < expected - SECOND:
        missing = round((expected - outcome.read_up_to) * outcome.job.survey.rate / SECOND)
        log.warning(
            "%s: truncated at %s of %s; about %d frames are missing",
            *(request.input, format_time(outcome.read_up_to), format_time(expected), missing),
        )
