"""The system's fonts, chosen character by character, for text that libass does not draw."""

from contextlib import suppress
from functools import cache, lru_cache
from itertools import groupby

from PIL import ImageFont

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

# Pillow looks for these in the system's font folders. Its own font has only Latin letters.
_NAMES = (
    *("DejaVuSans.ttf", "NotoSans-Regular.ttf", "segoeui.ttf", "Helvetica.ttc", "arial.ttf"),
    *("NotoSansCJK-Regular.ttc", "msyh.ttc", "msgothic.ttc", "malgun.ttf", "Arial Unicode.ttf"),
    *("DroidSansFallbackFull.ttf", "wqy-microhei.ttc", "NotoSansThai-Regular.ttf", "leelawui.ttf"),
    *("NotoSansDevanagari-Regular.ttf", "Nirmala.ttf", "FreeSans.ttf", "seguisym.ttf"),
    *("NotoEmoji-Regular.ttf", "Symbola_hint.ttf"),
)
_TRIAL_SIZE = 24
_NO_CHARACTER = "\U0010ffff"


@cache
def _installed(name: str) -> ImageFont.FreeTypeFont | None:
    with suppress(OSError):
        return ImageFont.truetype(name, _TRIAL_SIZE)
    return None


@lru_cache(64)
def _sized(name: str, size: int) -> Font:
    font = _installed(name) if name else None
    return font.font_variant(size=size) if font else ImageFont.load_default(size)


@lru_cache(2**14)
def _font_with(character: str) -> str | None:
    """Name the first font that has a character: one that draws it unlike a missing one."""
    for name in (*_NAMES, ""):
        if not name or _installed(name):
            font = _sized(name, _TRIAL_SIZE)
            if bytes(font.getmask(character)) != bytes(font.getmask(_NO_CHARACTER)):
                return name
    return None


def has_every_glyph(text: str) -> bool:
    return all(_font_with(each) is not None for each in text if each.isprintable() and each != " ")


def runs(text: str, size: int) -> list[tuple[str, Font]]:
    """Cut a line into the stretches that each have one font."""
    usual = _font_with("a") or ""

    def name_for(character: str) -> str:
        name = usual if character.isascii() else _font_with(character)
        return usual if name is None else name

    return [("".join(run), _sized(name, size)) for name, run in groupby(text, name_for)]


def length_of(text: str, size: int) -> float:
    return sum(font.getlength(run) for run, font in runs(text, size))
