"""Making an output from chunks: those that are missing are encoded, and then all are joined."""

import logging
from itertools import groupby

from upscaler.errors import UpscalerError
from upscaler.jobs.chunked.chunks import Chunks
from upscaler.jobs.chunked.recipe import digest
from upscaler.jobs.chunked.resume import ResumeState
from upscaler.jobs.chunked.workspace import Workspace
from upscaler.jobs.job import Job
from upscaler.jobs.outcome import Outcome, require_frames
from upscaler.jobs.progress import ProgressMeter
from upscaler.media.read.decode.frame_reader import FrameCounts
from upscaler.media.write.chunk_file import ChunkInfo, read_packets
from upscaler.media.write.mux import writing
from upscaler.picture.time import format_time

log = logging.getLogger("upscaler")


def run_in_chunks(outcome: Outcome, meter: ProgressMeter, workspace: Workspace) -> None:
    """Write the workspace's draft, and fill in the outcome."""
    job = outcome.job
    header = _rehearse(job, workspace)
    chunks = Chunks.open(job, workspace.folder)
    job = chunks.as_begun(job)
    if job.output.encoding != outcome.job.output.encoding:
        header = _rehearse(job, workspace)
    outcome.job = job
    finished = chunks.finished(header)
    for index, info in finished.items():
        meter.skip(info.frames, _length(job, chunks, index))
        outcome.resumed_frames += info.frames
    missing = [index for index in range(len(chunks)) if index not in finished]
    if finished:
        done = format_time(sum(_length(job, chunks, index) for index in finished))
        log.info(
            "resuming: %d of %d chunks (%s of video) are already done",
            len(finished),
            len(chunks),
            done,
        )
    if finished and missing:
        _warn_of_another_look(job, chunks, missing[0])
    finished |= _encode(job, chunks, missing, meter)
    if any(info.header != header for info in finished.values()):
        raise UpscalerError(
            "the workers' encoders differ from this machine's, so their chunks cannot be joined"
        )
    require_frames(sum(info.frames for info in finished.values()))
    with writing(workspace.draft, job.source, job.output) as writer:
        for index in range(len(chunks)):
            writer.write(read_packets(chunks.path(index), finished[index].frames))
    outcome.damaged_frames = sum(info.damaged for info in finished.values())
    outcome.damaged_packets, outcome.written = writer.damaged, writer.written
    outcome.counts = FrameCounts(
        sum(info.packets_read for info in finished.values()),
        sum(info.frames_decoded for info in finished.values()),
    )
    outcome.read_up_to = max(info.read_up_to for info in finished.values())


def _rehearse(job: Job, workspace: Workspace) -> str:
    """Have the muxer and the encoder refuse now what they would. Return the header's digest."""
    with writing(workspace.draft, job.source, job.output, rehearsal=True) as writer:
        return digest(writer.encoder_context.extradata or b"")


def _length(job: Job, chunks: Chunks, index: int) -> int:
    return min(chunks.bounds[index + 1], job.source.duration or 0) - chunks.bounds[index]


def _change_of_look(job: Job, state: ResumeState) -> str | None:
    """Say why new chunks would not look like those of the job's first run, if they would not."""
    method, denoise = job.request.picture.method, job.request.picture.denoise
    if method.weights_digest not in (None, state.weights):
        return f"{method.method.name}'s weights have changed since this job began"
    if state.format < 3 and job.burns_styled_text:
        return "subtitles are now drawn with their styles"
    # Before format 3, a GPU measured the noise of the source and not of a stage's output.
    if state.format < 3 and denoise and denoise.method.name == "wavelet":
        has_stage = method.method.name in ("restore", "shader")
        if has_stage and job.request.engine.gl_device():
            return "the wavelet denoiser has changed since this job began"
    return None


def _warn_of_another_look(job: Job, chunks: Chunks, first_missing: int) -> None:
    if change := _change_of_look(job, chunks.state):
        log.warning(
            "%s, so from %s on the picture will look different; to start afresh, delete %s",
            change,
            format_time(chunks.bounds[first_missing] - job.request.span.start),
            chunks.folder,
        )
    if job.request.picture.method.needs_degradation() and not chunks.state.degradation:
        log.info("finishing with the single-frame networks, with which the job began")


def _encode(
    job: Job, chunks: Chunks, indices: list[int], meter: ProgressMeter
) -> dict[int, ChunkInfo]:
    encoded: dict[int, ChunkInfo] = {}
    if job.request.cluster and indices:
        from upscaler.jobs.chunked.cluster import encode_on_cluster

        def count(index: int, info: ChunkInfo) -> None:
            encoded[index] = info
            meter.advance(info.frames, _length(job, chunks, index))

        encode_on_cluster(job, chunks, indices, count)
        return encoded
    # Neighbouring chunks have the same distance from their place in the list.
    for _, pairs in groupby(enumerate(indices), lambda pair: pair[1] - pair[0]):
        neighbours = [index for _, index in pairs]
        encoded |= chunks.encode(job, neighbours, lambda frame: meter.advance(1, frame.duration))
    return encoded
