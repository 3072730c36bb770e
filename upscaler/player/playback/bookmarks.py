"""Where long films were left, and with which tracks, delays and volume."""

from concurrent.futures import Future
from contextlib import suppress
from typing import Any, NamedTuple, cast

from upscaler.media.read.source import Source
from upscaler.options.audio import MAX_DELAY_SECONDS
from upscaler.options.play import MAX_VOLUME
from upscaler.picture.time import FOREVER, SECOND
from upscaler.player.playback.track_choice import TrackChoice
from upscaler.system.state_file import StateFile
from upscaler.system.thread_pool import ThreadPool

MIN_DURATION = 5 * 60 * SECOND
# Left so near its start, a film was only glanced at; so near its end, it was finished.
OPENING, CLOSING = 10 * SECOND, 30 * SECOND
MAX_DELAY = MAX_DELAY_SECONDS * SECOND
_POSITIONS = StateFile("positions", max_entries=1000)
_CHOICES = StateFile("choices", max_entries=1000)
# Writing waits for the disk, which a frame cannot.
_WRITER = ThreadPool(1)


class Choices(NamedTuple):
    """What a viewer has set. The names are those of `PlayerState`."""

    audio_choice: TrackChoice | None
    subtitle_choice: TrackChoice | None
    audio_delay: int
    subtitle_delay: int
    volume: int


def _as_json(choices: Choices) -> dict[str, object]:
    audio, subtitles = (choice and choice._asdict() for choice in choices[:2])
    return {
        "audio": audio,
        "subtitles": subtitles,
        "audio_delay": choices.audio_delay / SECOND,
        "subtitle_delay": choices.subtitle_delay / SECOND,
        "volume": choices.volume,
    }


def _from_json(stored: Any) -> Choices | None:
    with suppress(LookupError, TypeError, ValueError, OverflowError):
        audio, subtitles = (
            TrackChoice(**stored[key]) if stored[key] else None for key in ("audio", "subtitles")
        )
        audio_delay, subtitle_delay = (
            round(float(stored[f"{key}_delay"]) * SECOND) for key in ("audio", "subtitle")
        )
        volume = int(stored["volume"])
        if 0 <= volume <= MAX_VOLUME and max(abs(audio_delay), abs(subtitle_delay)) <= MAX_DELAY:
            return Choices(audio, subtitles, audio_delay, subtitle_delay, volume)
    return None


def _key(source: Source) -> str | None:
    """With the size, so that another disc in the same drive is another film."""
    location = source.location
    if location.pipe:
        return None
    title = location.title_number or source.header.channel or 0
    size = sum(piece.location.size for piece in source.pieces)
    return f"{title}:{size}:{location.files[0].resolve()}"


class Bookmark:
    """Stores and recalls the position in one source, and the choices that go with it."""

    def __init__(self, source: Source) -> None:
        self._source, self._key = source, _key(source)
        self._stored: object = None

    def recall(self) -> int:
        seconds = _POSITIONS.read().get(self._key or "")
        end = (self._source.duration or FOREVER) / SECOND
        valid = isinstance(seconds, int | float) and 0 < seconds < end
        return round(cast(float, seconds) * SECOND) if valid else 0

    def recall_choices(self) -> Choices | None:
        return _from_json(_CHOICES.read().get(self._key or ""))

    def remember(self, position: int, choices: Choices) -> Future[None]:
        """Begin to store them."""
        return _WRITER.submit(self._store, position, choices)

    def _store(self, position: int, choices: Choices) -> None:
        duration = self._source.duration or 0
        if (
            self._key
            and max(duration, position) >= MIN_DURATION
            and self._stored != (position, choices)
        ):
            unfinished = position >= OPENING and not 0 < duration <= position + CLOSING
            _POSITIONS.update({self._key: round(position / SECOND, 3) if unfinished else None})
            _CHOICES.update({self._key: _as_json(choices) if unfinished else None})
            self._stored = position, choices
