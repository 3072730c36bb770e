"""Comparing a finished output with its plan and its source, before it takes its name.

Most of it rests on what the writer noted. Only where a track has a gap is the source read again,
by a reader of its own, to see whether it has that gap too.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from upscaler.jobs.job import Job
from upscaler.media.read.decode.frame_reader import FrameCounts
from upscaler.media.read.demux.packet_reader import SEEK_MARGIN
from upscaler.media.read.demux.readers import read_from
from upscaler.media.read.source import Source, Track
from upscaler.media.write.coverage import MIN_GAP, Coverage
from upscaler.media.write.mux import Written
from upscaler.media.write.read_back import stored_header
from upscaler.picture.time import SECOND, TimeRange, format_time

# Packets, priming and the rounding of stated lengths stay within these.
TOLERANCE, TOLERANCE_SHARE = SECOND // 2, 0.005
MIN_MISSING = SECOND // 4
# A broadcast's picture and sound are cut off within so long of each other.
MAX_SOUND_AFTER_PICTURE = 3 * SECOND
# A packet may hold a hidden frame, or none. One of a codec with field pictures may hold half.
MIN_FRAMES_PER_PACKET, PACKETS_TO_SPARE = 0.85, 16
_MAY_CODE_FIELDS_APART = "h264", "hevc", "vc1"


class Mismatch(NamedTuple):
    """A difference that nothing explains."""

    check: Literal["length", "gap", "frames", "channels"]
    track: str
    message: str

    def __str__(self) -> str:
        return f"{self.track}: {self.message}" if self.track else self.message


def _seconds(ticks: int) -> str:
    return f"{ticks / SECOND:.1f} s"


def _audio_delay(job: Job) -> int:
    return job.request.audio_options.correction.audio_delay


def _source_has(source: Source, track: Track, span: TimeRange) -> bool:
    """Whether the track has more than a moment's packets there."""
    if source.location.pipe or track.is_external:
        return False
    found = 0
    with read_from(source, max(span.start, 0)) as reader:
        for packet in reader:
            inside = span.start < packet.time < span.end and not packet.decode_only
            if packet.stream == track.index and inside:
                found += min(packet.duration or source.frame_duration, MIN_MISSING // 2)
            passed = packet.kind == "audio" or not source.of_kind("audio")
            if found > MIN_MISSING or (passed and packet.time > span.end + SEEK_MARGIN):
                break
    return found > MIN_MISSING


def _gaps(coverage: Coverage, covered_until: int, length: int) -> Iterator[TimeRange]:
    """Those inside a track, and those at its ends."""
    if coverage.is_empty:
        yield TimeRange(0, length)
        return
    if coverage.start > TOLERANCE:
        yield TimeRange(0, coverage.start)
    yield from coverage.longest_gaps
    if length - covered_until > TOLERANCE:
        yield TimeRange(covered_until, length)


def _missing(job: Job, track: Track, coverage: Coverage, length: int) -> Iterator[Mismatch]:
    is_picture = track.kind == "video"
    shift = job.request.span.start - (0 if is_picture else _audio_delay(job))
    for gap in _gaps(coverage, coverage.last_start if is_picture else coverage.end, length):
        # A recording may begin with pictures that cannot be decoded.
        start = max(gap.start + shift, job.source.timing.first_frame if is_picture else 0)
        if _source_has(job.source, track, TimeRange(start, gap.end + shift)):
            yield Mismatch(
                "length" if gap.end >= length else "gap",
                str(track),
                f"the output lacks what the source has from {format_time(gap.start)} "
                f"to {format_time(gap.end)}",
            )


def _picture(job: Job, coverage: Coverage, length: int) -> Iterator[Mismatch]:
    source = job.source
    missing = list(_missing(job, source.video, coverage, length))
    yield from missing
    if missing or coverage.is_empty:
        return
    if coverage.start >= MIN_GAP and source.timing.first_frame <= job.request.span.start:
        message = f"the picture begins only at {format_time(coverage.start)}"
        yield Mismatch("gap", str(source.video), message)
    ends_early = length - coverage.last_start > MAX_SOUND_AFTER_PICTURE
    if ends_early and source.pieces[-1].container == "mpegts":
        message = f"the picture ends at {format_time(coverage.last_start)} of {format_time(length)}"
        yield Mismatch("length", str(source.video), message)


def _frames(job: Job, counts: FrameCounts, damaged: int) -> Iterator[Mismatch]:
    source = job.source
    by_fields = source.video.codec in _MAY_CODE_FIELDS_APART and job.survey.flagged_interlaced
    least = (counts.packets - PACKETS_TO_SPARE) * MIN_FRAMES_PER_PACKET / (2 if by_fields else 1)
    if counts.decoded + damaged < least:
        message = f"{counts.packets} packets gave only {counts.decoded} frames"
        yield Mismatch("frames", str(source.video), message)


def _sound(job: Job, track: Track, coverage: Coverage, length: int) -> Iterator[Mismatch]:
    yield from _missing(job, track, coverage, length)
    room = coverage.end - coverage.start
    if not coverage.is_empty and coverage.total > room * (1 + TOLERANCE_SHARE) + MIN_MISSING:
        message = f"{_seconds(coverage.total)} of sound lie within {_seconds(room)}"
        yield Mismatch("length", str(track), message)


def _as_stored(job: Job, draft: Path, end: int) -> Iterator[Mismatch]:
    """Check what the file's own header says."""
    sounds = [plan for plan in job.output.carried if plan.track.kind == "audio"]
    stated, stored = stored_header(draft, job.output.container.demuxer)
    for plan, channels in zip(sounds, stored, strict=False):
        # A transport stream's header tells nothing of a track that begins late.
        if 0 < channels < plan.channels:
            message = f"the output has {channels} of its {plan.channels} channels"
            yield Mismatch("channels", str(plan.track), message)
    # A transport stream states no length, and FFmpeg guesses it.
    if stated and stated < end - MIN_GAP and job.output.container.muxer != "mpegts":
        message = f"the output states {_seconds(stated)}, but holds {_seconds(end)}"
        yield Mismatch("length", "", message)


def mismatches(
    job: Job, written: Written, counts: FrameCounts, damaged_frames: int, draft: Path | None
) -> list[Mismatch]:
    """List them. `draft` is the output's file, if it has a header to read."""
    written.picture.finish()
    end = max(each.end for each in (written.picture, *(pair[1] for pair in written.sounds)))
    length = end if job.duration is None else job.duration
    found = [*_picture(job, written.picture, length), *_frames(job, counts, damaged_frames)]
    for track, coverage in written.sounds:
        found += _sound(job, track, coverage, length)
    if end - max(_audio_delay(job), 0) > length * (1 + TOLERANCE_SHARE) + MIN_GAP:
        message = f"the output lasts {_seconds(end)}, where the source states {_seconds(length)}"
        found.append(Mismatch("length", "", message))
    return found + list(_as_stored(job, draft, end) if draft else ())
