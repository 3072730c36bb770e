"""The boxes of MP4 and QuickTime. Whatever is damaged is passed over."""

import io
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

MAX_BOXES, MAX_READ = 1000, 4096


class Box(NamedTuple):
    """One box of an MP4 or QuickTime file."""

    file: BinaryIO
    kind: bytes
    start: int
    """Of its contents."""
    end: int

    @classmethod
    def whole(cls, file: BinaryIO) -> "Box":
        return cls(file, b"", 0, file.seek(0, io.SEEK_END))

    def find(self, *kinds: bytes) -> Iterator["Box"]:
        """The boxes at the end of a path of kinds."""
        at = self.start
        for _ in range(MAX_BOXES):
            self.file.seek(at)
            head = self.file.read(16)
            size, length = int.from_bytes(head[:4]), 8
            if size == 1:
                size, length = int.from_bytes(head[8:]), 16
            if size < length or at + size > self.end:
                return
            if head[4:8] == kinds[0]:
                box = Box(self.file, kinds[0], at + length, at + size)
                yield from box.find(*kinds[1:]) if kinds[1:] else [box]
            at += size

    def read(self) -> bytes:
        self.file.seek(self.start)
        return self.file.read(min(self.end - self.start, MAX_READ))


def box_bytes(kind: bytes, contents: bytes) -> bytes:
    return (8 + len(contents)).to_bytes(4) + kind + contents
