"""How large the output is, and where the picture lies in it."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from upscaler.errors import UsageError
from upscaler.picture.frame import Format, Margins, Size
from upscaler.picture.geometry import Axis, Grid

Fit = Literal["contain", "pad", "crop", "stretch"]

NAMED_SIZES = {
    "480p": Size(854, 480),
    "576p": Size(1024, 576),
    "720p": Size(1280, 720),
    "1080p": Size(1920, 1080),
    "1440p": Size(2560, 1440),
    "2160p": Size(3840, 2160),
    "4k": Size(3840, 2160),
}
DEFAULT_BOX = NAMED_SIZES["1080p"]


@dataclass(frozen=True)
class Limit:
    """The largest picture that is taken."""

    what: str
    side: int
    megapixels: int

    def problem(self, size: Size) -> str | None:
        if max(size) <= self.side and size.width * size.height <= self.megapixels * 10**6:
            return None
        return (
            f"{size} is past the limit for {self.what}: "
            f"{self.side} pixels a side and {self.megapixels} megapixels"
        )

    def require(self, size: Size) -> None:
        if problem := self.problem(size):
            raise UsageError(f"an output of {problem}; choose a smaller size")


VIDEO_LIMIT = Limit("video", 16384, 70)
STILL_LIMIT = Limit("a picture", 65535, 500)


def ratio_text(aspect: Fraction) -> str:
    simple = aspect.limit_denominator(10)
    return (
        f"{simple.numerator}:{simple.denominator}"
        if abs(simple - aspect) < 1e-3
        else f"{float(aspect):.2f}:1"
    )


def parse_size(value: str | tuple[int, int]) -> Size:
    text = ("x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)).lower()
    if text in NAMED_SIZES:
        return NAMED_SIZES[text]
    match = re.fullmatch(r"([1-9]\d{0,8})x([1-9]\d{0,8})", text, re.ASCII)
    if not match:
        raise UsageError(
            f"{value!r} is not a size; give a whole width and height above zero, as in 1620x1080, "
            f"or one of {', '.join(NAMED_SIZES)}"
        )
    return Size(int(match[1]), int(match[2]))


def parse_aspect(value: str | float) -> Fraction:
    number = r"(\d{1,6}(?:\.\d{1,20})?)"
    match = re.fullmatch(rf"{number}(?:[:/]{number})?", str(value), re.ASCII)
    if match and (below := Fraction(match[2] or 1)) and 0.01 <= Fraction(match[1]) / below <= 100:
        return (Fraction(match[1]) / below).limit_denominator(10_000)
    raise UsageError(f"{value!r} is not an aspect ratio; write it as 16:9 or 1.85")


def parse_crop(text: str) -> Margins:
    if not re.fullmatch(r"\d{1,6}(:\d{1,6}){3}", text, re.ASCII):
        raise UsageError(f"{text!r} is not a crop; write auto or TOP:BOTTOM:LEFT:RIGHT in pixels")
    return Margins(*map(int, text.split(":")))


@dataclass(frozen=True)
class Placement:
    """The scaled picture, `grid.target` in size, lies at (`left`, `top`) on the canvas."""

    canvas: Size
    grid: Grid
    left: int = 0
    top: int = 0


def _rounded(length: Fraction, multiple: int) -> int:
    return max(int(length / multiple + Fraction(1, 2)), 1) * multiple


def contained(aspect: Fraction, box: Size, multiple: int = 2) -> Size:
    """The largest size of this aspect in the box."""
    width, height = (max(side - side % multiple, multiple) for side in box)
    return Size(
        min(width, _rounded(height * aspect, multiple)),
        min(height, _rounded(width / aspect, multiple)),
    )


def output_size(
    source: Format, box: Size | None, scale: float | None, fit: Fit, multiple: int = 2
) -> Size:
    """The output's size. Sides that the user did not name are multiples of `multiple`."""
    if scale is not None:
        height = source.size.height * Fraction(scale)
        return Size(_rounded(height * source.aspect, multiple), _rounded(height, multiple))
    if box is None:
        box = DEFAULT_BOX
        height = source.size.height * max(Fraction(1), 1 / source.pixel_aspect)
        whole = Size(_rounded(height * source.aspect, multiple), _rounded(height, multiple))
        if whole.width > box.width or whole.height > box.height:
            if fit == "contain":
                return whole
            growth = max(map(Fraction, whole, box))
            box = Size(*(_rounded(side * growth, multiple) for side in box))
    return contained(source.aspect, box, multiple) if fit == "contain" else box


def place(source: Format, canvas: Size, fit: Fit, multiple: int = 2) -> Placement:
    """Lay a picture on a settled canvas. One that was not sized for it is padded."""
    if fit == "crop":
        excess = float(source.aspect / Fraction(*canvas))
        shares = min(1, 1 / excess), min(1, excess)
        return Placement(canvas, Grid(*map(Axis.centred, source.size, canvas, shares)))
    size = contained(source.aspect, canvas, multiple)
    gaps = canvas.width - size.width, canvas.height - size.height
    shortfall = abs(canvas.width - canvas.height * source.aspect) / max(source.aspect, Fraction(1))
    if fit == "stretch" or (fit == "contain" and shortfall <= multiple) or min(gaps) < 0:
        return Placement(canvas, Grid.centred(source.size, canvas))
    left, top = (gap // 2 // multiple * multiple for gap in gaps)
    return Placement(canvas, Grid.centred(source.size, size), left, top)
