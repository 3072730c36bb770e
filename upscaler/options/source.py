"""The options that say what to read of an input."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

from upscaler.errors import UsageError
from upscaler.option_group import OptionGroup, option, switch

MIN_SUBTITLE_SCALE, MAX_SUBTITLE_SCALE = 0.25, 4.0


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


def _parse_video(given: object) -> int:
    if not isinstance(given, Integral) or int(given) < 1:
        raise UsageError(f"--video takes a stream's number, from 1, not {given!r}")
    return int(given)


def _parse_encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError, TypeError):
        raise UsageError(f"unknown encoding {name!r}; try one such as cp1250 or big5") from None
    return name


def _parse_subtitle_scale(given: object) -> float:
    if not isinstance(given, Real) or not MIN_SUBTITLE_SCALE <= float(given) <= MAX_SUBTITLE_SCALE:
        limits = f"{MIN_SUBTITLE_SCALE:g} to {MAX_SUBTITLE_SCALE:g}"
        raise UsageError(f"--subtitle-scale takes {limits}, not {given!r}")
    return float(given)


def _parse_caption_channel(given: object) -> int:
    if not isinstance(given, Integral) or not 1 <= int(given) <= 4:
        raise UsageError(f"--caption-channel takes 1 to 4, not {given!r}")
    return int(given)


@dataclass(frozen=True, kw_only=True)
class SourceOptions(OptionGroup):
    """Which title, which subtitles from outside its tracks, and how large they are drawn."""

    title: int | None = option(
        None,
        _parse_title,
        metavar="N",
        help="A disc's title, or a broadcast's channel.",
        flag_type=int,
    )
    video: int | None = option(
        None,
        _parse_video,
        metavar="N",
        help="Of several video streams; the best by default.",
        flag_type=int,
    )
    join: bool = switch(help="Take the inputs as one, in the order given.")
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
    subtitle_scale: float = option(
        1.0,
        _parse_subtitle_scale,
        metavar="F",
        help="The size of subtitles that are drawn.",
        flag_type=float,
    )
    caption_channel: int = option(
        1, _parse_caption_channel, metavar="N", help="Of closed captions: 1 to 4.", flag_type=int
    )
