"""The recipe: all that decides a job's video. Its digest is the key of the job's chunks.

Every option that is declared as affecting the video is in it, unless it has its default. So a new
option changes no old key.
"""

import hashlib
import json
from contextlib import closing
from pathlib import Path
from typing import Any

from upscaler.jobs.job import Job
from upscaler.media.read.source import CAPTIONS
from upscaler.media.storage.medium import Medium, is_drive, size_of
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import DENOISERS, METHODS
from upscaler.options.transcode import TranscodeOptions

Recipe = dict[str, Any]
SAMPLED_BYTES = 2**18
# These enter by what they lead to, in `_resolved`, since several spellings lead to the same.
_RESOLVED_OPTIONS = {
    *("title", "video", "start", "end", "size", "scale", "crop", "repair"),
    *("codec", "crf", "preset", "encoder_options"),
    *("burn", "subtitle_files", "subtitle_encoding", "subtitle_scale", "caption_channel"),
}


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


def _resolved(job: Job) -> Recipe:
    source, request, encoding = job.source, job.request, job.output.encoding
    title = source.location.title_number
    if source.header.channels or source.parts:
        title = request.source.title
    recipe: Recipe = {
        "input": [
            [*file_identity(path), 0 if is_drive(path) else path.stat().st_mtime_ns]
            for path in source.files
        ],
        "title": title,
        "span": [request.span.start, request.span.end],
        "size": list(encoding.format.size),
        "crop": list(job.setup.margins),
        "encoder": [encoding.encoder, encoding.pixel_format, encoding.settings],
    }
    if source.parts:
        recipe["parts"] = [[part.end, part.source.location.title_number] for part in source.parts]
    if not all(piece.header.video_is_obvious for piece in source.pieces):
        recipe["video"] = [piece.video.number for piece in source.pieces]
    if request.picture.wanted_repair != request.picture.default_repair:
        wanted = request.picture.wanted_repair
        recipe["repair"] = wanted if wanted == "auto" else list(wanted)
    if job.burned:
        file = source.external_files.get(job.burned.index)
        recipe["burn"] = [file.digest, file.stream] if file else job.burned.index
        if digests := [f.digest for p in source.parts for f in p.source.external_files.values()]:
            recipe["burned_parts"] = digests
        if request.source.subtitle_scale != 1:
            recipe["subtitle_scale"] = request.source.subtitle_scale
        if job.burned.index == CAPTIONS and source.caption_channel != 1:
            recipe["caption_channel"] = source.caption_channel
    return recipe


def _as_texts(options: TranscodeOptions) -> dict[str, str]:
    return {
        option.name: value.identity if isinstance(value, MethodSpec) else str(value)
        for option, value in options.values()
        if option.affects_video and option.name not in _RESOLVED_OPTIONS
    }


def _normal_method(text: str) -> str:
    """Sort a method's parameters, and drop those at their defaults. A chain keeps its order."""
    name, *settings = text.split(":")
    method = (METHODS | DENOISERS).get(name)
    defaults = {f"{p.name}={p.default}" for p in method.parameters} if method else set()
    kept = [setting for setting in settings if setting not in defaults]
    return ":".join([name, *sorted(kept, key=lambda setting: setting.rpartition("=")[0])])


def normalised(recipe: Recipe) -> Recipe:
    """Give equal settings one spelling. It also takes the recipes of formats 1 and 2."""
    recipe = dict(recipe)
    if isinstance(recipe.get("fields"), list):
        recipe["fields"], recipe["field_order"] = recipe["fields"]
    for name in recipe.keys() & {"method", "denoise"}:
        recipe[name] = _normal_method(recipe[name])
    encoder, pixel_format, settings = recipe["encoder"]
    if encoder in ("libx264", "libx265") and settings.get("preset") == "medium":
        settings = {key: value for key, value in settings.items() if key != "preset"}
    recipe["encoder"] = [encoder, pixel_format, settings]
    defaults = _as_texts(TranscodeOptions())
    return {name: value for name, value in recipe.items() if (name, value) not in defaults.items()}


def recipe_of(job: Job) -> Recipe:
    return normalised(_resolved(job) | _as_texts(job.request))


def key_of(recipe: Recipe) -> str:
    return digest(json.dumps(recipe, sort_keys=True).encode())
