"""A pipe that can be read from its start more than once."""

import io
from threading import Lock
from typing import BinaryIO
from weakref import WeakSet

from upscaler.errors import UpscalerError


class Pipe:
    """Keeps all it has read until `stop_keeping`, then only what a reader has yet to reach."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._buffer, self._dropped = bytearray(), 0
        self._readers: WeakSet[PipeReader] = WeakSet()
        self._keeping = True
        self._lock = Lock()

    def reader(self) -> "PipeReader":
        with self._lock:
            if self._dropped:
                raise UpscalerError("a pipe cannot be read again")
            reader = PipeReader(self)
            self._readers.add(reader)
            return reader

    def kept(self, most: int) -> bytes:
        """The beginning, as far as it has been read."""
        with self._lock:
            return b"" if self._dropped else bytes(self._buffer[:most])

    def stop_keeping(self) -> None:
        self._keeping = False

    def read(self, reader: "PipeReader", size: int) -> bytes:
        with self._lock:
            start = reader.position - self._dropped
            if start == len(self._buffer):
                self._buffer += self._file.read(size)
            data = bytes(self._buffer[start : start + size])
            reader.position += len(data)
            if not self._keeping:
                slowest = min(other.position for other in self._readers if not other.closed)
                del self._buffer[: slowest - self._dropped]
                self._dropped = slowest
            return data


class PipeReader(io.RawIOBase):
    """One reader's position in a pipe."""

    def __init__(self, pipe: Pipe) -> None:
        self._pipe = pipe
        self.position = 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        return self._pipe.read(self, size)
