"""What a transcode met on its way, and the warnings about that."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from upscaler.errors import UpscalerError, counted
from upscaler.jobs.job import Job
from upscaler.jobs.verify import Mismatch, mismatches
from upscaler.media.read.decode.frame_reader import FrameCounts
from upscaler.media.write.mux import Written
from upscaler.picture.time import SECOND, format_time

log = logging.getLogger("upscaler")


@dataclass
class Outcome:
    """The counts of a job, filled in as it runs."""

    job: Job
    frames: int = 0
    fps: float = 0
    resumed_frames: int = 0
    damaged_frames: int = 0
    damaged_packets: int = 0
    read_up_to: int = 0
    counts: FrameCounts = field(default_factory=FrameCounts)
    written: Written = field(default_factory=Written)
    mismatches: list[Mismatch] = field(default_factory=list)


def require_frames(count: int) -> None:
    if not count:
        raise UpscalerError(
            "the input has no video between --start and --end, so nothing was written"
        )


def verify(outcome: Outcome, draft: Path | None) -> None:
    """Compare the output with its plan and its source, and warn of what nothing explains."""
    job = outcome.job
    outcome.mismatches = mismatches(
        job, outcome.written, outcome.counts, outcome.damaged_frames, draft
    )
    for mismatch in outcome.mismatches:
        log.warning("%s: %s", job.request.output, mismatch)


def report_damage(outcome: Outcome) -> None:
    """Warn of jumps, unreadable sectors, damaged packets and a file that was cut short."""
    request, source = outcome.job.request, outcome.job.source
    if jumps := source.timestamp_jumps:
        log.warning(
            "%s: timestamps jump in %s; all streams were shifted to run on",
            request.label,
            counted(jumps, "place"),
        )
    if unreadable := {
        sector for each in source.pieces for sector in each.location.unreadable or ()
    }:
        log.warning("%s: %s skipped", request.label, counted(len(unreadable), "unreadable sector"))
    for count, what in (
        (outcome.damaged_frames, "video frame"),
        (outcome.damaged_packets, "sound or subtitle packet"),
    ):
        if count:
            damaged = counted(count, f"damaged {what}")
            log.warning("%s: %s; all that could be decoded was kept", request.label, damaged)
    # The file's stated duration may be that of a track which we do not read.
    all_read = len(source.of_kind("video")) == 1 and not source.of_kind("data")
    stated = (
        source.timing.stated_duration
        if all_read or source.timing.edits
        else source.timing.stated_video_end
    )
    expected = min(stated or 0, request.span.end)
    if 0 <= outcome.read_up_to < expected - SECOND:
        missing = round((expected - outcome.read_up_to) * outcome.job.survey.rate / SECOND)
        log.warning(
            "%s: truncated at %s of %s; about %d frames are missing",
            *(request.label, format_time(outcome.read_up_to), format_time(expected), missing),
        )
