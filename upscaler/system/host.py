"""All that differs between Linux, Windows and macOS."""

import errno
import glob
import io
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

_WINDOWS = sys.platform == "win32"
HAS_EGL = sys.platform == "linux"
"""Only through EGL can each of several GPUs be opened without a window."""
DELETES_OPEN_FILES = not _WINDOWS
# Windows counts UTF-16 units, so it takes names of more bytes.
MAX_NAME_BYTES = 3 * 255 if _WINDOWS else 255
BAD_SECTORS_DENY_ACCESS = _WINDOWS
SHELL_EXPANDS_WILDCARDS = not _WINDOWS
# Tried in turn. Homebrew's and MacPorts' folders are not on the loader's path.
LIBASS_NAMES = {
    "win32": ["libass-9.dll", "libass.dll", "ass.dll"],
    "darwin": [
        f"{root}/lib/libass.dylib" for root in ("/opt/homebrew", "/usr/local", "/opt/local")
    ],
}.get(sys.platform, ["libass.so.9"])
# Closing a terminal, Ctrl-\ and Ctrl-Break, where the system has them.
ENDING_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]
HOME_VARIABLE = "UPSCALER_HOME"
_GPU_NODES = "dri", "nvidiactl", "dxg", "mali0", "nvhost-gpu"


def may_have_a_gpu() -> bool:
    """Lets a machine with no GPU skip loading a software renderer only to turn it down."""
    return sys.platform != "linux" or any(Path("/dev", node).exists() for node in _GPU_NODES)


def return_free_memory() -> None:
    """glibc keeps what one thread has freed from the others, and so from the system."""
    if sys.platform == "linux":
        import ctypes

        # Other C libraries have neither the habit nor the function.
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)


def with_wildcards_expanded(words: Sequence[str]) -> list[str]:
    """As a Unix shell would have. Brackets stay as they are, since names of rips are full of
    them."""

    def matches(word: str) -> list[str]:
        if SHELL_EXPANDS_WILDCARDS or word.startswith("-") or not set(word) & set("*?"):
            return []
        return sorted(glob.glob(word.replace("[", "[[]")))  # noqa: PTH207

    return [name for word in words for name in matches(word) or [word]]


def as_typed(words: Sequence[str]) -> str:
    """A command line that the system's shell splits into these words."""
    return subprocess.list2cmdline(words) if _WINDOWS else shlex.join(words)


def settings_folder() -> Path:
    import platformdirs

    usual = platformdirs.user_config_dir("upscaler", appauthor=False, roaming=True)
    return Path(os.environ.get(HOME_VARIABLE) or usual)


def state_folder() -> Path:
    import platformdirs

    usual = platformdirs.user_state_dir("upscaler", appauthor=False)
    return Path(os.environ.get(HOME_VARIABLE) or usual)


def write_together(file: BinaryIO, parts: Sequence[memoryview]) -> None:
    """To a flushed file, in one call where the system has one for it. Parts are of bytes."""
    written = 0
    if sys.platform != "win32" and isinstance(getattr(file, "raw", file), io.FileIO):
        written = os.writev(file.fileno(), parts)
    for part in parts:
        rest, written = part[written:], max(written - len(part), 0)
        while rest:
            # An unbuffered file may take only some, or none if it does not block.
            if (count := file.write(rest)) is None:
                raise BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN))
            rest = rest[count:]
    file.flush()


def try_lock(file: BinaryIO) -> bool:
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


@contextmanager
def libraries_silenced() -> Iterator[None]:
    """ALSA prints a screenful when it finds no card."""
    if sys.platform != "linux":
        yield
        return
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


@contextmanager
def precise_waits() -> Iterator[None]:
    """Windows rounds waits up to 15.6 ms unless it is asked not to."""
    if sys.platform == "win32":
        from ctypes import windll

        windll.winmm.timeBeginPeriod(1)
    try:
        yield
    finally:
        if sys.platform == "win32":
            windll.winmm.timeEndPeriod(1)
