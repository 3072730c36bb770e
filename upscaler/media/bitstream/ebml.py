"""The elements of Matroska. Whatever is damaged or too large is passed over."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

SEGMENT, CLUSTER, CHECKSUM = 0x18538067, 0x1F43B675, 0xBF
INFO, TRACKS, CHAPTERS = 0x1549A966, 0x1654AE6B, 0x1043A770
TRACK, LANGUAGE, LANGUAGE_TAG = 0xAE, 0x22B59C, 0x22B59D
_SEEK_HEAD, _SEEK, _SEEK_ID, _SEEK_POSITION = 0x114D9B74, 0x4DBB, 0x53AB, 0x53AC
MAX_BYTES, MAX_BEFORE_CLUSTERS, MAX_HEAD = 16 * 2**20, 64, 12


class Element(NamedTuple):
    """One element of a Matroska file."""

    id: int
    start: int
    """Of its contents, in the file."""
    data: bytes

    def children(self, id: int) -> list["Element"]:
        found, at = [], 0
        while head := _head(self.data[at : at + MAX_HEAD]):
            own, length, size = head
            if own == id:
                found.append(Element(id, self.start + at + length, self.data[at + length :][:size]))
            at += length + size
        return found

    def child(self, id: int) -> "Element":
        """An empty one if there is none."""
        return [*self.children(id), Element(id, 0, b"")][0]

    def number(self, id: int, default: int = 0) -> int:
        return int.from_bytes(data) if (data := self.child(id).data) else default

    def text(self, id: int) -> str:
        return self.child(id).data.partition(b"\0")[0].decode(errors="replace")


def _head(data: bytes) -> tuple[int, int, int] | None:
    """An element's id, the length of its head, and the size of its contents."""
    id_length = 9 - data[0].bit_length() if data else 9
    size_length = 9 - data[id_length].bit_length() if id_length < min(len(data), 5) else 9
    if size_length > 8 or id_length + size_length > len(data):
        return None
    size = int.from_bytes(data[id_length : id_length + size_length]) % 2 ** (7 * size_length)
    return int.from_bytes(data[:id_length]), id_length + size_length, size


def _heads(file: BinaryIO, at: int) -> Iterator[tuple[int, int, int]]:
    """Ids, starts and sizes, up to the first cluster."""
    for _ in range(MAX_BEFORE_CLUSTERS):
        file.seek(min(at, 2**62))
        head = _head(file.read(MAX_HEAD))
        if head is None or head[0] == CLUSTER:
            return
        yield head[0], at + head[1], head[2]
        at += head[1] + head[2]


def top_level(file: BinaryIO, id: int) -> Element:
    """From before the clusters, or from where the seek head says. Empty if there is none."""

    def read(own: int, start: int, size: int) -> Element:
        file.seek(start)
        return Element(own, start, file.read(size) if size <= MAX_BYTES else b"")

    segment = next((start for own, start, _ in _heads(file, 0) if own == SEGMENT), None)
    heads = list(_heads(file, segment)) if segment else []
    for seek_head in [read(*head) for head in heads if head[0] == _SEEK_HEAD]:
        for entry in seek_head.children(_SEEK):
            if entry.number(_SEEK_ID) == id and segment:
                heads += list(_heads(file, segment + entry.number(_SEEK_POSITION)))[:1]
    return next((read(*head) for head in heads if head[0] == id), Element(id, 0, b""))


def short_element(id: int, contents: bytes) -> bytes:
    return id.to_bytes((id.bit_length() + 7) // 8) + bytes([0x80 | len(contents)]) + contents
