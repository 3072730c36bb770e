"""The files to play, and which one is next."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from upscaler.errors import UpscalerError, UsageError
from upscaler.inputs import m3u
from upscaler.inputs.folders import VIDEOS, expand, natural_order
from upscaler.inputs.joining import InputPart
from upscaler.media.disc.video_ts import is_disc
from upscaler.media.failures import about
from upscaler.media.subtitles.files.find_files import EXTENSIONS


def inputs_in(names: Sequence[str]) -> list[str]:
    """List the inputs in the order given, with a playlist's, and a folder's in natural order."""

    def inputs(name: str) -> list[str]:
        if not name:
            raise UsageError("'' is not a file name")
        if name.lower().endswith(m3u.EXTENSIONS) and Path(name).is_file():
            with about(name):
                return m3u.files_in_playlist(Path(name))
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
    title: int | None = None
    """Of the current file, if it was chosen in the menu."""
    failed: set[str] = field(default_factory=set)
    _direction: int = 1

    @property
    def current(self) -> str | None:
        return self.names[self.index] if self.index < len(self.names) else None

    def go_to(self, index: int) -> None:
        self._direction = -1 if index < self.index else 1
        self.index, self.title, self.moved = index, None, True

    def step(self, step: int) -> bool:
        """Move to another file that has not failed, and say whether there was one."""
        others = range(self.index + step, len(self.names) if step > 0 else -1, step)
        index = next((each for each in others if self.names[each] not in self.failed), None)
        if index is not None:
            self.go_to(index)
        return index is not None

    def pass_over(self) -> None:
        """Leave a file that cannot be played, in the direction in which the viewer was going."""
        self.failed.add(self.names[self.index])
        if not (self._direction < 0 and self.step(-1)):
            self.advance()

    def advance(self) -> None:
        if not self.step(1):
            self.index = len(self.names)

    def replace(self, names: list[str], index: int = 0) -> None:
        self.names, self.parts, self.dropped = names, (), True
        self.index = 0
        self.failed.difference_update(names)
        self.go_to(index)

    def stop(self) -> None:
        self.stopped = True
