"""A picture's shape, where its container and its stream disagree or neither says."""

from fractions import Fraction
from typing import NamedTuple

from upscaler.picture.frame import Size
from upscaler.picture.sizing import ratio_text

STANDARD = Fraction(4, 3)
_SD_SIZES = {
    *(Size(w, h) for w in (352, 360, 480, 528, 544, 640, 704, 720) for h in (480, 486, 576)),
    *(Size(w, h) for w in (352, 360) for h in (240, 288)),
} - {Size(360, 480), Size(360, 486), Size(360, 576), Size(640, 486)}
# In these, a width of Super Video CD or of broadcasts is that of a square or upright video.
_WEB_CODECS, _RIPPED_WIDTHS = ("h264", "hevc", "vp8", "vp9", "av1"), (352, 704, 720)
# Rounding to whole pixels, and whether 704 or 720 of them are counted, make less difference.
ASPECT_TOLERANCE = 0.03


class ResolvedAspect(NamedTuple):
    """The pixel aspect to use, and a note if that was a guess."""

    pixel_aspect: Fraction | None
    """Set where the stream's own flags are not to be followed."""
    note: str = ""


def plausible(pixel_aspect: Fraction | None) -> Fraction | None:
    return pixel_aspect if pixel_aspect and 0.05 <= pixel_aspect <= 20 else None


def assumed_pixel_aspect(size: Size, codec: str) -> Fraction:
    """The pixel aspect of a picture that states none."""
    is_from_the_web = codec in _WEB_CODECS and size.width not in _RIPPED_WIDTHS
    return STANDARD / Fraction(*size) if size in _SD_SIZES and not is_from_the_web else Fraction(1)


def resolve_aspect(
    size: Size, codec: str, outer: Fraction | None, inner: Fraction | None, on_disc: bool
) -> ResolvedAspect:
    """From the pixel aspects of the container or the disc's tables, and of the stream."""
    outer, inner = plausible(outer), plausible(inner)
    if not (outer or inner):
        guess = f"{size} states no aspect, so it is taken for 4:3; --aspect 16:9 if it is wide"
        return ResolvedAspect(None, "" if assumed_pixel_aspect(size, codec) == 1 else guess)
    if not outer or outer == inner:
        return ResolvedAspect(None)
    if not inner or abs(outer / inner - 1) < ASPECT_TOLERANCE:
        return ResolvedAspect(outer)
    said = "the disc's tables say" if on_disc else "the container says"
    outside, inside = (ratio_text(aspect * Fraction(*size)) for aspect in (outer, inner))
    both = f"{said} {outside} and the video stream {inside}"
    if outer == 1 and not on_disc:
        why = "the container only repeats the stored size"
        return ResolvedAspect(None, f"{both}; {inside} is used, as {why} (--aspect overrules it)")
    return ResolvedAspect(outer, f"{both}; {outside} is used (--aspect overrules it)")
