"""The options that say what to read of an input."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from upscaler.errors import UsageError
from upscaler.option_group import OptionGroup, option


def file_name(given: object) -> str:
    """Check that a string or a path can name a file."""
    name = os.fspath(given) if isinstance(given, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise UsageError(f"{given!r} is not a file name")
    return name


def _parse_files(given: object) -> tuple[str, ...]:
    if not isinstance(given, list | tuple):
        raise UsageError(f"subtitle_files is a list of file names, not {given!r}")
    return tuple(map(file_name, given))


def _parse_title(given: object) -> int:
    if not isinstance(given, Integral):
        raise UsageError(f"a title is named by its number, not by {given!r}")
    return int(given)


def _parse_encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError, TypeError):
        raise UsageError(f"unknown encoding {name!r}; try one such as cp1250 or big5") from None
    return name


@dataclass(frozen=True, kw_only=True)
class SourceOptions(OptionGroup):
    """Which title, and which subtitle files beside it."""

    title: int | None = option(
        None,
        _parse_title,
        metavar="N",
        help="A disc's title, or a broadcast's channel.",
        flag_type=int,
    )
    subtitle_files: tuple[str, ...] = option(
        (),
        _parse_files,
        metavar="FILE",
        help="Add subtitles; those beside the video are found.",
        flag_type=list,
        python_type=Sequence[str | os.PathLike[str]],
        flags=("--subtitle-file",),
    )
    subtitle_encoding: str | None = option(
        None,
        _parse_encoding,
        metavar="NAME",
        help="Of subtitle files that are not Unicode, as in cp1250.",
    )
