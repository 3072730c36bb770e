"""M3U playlists, as players and Windows save them."""

import logging
import os
import re
from pathlib import Path
from urllib.parse import unquote

from upscaler.errors import UpscalerError
from upscaler.media.subtitles.files.code_pages import decoded_text

EXTENSIONS = ".m3u", ".m3u8"
MAX_MEGABYTES = 4
# A plain .m3u is in the code page of whoever saved it. The one that names real files is right.
CODE_PAGES = "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "big5"

log = logging.getLogger("upscaler")


def _path_of(entry: str, folder: Path) -> Path:
    """A list that came from another system is looked for by ever shorter ends of its paths."""
    if match := re.match(
        r"file:(?://localhost|//(?=/))?(?:/(?=[a-z]:))?(.*)", entry, re.IGNORECASE
    ):
        entry = unquote(match[1])
    parts = re.split(r"[/\\]+", entry)
    is_absolute = re.match(r"[/\\]|[a-z]:", entry, re.IGNORECASE)
    ends = (folder.joinpath(*parts[first:]) for first in range(len(parts) if is_absolute else 1))
    return next(filter(os.path.exists, (folder / entry, *ends)), folder / entry)


def _entries(text: str) -> list[str]:
    lines = (line.strip().strip('"') for line in text.lstrip("\ufeff").splitlines())
    return [line for line in lines if line and not line.startswith("#") and "\0" not in line]


def files_in_playlist(path: Path) -> list[str]:
    """List the entries that are files. Nothing is fetched from a network."""
    if path.stat().st_size > MAX_MEGABYTES * 2**20:
        raise UpscalerError(f"a playlist is limited to {MAX_MEGABYTES} MiB")
    data = path.read_bytes()
    if b"#EXT-X-" in data:
        raise UpscalerError("it lists the pieces of a network stream, which cannot be played")
    text, guess = decoded_text(data, None, None)
    texts = [text, *(data.decode(page, "replace") for page in CODE_PAGES if guess)]

    def found(own: list[str]) -> int:
        return sum(map(os.path.exists, (_path_of(entry, path.parent) for entry in own)))

    entries = max(map(_entries, texts), key=found) if guess else _entries(text)
    files = []
    for entry in entries:
        is_address = re.match(r"(?!file:)[a-z][a-z0-9+.-]+://", entry, re.IGNORECASE)
        if is_address or entry.lower().endswith(EXTENSIONS):
            log.warning("%s: %s is left out, as it is not a video file", path, entry)
        else:
            files.append(str(_path_of(entry, path.parent.absolute())))
    if not files:
        raise UpscalerError("this playlist names no files")
    return files
