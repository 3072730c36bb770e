"""The picture options that every command shares, each with its default and its check."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any, Literal, Self, get_args

from upscaler.errors import UsageError, unknown
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import DEFAULT, parse_denoiser, parse_method
from upscaler.picture.frame import Margins, Size
from upscaler.picture.sizing import Fit, parse_aspect, parse_crop, parse_size

Fields = Literal["auto", "progressive", "interlaced", "telecined"]
FieldOrder = Literal["auto", "tff", "bff"]


def parse_scale(scale: float) -> float:
    try:
        if 0 < scale < math.inf:
            return float(scale)
    except (TypeError, ValueError):
        pass
    raise UsageError(f"the scale must be a number above zero, not {scale!r}")


def _option(default: object, parse: Callable[[Any], object]) -> Any:
    return field(metadata={"default": default, "parse": parse})


def _optional(parse: Callable[[Any], object]) -> Any:
    return _option(None, lambda given: None if given is None else parse(given))


def _word(what: str, words: object) -> Any:
    """One of a Literal's words, the first by default."""
    source_info = get_args(words)

    def parse(word: str) -> str:
        if word not in source_info:
            raise unknown(what, word, source_info)
        return word

    return _option(source_info[0], parse)


def _parse_crop(crop: object) -> Margins | str:
    return "auto" if crop == "auto" else Margins() if crop is None else parse_crop(str(crop))


@dataclass(frozen=True, kw_only=True)
class PictureOptions:
    """A field's name is its keyword in Python, and its flag on the command line."""

    method: MethodSpec = _option(DEFAULT, parse_method)
    size: Size | None = _optional(parse_size)
    scale: float | None = _optional(parse_scale)
    fit: Fit = _word("fit", Fit)
    aspect: Fraction | None = _optional(parse_aspect)
    crop: Margins | Literal["auto"] = _option(None, _parse_crop)
    fields: Fields = _word("fields", Fields)
    field_order: FieldOrder = _word("field order", FieldOrder)
    denoise: MethodSpec | None = _optional(
        lambda name: None if name == "none" else parse_denoiser(name)
    )

    @classmethod
    def parse(cls, **given: object) -> Self:
        if given.get("size") is not None and given.get("scale") is not None:
            raise UsageError("give a size or a scale, not both")
        return cls(**{name: _PARSERS[name](text) for name, text in (DEFAULTS | given).items()})

    @classmethod
    def among(cls, arguments: Mapping[str, object]) -> Self:
        """From those of a function's arguments that are picture options."""
        return cls.parse(**{name: arguments[name] for name in DEFAULTS if name in arguments})


DEFAULTS = {option.name: option.metadata["default"] for option in fields(PictureOptions)}
_PARSERS = {option.name: option.metadata["parse"] for option in fields(PictureOptions)}
