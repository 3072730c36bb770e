"""The files to play, and which one is next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from upscaler.errors import UpscalerError, UsageError
from upscaler.inputs.folders import VIDEOS, expand, natural_order
from upscaler.inputs.joining import InputPart
from upscaler.media.disc.video_ts import is_disc
from upscaler.media.subtitles.files.find_files import EXTENSIONS


def inputs_in(names: Sequence[str]) -> list[str]:
    """List the inputs in the order given, with each folder's videos in natural order."""

    def inputs(name: str) -> list[str]:
        if not name:
            raise UsageError("'' is not a file name")
        if not Path(name).is_dir() or is_disc(Path(name)):
            return [name]
        return [str(path) for path in expand([name], None, replace(VIDEOS, warns_of_skipped=False))]

    return [item for name in names for item in inputs(name)]


def inputs_among(dropped: Sequence[Path]) -> list[str]:
    inputs = []
    for path in sorted(dropped, key=natural_order):
        if path.suffix.lower() not in EXTENSIONS:
            try:
                inputs += inputs_in([str(path)])
            except (UpscalerError, OSError):
                # It fails again in its turn, where the failure is shown.
                inputs.append(str(path))
    return inputs


@dataclass
class Playlist:
    """The names of the inputs, and the place among them."""

    names: list[str]
    index: int = 0
    dropped: bool = False
    """The names were dropped on the window, so a failure does not end the program."""
    moved: bool = False
    """The file that is playing is no longer the current one."""
    stopped: bool = False
    parts: tuple[InputPart, ...] = ()
    """If the one name stands for several inputs that are joined."""

    @property
    def current(self) -> str | None:
        return self.names[self.index] if self.index < len(self.names) else None

    def step(self, step: int) -> bool:
        """Move to another file, and say whether there was one."""
        if not 0 <= self.index + step < len(self.names):
            return False
        self.index += step
        self.moved = True
        return True

    def replace(self, names: list[str]) -> None:
        self.names = names
        self.index, self.parts = 0, ()
        self.dropped = self.moved = True

    def stop(self) -> None:
        self.stopped = True
