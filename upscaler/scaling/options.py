"""The picture options that every command shares, checked once."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, cast, get_args

from upscaler.errors import UsageError, unknown
from upscaler.methods.method import Choice
from upscaler.methods.registry import DEFAULT, parse_denoiser, parse_method
from upscaler.picture.frame import Margins, Size
from upscaler.picture.sizing import Fit, parse_aspect, parse_crop, parse_size

Fields = Literal["auto", "progressive", "interlaced", "telecined"]
FieldOrder = Literal["auto", "tff", "bff"]


@dataclass(frozen=True)
class PictureOptions:
    method: Choice
    denoiser: Choice | None
    box: Size | None
    scale: float | None
    fit: Fit
    aspect: Fraction | None
    crop: Margins | Literal["auto"]
    fields: Fields
    field_order: FieldOrder

    @classmethod
    def parse(
        cls,
        method: str = DEFAULT,
        size: str | tuple[int, int] | None = None,
        scale: float | None = None,
        fit: str = "contain",
        aspect: str | float | None = None,
        crop: str | None = None,
        fields: str = "auto",
        field_order: str = "auto",
        denoise: str | None = None,
    ) -> "PictureOptions":
        if size is not None and scale is not None:
            raise UsageError("give a size or a scale, not both")
        words = (
            ("fit", fit, Fit),
            ("fields", fields, Fields),
            ("field order", field_order, FieldOrder),
        )
        for what, word, known in words:
            if word not in get_args(known):
                raise unknown(what, word, get_args(known))
        return cls(
            parse_method(method),
            parse_denoiser(denoise),
            None if size is None else parse_size(size),
            None if scale is None else parse_scale(scale),
            cast(Fit, fit),
            None if aspect is None else parse_aspect(aspect),
            "auto" if crop == "auto" else Margins() if crop is None else parse_crop(str(crop)),
            cast(Fields, fields),
            cast(FieldOrder, field_order),
        )


def parse_scale(scale: float) -> float:
    try:
        if 0 < scale < math.inf:
            return float(scale)
    except (TypeError, ValueError):
        pass
    raise UsageError(f"the scale must be a number above zero, not {scale!r}")
