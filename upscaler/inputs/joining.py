"""The inputs that `--join` takes as one."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from upscaler.errors import UsageError
from upscaler.inputs.folders import VIDEOS, expand
from upscaler.media.disc.video_ts import is_disc


class InputPart(NamedTuple):
    """One of several inputs that are joined."""

    name: str
    title: int | None = None


def parts_in(
    names: Sequence[str],
    titles_of: Callable[[Path], Sequence[int | None]],
    unwanted: Callable[[list[Path]], Collection[Path]] = lambda _: (),
) -> tuple[InputPart, ...]:
    """List them in the order given, with each folder's in natural order but for the `unwanted`."""
    if "-" in names:
        raise UsageError("a pipe cannot be joined")
    paths: list[Path] = []
    for path in map(Path, names):
        if path.is_dir() and not is_disc(path):
            found = expand([str(path)], None, VIDEOS)
            left_out = unwanted(found)
            paths += (each for each in found if each not in left_out)
        else:
            paths.append(path)
    if not paths:
        raise UsageError("there is nothing to join")
    return tuple(InputPart(str(path), title) for path in paths for title in titles_of(path))
