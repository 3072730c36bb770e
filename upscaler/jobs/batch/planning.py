"""Many inputs, and a name for the output of each."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from upscaler.errors import UpscalerError, UsageError
from upscaler.inputs.folders import VIDEOS, expand
from upscaler.inputs.joining import InputPart, parts_in
from upscaler.jobs.batch import naming
from upscaler.jobs.batch.title_selector import TitleSelector
from upscaler.media.disc.video_ts import (
    FOLDERS,
    is_disc,
)
from upscaler.media.read.probe.recognise import VIDEO_EXTENSIONS

log = logging.getLogger("upscaler")


@dataclass(frozen=True)
class BatchEntry:
    """One input, or one title of it, and its output."""

    input: str
    output: str
    title: int | None = None
    parts: tuple[InputPart, ...] = ()
    """If it is joined from several, of which `input` is the first."""


def is_folder_name(output: str) -> bool:
    return output.endswith(("/", os.sep)) or Path(output).is_dir()


def check_format(output: str, extension: str | None) -> None:
    if extension and Path(output).suffix[1:].lower() != extension.lstrip(".").lower():
        raise UsageError(f"--format is for a folder of outputs; the name {output} sets its own")


def plan_batch(
    inputs: Sequence[str],
    output: str,
    titles: TitleSelector,
    extension: str,
    keep_folders: bool = False,
) -> list[BatchEntry]:
    """With one disc and several titles, `output` may be a file name, which each title's is made
    from."""
    folder = Path(output)
    paths = expand(inputs, folder, VIDEOS)
    if folder.suffix[1:].lower() in VIDEO_EXTENSIONS and not is_folder_name(output):
        if len(paths) > 1 or not titles.is_several:
            raise UsageError(f"several inputs need a folder after -o, not the file {output}")
        return [
            BatchEntry(
                str(paths[0]), str(folder.with_stem(folder.stem + _tail(titles, number))), number
            )
            for number in titles.of(paths[0])
        ]
    roots = [Path(name) for name in inputs if keep_folders and Path(name).is_dir()]
    return _named(paths, titles, lambda path: folder / _subfolder(path, roots), f".{extension}")


def _subfolder(path: Path, roots: Sequence[Path]) -> Path:
    """Return where an input lies below the given folder. Of several, each keeps its name."""
    owner = path.parent if path.name.upper() in FOLDERS else path
    for root in roots:
        if owner != root and owner.is_relative_to(root):
            top = root.resolve().name if len(roots) > 1 else ""
            return top / owner.parent.relative_to(root)
    return Path()


def plan_joined(
    inputs: Sequence[str], output: str | None, titles: TitleSelector, label: str, extension: str
) -> BatchEntry:
    """Without a file's name, the output is called after the first input."""
    first = Path(inputs[0])
    stem = first.resolve().name if first.is_dir() and not is_disc(first) else naming.stem_of(first)
    if output is None:
        beside = naming.folder_beside(first.resolve() if first.name in ("", "..") else first)
        output = str(
            naming.NameRequest(first, beside, stem, [f"-joined-{label}.{extension}"]).outputs(stem)[
                0
            ]
        )
    elif is_folder_name(output):
        output = str(
            naming.NameRequest(first, Path(output), stem, [f"-joined.{extension}"]).outputs(stem)[0]
        )
    parts = parts_in(inputs, titles.of, partial(naming.outputs_and, Path(output)))
    return BatchEntry(parts[0].name, output, parts=parts)


def plan_beside(
    inputs: Sequence[str], titles: TitleSelector, label: str, extension: str
) -> list[BatchEntry]:
    """Each output goes beside its input, with `label` in its name."""
    paths = list(
        dict.fromkeys(
            path
            for name in inputs
            for path in ([Path(name)] if is_disc(Path(name)) else expand([name], None, VIDEOS))
        )
    )
    if len(paths) > 1 or Path(inputs[0]) not in paths:
        ours = naming.outputs_among(paths)
        paths = [path for path in paths if path not in ours]
        if not paths:
            raise UpscalerError("all of these are outputs of earlier runs; name one to convert it")
        for path in ours:
            log.info("%s: skipped, as it is the output of an earlier run", path)
    return _named(paths, titles, naming.folder_beside, f"-{label}.{extension}", always=True)


def _tail(titles: TitleSelector, number: int | None, always: bool = False) -> str:
    return f"-title{number:02}" if number and (titles.is_several or always) else ""


def _named(
    paths: Sequence[Path],
    titles: TitleSelector,
    folder_for: Callable[[Path], Path],
    ending: str,
    always: bool = False,
) -> list[BatchEntry]:
    """With `always`, even one title that was asked for is in the name."""
    numbers = {path: titles.of(path) for path in paths}
    requests = [
        naming.NameRequest(
            path,
            folder_for(path),
            naming.stem_of(path),
            [_tail(titles, number, always) + ending for number in numbers[path]],
        )
        for path in paths
    ]
    return [
        BatchEntry(str(request.input), str(output), number)
        for request, outputs in zip(requests, naming.outputs_for(requests), strict=True)
        for output, number in zip(outputs, numbers[request.input], strict=True)
    ]
