"""Arranging all that lies over the picture, so that nothing covers anything else.

The control bar has the bottom, and subtitles rise above it. The menu or the list of keys keeps
above those, and messages take what is left at the top.
"""

import time
from collections.abc import Callable, Iterator

from upscaler.engines.gpu.screen import Sprite
from upscaler.picture.frame import Rectangle
from upscaler.picture.time import SECOND
from upscaler.player.platform.window import Window
from upscaler.player.playback.playback import Playback
from upscaler.player.state import PlayerState
from upscaler.player.ui.control_bar import BarState, ControlBar
from upscaler.player.ui.menu_view import MenuView
from upscaler.player.ui.overlay import Overlay

# Lettering takes milliseconds, so the statistics are not redone for every frame.
STATISTICS_SECONDS = 0.5
# Of the window's height: two lines of subtitles, which may come at any moment.
SUBTITLE_ROOM = 0.15
MIN_MESSAGE_LETTERS = 8


class Osd:
    """Chooses what the state asks to be shown now, and places it."""

    def __init__(self, window: Window, state: PlayerState, playback: Playback) -> None:
        self._window = window
        self._state = state
        self._playback = playback
        self._statistics = ""
        self._statistics_period = 0
        self._subtitles_top = 1.0
        """The highest that lower subtitles have reached since the menu opened, as a share."""

    @property
    def overlay(self) -> Overlay:
        return Overlay(self._window.size, self._window.scale)

    @property
    def bar(self) -> ControlBar:
        return ControlBar(self.overlay)

    @property
    def shows_bar(self) -> bool:
        state = self._state
        return bool(state.dragging or time.monotonic() < state.bar_until) and not state.panel

    @property
    def menu_view(self) -> MenuView:
        return MenuView(self._state.menu, self.overlay.unit, self._free_area(self.bar.area.top))

    def timed_parts(self) -> object:
        """Return a value that changes whenever time alone changes the OSD."""
        state, now = self._state, time.monotonic()
        return (
            now < state.message_until,
            self._playback.clock.now() // SECOND if self.shows_bar else None,
            now // STATISTICS_SECONDS if state.statistics else None,
        )

    def above_the_bar(self, subtitles: list[Sprite]) -> list[Sprite]:
        """Lift those of the lower half together, as far as the bar needs."""
        height, state = self._window.size.height, self._state
        lower = [sprite for sprite in subtitles if sprite.place.centre[1] > height / 2]
        lift = 0
        if lower and self.shows_bar:
            lift = max(max(sprite.place.bottom for sprite in lower) - self.bar.area.top, 0)
        if not (state.menu.is_open or state.panel):
            self._subtitles_top = 1.0
        for sprite in lower:
            self._subtitles_top = min(self._subtitles_top, (sprite.place.top - lift) / height)
        return [
            Sprite(each.rgba, each.place._replace(top=each.place.top - lift))
            if each in lower
            else each
            for each in subtitles
        ]

    def sprites(
        self, subtitles: list[Sprite], statistics: Callable[[], str], status: str
    ) -> Iterator[Sprite]:
        state, taken = self._state, [sprite.place for sprite in subtitles]
        if self.shows_bar:
            yield from self.bar.sprites(self._bar_state())
            taken.append(self.bar.area)
        panel: list[Sprite] = []
        if state.menu.is_open:
            panel = list(self.menu_view.sprites())
        elif state.panel:
            panel = list(self.overlay.table(state.panel, self._free_area(self._window.size.height)))
        yield from panel
        texts = [
            self._statistics_text(statistics) if state.statistics else "",
            state.message if time.monotonic() < state.message_until else "",
            status,
        ]
        yield from self._messages(list(filter(None, texts)), taken + [s.place for s in panel[:1]])

    def _top(self) -> int:
        """Below the labels of the split's sides."""
        return self.overlay.unit * (3 if self._state.split else 1)

    def _free_area(self, bottom: int) -> Rectangle:
        (width, height), margin = self._window.size, self.overlay.unit // 2
        if self._state.subtitles and self._state.subtitles_visible:
            bottom -= round(SUBTITLE_ROOM * height)
        bottom = min(bottom, round(self._subtitles_top * height))
        return Rectangle(margin, self._top(), width - 2 * margin, bottom - margin - self._top())

    def _messages(self, texts: list[str], taken: list[Rectangle]) -> Iterator[Sprite]:
        """Put each at the left; or beside, or else below, whatever is in its way."""
        if not texts:
            return
        overlay, top = self.overlay, self._top()
        unit, window = overlay.unit, Rectangle(0, 0, *overlay.window)
        for text in texts:
            places = [(unit, top, window.width - 2 * unit)]
            for other in taken:
                places.append((unit, top, other.left - 2 * unit))
                places.append((other.right + unit, top, window.width - other.right - 2 * unit))
                places.append((unit, max(other.bottom + unit // 2, top), window.width - 2 * unit))
            roomy = (each for each in places if each[2] >= MIN_MESSAGE_LETTERS * unit)
            for sprite in (overlay.text(text, x, y, width=width) for x, y, width in roomy):
                if sprite.place.top < window.height and not any(map(sprite.place.overlaps, taken)):
                    yield sprite
                    top = sprite.place.bottom + unit // 2
                    break

    def _bar_state(self) -> BarState:
        state, playback, window = self._state, self._playback, self._window
        return BarState(
            position=playback.clock.now() if state.seek_target is None else state.seek_target,
            duration=playback.source.duration,
            chapters=playback.source.timing.chapters,
            paused=playback.paused,
            volume=state.volume,
            muted=state.muted,
            fullscreen=window.fullscreen,
            pointer=window.pointer if window.has_pointer or state.dragging else None,
            dragging=state.dragging,
        )

    def _statistics_text(self, statistics: Callable[[], str]) -> str:
        period = int(time.monotonic() / STATISTICS_SECONDS)
        if period != self._statistics_period or self._playback.paused:
            self._statistics_period = period
            self._statistics = statistics()
        return self._statistics
