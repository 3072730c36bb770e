"""Finding the videos, discs or pictures in folders."""

import logging
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from upscaler.errors import UpscalerError, UsageError, reason
from upscaler.media.disc.video_cd import video_cd_files
from upscaler.media.disc.video_ts import FOLDERS, disc_folder, in_folder, is_disc_image
from upscaler.media.read.probe.recognise import VIDEO_EXTENSIONS, holds_video
from upscaler.media.subtitles.files import find_files

MAX_NAMES_LISTED = 50

PARTIAL_SUFFIX = ".upscaler-partial"
"""Of the folder in which an output is made."""
# Waste bins, snapshots and previews, of Windows and of file servers.
SYSTEM_FOLDERS = {
    *("$recycle.bin", "recycler", "recycled", "system volume information", "__macosx"),
    *("@eadir", "#recycle", "#snapshot", "@recycle", "@recently-snapshot", "@__thumb"),
    *("@transcode", "network trash folder", "temporary items"),
}

log = logging.getLogger("upscaler")


@dataclass(frozen=True)
class InputFilter:
    """What a batch takes from a folder."""

    name: str
    extensions: Collection[str]
    discs: bool = False
    by_contents: Callable[[Path], bool] = lambda _path: False
    """Whether a file with another extension is one all the same."""
    warns_of_skipped: bool = True


VIDEOS = InputFilter(
    "videos",
    VIDEO_EXTENSIONS,
    discs=True,
    by_contents=lambda path: is_disc_image(path) or bool(video_cd_files(path)) or holds_video(path),
)


def natural_order(path: Path) -> tuple[list[str | int], Path]:
    """Episode 2 comes before episode 10, and a film before its part 2."""
    parts = re.split(r"([0-9]+)", os.path.splitext(path)[0].casefold())  # noqa: PTH122
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path


def _walk(
    folder: Path, input_filter: InputFilter, skip: Path | None, others: list[Path]
) -> Iterator[Path]:
    """A disc's files count as one input, which is their folder."""
    paths = sorted(folder.iterdir(), key=natural_order)
    disc = in_folder(folder) if input_filter.discs else {}
    if folder.name.upper() not in FOLDERS and all(name.endswith((".VOB", ".VRO")) for name in disc):
        disc = {}
    if disc:
        yield folder
    # A Video CD's images count as its cue sheet.
    images = {file for path in paths if input_filter.discs for file in video_cd_files(path)}
    for path in paths:
        if (
            path.name.startswith(".")
            or path.name.lower() in SYSTEM_FOLDERS
            or path.name.endswith(PARTIAL_SUFFIX)
            or path.resolve() == skip
            or path in images
        ):
            continue
        if not os.path.isdir(path):  # noqa: PTH112
            if path.name.upper() in disc or (disc and path.name.upper().startswith("VR_")):
                continue
            if path.suffix[1:].lower() in input_filter.extensions or input_filter.by_contents(path):
                yield path
            else:
                others.append(path)
        elif not path.is_symlink() or path.name.upper() in FOLDERS:
            try:
                yield from _walk(path, input_filter, skip, others)
            except OSError as error:
                log.warning("%s: skipped, as it cannot be read (%s)", path, reason(error))


def _warn_of_skipped(
    folder: Path, others: list[Path], taken: list[Path], input_filter: InputFilter
) -> None:
    subtitled = any(path.suffix.lower() in find_files.EXTENSIONS for path in others)
    found = (each for path in taken if subtitled for each in find_files.search(path))
    used = {each.path.with_suffix("") for each in found if not each.objection}
    names = [
        str(p.relative_to(folder))
        for p in others
        if p.with_suffix("") not in used or p.suffix.lower() not in find_files.EXTENSIONS
    ]
    if names and input_filter.warns_of_skipped:
        listed = ", ".join(names[:MAX_NAMES_LISTED])
        if len(names) > MAX_NAMES_LISTED:
            listed += f" and {len(names) - MAX_NAMES_LISTED} more"
        log.warning("%s: skipped, as they are not %s: %s", folder, input_filter.name, listed)


def expand(inputs: Sequence[str], folder: Path | None, input_filter: InputFilter) -> list[Path]:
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
            paths = (
                []
                if given.resolve() == output
                else list(_walk(given, input_filter, output, others))
            )
            _warn_of_skipped(given, others, paths, input_filter)
            if not (paths or disc):
                raise UpscalerError(f"{given}: this folder holds no {input_filter.name}")
        for path in paths or [given]:
            found.setdefault(path.resolve(), path)
    return list(found.values())
