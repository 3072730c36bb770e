"""The folder beside an output in which it is made. It holds the lock and any finished chunks."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from upscaler.errors import FinishedDraftError, UpscalerError
from upscaler.inputs.folders import PARTIAL_SUFFIX
from upscaler.system import host
from upscaler.system.safe_output import publish_or_keep

MAX_NAME_BYTES = 200
LOCKING_ATTEMPTS = 20
_LOCK, _OUTPUT = "lock", "output.part"
_SCRATCH = re.compile(r"output\.part|upscaler-[0-9a-f]{32}\.part")
_STATE = re.compile(r"[0-9a-f]{16}(-\d+\.chunk|\.json)")


class Workspace:
    """The locked folder that holds an output's draft, chunks and state."""

    def __init__(self, output: Path) -> None:
        self.output = output
        name = output.name
        if len(os.fsencode(name)) > MAX_NAME_BYTES:
            name = f"{name[:40]}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}"
        self.folder = output.with_name(name + PARTIAL_SUFFIX)
        self.draft = self.folder / _OUTPUT

    @contextmanager
    def held(self) -> Iterator["Workspace"]:
        """On the way out, all of ours goes but the state of a job that has finished chunks."""
        lock, finished = self._lock(), False
        try:
            self._remove(_SCRATCH)
            yield self
        except FinishedDraftError:
            finished = True
            raise
        finally:
            with suppress(OSError):
                if not finished:
                    self._remove(_SCRATCH)
                if not any(self.folder.glob("*.chunk")):
                    self._remove(_STATE)
            self._unlock(lock)
            with suppress(OSError):
                self.folder.rmdir()

    def publish(self, overwrite: bool) -> None:
        publish_or_keep(self.draft, self.output, overwrite)
        self._remove(_STATE)

    def _lock(self) -> BinaryIO:
        path = self.folder / _LOCK
        for attempts_left in reversed(range(LOCKING_ATTEMPTS)):
            self.folder.mkdir(exist_ok=True)
            with suppress(FileNotFoundError):
                file = path.open("ab")
                if not host.try_lock(file):
                    file.close()
                    raise UpscalerError("another run is writing it; wait for that one, or stop it")
                # The run before may have removed the file between our opening and locking it.
                # On some network shares its number never stays the same, which proves nothing.
                same = path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())
                if same or not attempts_left:
                    return file
                file.close()
        raise UpscalerError(f"{self.folder.name} keeps being removed by another program")

    def _unlock(self, lock: BinaryIO) -> None:
        if not host.DELETES_OPEN_FILES:
            lock.close()
        with suppress(OSError):
            (self.folder / _LOCK).unlink()
        lock.close()

    def _remove(self, ours: re.Pattern[str]) -> None:
        for path in self.folder.iterdir():
            if ours.fullmatch(path.name):
                path.unlink(missing_ok=True)
