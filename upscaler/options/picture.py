"""The options that decide the picture, which every command shares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from upscaler.errors import UsageError, unknown
from upscaler.filters.repairs import REPAIRS
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import (
    AUTOMATIC,
    DEFAULT,
    FEATURED,
    METHODS,
    parse_denoiser,
    parse_method,
)
from upscaler.option_group import OptionGroup, choice, option
from upscaler.picture.frame import Margins, Size
from upscaler.picture.sizing import NAMED_SIZES, Fit, parse_aspect, parse_crop, parse_size

Fields = Literal["auto", "progressive", "interlaced", "telecined"]
METHOD_NAMES = [AUTOMATIC, *METHODS]
METHOD_HELP = f"auto, {', '.join(FEATURED)}; `upscaler methods` lists all, and their parameters."
FieldOrder = Literal["auto", "tff", "bff"]


def parse_scale(scale: float) -> float:
    try:
        if 0 < scale < math.inf:
            return float(scale)
    except (TypeError, ValueError):
        pass
    raise UsageError(f"the scale must be a number above zero, not {scale!r}")


def _parse_crop(crop: object) -> Margins | str:
    return "auto" if crop == "auto" else parse_crop(str(crop))


def _parse_denoise(name: str) -> MethodSpec | None:
    return None if name == "none" else parse_denoiser(name)


def _parse_repair(given: object) -> tuple[str, ...] | str:
    """Return auto, or the repairs' names in the order that they run."""
    words = given.split(",") if isinstance(given, str) else given
    if not isinstance(words, list | tuple | set) or not all(isinstance(w, str) for w in words):
        raise UsageError(f"repair takes auto, none or names such as dust,flicker, not {given!r}")
    names = {word.strip().lower() for word in words}
    if names == {"auto"}:
        return "auto"
    if names & {"auto", "none"} and len(names) > 1:
        raise UsageError("--repair takes auto or none alone, or else a list of repairs")
    for name in sorted(names - {"none", *REPAIRS}):
        raise unknown("repair", name, ["auto", "none", *REPAIRS])
    return tuple(name for name in REPAIRS if name in names)


@dataclass(frozen=True, kw_only=True)
class PictureOptions(OptionGroup):
    """How frames are made whole, repaired, cropped and scaled."""

    method: MethodSpec = option(
        DEFAULT,
        parse_method,
        metavar="NAME[:KEY=VALUE]",
        help=METHOD_HELP,
        flags=("-m", "--method"),
        completions=METHOD_NAMES,
    )
    size: Size | None = option(
        None,
        parse_size,
        metavar="SIZE",
        help="The box to fit in: 1620x1080, 480p, 576p, 720p, 1080p, 1440p, 2160p or 4k.",
        python_type=tuple[int, int] | str,
        flags=("-s", "--size"),
        completions=tuple(NAMED_SIZES),
    )
    scale: float | None = option(
        None,
        parse_scale,
        metavar="F",
        help="A factor on the height, instead of --size.",
        flag_type=float,
    )
    fit: Fit = choice("fit", Fit, help="What to do if the box has another shape.")
    aspect: Fraction | None = option(
        None,
        parse_aspect,
        metavar="W:H",
        help="The picture's true shape, if its flag is wrong.",
        python_type=str | float,
    )
    crop: Margins | Literal["auto"] | None = option(
        None, _parse_crop, metavar="auto|T:B:L:R", help="Remove black bars.", completions=("auto",)
    )
    fields: Fields = choice("fields", Fields, help="Overrule the detection.")
    field_order: FieldOrder = choice("field order", FieldOrder, help="Which field was shot first.")
    repair: tuple[str, ...] | Literal["auto"] | None = option(
        None,
        _parse_repair,
        metavar="auto|none|LIST",
        help=f"Any of {', '.join(REPAIRS)}. The default is auto with restore, and else none.",
        python_type=str | Sequence[str],
        completions=("auto", "none", *REPAIRS),
    )
    denoise: MethodSpec | None = option(
        None,
        _parse_denoise,
        metavar="pde|wavelet|none",
        help="Denoise after scaling.",
        completions=("pde", "wavelet", "none"),
    )

    @property
    def default_repair(self) -> tuple[str, ...] | Literal["auto"]:
        return "auto" if self.method.method.name == "restore" else ()

    @property
    def wanted_repair(self) -> tuple[str, ...] | Literal["auto"]:
        return self.default_repair if self.repair is None else self.repair

    def __post_init__(self) -> None:
        if self.size is not None and self.scale is not None:
            raise UsageError("give a size or a scale, not both")
