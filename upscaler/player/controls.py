"""What each key and each move of the mouse does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Literal

from upscaler.errors import UpscalerError, reason
from upscaler.media.read.source import Track
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.methods.method import Choice
from upscaler.methods.registry import FEATURED, parse_method
from upscaler.methods.restore.method import MOST_SOFTNESS, condition_for
from upscaler.picture.time import SECOND, format_time
from upscaler.player.display import Display, Settings
from upscaler.player.overlay import Overlay
from upscaler.player.playback import Playback
from upscaler.player.window import Event, Window

ZOOM_STEP = 2**0.5
SOFTNESS_STEP = 0.25
VOLUME_STEP, LOUDEST = 2, 130
# Further into a chapter than this, "previous" goes back to its start.
CHAPTER_GRACE = 3 * SECOND

KEY_LIST = """\
Space\tpause
Left, Right\tseek 5 seconds
Down, Up\tseek a minute
PgDn, PgUp\tprevious, next chapter
, and .\tprevious, next frame
Tab\tnext method (Shift: previous)
e and r\trestore: less, more softness to undo
c\tsplit the picture; drag the divider
+ and -, wheel\tzoom; drag to move
Backspace\treset the zoom
9 and 0, m\tvolume, mute
#, j\taudio track, subtitles
f, Esc\tfull screen, leave it
i, ?\tstatistics, this list
s\tscreenshot
q\tquit"""


def _next(choices: Sequence, current: object, step: int = 1):  # type: ignore[no-untyped-def]
    return choices[(choices.index(current) + step) % len(choices)]


@dataclass
class Controls:
    window: Window
    playback: Playback
    display: Display
    settings: Settings
    name: str
    quitting: bool = False
    _dragging: Literal["divider", "picture"] | None = None
    _dragged_from: tuple[float, float] = (0, 0)

    def __post_init__(self) -> None:
        settings, playback, window = self.settings, self.playback, self.window
        own = settings.method
        self._methods: list[Choice] = [
            own if name == own.method.name else parse_method(name) for name in FEATURED
        ]
        self._methods = [own] * (own not in self._methods) + self._methods
        self._keys: dict[str, Callable[[], object]] = {
            " ": self._toggle_pause,
            "p": self._toggle_pause,
            "q": lambda: setattr(self, "quitting", True),
            "f": lambda: window.set_fullscreen(not window.fullscreen),
            "Esc": self._escape,
            "Left": partial(self._seek_by, -5),
            "Right": partial(self._seek_by, 5),
            "Shift+Left": partial(self._seek_by, -1),
            "Shift+Right": partial(self._seek_by, 1),
            "Down": partial(self._seek_by, -60),
            "Up": partial(self._seek_by, 60),
            "PgDn": partial(self._step_chapter, False),
            "PgUp": partial(self._step_chapter, True),
            ",": partial(playback.step, False),
            ".": partial(playback.step, True),
            "m": partial(self._change_volume, 0),
            "9": partial(self._change_volume, -VOLUME_STEP),
            "0": partial(self._change_volume, VOLUME_STEP),
            "#": self._next_audio,
            "j": self._next_subtitles,
            "s": self._screenshot,
            "i": lambda: setattr(settings, "statistics", not settings.statistics),
            "?": lambda: setattr(settings, "panel", "" if settings.panel else KEY_LIST),
            "Tab": partial(self._step_method, 1),
            "Shift+Tab": partial(self._step_method, -1),
            "e": partial(self._change_softness, -SOFTNESS_STEP),
            "r": partial(self._change_softness, SOFTNESS_STEP),
            "c": lambda: setattr(settings, "split", not settings.split),
            "+": partial(self._zoom, ZOOM_STEP),
            "=": partial(self._zoom, ZOOM_STEP),
            "-": partial(self._zoom, 1 / ZOOM_STEP),
            "Backspace": partial(self._zoom, 0),
        }

    def handle(self, event: Event) -> None:
        if event.kind == "key":
            if event.key in self._keys and (self.playback.frame or event.key == "q"):
                self._keys[event.key]()
        elif self.playback.frame is None or not min(self.window.size):
            return
        elif event.kind == "wheel":
            self._zoom(ZOOM_STEP ** (event.amount / 2), self.window.pointer)
        elif event.kind == "press":
            self._press()
        elif event.kind == "release":
            self._dragging = None
        elif event.kind == "move":
            self._move()

    def _press(self) -> None:
        (x, y), size = self.window.pointer, self.window.size
        overlay, duration = Overlay(size), self.playback.source.duration
        self._dragging, self._dragged_from = "picture", (x, y)
        if duration and y >= overlay.bar_area.top:
            share = min(max((x - overlay.bar.left) / overlay.bar.width, 0), 0.999)
            self._dragging = None
            self._seek(int(duration * share))
        elif self.settings.split and (
            self.settings.view.zoom == 1 or abs(x - self.display.divider_x(size)) < overlay.unit
        ):
            self._dragging = "divider"
            self._move()

    def _move(self) -> None:
        (x, y), size, view = self.window.pointer, self.window.size, self.settings.view
        if self._dragging == "divider":
            place, _ = view.lay_out(self.display.frame.format, size)
            view.divider = min(max((x - place.left) / place.width, 0), 1)
        elif self._dragging == "picture":
            view.pan(
                x - self._dragged_from[0],
                y - self._dragged_from[1],
                self.display.frame.format,
                size,
            )
            self._dragged_from = x, y
        elif y >= size.height * 3 / 4:
            self.settings.show_bar()

    def _zoom(self, factor: float, pointer: tuple[float, float] | None = None) -> None:
        size, view = self.window.size, self.settings.view
        view.zoom_by(
            factor, pointer or (size.width / 2, size.height / 2), self.display.frame.format, size
        )
        self.settings.tell(f"zoom {view.zoom:.1f}x")

    def _toggle_pause(self) -> None:
        self.playback.pause(not self.playback.paused)
        self.settings.tell("paused" if self.playback.paused else "playing")

    def _escape(self) -> None:
        if not self.settings.panel:
            self.window.set_fullscreen(False)
        self.settings.panel = ""

    def _seek(self, position: int, message: str = "") -> None:
        if not self.playback.can_seek:
            self.settings.tell("a pipe cannot seek")
            return
        if duration := self.playback.source.duration:
            position = min(position, duration - 1)
        self.playback.seek(position)
        self.settings.tell(message or format_time(position))
        self.settings.show_bar()

    def _seek_by(self, seconds: int) -> None:
        self._seek(self.playback.clock.now() + seconds * SECOND)

    def _step_chapter(self, forwards: bool) -> None:
        chapters, now = self.playback.source.chapters, self.playback.clock.now()
        later = [chapter for chapter in chapters if chapter.start > now]
        earlier = [chapter for chapter in chapters if chapter.start <= now]
        if len(earlier) > 1 and now < earlier[-1].start + CHAPTER_GRACE:
            earlier.pop()
        for chapter in later[:1] if forwards else earlier[-1:]:
            self._seek(
                chapter.start, f"{chapters.index(chapter) + 1}/{len(chapters)} {chapter.title}"
            )
            return
        self.settings.tell("no further chapter" if chapters else "no chapters")

    def _step_method(self, step: int) -> None:
        self.settings.method = _next(self._methods, self.settings.method, step)
        self.settings.tell(f"{self.settings.method.label}: {self.settings.method.method.good_for}")

    def _change_softness(self, change: float) -> None:
        """From the measured softness at first. Tab comes back to the changed method."""
        old = self.settings.method
        if not old.wants_condition():
            self.settings.tell("softness belongs to restore; Tab changes the method")
            return
        softness = condition_for(old, self.display.condition).softness + change
        softness = round(min(max(softness, 0.0), MOST_SOFTNESS), 2)
        self.settings.method = new = Choice(old.method, {**old.given, "softness": softness})
        self._methods[self._methods.index(old)] = new
        self.settings.tell(f"softness {softness:g}")

    def _change_volume(self, change: int) -> None:
        """No change means mute."""
        if mixer := self.playback.mixer:
            mixer.volume, mixer.muted = (
                min(max(mixer.volume + change, 0), LOUDEST),
                not (change or mixer.muted),
            )
        self.settings.tell(
            "no sound" if not mixer else "muted" if mixer.muted else f"volume {mixer.volume}%"
        )

    def _next_audio(self) -> None:
        tracks = [track for track in self.playback.source.of_kind("audio") if track.usable]
        if tracks and self.playback.can_seek:
            self.playback.choose_audio(_next([*tracks, None], self.playback.audio))
        self.settings.tell(str(self.playback.audio or "no audio"))

    def _next_subtitles(self) -> None:
        every = self.playback.source.of_kind("subtitle")
        tracks: list[Track | None] = [None, *filter(can_be_drawn, every)]
        self.settings.subtitles = _next(tracks, self.settings.subtitles)
        off = (
            "subtitles off"
            if len(tracks) > 1
            else "these subtitles cannot be drawn"
            if every
            else "no subtitles"
        )
        self.settings.tell(str(self.settings.subtitles or off))

    def _screenshot(self) -> None:
        from upscaler.media.images.picture import Picture
        from upscaler.media.images.write import write_picture

        path = next(
            p for n in count(1) if not (p := Path(f"{self.name[:50]}-shot{n:04}.png")).exists()
        )
        try:
            write_picture(path, Picture(self.display.screenshot(self.window.size)), overwrite=False)
            self.settings.tell(f"saved {path}")
        except (OSError, UpscalerError) as error:
            self.settings.tell(f"no screenshot: {reason(error)}")
