"""Any part of a job's timeline as scaled frames.

Decoding gets a thread, and so does scaling unless it is light.
"""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, nullcontext
from itertools import chain, groupby, pairwise, takewhile

from upscaler.engines.backend import BackendSpec
from upscaler.jobs.job import Job
from upscaler.media.failures import about
from upscaler.media.read.decode.frame_reader import FrameCounts, FrameReader
from upscaler.media.read.demux.readers import read_from
from upscaler.media.write.encode_video import OutputFrame, OutputFrameRing
from upscaler.methods.steps import Bilinear, Nohalo, Separable
from upscaler.picture.frame import Frame
from upscaler.picture.time import SECOND, TimeRange
from upscaler.scaling.setup import FrameKind, shared_planes
from upscaler.system.host import return_free_memory
from upscaler.system.processor import available_threads
from upscaler.system.read_ahead import read_ahead

DECODED_AHEAD, SCALED_AHEAD = 8, 2
# Where a frame's period is longer, as in a slide show, so much of a picture is worth keeping.
MIN_HELD_AT_START = SECOND // 8
LIGHT_PIXELS, LIGHT_TAPS = 1920 * 1080, 8
MAX_BATCH_FRAMES = 8


def _is_light(job: Job) -> bool:
    """Whether scaling should run in its consumer's thread.

    On two cores, decoding fills one. Scaling that takes no longer is then fastest in the
    consumer's own thread, with no handing over and with its frame still in the cache.
    """
    engine, (width, height) = job.request.engine, job.output.encoding.format.size
    if (engine.threads or available_threads()) > 2 or width * height > LIGHT_PIXELS:
        return False
    plan = job.usual_scale_plan()
    quick = all(
        isinstance(step, Nohalo | Bilinear)
        or (isinstance(step, Separable) and step.x.taps <= LIGHT_TAPS)
        for steps in plan.chains
        for step in steps
    )
    return quick and not plan.stage and plan.target.depth == 8 and engine.gl_device() is None


def _batch_frames(job: Job) -> int:
    """A pipe may be live, and large frames take too much memory and too long to gain."""
    is_worth_it = job.setup.source_format.size.is_at_most_sd and not job.source.location.pipe
    return MAX_BATCH_FRAMES if is_worth_it else 1


class SegmentRenderer:
    """Decodes and scales from `start` to `end` of the source's timeline.

    The frames' times count from the job's start. If `exact`, they are the same, to the bit, as
    those that a longer segment has there.
    """

    def __init__(self, job: Job, start: int, end: int, exact: bool = True) -> None:
        self._job, self._start, self._end = job, start, end
        self._is_light = _is_light(job)
        self._batch_frames = _batch_frames(job) if self._is_light else 1
        video = job.input.video
        self._reader = read_from(job.source, start - video.preroll(exact))
        self._burner = None
        if job.burned:
            from upscaler.jobs.burn import Burner

            self._burner = Burner(job, job.burned, start)
        keep_rgb = job.output.encoding.format.layout.family == "rgb"
        self._video = FrameReader(video, keep_rgb, self._batch_frames)

    @property
    def read_up_to(self) -> int:
        return max(self._reader.end, self._reader.subtitle_end)

    def damaged(self, start: int, end: int) -> int:
        return self._video.damaged(start, end)

    def counts(self, start: int, end: int) -> FrameCounts:
        return self._video.counts(start, end)

    def output_frames(self) -> Generator[OutputFrame, None, None]:
        # That of the surveys, or of the segment before, whose threads have ended.
        return_free_memory()
        frames = read_ahead(self._decoded(), DECODED_AHEAD + self._batch_frames - 1)
        if self._is_light:
            return self._scaled(frames, ring_length=1)
        # Besides those that wait, one is being scaled, one encoded and one looked ahead at.
        return read_ahead(self._scaled(frames, ring_length=SCALED_AHEAD + 3), SCALED_AHEAD)

    def _decoded(self) -> Generator[Frame, None, None]:
        job, span = self._job, self._job.request.span
        period = round(SECOND / job.output.encoding.rate)
        with about(job.request.label), self._reader:
            frames = self._holding_the_last(self._video.frames(self._reader))
            if job.output.encoding.constant_rate:
                frames = _evenly(frames, max(span.start, job.source.timing.first_frame), period)
            for frame in _between(_trimmed(frames, span, period), self._start, self._end):
                yield job.setup.crop(frame).timed(frame.time - span.start, frame.duration)

    def _holding_the_last(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        """A disc's still picture lasts as long as its sound, or as its cell."""
        source = self._job.source
        for frame, following in pairwise(chain(frames, [None])):
            assert frame
            rest = self._reader.end - frame.time
            still = following is None and source.is_mpeg and rest > frame.duration + SECOND // 2
            yield frame.timed(frame.time, rest) if still else frame

    def _scaled(
        self, frames: Generator[Frame, None, None], ring_length: int
    ) -> Generator[OutputFrame, None, None]:
        ring = OutputFrameRing(self._job.output.encoding.format, ring_length)
        with closing(frames), closing(self._burner) if self._burner else nullcontext():
            for kind, alike in groupby(frames, self._job.setup.kind):
                yield from self._scaled_alike(kind, alike, ring)

    def _scaled_alike(
        self, kind: FrameKind, frames: Iterable[Frame], ring: OutputFrameRing
    ) -> Iterator[OutputFrame]:
        job, target = self._job, self._job.output.encoding.format
        placement, plan = job.scale_plan(kind)
        covers_all = placement.grid.target == target.size and len(plan.chains) == len(
            target.layout.roles
        )
        waiting: deque[Frame] = deque()
        engine = BackendSpec("cpu", threads=1) if self._is_light else job.request.engine
        with closing(engine.build_for_throughput(plan)) as pipeline:
            for frame in chain(frames, [None]):
                if frame:
                    pipeline.submit(shared_planes(frame.planes, plan), frame.neighbours)
                    waiting.append(frame)
                while len(waiting) > (pipeline.lag if frame else 0):
                    oldest = waiting.popleft()
                    output_frame = ring.take(oldest.time, oldest.duration)
                    if not covers_all:
                        for plane, black in zip(output_frame.planes, target.black(), strict=True):
                            plane[:] = black
                    inner = target.window(
                        output_frame.planes, placement.left, placement.top, placement.grid.target
                    )
                    pipeline.collect(shared_planes(inner, plan))
                    if self._burner:
                        self._burner.draw(output_frame, placement)
                    yield output_frame


def _trimmed(frames: Iterator[Frame], span: TimeRange, period: int) -> Iterator[Frame]:
    """A picture that is on screen at the span's start, and stays a while, is moved up to it."""
    stays_past = span.start + min(period, MIN_HELD_AT_START) if span.start else 0
    for frame in frames:
        end = min(frame.time + frame.duration, span.end)
        time = max(frame.time, span.start) if end > stays_past else frame.time
        yield frame.timed(time, end - time)


def _between(frames: Iterator[Frame], start: int, end: int) -> Iterator[Frame]:
    return (f for f in takewhile(lambda frame: frame.time < end, frames) if f.time >= start)


def _evenly(frames: Iterator[Frame], first: int, period: int) -> Iterator[Frame]:
    """For outputs with one fixed rate: frames are repeated or left out to fill its slots."""
    for frame in frames:
        start, end = (
            (time - first + period // 2) // period
            for time in (frame.time, frame.time + frame.duration)
        )
        for slot in range(start, end):
            yield frame.timed(first + slot * period, period)
