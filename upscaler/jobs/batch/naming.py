"""Names for outputs that the user did not name. An input keeps the name that it once had."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path

from upscaler.jobs.chunked.workspace import Workspace
from upscaler.media.disc.video_ts import FOLDERS, disc_name, is_disc
from upscaler.media.storage.medium import is_drive
from upscaler.options.picture import PictureOptions
from upscaler.picture.sizing import DEFAULT_BOX
from upscaler.system.host import MAX_NAME_BYTES
from upscaler.system.state_file import StateFile

_OUTPUTS = StateFile("outputs", max_entries=20_000)
_LABELLED = re.compile(r"(.+?)(-title\d+)?-(\d+p|[\d.]+x)")
# The stem alone, with the extension, and with the folder.
_UNNUMBERED = 3


def label_for(picture: PictureOptions) -> str:
    return f"{picture.scale:g}x" if picture.scale else f"{(picture.size or DEFAULT_BOX).height}p"


def stem_of(path: Path) -> str:
    return disc_name(path) if is_disc(path) else path.stem


def folder_beside(path: Path) -> Path:
    """Never among a disc's own files. The current folder, if that place cannot be written to."""
    path = path.absolute() if path.name in ("", "..") else path
    folder = path.parent.parent if path.parent.name.upper() in FOLDERS else path.parent
    return folder if os.access(folder, os.W_OK) and not is_drive(path) else Path()


def remember(outputs: dict[str, str]) -> None:
    """Takes each output's input."""
    _OUTPUTS.update({_key(Path(output)): _key(Path(input)) for output, input in outputs.items()})


def _key(path: Path) -> str:
    return str(path.resolve())


def _shortened(stem: str, room: int) -> str:
    """Cut a stem to so many bytes. A digest of the whole keeps it apart from others."""
    if len(coded := os.fsencode(stem)) <= room:
        return stem
    ending = f"-{hashlib.sha256(coded).hexdigest()[:8]}"
    return coded[: room - len(ending)].decode(errors="ignore") + ending


@dataclass(frozen=True)
class NameRequest:
    """An input that needs a name for its output, and the names to try."""

    input: Path
    folder: Path
    stem: str
    endings: list[str]
    """One for each output."""

    def stems(self) -> Iterator[str]:
        """From the plainest on."""
        path = self.input
        longer = (
            f"{self.stem}-{path.suffix[1:]}" if path.suffix and not path.is_dir() else self.stem
        )
        yield from (self.stem, longer, longest := f"{path.absolute().parent.name}-{longer}")
        yield from (f"{longest}-{number}" for number in count(2))

    def outputs(self, stem: str) -> list[Path]:
        room = MAX_NAME_BYTES - max((len(os.fsencode(each)) for each in self.endings), default=0)
        return [self.folder / (_shortened(stem, room) + ending) for ending in self.endings]

    def begun(self, stem: str) -> list[Path]:
        return [p for p in self.outputs(stem) if p.exists() or Workspace(p).folder.exists()]

    def place(self, stem: str) -> tuple[Path, str]:
        """Names that differ in case alone clash on most systems."""
        return self.folder.resolve(), stem.casefold()


def _first_levels(requests: Sequence[NameRequest]) -> list[int]:
    """Find how far along its `stems` each request must start, for it to clash with no other."""
    levels = [0] * len(requests)
    for _ in range(_UNNUMBERED - 1):
        places = [
            request.place(next(islice(request.stems(), level, None)))
            for request, level in zip(requests, levels, strict=True)
        ]
        counts = Counter(places)
        for index, place in enumerate(places):
            if counts[place] > 1:
                levels[index] += 1
    return levels


def _owners(request: NameRequest, stem: str, records: dict[str, object]) -> set[str]:
    """Return the inputs whose outputs, by our records, bear this stem already."""
    inputs = (records.get(_key(path)) for path in request.begun(stem))
    # An input that was moved away owns nothing, since it may be this one.
    return {each for each in inputs if isinstance(each, str) and Path(each).exists()}


def _was_there_first(request: NameRequest, clashing: Sequence[NameRequest]) -> bool:
    """Guess the owner of an output that is not on record: the only input that is older."""
    outputs = [path for path in request.outputs(request.stem) if path.exists()]
    if not outputs:
        return False
    # Copying a file keeps its modification time, but not its ctime.
    made = min(path.stat().st_ctime_ns for path in outputs)
    present = (other for other in clashing if other.input.exists())
    return [other for other in present if other.input.stat().st_ctime_ns < made] == [request]


def _earlier_stem(
    request: NameRequest, clashing: Sequence[NameRequest], records: dict[str, object]
) -> str | None:
    """Find the stem that an earlier run gave this input, if it gave one."""
    for stem in islice(request.stems(), _UNNUMBERED + len(clashing)):
        if _key(request.input) in _owners(request, stem, records):
            return stem
    unclaimed = len(clashing) > 1 and not _owners(request, request.stem, records)
    return request.stem if unclaimed and _was_there_first(request, clashing) else None


def outputs_for(requests: Sequence[NameRequest]) -> list[list[Path]]:
    """Name each request's outputs: as an earlier run did, or else by the plainest free stem."""
    records = _OUTPUTS.read()
    by_place: dict[object, list[NameRequest]] = {}
    for request in requests:
        by_place.setdefault(request.place(request.stem), []).append(request)
    earlier = [_earlier_stem(r, by_place[r.place(r.stem)], records) for r in requests]
    taken = {request.place(stem) for request, stem in zip(requests, earlier, strict=True) if stem}
    outputs = []
    for request, stem, level in zip(requests, earlier, _first_levels(requests), strict=True):
        if stem is None:
            stem = next(
                each
                for each in islice(request.stems(), level, None)
                if request.place(each) not in taken and not _owners(request, each, records)
            )
            taken.add(request.place(stem))
        outputs.append(request.outputs(stem))
    return outputs


def outputs_and(output: Path, paths: list[Path]) -> list[Path]:
    """List those that we made, and the output that is to be made now."""
    return [*outputs_among(paths), *(path for path in paths if path.resolve() == output.resolve())]


def outputs_among(paths: Sequence[Path]) -> list[Path]:
    """Those that we made, by our records or by lying beside an input and bearing its name."""
    known = _OUTPUTS.read()
    requests = (NameRequest(path, folder_beside(path), stem_of(path), []) for path in paths)
    places = {
        request.place(stem) for request in requests for stem in islice(request.stems(), _UNNUMBERED)
    }

    def is_ours(path: Path) -> bool:
        match = _LABELLED.fullmatch(path.stem)
        place = match and (path.parent.resolve(), match[1].casefold())
        return bool(match) and (_key(path) in known or place in places)

    return [path for path in paths if path.is_file() and is_ours(path)]
