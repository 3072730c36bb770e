"""Text cues without libass: the words alone, at the top or the bottom of the picture."""

import re
from collections.abc import Iterator, Sequence

from upscaler.media.subtitles.cues import Cue
from upscaler.media.subtitles.draw.render_text import render_text
from upscaler.media.subtitles.draw.styled_text import PlacedPicture
from upscaler.media.subtitles.text import plain_text
from upscaler.picture.frame import Rectangle

LINES_IN_A_PICTURE, MIN_SIZE = 20, 12
# A positioned line is mostly a sign, which should keep clear of the dialogue.
_AT_THE_TOP = re.compile(r"\\(?:an[789]|a[567](?!\d)|pos\(|move\()")
_INVISIBLE = re.compile(r"\{[^{}]*\\(?:alpha|1a)&?HFF&?(?![^{}]*\\t\()[^{}]*\}[^{]*", re.IGNORECASE)


def plain_pictures(
    cues: Sequence[Cue], picture: Rectangle, scale: float
) -> Iterator[PlacedPicture]:
    size = max(round(picture.height / LINES_IN_A_PICTURE * scale), MIN_SIZE)
    for at_the_top in (False, True):
        events = (cue.event for cue in cues if bool(_AT_THE_TOP.search(cue.event)) == at_the_top)
        # The layers of one sign have the same words.
        lines = dict.fromkeys(plain_text(_INVISIBLE.sub("", event)) for event in events)
        if text := "\n".join(filter(None, lines)):
            rgba = render_text(text, size, picture.width, True)
            height, width = rgba.shape[:2]
            margin = picture.height // 25
            top = margin if at_the_top else picture.height - margin - height
            left = (picture.width - width) // 2
            yield rgba, Rectangle(picture.left + left, picture.top + top, width, height)
