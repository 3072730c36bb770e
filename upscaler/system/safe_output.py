"""Writing a file so that nothing is lost: never over an input, and never half-made."""

import os
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from upscaler.errors import FinishedDraftError, UpscalerError, reason

# Seconds. On Windows a virus scanner or an indexer holds a new file for a moment.
RETRY_DELAYS = 0.05, 0.1, 0.25, 0.5, 1, 2, 4


def check_output(output: Path, inputs: Iterable[Path], overwrite: bool) -> None:
    if os.path.lexists(output):
        if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
            raise UpscalerError(
                "this is the input, which is never overwritten; choose another name"
            )
        if output.exists() and not output.is_file():
            raise UpscalerError("this is not an ordinary file, so it cannot be the output")
        if not overwrite:
            raise UpscalerError("it already exists; choose another name, or add --overwrite")
    elif not output.parent.is_dir():
        raise UpscalerError(f"there is no folder {output.parent} to write it in")
    if not os.access(output.parent, os.W_OK):
        raise UpscalerError(f"the folder {output.parent} cannot be written to")


def publish(draft: Path, output: Path, overwrite: bool) -> None:
    for delay in RETRY_DELAYS:
        try:
            return _rename(draft, output, overwrite)
        except PermissionError:
            time.sleep(delay)
    return _rename(draft, output, overwrite)


def publish_or_keep(draft: Path, output: Path, overwrite: bool) -> None:
    """A draft that cannot take its name gets another, which no clearing up removes."""
    try:
        publish(draft, output, overwrite)
    except (OSError, UpscalerError) as error:
        kept = output.with_name(f"{output.stem[:50]}-{uuid.uuid4().hex[:8]}{output.suffix}")
        for rescue in (os.rename, os.link, shutil.copyfile):
            with suppress(OSError):
                rescue(draft, kept)
                raise UpscalerError(
                    f"it is finished, but could not take its name ({reason(error)}), "
                    f"so it is called {kept.name}"
                ) from error
        with suppress(OSError):
            kept.unlink()
        raise FinishedDraftError(
            f"it is finished, but could not take its name ({reason(error)}); rename {draft}"
        ) from error


def _rename(draft: Path, output: Path, overwrite: bool) -> None:
    # A rename can reach the disk before the data, which a power cut would expose.
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if not overwrite:
        try:
            # Unlike a rename, a link refuses a name that has appeared in the meantime.
            os.link(draft, output)
        except OSError:
            check_output(output, (), overwrite)
        else:
            with suppress(PermissionError):
                draft.unlink()
            return
    draft.replace(output)


@contextmanager
def written_whole(output: Path, overwrite: bool) -> Iterator[Path]:
    """A draft to write, which takes the output's name only if the block succeeds."""
    draft = output.with_name(f"upscaler-{uuid.uuid4().hex}.part")
    try:
        yield draft
        publish(draft, output, overwrite)
    finally:
        draft.unlink(missing_ok=True)
