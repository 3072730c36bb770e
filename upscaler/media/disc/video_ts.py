"""The files of a disc, in a folder, an image or a drive, by upper-case name."""

import re
from contextlib import suppress
from pathlib import Path

from upscaler.errors import UpscalerError
from upscaler.media.disc.udf_iso import SIGNATURE_END, Files, files_in_image, is_image
from upscaler.media.storage.medium import ByteRange, is_drive

RECORDING = "VR_MOVIE.VRO"
DISC_FILE = re.compile(r"(?:VIDEO_TS|VTS_(\d\d)_(\d))\.(IFO|BUP|VOB)|VR_MOVIE\.VRO", re.ASCII)
FOLDERS = "VIDEO_TS", "DVD_RTAV"


def in_folder(folder: Path) -> Files:
    paths = (path for path in sorted(folder.iterdir()) if DISC_FILE.fullmatch(path.name.upper()))
    return {p.name.upper(): [ByteRange(p, 0, p.stat().st_size)] for p in paths if p.is_file()}


def in_image(image: Path) -> Files:
    # A drive's own errors, such as having no disc, say more than ours would.
    head = ByteRange(image, 0, SIGNATURE_END).read(SIGNATURE_END)
    for folder in FOLDERS:
        found = files_in_image(image, folder).items()
        if files := {name: spans for name, spans in found if DISC_FILE.fullmatch(name)}:
            return files
    if is_image(head):
        raise UpscalerError(
            "no VIDEO_TS or DVD_RTAV folder can be found in it; if it mounts and has one, give that"
        )
    raise UpscalerError("not a readable disc image: it has neither UDF nor ISO 9660")


def disc_folder(path: Path) -> Path | None:
    """The folder with a disc's files, given that folder, its parent or an IFO file."""
    if not path.is_dir():
        return path.parent if path.suffix.upper() in (".IFO", ".BUP") else None
    children = {child.name.upper(): child for child in path.iterdir()}
    inside = (children[name] for name in FOLDERS if name in children)
    return next(
        (folder for folder in (*inside, path) if folder.is_dir() and in_folder(folder)), None
    )


def is_disc_image(path: Path) -> bool:
    with suppress(OSError):
        head = ByteRange(path, 0, SIGNATURE_END).read(SIGNATURE_END) if path.is_file() else b""
        return is_image(head) or (path.suffix.lower() == ".iso" and path.is_file())
    return False


def is_disc(path: Path) -> bool:
    return disc_folder(path) is not None or is_drive(path) or is_disc_image(path)


def disc_files(path: Path) -> Files:
    folder = disc_folder(path)
    return in_image(path) if folder is None else in_folder(folder)


def disc_name(path: Path) -> str:
    """What its owner calls the disc: the image's name, or that of the folder around VIDEO_TS."""
    folder = disc_folder(path.absolute())
    if folder is None:
        return path.stem
    folder = folder.resolve()
    return (folder.parent if folder.name.upper() in FOLDERS else folder).name or "disc"
