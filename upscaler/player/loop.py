"""Showing one film: events in, frames out."""

import time
from dataclasses import dataclass, field

from upscaler.picture.time import format_time
from upscaler.player.input.commands import Controls
from upscaler.player.platform.awake import ScreenSaverInhibitor
from upscaler.player.playback.bookmarks import Bookmark
from upscaler.player.video.auto_quality import AutoQuality

TITLE_SECONDS = 0.25
BOOKMARK_SECONDS = 30


@dataclass
class Summary:
    """Of all the films of a run."""

    frames_shown: int = 0
    frames_dropped: int = 0
    fps: float = 0.0


@dataclass
class FrameCounter:
    """The time between frames that were shown one after another."""

    summary: Summary = field(default_factory=Summary)
    steps: int = 0
    seconds: float = 0.0

    def add(self, shown: int, dropped: int, seconds: float) -> None:
        self.steps, self.seconds = self.steps + max(shown - 1, 0), self.seconds + seconds
        self.summary.frames_shown += shown
        self.summary.frames_dropped += dropped
        self.summary.fps = self.steps / self.seconds if self.seconds else 0.0


class Loop:
    def __init__(
        self, controls: Controls, inhibitor: ScreenSaverInhibitor, bookmark: Bookmark | None
    ) -> None:
        self._controls, self._inhibitor, self._bookmark = controls, inhibitor, bookmark
        self._window, self._playback = controls.window, controls.playback
        self._display, self._auto_quality = controls.display, AutoQuality()
        self._drawn: object = None
        self._title_due, self._bookmark_due = 0.0, time.perf_counter() + BOOKMARK_SECONDS
        self._playing = 0.0
        self._last_shown: float | None = None

    def run(self, counter: FrameCounter) -> None:
        window, playback, playlist = self._window, self._playback, self._controls.playlist
        window.while_blocked = lambda: self._turn(exposed=True)
        try:
            while not (playlist.stopped or playlist.moved or window.closing or playback.ended):
                events = window.events(playback.seconds_until_due())
                for event in events:
                    self._controls.handle(event)
                self._turn(exposed=bool(events))
        finally:
            window.while_blocked = lambda: None
            counter.add(self._display.shown, self._display.dropped, self._playing)
            self._leave_bookmark()

    def _turn(self, exposed: bool) -> None:
        window, playback, display = self._window, self._playback, self._display
        began, size = time.perf_counter(), window.size
        new_frame = playback.advance()
        parts = display.changing_parts()
        # A minimised window has no size.
        if playback.frame and min(size) and (new_frame or exposed or parts != self._drawn):
            if self._drawn is None and display.draw_poster(size):
                window.show()
            display.draw(size)
            if new_frame:
                display.timer.note(began)
            window.show()
            self._drawn = parts
        if new_frame:
            playback.shown += 1
            now = time.perf_counter()
            self._playing += now - (self._last_shown or now)
            self._last_shown = now
        self._last_shown = None if playback.paused else self._last_shown
        if playback.frame and (began >= self._title_due or playback.paused):
            self._title_due = began + TITLE_SECONDS
            self._keep_house(began)

    def _keep_house(self, now: float) -> None:
        controls, playback, display = self._controls, self._playback, self._display
        method, speed = controls.state.method, controls.state.speed
        timer = "paused" if playback.paused else f"{display.timer.figures()[0]:.1f} fps"
        position = format_time(playback.clock.now()) + f" at {speed:.2f}x" * (speed != 1)
        self._window.set_title(
            f"{controls.name} - {method.label} - {position} - {timer} - upscaler"
        )
        self._window.show_pointer(not controls.mouse.is_idle)
        self._inhibitor.keep(not playback.paused)
        # Frames that fast-forwarding or a comparison costs are no fault of the method's.
        fair = display.in_use is method and speed <= 1 and not controls.state.split
        conditions = method, self._window.size, controls.seeks, playback.paused, fair or now
        behind = self._auto_quality.falls_behind(now, display.shown, display.dropped, conditions)
        if behind and method.automatic:
            controls.step_down()
        if now >= self._bookmark_due:
            self._bookmark_due = now + BOOKMARK_SECONDS
            self._leave_bookmark()

    def _leave_bookmark(self) -> None:
        if self._bookmark and self._playback.frame:
            self._bookmark.remember(self._playback.clock.now())
