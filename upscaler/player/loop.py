"""The main loop for one file: events in, frames out."""

import logging
import time
from concurrent.futures import Future
from pathlib import Path

from upscaler.methods.registry import BASELINE
from upscaler.picture.time import format_time
from upscaler.player.input.commands import Commands
from upscaler.player.input.keys import PLAYBACK_KEYS, WINDOW_KEYS, run_key
from upscaler.player.input.mouse import Mouse
from upscaler.player.platform.awake import ScreenSaverInhibitor
from upscaler.player.platform.window import Event
from upscaler.player.playback.bookmarks import Bookmark
from upscaler.player.state import NOTICE_SECONDS
from upscaler.player.statistics import FrameCounter
from upscaler.player.video.auto_quality import AutoQuality, cheaper_than

CHORE_SECONDS = 0.25
BOOKMARK_SECONDS = 5

log = logging.getLogger("upscaler")


class Loop:
    """Plays one file on the main thread, until it ends or the user leaves it."""

    def __init__(
        self, commands: Commands, inhibitor: ScreenSaverInhibitor, bookmark: Bookmark | None
    ) -> None:
        self._commands = commands
        self._inhibitor = inhibitor
        self._bookmark = bookmark
        self._window = commands.window
        self._playback = commands.playback
        self._display = commands.display
        self._state = commands.state
        self._mouse = Mouse(commands)
        self._auto_quality = AutoQuality()
        self._chores_due = 0.0
        self._bookmark_due = time.perf_counter() + BOOKMARK_SECONDS
        self._seconds_played = 0.0
        self._last_shown: float | None = None

    def run(self, counter: FrameCounter) -> None:
        window, playback, playlist = self._window, self._playback, self._commands.playlist
        window.while_blocked = lambda: self._step(exposed=True)
        try:
            while not (playlist.stopped or playlist.moved or window.closing or self._has_ended):
                has_work = self._display.warmup.is_compiling_shaders and self._has_picture
                exposed = False
                for event in window.events(0 if has_work else playback.seconds_until_due()):
                    self._handle(event)
                    exposed = True
                self._step(exposed)
        finally:
            window.while_blocked = lambda: None
            counter.add(self._display.shown, self._display.dropped, self._seconds_played)
            if saving := self._save_bookmark():
                saving.result()

    @property
    def _has_ended(self) -> bool:
        return self._playback.ended and not (
            self._state.dragging or self._commands.switch.is_opening
        )

    @property
    def _has_picture(self) -> bool:
        # A minimised window has no size.
        return self._playback.frame is not None and min(self._window.size) > 0

    def _handle(self, event: Event) -> None:
        if event.kind == "drop":
            self._commands.drop([Path(name) for name in event.paths])
        elif event.kind == "key" and not self._state.menu.take_key(event.key):
            run_key(event.key, WINDOW_KEYS, self._commands)
            if self._has_picture:
                run_key(event.key, PLAYBACK_KEYS, self._commands)
        elif event.kind not in ("key", "expose") and self._has_picture:
            self._mouse.handle(event)

    def _step(self, exposed: bool) -> None:
        now = time.perf_counter()
        self._commands.take_surveyed_repairs()
        self._commands.follow_scrubbing()
        if failure := self._commands.switch.finish_if_done():
            self._state.show_osd(failure, NOTICE_SECONDS)
            exposed = True
        new_frame = self._playback.advance()
        if self._has_picture and (new_frame or exposed or self._display.is_stale()):
            self._draw(now if new_frame else None)
        self._count(new_frame)
        # Loading the kernels would cost a film's first frames, so it waits a moment on the first.
        self._playback.is_held = self._playback.shown == 1 and self._display.is_loading
        if self._playback.frame and (now >= self._chores_due or self._playback.paused):
            self._chores_due = now + CHORE_SECONDS
            self._update_title()
            self._mouse.keep_bar()
            self._window.show_pointer(not self._mouse.is_idle)
            self._inhibitor.keep(not self._playback.paused)
            self._adapt_quality(now)
            if now >= self._bookmark_due:
                self._bookmark_due = now + BOOKMARK_SECONDS
                self._save_bookmark()

    def _draw(self, frame_began: float | None) -> None:
        window, display = self._window, self._display
        display.draw(window.size)
        if frame_began is not None:
            display.timer.note(frame_began)
        window.show()

    def _count(self, new_frame: bool) -> None:
        if new_frame:
            self._playback.shown += 1
            now = time.perf_counter()
            if self._last_shown is not None:
                self._seconds_played += now - self._last_shown
            self._last_shown = now
        if self._playback.paused or self._playback.is_held:
            self._last_shown = None

    def _update_title(self) -> None:
        state, playback = self._state, self._playback
        position = format_time(playback.clock.now())
        if state.speed != 1:
            position += f" at {state.speed:.2f}x"
        rate = "paused" if playback.paused else f"{self._display.timer.figures()[0]:.1f} fps"
        parts = self._commands.item.name, state.method.label, position, rate, "upscaler"
        self._window.set_title(" - ".join(parts))

    def _adapt_quality(self, now: float) -> None:
        state, playback, display = self._state, self._playback, self._display
        # Frames that fast-forwarding or a comparison costs are no fault of the method's.
        is_preparing = display.is_preparing or self._commands.repair_survey
        if is_preparing or state.speed > 1 or state.split:
            self._auto_quality.restart()
            return
        conditions = state.method, self._window.size, playback.seeks, playback.paused
        behind = self._auto_quality.falls_behind(now, display.shown, display.dropped, conditions)
        cheaper = behind and state.method.automatic and cheaper_than(state.method)
        if not cheaper:
            return
        if cheaper.method.name == BASELINE and playback.filters and playback.can_seek:
            self._commands.set_repairs([], "frames were dropping, so the repairs are off")
        else:
            message = f"{state.method.label} was dropping frames, so {cheaper} takes over"
            state.method = cheaper
            state.show_osd(message, NOTICE_SECONDS)
            log.info("%s", message)

    def _save_bookmark(self) -> Future[None] | None:
        if self._bookmark and self._playback.frame:
            return self._bookmark.remember(
                self._playback.clock.now(), self._state.choices(self._playback.audio)
            )
        return None
