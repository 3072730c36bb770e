"""The on-screen display: messages, statistics, the list of keys and the seek bar."""

import time
from collections.abc import Callable, Iterator

from upscaler.engines.gpu.screen import Sprite
from upscaler.picture.frame import Size
from upscaler.picture.time import format_time
from upscaler.player.playback.playback import Playback
from upscaler.player.state import PlayerState
from upscaler.player.ui.overlay import Overlay

# Lettering takes milliseconds, so the statistics are not redone for every frame.
STATISTICS_SECONDS = 0.5


class Osd:
    """Chooses what the state asks to be shown now. `Overlay` letters and places it."""

    def __init__(self, state: PlayerState, playback: Playback) -> None:
        self._state = state
        self._playback = playback
        self._statistics = ""
        self._statistics_period = 0

    def timed_parts(self) -> object:
        """Return a value that changes whenever time alone changes the OSD."""
        state, now = self._state, time.monotonic()
        return (
            now < state.message_until,
            format_time(self._playback.clock.now()) if now < state.bar_until else None,
            now // STATISTICS_SECONDS if state.statistics else None,
        )

    def sprites(self, window: Size, statistics: Callable[[], str], status: str) -> Iterator[Sprite]:
        state, playback = self._state, self._playback
        overlay = Overlay(window)
        now = time.monotonic()
        texts = [
            self._statistics_text(statistics) if state.statistics else "",
            state.message if now < state.message_until else "",
            status,
        ]
        # Below the split's labels.
        top = overlay.unit * (3 if state.split else 1)
        for text in filter(None, texts):
            sprite = overlay.text(text, overlay.unit, top)
            top += sprite.place.height + overlay.unit // 2
            yield sprite
        if state.panel:
            yield overlay.panel(state.panel)
        if now < state.bar_until and (duration := playback.source.duration):
            marks = [chapter.start for chapter in playback.source.timing.chapters[1:]]
            yield from overlay.seek_bar(playback.clock.now(), duration, marks)

    def _statistics_text(self, statistics: Callable[[], str]) -> str:
        period = int(time.monotonic() / STATISTICS_SECONDS)
        if period != self._statistics_period or self._playback.paused:
            self._statistics_period = period
            self._statistics = statistics()
        return self._statistics
