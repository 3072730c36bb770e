"""The files of a VIDEO_TS folder, on disk or inside an image, by upper-case name."""

import io
import re
from pathlib import Path
from typing import NamedTuple

from upscaler.errors import UpscalerError, reason

DISC_FILE = re.compile(r"(?:VIDEO_TS|VTS_(\d\d)_(\d))\.(IFO|BUP|VOB)", re.ASCII)


class Span(NamedTuple):
    path: Path
    offset: int
    length: int

    def read(self, most: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.offset)
            return file.read(min(most, self.length))


def in_folder(folder: Path) -> dict[str, Span]:
    paths = (path for path in sorted(folder.iterdir()) if DISC_FILE.fullmatch(path.name.upper()))
    return {
        path.name.upper(): Span(path, 0, path.stat().st_size) for path in paths if path.is_file()
    }


class _WithoutUdf(io.FileIO):
    """Hides the UDF tables. They name the same files as ISO 9660's, but end on the image's last
    sector, and pycdlib refuses the whole image if they are cut off or unusual."""

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        return bytes(len(data)) if data[1:6] in (b"BEA01", b"NSR02", b"NSR03", b"TEA01") else data


def in_image(image: Path) -> dict[str, Span]:
    import pycdlib

    iso, spans = pycdlib.PyCdlib(), {}
    try:
        with _WithoutUdf(image) as file:
            iso.open_fp(file)
            for folder in iso.list_children(iso_path="/"):
                if folder.is_dir() and folder.file_identifier().upper() == b"VIDEO_TS":
                    for record in filter(lambda record: record.is_file(), folder.children):
                        name = record.file_identifier().decode("ascii", "replace").split(";")[0]
                        start = record.extent_location() * iso.logical_block_size
                        spans[name.upper()] = Span(image, start, record.get_data_length())
    except Exception as error:  # pycdlib lets struct, index and key errors out of a damaged image.
        raise UpscalerError(
            f"not a readable disc image ({reason(error)}); if it mounts, give its VIDEO_TS folder"
        ) from error
    if not spans:
        raise UpscalerError("this image has no VIDEO_TS folder, so it is not a video DVD")
    return {name: span for name, span in spans.items() if DISC_FILE.fullmatch(name)}


def disc_folder(path: Path) -> Path | None:
    """The folder with a disc's files, given that folder, its parent or an IFO file."""
    if not path.is_dir():
        return path.parent if path.suffix.upper() in (".IFO", ".BUP") else None
    inside = (child for child in path.iterdir() if child.name.upper() == "VIDEO_TS")
    return next(
        (folder for folder in (*inside, path) if folder.is_dir() and in_folder(folder)), None
    )


def is_disc(path: Path) -> bool:
    return disc_folder(path) is not None or (path.suffix.lower() == ".iso" and path.is_file())


def disc_files(path: Path) -> dict[str, Span]:
    folder = disc_folder(path)
    return in_image(path) if folder is None else in_folder(folder)


def disc_name(path: Path) -> str:
    """What its owner calls the disc: the image's name, or that of the folder around VIDEO_TS."""
    folder = disc_folder(path.absolute())
    if folder is None:
        return path.stem
    folder = folder.resolve()
    return (folder.parent if folder.name.upper() == "VIDEO_TS" else folder).name or "disc"
