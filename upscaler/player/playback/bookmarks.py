"""Where long films were left."""

from typing import cast

from upscaler.media.read.source import Source
from upscaler.picture.time import FOREVER, SECOND
from upscaler.system.state_file import StateFile

MIN_DURATION = 5 * 60 * SECOND
# Left so near its start, a film was only glanced at; so near its end, it was finished.
OPENING, CLOSING = 10 * SECOND, 30 * SECOND
_POSITIONS = StateFile("positions", max_entries=1000)


def _key(source: Source) -> str | None:
    """With the size, so that another disc in the same drive is another film."""
    location = source.location
    if location.pipe:
        return None
    title = location.title_number or source.header.channel or 0
    size = sum(piece.location.size for piece in source.pieces)
    return f"{title}:{size}:{location.files[0].resolve()}"


class Bookmark:
    """Stores and recalls the position in one source."""

    def __init__(self, source: Source) -> None:
        self._source, self._key = source, _key(source)

    def recall(self) -> int:
        seconds = _POSITIONS.read().get(self._key or "")
        end = (self._source.duration or FOREVER) / SECOND
        valid = isinstance(seconds, int | float) and 0 < seconds < end
        return round(cast(float, seconds) * SECOND) if valid else 0

    def remember(self, position: int) -> None:
        duration = self._source.duration or 0
        if self._key and max(duration, position) >= MIN_DURATION:
            unfinished = position >= OPENING and not 0 < duration <= position + CLOSING
            _POSITIONS.update({self._key: round(position / SECOND, 3) if unfinished else None})
