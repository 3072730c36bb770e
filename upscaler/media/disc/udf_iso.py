"""Where the files of one top-level folder lie in an image, by UDF or by ISO 9660.

Only the records on the way to those files are read, so damage elsewhere does not matter. The
libraries for this check all of an image's tables, and read no image that has UDF alone.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from upscaler.media.bitstream.program_stream import SECTOR
from upscaler.media.storage.medium import ByteRange, size_of

Files = dict[str, list[ByteRange]]
DESCRIPTORS = 16 * SECTOR
SIGNATURE_END = DESCRIPTORS + 6
_SIGNATURES = b"CD001", b"BEA01"
MAX_FOLDER_BYTES, MAX_DESCRIPTORS = 2**20, 32
# UDF's anchor sector, and the tags of its records.
_ANCHOR, _PARTITION, _VOLUME, _FILE_NAME, _ENTRY, _EXTENDED_ENTRY = 256, 5, 6, 257, 261, 266
_ANCHOR_TAG = 2
# Kinds of allocation.
_INSIDE_THE_ENTRY = _CONTINUED = 3


def is_image(head: bytes) -> bool:
    return head[DESCRIPTORS + 1 : SIGNATURE_END] in _SIGNATURES


def _contents(extents: list[ByteRange]) -> bytes:
    return b"".join(extent.read(MAX_FOLDER_BYTES) for extent in extents[:MAX_DESCRIPTORS])


def _sectors(image: Path, first: int, count: int) -> Iterator[bytes]:
    return (ByteRange(image, (first + n) * SECTOR, SECTOR).read(SECTOR) for n in range(count))


def _by_iso_9660(image: Path, folder: str) -> Files:
    def extent(record: bytes) -> ByteRange:
        sector, length = struct.unpack_from("<I4xI", record, 2)
        return ByteRange(image, (sector + record[1]) * SECTOR, length)

    def listed(extents: list[ByteRange]) -> Files:
        data, at, files = _contents(extents), 0, Files()
        while at < len(data):
            if record := data[at : at + data[at]]:
                name = record[33 : 33 + record[32]].decode("latin-1").partition(";")[0]
                files.setdefault(name.upper(), []).append(extent(record))
            at += len(record) or SECTOR - at % SECTOR
        return files

    volume = next(s for s in _sectors(image, 16, MAX_DESCRIPTORS) if s[:6] == b"\1CD001")
    return listed(listed([extent(volume[156:190])])[folder])


def _by_udf(image: Path, folder: str) -> Files:
    last = size_of(image) // SECTOR - 1
    anchors = (next(_sectors(image, at, 1)) for at in (_ANCHOR, last, last - _ANCHOR) if at >= 0)
    anchor = next(each for each in anchors if each[:2] == _ANCHOR_TAG.to_bytes(2, "little"))
    length, first = struct.unpack_from("<II", anchor, 16)
    sectors = _sectors(image, first, min(length // SECTOR, MAX_DESCRIPTORS))
    descriptors = {int.from_bytes(sector[:2], "little"): sector for sector in sectors}
    (partition,) = struct.unpack_from("<I", descriptors[_PARTITION], 188)

    def pointed_to(data: bytes, at: int) -> ByteRange:
        sector = partition + struct.unpack_from("<I", data, at + 4)[0]
        return ByteRange(image, sector * SECTOR, SECTOR)

    def allocations(table: bytes, step: int) -> Iterator[tuple[int, int]]:
        """Sizes and first sectors. A table's last may point to a further table."""
        for _ in range(MAX_DESCRIPTORS):
            rows = (struct.unpack_from("<II", table, at) for at in range(0, len(table), step))
            for size, sector in rows:
                if size >> 30 == _CONTINUED:
                    further = next(_sectors(image, partition + sector, 1))
                    table = further[24:][: struct.unpack_from("<I", further, 20)[0]]
                    break
                yield size % 2**30, sector
            else:
                return

    def extents(place: ByteRange) -> list[ByteRange]:
        entry = place.read(SECTOR)
        tag, flags, left = struct.unpack_from("<H32xH20xQ", entry)
        start = {_ENTRY: 176, _EXTENDED_ENTRY: 216}[tag]
        skipped, length = struct.unpack_from("<II", entry, start - 8)
        if flags & 7 == _INSIDE_THE_ENTRY:
            return [ByteRange(image, place.offset + start + skipped, length)]
        spans = []
        for size, sector in allocations(entry[start + skipped :][:length], (8, 16)[flags & 7]):
            spans.append(ByteRange(image, (partition + sector) * SECTOR, min(size, left)))
            left -= spans[-1].length
        return spans

    def listed(entry: ByteRange) -> Iterator[tuple[str, bytes]]:
        data, at = _contents(extents(entry)), 0
        while data[at : at + 2] == _FILE_NAME.to_bytes(2, "little"):
            marks, length, skipped = struct.unpack_from("<BB16xH", data, at + 18)
            name = data[at + 38 + skipped :][:length]
            if length and not marks & 4:
                text = name[1:].decode("utf-16-be" if name[0] == 16 else "latin-1", "replace")
                yield text.upper(), data[at + 20 : at + 36]
            at += (38 + skipped + length + 3) // 4 * 4

    root = pointed_to(pointed_to(descriptors[_VOLUME], 248).read(SECTOR), 400)
    inside = listed(pointed_to(dict(listed(root))[folder], 0))
    return {name: extents(pointed_to(address, 0)) for name, address in inside}


def files_in_image(image: Path, folder: str) -> Files:
    """By upper-case name. Empty if neither file system has the folder."""
    readers: tuple[Callable[[Path, str], Files], ...] = _by_udf, _by_iso_9660
    for reader in readers:
        with suppress(struct.error, LookupError, StopIteration, OSError):
            if files := reader(image, folder):
                return files
    return {}
