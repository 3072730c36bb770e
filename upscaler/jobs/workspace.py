"""The folder beside an output in which it is made. It holds the lock and any finished chunks."""

import errno
import hashlib
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from upscaler.errors import UpscalerError
from upscaler.system.safe_output import publish

SUFFIX = ".upscaler-partial"
LONGEST_NAME_BYTES = 200
_LOCK, _OUTPUT = "lock", "output.part"
_SCRATCH = re.compile(r"output\.part|upscaler-[0-9a-f]{32}\.part")
_STATE = re.compile(r"[0-9a-f]{16}(-\d+\.chunk|\.json)")


def _try_lock(file: BinaryIO) -> bool:
    """The system drops the lock when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        # Some network file systems have no locks, which is no reason to refuse the job.
        if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS):
            raise
    return True


class Workspace:
    def __init__(self, output: Path) -> None:
        self.output = output
        name = output.name
        if len(os.fsencode(name)) > LONGEST_NAME_BYTES:
            name = f"{name[:40]}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}"
        self.folder = output.with_name(name + SUFFIX)
        self.draft = self.folder / _OUTPUT

    @contextmanager
    def held(self) -> Iterator["Workspace"]:
        """On the way out, all of ours goes but the state of a job that has finished chunks."""
        lock = self._lock()
        try:
            self._remove(_SCRATCH)
            yield self
        finally:
            with suppress(OSError):
                self._remove(_SCRATCH)
                if not any(self.folder.glob("*.chunk")):
                    self._remove(_STATE)
            self._unlock(lock)
            with suppress(OSError):
                self.folder.rmdir()

    def publish(self, overwrite: bool) -> None:
        publish(self.draft, self.output, overwrite)
        self._remove(_STATE)

    def _lock(self) -> BinaryIO:
        path = self.folder / _LOCK
        while True:
            self.folder.mkdir(exist_ok=True)
            with suppress(FileNotFoundError):
                file = path.open("ab")
                if not _try_lock(file):
                    file.close()
                    raise UpscalerError("another run is writing it; wait for that one, or stop it")
                # The run before may have removed the file between our opening and locking it.
                if path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    return file
                file.close()

    def _unlock(self, lock: BinaryIO) -> None:
        if sys.platform == "win32":
            lock.close()
        with suppress(OSError):
            (self.folder / _LOCK).unlink()
        lock.close()

    def _remove(self, ours: re.Pattern[str]) -> None:
        for path in self.folder.iterdir():
            if ours.fullmatch(path.name):
                path.unlink(missing_ok=True)
