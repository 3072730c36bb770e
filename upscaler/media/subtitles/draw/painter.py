"""Any cues as pictures over a scaled frame, for the player and for `--burn`."""

import logging
from collections.abc import Sequence
from functools import cached_property

from upscaler.media.read.source import Source
from upscaler.media.subtitles.cues import Cue
from upscaler.media.subtitles.draw import libass
from upscaler.media.subtitles.draw.fonts import has_every_glyph
from upscaler.media.subtitles.draw.placement import bitmap_places, picture_margins
from upscaler.media.subtitles.draw.plain_text import plain_pictures
from upscaler.media.subtitles.draw.styled_text import PlacedPicture, StyledText, attached_fonts
from upscaler.media.subtitles.text import plain_text
from upscaler.picture.frame import Rectangle
from upscaler.picture.geometry import Grid
from upscaler.scaling.setup import ScaleSetup

NO_LIBASS = (
    "text subtitles are drawn without their styles, positions and fonts, since libass was not "
    f"found; install it (libass9 on Debian, libass in Homebrew), or set {libass.PATH_VARIABLE}"
)
NO_GLYPH = "no font has some of the subtitles' characters; install one that does, such as Noto"

log = logging.getLogger("upscaler")


def has_libass() -> bool:
    return libass.load() is not None


class CuePainter:
    """Draws one source's cues. Text goes through libass if that is there and `styled` allows it."""

    def __init__(self, source: Source, setup: ScaleSetup, styled: bool = True) -> None:
        self._source = source
        self._setup = setup
        self._may_style = styled
        self._styled: StyledText | None = None
        self._has_warned = False

    def paint(
        self, cues: Sequence[Cue], time: int, picture: Rectangle, grid: Grid, scale: float
    ) -> list[PlacedPicture]:
        """Return the cues at this time. A picture that has not changed is the same array."""
        texts = [cue for cue in cues if cue.event]
        pictures = list(self._text(texts, time, picture, grid, scale)) if texts else []
        for bitmaps in filter(None, (cue.bitmaps for cue in cues)):
            places = bitmap_places(bitmaps, self._setup, picture, grid, scale)
            pictures += zip((bitmap.rgba for bitmap in bitmaps), places, strict=True)
        return pictures

    def close(self) -> None:
        if self._styled:
            self._styled.close()
        self._styled = None

    @cached_property
    def _fonts(self) -> dict[str, bytes]:
        return attached_fonts(self._source)

    def _text(
        self, cues: list[Cue], time: int, picture: Rectangle, grid: Grid, scale: float
    ) -> list[PlacedPicture]:
        if not (ass := libass.load() if self._may_style else None):
            self._note_glyphs(all(has_every_glyph(plain_text(cue.event)) for cue in cues))
            return list(plain_pictures(cues, picture, scale))
        if not self._styled or self._styled.header != cues[0].header:
            self.close()
            self._styled = StyledText(ass, cues[0].header, self._fonts)
        layout = self._setup.source_format.size, picture_margins(self._setup, grid), scale
        pictures = self._styled.draw(cues, time, picture, layout)
        self._note_glyphs(not self._styled.lacked_a_glyph)
        return pictures

    def _note_glyphs(self, complete: bool) -> None:
        if not (complete or self._has_warned):
            self._has_warned = True
            log.warning(NO_GLYPH)
