"""A job as independent chunks of its timeline: the one mechanism for resuming and for clusters."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from upscaler.errors import UpscalerError
from upscaler.jobs.plan import Job
from upscaler.jobs.stretch import Stretch
from upscaler.media.write.chunk_file import ChunkFacts, verified_facts, write_chunk
from upscaler.media.write.encode_video import Canvas, Encoder
from upscaler.picture.time import SECOND
from upscaler.system.safe_output import written_whole

STATE_FORMAT = 1
# x264's longest run between key frames. Chunks of whole runs add the fewest key frames.
KEY_INTERVAL = 250
FEWEST_RUNS, MOST_RUNS, CHUNKS_WANTED = 2, 8, 16
SAMPLED_BYTES = 2**18

log = logging.getLogger("upscaler")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def chunk_bounds(job: Job) -> list[int]:
    """The times between which chunks lie. The last chunk runs to whatever end there is."""
    span, period = job.request.span, SECOND / job.survey.rate
    frames = (job.duration or 0) / period
    length = KEY_INTERVAL * min(
        max(frames // (KEY_INTERVAL * CHUNKS_WANTED), FEWEST_RUNS), MOST_RUNS
    )
    first = max(span.start, job.source.first_frame)
    inner = [
        first + round((index * length - 0.25) * period)
        for index in range(1, round(frames / length))
    ]
    return [span.start, *(time for time in inner if time < span.end), span.end]


def file_identity(path: Path) -> list[object]:
    """Its size, and a digest of samples through it. The same on every machine."""
    size, sampled = path.stat().st_size, hashlib.sha256()
    with path.open("rb") as file:
        for part in range(9):
            file.seek(max(size - SAMPLED_BYTES, 0) * part // 8)
            sampled.update(file.read(SAMPLED_BYTES))
    return [size, sampled.hexdigest()]


def _recipe(job: Job) -> dict[str, object]:
    """All that decides the video. Old state is found by it, so its form belongs to the format."""
    request, picture, encoding = job.request, job.request.picture, job.output.encoding
    files = job.source.location.files
    return {
        "input": [[*file_identity(path), path.stat().st_mtime_ns] for path in files],
        "title": job.source.location.title_number,
        "span": [request.span.start, request.span.end],
        "method": str(picture.method),
        "denoise": str(picture.denoise),
        "size": list(encoding.format.size),
        "fit": picture.fit,
        "aspect": str(picture.aspect),
        "crop": list(job.framing.margins),
        "fields": [picture.fields, picture.field_order],
        "backend": request.engine.backend,
        "encoder": [encoding.encoder, encoding.pixel_format, encoding.settings],
    }


@dataclass(frozen=True)
class Chunks:
    folder: Path
    key: str
    bounds: list[int]

    @classmethod
    def open(cls, job: Job, folder: Path) -> "Chunks":
        """Takes up the state of the same job, or starts one beside that of any other."""
        recipe = _recipe(job)
        key = digest(json.dumps(recipe, sort_keys=True).encode())
        states = {path.stem: _read_state(path) for path in folder.glob("*.json")}
        if state := states.get(key):
            return cls(folder, key, state["bounds"])
        if any(folder.glob("*.chunk")):
            log.warning("the input or the options have changed since the last run; starting afresh")
        for orphan in folder.glob(f"{key}-*.chunk"):
            orphan.unlink()
        bounds = chunk_bounds(job)
        with written_whole(folder / f"{key}.json", overwrite=True) as draft:
            draft.write_text(
                json.dumps({"format": STATE_FORMAT, "recipe": recipe, "bounds": bounds})
            )
        return cls(folder, key, bounds)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def path(self, index: int) -> Path:
        return self.folder / f"{self.key}-{index:05}.chunk"

    def finished(self, header: str) -> dict[int, ChunkFacts]:
        found = {index: verified_facts(self.path(index)) for index in range(len(self))}
        return {index: facts for index, facts in found.items() if facts and facts.header == header}

    def encode(
        self, job: Job, indices: Sequence[int], watch: Callable[[Canvas], None] = lambda _: None
    ) -> dict[int, ChunkFacts]:
        """Neighbouring chunks, from one pass over the source and a fresh encoder for each."""
        stretch = Stretch(job, self.bounds[indices[0]], self.bounds[indices[-1] + 1])
        with closing(stretch.canvases()) as canvases:
            pending = next(canvases, None)

            def until(end: int) -> Iterator[Canvas]:
                nonlocal pending
                while pending and pending.time + job.request.span.start < end:
                    watch(pending)
                    yield pending
                    pending = next(canvases, None)

            def encode_one(index: int) -> ChunkFacts:
                start, end = self.bounds[index : index + 2]
                encoder = Encoder(job.output.encoding)
                header = digest(encoder.header)
                return write_chunk(
                    self.path(index),
                    encoder.packets(until(end)),
                    lambda frames: ChunkFacts(
                        frames, stretch.damaged(start, end), stretch.read_up_to, header
                    ),
                )

            return {index: encode_one(index) for index in indices}


def _read_state(path: Path) -> dict | None:
    try:
        state = json.loads(path.read_bytes())
        version, bounds = int(state["format"]), [int(time) for time in state["bounds"]]
    except (ValueError, KeyError, TypeError):
        return None
    if version > STATE_FORMAT:
        raise UpscalerError(
            f"{path.parent.name} was left by a newer upscaler (format {version}); "
            "finish the job with that one, or delete the folder"
        )
    return state if len(bounds) > 1 else None
