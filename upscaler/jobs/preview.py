"""A job tried at a few places: what the whole would cost, and what it would look like."""

import statistics
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from upscaler.errors import UpscalerError
from upscaler.jobs.chunked.chunks import KEY_INTERVAL
from upscaler.jobs.job import Job
from upscaler.jobs.segment import SegmentRenderer
from upscaler.media import pixels
from upscaler.media.write.containers import Y4M
from upscaler.media.write.encode_video import Encoder, OutputFrame, time_base
from upscaler.media.write.mux import writing
from upscaler.picture.time import MILLISECOND, SECOND, TimeRange, from_ticks

# x264 looks 40 frames ahead, and spends fewer bits on a shot that is shorter than that.
PLACES, FRAMES_PER_PLACE = 6, 48
# For a model that takes seconds a frame. No place is then given more than its share of this.
MAX_SECONDS, MIN_FRAMES = 120, 3
AUDIO_SAMPLE = 20 * SECOND
# A video no longer than so many times the sample is done whole.
WHOLE_UP_TO = 1.25


@dataclass
class PreviewEstimate:
    """What a whole job would take, and a few of its frames."""

    seconds: float = 0
    bytes: int = 0
    pictures: dict[int, np.ndarray] = field(default_factory=dict)
    """RGB, by the time in the source."""


def _spans(job: Job, duration: int, period: int) -> list[TimeRange]:
    """Evenly spread."""
    share = duration // PLACES
    whole = share <= WHOLE_UP_TO * FRAMES_PER_PLACE * period
    length = share if whole else FRAMES_PER_PLACE * period
    starts = (job.request.span.start + n * share + (share - length) // 2 for n in range(PLACES))
    return [TimeRange(start, start + length) for start in starts]


class _Sampling:
    """The places end to end, as one video."""

    def __init__(self, job: Job, spans: list[TimeRange]) -> None:
        self._job, self._spans = job, spans
        self.pictures: dict[int, np.ndarray] = {}
        self.cuts: list[int] = []
        self.frames = self.covered = 0
        """How much of the timeline was tried, with or without video."""
        self.overhead = 0.0
        """Seconds that the real job would not spend."""

    def output_frames(self) -> Iterator[OutputFrame]:
        job, reached = self._job, None
        for span in self._spans:
            began, first = time.perf_counter(), self.frames
            with closing(
                SegmentRenderer(job, span.start, span.end, exact=False).output_frames()
            ) as output_frames:
                for output_frame in output_frames:
                    if self.frames == first:
                        self.overhead += time.perf_counter() - began
                        began = time.perf_counter()
                        if span.start != reached:
                            self.cuts.append(output_frame.time)
                    if self.frames == first + 1:
                        self._keep(output_frame)
                    self.frames += 1
                    end = output_frame.time + output_frame.duration + job.request.span.start
                    yield output_frame
                    late = time.perf_counter() - began > MAX_SECONDS / PLACES
                    if late and self.frames - first >= MIN_FRAMES:
                        break
                else:
                    reached = end = span.end
                self.covered += end - span.start
                if self.frames == first + 1:
                    self._keep(output_frame)

    def _keep(self, output_frame: OutputFrame) -> None:
        began, job = time.perf_counter(), self._job
        self.pictures[output_frame.time + job.request.span.start] = pixels.as_rgb(
            output_frame.frame
        )
        self.overhead += time.perf_counter() - began


def _video_bytes(job: Job, sampling: _Sampling) -> float:
    """A frame's mean. The cuts between the places are none of the film's, so their key frames
    count only as often as the encoder makes one unasked."""
    encoding = job.output.encoding
    packets = {p.pts: p.size for p in Encoder(encoding).packets(sampling.output_frames())}
    cuts = {from_ticks(cut, time_base(encoding)) for cut in sampling.cuts}
    keys = [size for pts, size in packets.items() if pts in cuts]
    others = [size for pts, size in packets.items() if pts not in cuts] or keys
    if not keys:
        raise UpscalerError("the input has no video between --start and --end")
    share = max(1 / KEY_INTERVAL, sampling.covered / sampling.frames / (job.duration or 1))
    return share * statistics.fmean(keys) + (1 - share) * statistics.fmean(others)


def _other_tracks(job: Job, duration: int) -> tuple[float, float]:
    """Their seconds and bytes, from a file that holds a piece of them alone."""
    if job.output.container == Y4M:
        return 0, 0
    length = min(AUDIO_SAMPLE, duration)
    start, costs = job.request.span.start + (duration - length) // 2, []
    with TemporaryDirectory() as folder:
        for end in (start + MILLISECOND, start + length):
            began, path = time.perf_counter(), Path(folder, "tracks")
            with writing(path, job.source, replace(job.output, span=TimeRange(start, end))):
                pass
            costs.append(np.array([time.perf_counter() - began, path.stat().st_size]))
    seconds, size = costs[0] + np.maximum(costs[1] - costs[0], 0) * duration / length
    return float(seconds), float(size)


def pictures_at(job: Job, times: Iterable[int]) -> dict[int, np.ndarray]:
    """Scale the frames of these times alone."""
    pictures = {}
    for at in times:
        with closing(
            SegmentRenderer(job, at, at + MILLISECOND, exact=False).output_frames()
        ) as frames:
            for output_frame in frames:
                pictures[at] = pixels.as_rgb(output_frame.frame)
    return pictures


def estimate_job(job: Job) -> PreviewEstimate:
    if not (duration := job.duration) or job.source.location.pipe:
        raise UpscalerError("a preview looks across the whole video, so it cannot read a pipe")
    spans = _spans(job, duration, round(SECOND / job.survey.rate))
    sampling, began = _Sampling(job, spans), time.perf_counter()
    frame_bytes = _video_bytes(job, sampling)
    seconds = time.perf_counter() - began - sampling.overhead
    times = duration / sampling.covered
    other_seconds, other_bytes = _other_tracks(job, duration)
    return PreviewEstimate(
        seconds * times + other_seconds,
        round(frame_bytes * sampling.frames * times + other_bytes),
        sampling.pictures,
    )
