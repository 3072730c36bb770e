"""Many inputs, and a name for the output of each."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from upscaler.errors import UpscalerError, UsageError
from upscaler.jobs.workspace import SUFFIX
from upscaler.media.disc.files import disc_folder, disc_name, in_folder, is_disc
from upscaler.media.disc.titles import Disc

VIDEO_EXTENSIONS = set(
    "3gp asf avi divx dv flv iso ivf m2t m2ts m2v m4v mkv mod mov mp4 mpeg mpg mpv mts mxf nut "  # noqa: SIM905
    "ogm ogv ps rm rmvb tod ts vob vro webm wmv y4m".split()
)


@dataclass(frozen=True)
class Wanted:
    """What a batch takes from a folder."""

    name: str
    extensions: Collection[str]
    discs: bool = False


VIDEOS = Wanted("videos", VIDEO_EXTENSIONS, discs=True)


@dataclass(frozen=True)
class Item:
    input: str
    output: str
    title: int | None = None


def is_folder_name(output: str) -> bool:
    return output.endswith(("/", os.sep)) or Path(output).is_dir()


def check_format(output: str, extension: str | None) -> None:
    if extension and Path(output).suffix[1:].lower() != extension.lstrip(".").lower():
        raise UsageError(f"--format is for a folder of outputs; the name {output} sets its own")


def _walk(folder: Path, wanted: Wanted, skip: Path | None) -> Iterator[Path]:
    """A disc's files count as one input, which is their folder."""
    disc = in_folder(folder) if wanted.discs else {}
    if folder.name.upper() != "VIDEO_TS" and all(name.endswith(".VOB") for name in disc):
        disc = {}
    yield from [folder] * bool(disc)
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.name.endswith(SUFFIX) or path.resolve() == skip:
            continue
        if not path.is_dir():
            yield from [path] * (
                path.suffix[1:].lower() in wanted.extensions and path.name.upper() not in disc
            )
        elif not path.is_symlink() or path.name.upper() == "VIDEO_TS":
            yield from _walk(path, wanted, skip)


def expand(inputs: Sequence[str], folder: Path | None, wanted: Wanted) -> list[Path]:
    """Each input once, with folders replaced by what they hold, apart from the output `folder`."""
    found: dict[Path, Path] = {}
    output = folder and folder.resolve()
    for given in map(Path, inputs):
        paths = [given]
        if given.is_dir():
            disc = disc_folder(given)
            if given.resolve() == output and not disc:
                raise UsageError(f"{given} is both the input and the output folder; choose another")
            paths = [] if given.resolve() == output else list(_walk(given, wanted, output))
            if not (paths or disc):
                raise UpscalerError(f"{given}: this folder holds no {wanted.name}")
        for path in paths or [given]:
            found.setdefault(path.resolve(), path)
    return list(found.values())


def distinct_stems(paths: Sequence[Path], stem: Callable[[Path], str]) -> list[str]:
    """Names that clash, even in case alone, take their extension, then their folder, then a
    number."""
    stems = [stem(path) for path in paths]
    longer: list[Callable[[Path, str], str]] = [
        lambda path, name: (
            f"{name}-{path.suffix[1:]}" if path.suffix and not path.is_dir() else name
        ),
        lambda path, name: f"{path.absolute().parent.name}-{name}",
    ]
    for lengthen in longer:
        counts = Counter(name.casefold() for name in stems)
        stems = [
            lengthen(p, s) if counts[s.casefold()] > 1 else s
            for p, s in zip(paths, stems, strict=True)
        ]
    taken: set[str] = set()
    for index, name in enumerate(stems):
        number = 1
        while stems[index].casefold() in taken:
            number += 1
            stems[index] = f"{name}-{number}"
        taken.add(stems[index].casefold())
    return stems


def _titles(path: Path) -> Sequence[int | None]:
    try:
        return list(Disc(path).titles) if is_disc(path) else [None]
    except (UpscalerError, OSError):
        # It fails again in its turn, where the failure is reported and the rest carry on.
        return [None]


def plan_batch(
    inputs: Sequence[str], output: str, title: int | str | None, extension: str
) -> list[Item]:
    """With one disc and `--title all`, `output` may be a file name, which each title's is made
    from."""
    folder = Path(output)
    paths = expand(inputs, folder, VIDEOS)
    stems = distinct_stems(paths, lambda path: disc_name(path) if is_disc(path) else path.stem)
    if folder.suffix[1:].lower() in VIDEO_EXTENSIONS and not is_folder_name(output):
        if len(paths) > 1 or title != "all":
            raise UsageError(f"several inputs need a folder after -o, not the file {output}")
        folder, stems, extension = folder.parent, [folder.stem], folder.suffix[1:]
    items = []
    for path, stem in zip(paths, stems, strict=True):
        for number in (
            _titles(path) if isinstance(title, str) else [title if is_disc(path) else None]
        ):
            name = f"{stem}-title{number:02}" if title == "all" and number else stem
            items.append(Item(str(path), str(folder / f"{name}.{extension}"), number))
    return items
