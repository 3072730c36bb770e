"""The MPEG tracks of a Video CD or Super Video CD image: a cue sheet and its .bin files."""

import re
from contextlib import suppress
from pathlib import Path

from upscaler.errors import UpscalerError
from upscaler.media.storage.joined_stream import Piece
from upscaler.media.storage.medium import ByteRange

MAX_SHEET_BYTES = 2**18
SECTORS_A_SECOND = 75
_SECTOR_SIZES = {"MODE2/2352": 2352, "MODE2/2336": 2336}
_LINE = re.compile(
    r'^\s*(?:FILE\s+(?:"(.+)"|(\S+))|TRACK\s+\d+\s+(\S+)|INDEX\s+(\d\d?)\s+(\d{1,3}):(\d\d):(\d\d))',
    re.MULTILINE | re.IGNORECASE | re.ASCII,
)


def cue_sheet_of(path: Path) -> Path | None:
    """Return the sheet, given it or a .bin file of the same name."""
    if path.suffix.lower() == ".cue":
        return path
    sheets = (path.with_suffix(each) for each in (".cue", ".CUE") if path.suffix.lower() == ".bin")
    return next((sheet for sheet in sheets if sheet.is_file()), None)


def _file_named(name: str, sheet: Path) -> Path:
    """Only beside the sheet. Its text often has another case, a drive's letter or an old name."""
    wanted = re.split(r"[/\\]", name)[-1].casefold()
    beside = {path.name.casefold(): path for path in sheet.parent.iterdir() if path.is_file()}
    if found := beside.get(wanted) or beside.get(f"{sheet.stem}.bin".casefold()):
        return found
    raise UpscalerError(f"its image {name} is not beside it")


def _tracks(sheet: Path) -> list[tuple[Path, str, dict[int, int]]]:
    """Each track's file and mode, and the first sector of each of its indices."""
    text = ByteRange(sheet, 0, MAX_SHEET_BYTES).read(MAX_SHEET_BYTES).decode("utf-8-sig", "replace")
    tracks: list[tuple[Path, str, dict[int, int]]] = []
    file = None
    for quoted, bare, mode, index, minutes, seconds, sectors in _LINE.findall(text):
        if quoted or bare:
            file = _file_named(quoted or bare, sheet)
        elif mode and file:
            tracks.append((file, mode.upper(), {}))
        elif index and tracks:
            sector = (60 * int(minutes) + int(seconds)) * SECTORS_A_SECOND + int(sectors)
            tracks[-1][2][int(index)] = sector
    return [track for track in tracks if 1 in track[2]]


def video_tracks(sheet: Path) -> list[Piece]:
    """The first track holds the file system, and each further one of data a video."""
    tracks, pieces = _tracks(sheet), []
    for (file, mode, indices), following in zip(tracks[1:], [*tracks[2:], None], strict=False):
        if size := _SECTOR_SIZES.get(mode):
            start, end = indices[1] * size, file.stat().st_size
            if following and following[0] == file:
                end = min(end, min(following[2].values()) * size)
            if end - start >= size:
                pieces.append(Piece(ByteRange(file, start, end - start), raw_sector_size=size))
    if not pieces:
        raise UpscalerError("this cue sheet lists no Video CD tracks")
    return pieces


def video_cd_files(path: Path) -> list[Path]:
    """List the image files of a Video CD's cue sheet. Any other file has none."""
    with suppress(UpscalerError, OSError):
        if path.suffix.lower() == ".cue" and video_tracks(path):
            return [file for file, _, _ in _tracks(path)]
    return []
