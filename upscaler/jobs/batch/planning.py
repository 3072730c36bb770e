"""Many inputs, and a name for the output of each."""

import logging
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from upscaler.errors import UpscalerError, UsageError
from upscaler.jobs.batch import naming
from upscaler.jobs.batch.title_selector import TitleSelector
from upscaler.jobs.chunked.workspace import SUFFIX
from upscaler.media.disc.video_ts import (
    FOLDERS,
    disc_folder,
    in_folder,
    is_disc,
    is_disc_image,
)
from upscaler.media.read.probe.recognise import holds_video
from upscaler.media.subtitles import find_files

VIDEO_EXTENSIONS = set(
    "3gp asf avi divx dv flv iso ivf m2t m2ts m2v m4v mkv mod mov mp4 mpeg mpg mpv mts mxf nut "  # noqa: SIM905
    "ogm ogv ps rm rmvb tod ts vob vro webm wmv y4m".split()
)
MAX_NAMES_LISTED = 50

log = logging.getLogger("upscaler")


@dataclass(frozen=True)
class InputFilter:
    """What a batch takes from a folder."""

    name: str
    extensions: Collection[str]
    discs: bool = False
    by_contents: Callable[[Path], bool] = lambda _path: False
    """Whether a file with another extension is one all the same."""
    names_others: bool = True


VIDEOS = InputFilter(
    "videos",
    VIDEO_EXTENSIONS,
    discs=True,
    by_contents=lambda path: is_disc_image(path) or holds_video(path),
)


@dataclass(frozen=True)
class BatchEntry:
    input: str
    output: str
    title: int | None = None


def natural_order(path: Path) -> tuple[list[str | int], Path]:
    """Episode 2 comes before episode 10, and a film before its part 2."""
    parts = re.split(r"([0-9]+)", os.path.splitext(path)[0].casefold())  # noqa: PTH122
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path


def is_folder_name(output: str) -> bool:
    return output.endswith(("/", os.sep)) or Path(output).is_dir()


def check_format(output: str, extension: str | None) -> None:
    if extension and Path(output).suffix[1:].lower() != extension.lstrip(".").lower():
        raise UsageError(f"--format is for a folder of outputs; the name {output} sets its own")


def _walk(
    folder: Path, wanted: InputFilter, skip: Path | None, others: list[Path]
) -> Iterator[Path]:
    """A disc's files count as one input, which is their folder."""
    disc = in_folder(folder) if wanted.discs else {}
    if folder.name.upper() not in FOLDERS and all(name.endswith((".VOB", ".VRO")) for name in disc):
        disc = {}
    if disc:
        yield folder
    for path in sorted(folder.iterdir(), key=natural_order):
        if path.name.startswith(".") or path.name.endswith(SUFFIX) or path.resolve() == skip:
            continue
        if not path.is_dir():
            if path.name.upper() in disc or (disc and path.name.upper().startswith("VR_")):
                continue
            if path.suffix[1:].lower() in wanted.extensions or wanted.by_contents(path):
                yield path
            else:
                others.append(path)
        elif not path.is_symlink() or path.name.upper() in FOLDERS:
            yield from _walk(path, wanted, skip, others)


def _name_others(folder: Path, others: list[Path], taken: list[Path], wanted: InputFilter) -> None:
    subtitled = any(path.suffix.lower() in find_files.EXTENSIONS for path in others)
    used = {each.with_suffix("") for path in taken if subtitled for each in find_files.beside(path)}
    names = [
        str(p.relative_to(folder))
        for p in others
        if p.with_suffix("") not in used or p.suffix.lower() not in (*find_files.EXTENSIONS, ".sub")
    ]
    if names and wanted.names_others:
        listed = ", ".join(names[:MAX_NAMES_LISTED])
        if len(names) > MAX_NAMES_LISTED:
            listed += f" and {len(names) - MAX_NAMES_LISTED} more"
        log.warning("%s: skipped, as they are not %s: %s", folder, wanted.name, listed)


def expand(inputs: Sequence[str], folder: Path | None, wanted: InputFilter) -> list[Path]:
    """Each input once, with folders replaced by what they hold, apart from the output `folder`."""
    found: dict[Path, Path] = {}
    output = folder and folder.resolve()
    for given in map(Path, inputs):
        paths = [given]
        if given.is_dir():
            disc = disc_folder(given)
            if given.resolve() == output and not disc:
                raise UsageError(f"{given} is both the input and the output folder; choose another")
            others: list[Path] = []
            paths = [] if given.resolve() == output else list(_walk(given, wanted, output, others))
            _name_others(given, others, paths, wanted)
            if not (paths or disc):
                raise UpscalerError(f"{given}: this folder holds no {wanted.name}")
        for path in paths or [given]:
            found.setdefault(path.resolve(), path)
    return list(found.values())


def plan_batch(
    inputs: Sequence[str], output: str, titles: TitleSelector, extension: str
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
    return _named(paths, titles, lambda _: folder, f".{extension}")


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
