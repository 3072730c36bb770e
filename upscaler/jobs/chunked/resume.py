"""The state that lets a later run finish a job. docs/long-jobs.md describes the format."""

import hashlib
import json
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from upscaler.errors import UpscalerError
from upscaler.jobs.job import Job
from upscaler.media.storage.medium import Medium, is_drive, size_of
from upscaler.picture.degradation import Degradation
from upscaler.system.safe_output import written_whole

STATE_FORMAT = 2
SAMPLED_BYTES = 2**18


@dataclass(frozen=True)
class ResumeState:
    bounds: list[int]
    degradation: Degradation | None
    """What `restore` was told. Format 1 has none, since its `restore` measured nothing."""
    in_floats: bool = False
    """As all jobs of format 1 were scaled."""

    def applied_to(self, job: Job) -> Job:
        """The job as it was begun, whatever a survey finds today."""
        return replace(job, setup=job.setup.with_degradation(self.degradation))


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def file_identity(path: Path) -> list[object]:
    """Its size, and a digest of samples through it. The same on every machine."""
    size, sampled = size_of(path), hashlib.sha256()
    with closing(Medium(unreadable=set())) as medium:
        for part in range(9):
            sampled.update(
                medium.read(
                    path, max(size - SAMPLED_BYTES, 0) * part // 8, min(SAMPLED_BYTES, size)
                )
            )
    return [size, sampled.hexdigest()]


def _recipe(job: Job) -> dict[str, object]:
    """All that decides the video. Old state is found by it, so its form belongs to the format."""
    request, picture, encoding = job.request, job.request.picture, job.output.encoding
    files = job.source.location.files
    recipe: dict[str, object] = {
        "input": [
            [*file_identity(path), 0 if is_drive(path) else path.stat().st_mtime_ns]
            for path in files
        ],
        "title": job.source.location.title_number
        or (request.title if job.source.channels else None),
        "span": [request.span.start, request.span.end],
        "method": picture.method.identity,
        "denoise": str(picture.denoise),
        "size": list(encoding.format.size),
        "fit": picture.fit,
        "aspect": str(picture.aspect),
        "crop": list(job.setup.margins),
        "fields": [picture.fields, picture.field_order],
        "backend": request.engine.backend,
        "encoder": [encoding.encoder, encoding.pixel_format, encoding.settings],
    }
    if job.burned:
        file = job.source.external_files.get(job.burned.index)
        recipe["burn"] = [file.digest, file.stream] if file else job.burned.index
    return recipe


def key_of(job: Job) -> str:
    return digest(json.dumps(_recipe(job), sort_keys=True).encode())


def write_state(path: Path, job: Job, bounds: list[int]) -> ResumeState:
    degradation = job.setup.source_info.degradation
    state = {"format": STATE_FORMAT, "recipe": _recipe(job), "bounds": bounds}
    with written_whole(path, overwrite=True) as draft:
        draft.write_text(json.dumps(state | {"condition": degradation and asdict(degradation)}))
    return ResumeState(bounds, degradation)


def read_state(path: Path) -> ResumeState | None:
    """None for a file that is damaged, or not ours."""
    try:
        state = json.loads(path.read_bytes())
        version, bounds = int(state["format"]), [int(time) for time in state["bounds"]]
        if version > STATE_FORMAT:
            raise UpscalerError(
                f"{path.parent.name} was left by a newer upscaler (format {version}); "
                "finish the job with that one, or delete the folder"
            )
        told = state.get("condition")
        degradation = Degradation(**told | {"smear": tuple(told["smear"])}) if told else None
    except (ValueError, KeyError, TypeError):
        return None
    return ResumeState(bounds, degradation, version == 1) if len(bounds) > 1 else None
