"""Reducing a soft source to its true resolution, so that the networks reach across its blur."""

import re

from upscaler.errors import UsageError
from upscaler.methods.classic.linear import lanczos, separable
from upscaler.methods.steps import Separable
from upscaler.picture.frame import Size
from upscaler.picture.geometry import Grid

Resolution = tuple[float, float]
FULL: Resolution = 1.0, 1.0
MIN_RESOLUTION = 0.25
MIN_REDUCED_SIDE = 16
# Sigmas of blur, in doubled pixels. Below the first, the networks do better at full size. Once
# one axis is reduced, the other is from the second on. Reducing leaves about the third.
REDUCE_FROM_BLUR, REDUCE_TOO_FROM_BLUR, BLUR_AFTER_REDUCING = 1.45, 1.35, 1.2
MIN_ESTIMATED_RESOLUTION = 0.5


def parse_resolution(text: str) -> str:
    """Check auto, F or FxF, and return it in one spelling."""
    if text.lower() == "auto":
        return "auto"
    if re.fullmatch(r"\d*\.?\d+(x\d*\.?\d+)?", text.lower()):
        x, y = shares_of(text.lower())
        if min(x, y) >= MIN_RESOLUTION and max(x, y) <= 1:
            return f"{x:g}" if x == y else f"{x:g}x{y:g}"
    raise UsageError(
        f"resolution cannot be {text!r}; it takes auto, a share from {MIN_RESOLUTION} to 1, "
        "or one for the width and one for the height, as in 0.6x1"
    )


def shares_of(text: str) -> Resolution:
    x, _, y = text.partition("x")
    return float(x), float(y or x)


def resolution_for(blur: tuple[float, float], fields: bool) -> Resolution:
    """Choose each axis's resolution from its blur. Pictures of fields keep their rows."""
    if fields:
        blur = blur[0], 0
    if max(blur) < REDUCE_FROM_BLUR:
        return FULL
    x, y = (
        max(round(20 * BLUR_AFTER_REDUCING / sigma) / 20, MIN_ESTIMATED_RESOLUTION)
        if sigma >= REDUCE_TOO_FROM_BLUR
        else 1.0
        for sigma in blur
    )
    return x, y


def reduction(size: Size, resolution: Resolution) -> Separable | None:
    """Return the step that reduces a plane, or None if that would leave it as it is."""
    width, height = (
        max(round(side * share), min(side, MIN_REDUCED_SIDE))
        for side, share in zip(size, resolution, strict=True)
    )
    reduced = Size(width, height)
    return None if reduced == size else separable(lanczos, Grid.centred(size, reduced))
