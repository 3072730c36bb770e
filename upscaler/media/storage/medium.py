"""Bytes of a file, an image or a drive."""

import errno
import io
from pathlib import Path
from typing import BinaryIO, NamedTuple

from upscaler.errors import UpscalerError
from upscaler.media.bitstream.program_stream import SECTOR
from upscaler.picture.arithmetic import ceil_div
from upscaler.system import host

# A drive takes seconds to give up on each, and one that withholds a CSS disc fails on them all.
MAX_UNREADABLE_IN_A_ROW = 512
_VOLUME_DESCRIPTOR = 16 * SECTOR
# A disc without ISO 9660 is taken to be this long, which covers its name, dates and IFO files.
UDF_TABLES_END = 2**21
_BAD_SECTOR = errno.EIO, errno.EILSEQ, errno.EINVAL, errno.EBADMSG


class ByteRange(NamedTuple):
    """A part of a file."""

    path: Path
    offset: int
    length: int

    def read(self, most: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.offset)
            return file.read(min(most, self.length))


def is_drive(path: Path) -> bool:
    """macOS also has each drive as a character device."""
    return path.is_block_device() or (path.is_char_device() and path.name.startswith("rdisk"))


def size_of(path: Path) -> int:
    """A drive's own entry states none. On macOS seeking finds none either, so the disc is asked."""
    with path.open("rb") as file:
        if (size := file.seek(0, io.SEEK_END)) or not is_drive(path):
            return size
        file.seek(_VOLUME_DESCRIPTOR)
        volume = file.read(SECTOR)
    if volume.startswith(b"\1CD001"):
        return int.from_bytes(volume[80:84], "little") * SECTOR
    return UDF_TABLES_END


class Medium:
    """With a set to note them in, unreadable sectors are given as blank ones, and tried once."""

    def __init__(self, unreadable: set[tuple[Path, int]] | None = None) -> None:
        self._unreadable = unreadable
        self._files: dict[Path, BinaryIO] = {}

    def read(self, path: Path, offset: int, length: int) -> bytes:
        """What lies past the end, as in an image that was cut short, is blank too."""
        starts, bad = range(offset, offset + length, SECTOR), self._unreadable
        if bad is None:
            return self._read(path, offset, length)
        if not (bad and any((path, start // SECTOR) in bad for start in starts)):
            data = self._attempt(path, offset, length)
            if data is not None:
                return data
        first = offset // SECTOR
        sectors = range(first, ceil_div(offset + length, SECTOR))
        return b"".join(self._sector(path, n, bad) for n in sectors)[offset % SECTOR :][:length]

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def _sector(self, path: Path, number: int, bad: set[tuple[Path, int]]) -> bytes:
        data = None if (path, number) in bad else self._attempt(path, number * SECTOR, SECTOR)
        if data is None:
            bad.add((path, number))
            if all((path, number - back) in bad for back in range(MAX_UNREADABLE_IN_A_ROW)):
                raise UpscalerError(
                    f"{MAX_UNREADABLE_IN_A_ROW} sectors in a row cannot be read; the disc is "
                    "badly damaged (copy it with ddrescue), or has CSS, which we do not decrypt"
                )
        return data or bytes(SECTOR)

    def _attempt(self, path: Path, offset: int, length: int) -> bytes | None:
        try:
            return self._read(path, offset, length)
        except OSError as error:
            # Windows reports a bad sector as a lack of permission, though the file did open.
            is_windows_fault = host.BAD_SECTORS_DENY_ACCESS and error.errno == errno.EACCES
            if error.errno not in _BAD_SECTOR and not (is_windows_fault and path in self._files):
                raise
            return None

    def _read(self, path: Path, offset: int, length: int) -> bytes:
        if path not in self._files:
            self._files[path] = path.open("rb", 0)
        file, data = self._files[path], b""
        file.seek(offset)
        while len(data) < length and (more := file.read(length - len(data))):
            data += more
        return data.ljust(length, b"\0")
