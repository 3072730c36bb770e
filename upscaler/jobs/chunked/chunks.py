"""A job as independent chunks of its timeline: the one mechanism for resuming and for clusters."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from upscaler.jobs.chunked.recipe import digest, key_of, recipe_of
from upscaler.jobs.chunked.resume import ResumeState, read_state, write_state
from upscaler.jobs.job import Job
from upscaler.jobs.segment import SegmentRenderer
from upscaler.media.write.chunk_file import ChunkInfo, verified_info, write_chunk
from upscaler.media.write.encode_video import Encoder, OutputFrame
from upscaler.picture.time import SECOND

# x264's longest run between key frames. Chunks of whole runs add the fewest key frames.
KEY_INTERVAL = 250
MIN_GOPS, MAX_GOPS, CHUNKS_WANTED = 2, 8, 16

log = logging.getLogger("upscaler")


def chunk_bounds(job: Job) -> list[int]:
    """Choose the times between which chunks lie. The last chunk runs to whatever end there is."""
    span, period = job.request.span, SECOND / job.survey.rate
    frames = (job.duration or 0) / period
    length = KEY_INTERVAL * min(max(frames // (KEY_INTERVAL * CHUNKS_WANTED), MIN_GOPS), MAX_GOPS)
    first = max(span.start, job.source.timing.first_frame)
    inner = [
        first + round((index * length - 0.25) * period)
        for index in range(1, round(frames / length))
    ]
    return [span.start, *(time for time in inner if time < span.end), span.end]


def _keeping_repeats(job: Job) -> Job:
    """Before format 3 no repeated frame was dropped, and the stream's header has that rate."""
    video, output = job.input.video, job.output
    cadence = replace(video.cadence, drops_repeats=False)
    if cadence.scan == "repeating":
        cadence = replace(cadence, scan="progressive")
        output = replace(output, encoding=replace(output.encoding, rate=job.source.timing.rate))
    opened = replace(job.input, video=replace(video, cadence=cadence))
    return replace(job, input=opened, output=output)


@dataclass(frozen=True)
class Chunks:
    """One job's chunk files and state, in its workspace."""

    folder: Path
    key: str
    state: ResumeState

    @classmethod
    def open(cls, job: Job, folder: Path) -> "Chunks":
        """Take up the state of the same job, or start one beside that of any other."""
        recipe = recipe_of(job)
        states = {path.stem: read_state(path) for path in sorted(folder.glob("*.json"))}
        # An earlier release may have begun it under other keys, one for each spelling.
        same = [
            cls(folder, key, state)
            for key, state in states.items()
            if state and state.recipe == recipe
        ]
        if same:
            return max(same, key=lambda chunks: len(list(folder.glob(f"{chunks.key}-*.chunk"))))
        key = key_of(recipe)
        if any(folder.glob(f"{key}-*.chunk")):
            log.warning("the last run's notes in %s are damaged; starting afresh", folder.name)
        elif any(folder.glob("*.chunk")):
            log.warning("the input or the options have changed since the last run; starting afresh")
        for orphan in folder.glob(f"{key}-*.chunk"):
            orphan.unlink()
        state = ResumeState(
            recipe=recipe,
            bounds=chunk_bounds(job),
            degradation=job.setup.source_info.degradation,
            repairs=list(job.input.repairs),
            weights=job.request.picture.method.weights_digest,
        )
        write_state(folder / f"{key}.json", state)
        return cls(folder, key, state)

    def as_begun(self, job: Job) -> Job:
        """Give the job what it had settled when it began, whatever a survey finds today."""
        opened = job.input.with_degradation(self.state.degradation).with_repairs(self.state.repairs)
        job = replace(job, input=opened)
        return _keeping_repeats(job) if self.state.format < 3 else job

    @property
    def bounds(self) -> list[int]:
        return self.state.bounds

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def path(self, index: int) -> Path:
        return self.folder / f"{self.key}-{index:05}.chunk"

    def finished(self, header: str) -> dict[int, ChunkInfo]:
        found = {index: verified_info(self.path(index)) for index in range(len(self))}
        return {index: info for index, info in found.items() if info and info.header == header}

    def encode(
        self,
        job: Job,
        indices: Sequence[int],
        watch: Callable[[OutputFrame], None] = lambda _: None,
    ) -> dict[int, ChunkInfo]:
        """Encode neighbouring chunks in one pass over the source, each with a fresh encoder."""
        segment = SegmentRenderer(job, self.bounds[indices[0]], self.bounds[indices[-1] + 1])
        with closing(segment.output_frames()) as output_frames:
            pending = next(output_frames, None)

            def until(end: int) -> Iterator[OutputFrame]:
                nonlocal pending
                while pending and pending.time + job.request.span.start < end:
                    watch(pending)
                    yield pending
                    pending = next(output_frames, None)

            def encode_one(index: int) -> ChunkInfo:
                start, end = self.bounds[index : index + 2]
                encoder = Encoder(job.output.encoding)
                header = digest(encoder.header)
                return write_chunk(
                    self.path(index),
                    encoder.packets(until(end)),
                    lambda frames: ChunkInfo(
                        frames,
                        segment.damaged(start, end),
                        segment.read_up_to,
                        header,
                        *segment.counts(start, end),
                    ),
                )

            return {index: encode_one(index) for index in indices}
