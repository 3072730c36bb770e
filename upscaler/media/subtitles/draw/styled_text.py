"""Text cues as libass draws them: with their styles, positions, animation and fonts."""

import ctypes
from collections.abc import Iterator, Mapping, Sequence

import av
import numpy as np
from PIL import Image

from upscaler.media.read.source import Source
from upscaler.media.subtitles.cues import Cue, TextEvent
from upscaler.media.subtitles.draw.libass import AssRenderer, GlyphLayer
from upscaler.picture.frame import Margins, Rectangle, Size
from upscaler.picture.time import MILLISECOND

PlacedPicture = tuple[np.ndarray, Rectangle]
"""RGBA, and the rectangle to stretch it over."""

MAX_FONT_MEGABYTES = 512
# In milliseconds. A caption's end is not known while it shows.
MAX_DURATION = 2**30
_FONT_SUFFIXES = ".ttf", ".otf", ".ttc", ".otc"
# For captions. FFmpeg gives SubRip and WebVTT the same look.
_DEFAULT_HEADER = b"""[Script Info]
ScriptType: v4.00+
PlayResX: 384
PlayResY: 288
ScaledBorderAndShadow: yes

[V4+ Styles]
Format: Name, Fontname, Fontsize, PrimaryColour, OutlineColour, ScaleX, ScaleY, BorderStyle, \
Outline, Alignment, MarginL, MarginR, MarginV
Style: Default,Arial,16,&Hffffff,&H0,100,100,1,1,2,10,10,10
"""


def attached_fonts(source: Source) -> dict[str, bytes]:
    """Read the fonts in a source's file. A pipe cannot be opened again for them."""
    if source.parts:
        return {name: font for each in source.pieces for name, font in attached_fonts(each).items()}
    fonts: dict[str, bytes] = {}
    if source.location.pipe or not source.of_kind("attachment"):
        return fonts
    room = MAX_FONT_MEGABYTES * 2**20
    with source.location.open() as container:
        for stream in container.streams:
            if isinstance(stream, av.stream.AttachmentStream):
                name, kind = stream.name or "", stream.mimetype or ""
                is_font = (
                    "font" in kind or "opentype" in kind or name.lower().endswith(_FONT_SUFFIXES)
                )
                if is_font and (room := room - len(stream.data)) >= 0:
                    fonts[f"{stream.index} {name}"] = stream.data
    return fonts


def _bands(layers: list[GlyphLayer]) -> Iterator[list[GlyphLayer]]:
    """Group the layers that share rows, so that no picture spans the empty middle of a frame."""
    spans: list[list[int]] = []
    for top, bottom in sorted((layer.y, layer.y + len(layer.coverage)) for layer in layers):
        if spans and top < spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], bottom)
        else:
            spans.append([top, bottom])
    for top, bottom in spans:
        yield [layer for layer in layers if top <= layer.y < bottom]


def _flattened(layers: list[GlyphLayer], picture: Rectangle) -> PlacedPicture:
    left, top = min(layer.x for layer in layers), min(layer.y for layer in layers)
    right = max(layer.x + layer.coverage.shape[1] for layer in layers)
    bottom = max(layer.y + layer.coverage.shape[0] for layer in layers)
    whole = Image.new("RGBA", (right - left, bottom - top))
    for x, y, coverage, rgba in layers:
        ink = Image.new("RGBA", coverage.shape[::-1], rgba)
        opacity = (coverage.astype(np.uint16) * rgba[3] + 127) // 255
        ink.putalpha(Image.fromarray(opacity.astype(np.uint8)))
        whole.alpha_composite(ink, (x - left, y - top))
    return np.asarray(whole), Rectangle(picture.left + left, picture.top + top, *whole.size)


class StyledText:
    """Draws the cues of one script. What it gives follows from the cues and the time alone."""

    def __init__(self, ass: ctypes.CDLL, header: bytes, fonts: Mapping[str, bytes]) -> None:
        self.header = header
        self._renderer = AssRenderer(ass, header or _DEFAULT_HEADER, fonts)
        self._loaded: object = None
        self._pictures: list[PlacedPicture] = []

    @property
    def lacked_a_glyph(self) -> bool:
        return self._renderer.lacked_a_glyph

    def draw(
        self,
        cues: Sequence[Cue],
        time: int,
        picture: Rectangle,
        layout: tuple[Size, Margins, float],
    ) -> list[PlacedPicture]:
        """Return the same list until something changes. `layout` is as `lay_out` takes it."""
        wanted = list(cues), picture, layout
        if is_new := wanted != self._loaded:
            self._renderer.lay_out(Size(picture.width, picture.height), *layout)
            self._load(cues)
            self._loaded = wanted
        # The cues were chosen for a moment a little after the frame's own.
        time = max(time, *(cue.start for cue in cues))
        if (layers := self._renderer.render(time // MILLISECOND, is_new)) is not None:
            self._pictures = [_flattened(band, picture) for band in _bands(layers)]
        return self._pictures

    def _load(self, cues: Sequence[Cue]) -> None:
        """Lines that collide keep the places that they first took, so their past is replayed."""
        due = [TextEvent(cue.event, cue.start, cue.end) for cue in cues]
        past = {event: None for cue in cues for event in cue.displaced_by if event not in due}
        events = sorted([*past, *due], key=lambda event: event.start)
        self._renderer.clear()
        for line, start, end in events:
            duration = min(end // MILLISECOND - start // MILLISECOND, MAX_DURATION)
            self._renderer.add(line, start // MILLISECOND, max(duration, 1))
        if any(cue.displaced_by for cue in cues):
            for start in sorted({event.start for event in events}):
                self._renderer.place(start // MILLISECOND)

    def close(self) -> None:
        self._renderer.close()
