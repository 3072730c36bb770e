"""The errors a user can cause or cure. Their text is shown as it is."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Self


class UpscalerError(Exception):
    """A job failed. The message names the cause."""

    _named = False

    def about(self, name: object) -> Self:
        """Put a file's name before the message, unless one is there."""
        if not self._named:
            self.args, self._named = (f"{name}: {self}",), True
        return self


class UsageError(UpscalerError, ValueError):
    """An option or argument is wrong, whatever the input holds."""

    option: str | None = None
    """The name of the option whose value is wrong, if that is known."""


class FinishedDraftError(UpscalerError):
    """An output is whole, but still has its draft's name."""


class GpuError(UpscalerError):
    """A device or its driver refused what the processor could do."""


class TooLargeForGpuError(GpuError):
    """A picture needs a texture that the device cannot make."""


@contextmanager
def about_option(name: str) -> Iterator[None]:
    """Make the block's usage errors remember their option, so that config.toml can be blamed."""
    try:
        yield
    except UsageError as error:
        error.option = error.option or name
        raise


def unknown(what: str, name: object, known: Iterable[str]) -> UsageError:
    """The error for a name that is not among `known`, with the likely intent."""
    names = list(known)
    close = get_close_matches(str(name), names, n=1)
    hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"
    return UsageError(f"unknown {what} {name!r}; {hint}")


def reason(error: BaseException) -> str:
    """A library's error in a few words, without its number or the file's name."""
    return str(getattr(error, "strerror", None) or error) or type(error).__name__


def counted(count: int, thing: str) -> str:
    """Put a count before a noun, in the plural unless it is 1."""
    return f"1 {thing}" if count == 1 else f"{count} {thing}s"
