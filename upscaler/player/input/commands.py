"""What each key does."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

from upscaler.errors import UpscalerError, reason
from upscaler.media.failures import about
from upscaler.media.read.source import Track
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.media.subtitles.external import add_subtitle_file
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import FEATURED, parse_method
from upscaler.methods.restore.method import MAX_SOFTNESS, degradation_for
from upscaler.picture.time import MILLISECOND, SECOND, format_time
from upscaler.player.input.mouse import ZOOM_STEP, Mouse
from upscaler.player.platform.window import Event, Window
from upscaler.player.playback.playback import Playback
from upscaler.player.playback.playlist import Playlist, inputs_among
from upscaler.player.state import PlayerState
from upscaler.player.video.auto_quality import CHEAPER
from upscaler.player.video.display import Display

SPEED_STEP, SLOWEST, FASTEST = 1.1, 0.25, 4.0
DELAY_STEP = 100 * MILLISECOND
NOTICE_SECONDS = 5.0
SOFTNESS_STEP = 0.25
VOLUME_STEP, LOUDEST = 2, 130
# Further into a chapter than this, "previous" goes back to its start.
CHAPTER_GRACE = 3 * SECOND
# These work before the first frame too.
_ALWAYS = {"q", "f", "Esc", "<", ">"}

log = logging.getLogger("upscaler")

KEY_LIST = """\
Space, p\tpause
Left, Right\tseek 5 seconds
Down, Up, Home\tseek a minute, or to the start
PgDn, PgUp\tprevious, next chapter
< and >\tprevious, next file
, and .\tprevious, next frame
[ and ], { and }\tslower, faster
Tab\tnext method (Shift: previous)
e and r\trestore: less, more softness to undo
c\tsplit the picture; drag the divider
+ and -, wheel\tzoom; drag to move
Backspace\treset the zoom and the speed
9 and 0, m\tvolume, mute
#, j\taudio track, subtitles
z and x\tsubtitles earlier, later
Ctrl - and Ctrl +\tsound earlier, later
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
    state: PlayerState
    name: str
    playlist: Playlist
    subtitle_encoding: str | None
    seeks: int = 0

    def __post_init__(self) -> None:
        state, playback, window = self.state, self.playback, self.window
        self.mouse = Mouse(window, playback, self.display, state, self._seek)
        own = replace(state.method, automatic=False)
        self._methods: list[MethodSpec] = [
            own if name == own.method.name else parse_method(name) for name in FEATURED
        ]
        self._methods = [own] * (own not in self._methods) + self._methods
        self._keys: dict[str, Callable[[], object]] = {
            " ": self._toggle_pause,
            "p": self._toggle_pause,
            "q": self.playlist.stop,
            "<": partial(self._step_file, -1),
            ">": partial(self._step_file, 1),
            "Enter": partial(self._step_file, 1),
            "[": partial(self._change_speed, 1 / SPEED_STEP),
            "]": partial(self._change_speed, SPEED_STEP),
            "{": partial(self._change_speed, 0.5),
            "}": partial(self._change_speed, 2),
            "z": partial(self._delay_subtitles, -1),
            "Z": partial(self._delay_subtitles, 1),
            "x": partial(self._delay_subtitles, 1),
            "Ctrl+-": partial(self._delay_audio, -1),
            "Ctrl++": partial(self._delay_audio, 1),
            "Ctrl+=": partial(self._delay_audio, 1),
            "f": lambda: window.set_fullscreen(not window.fullscreen),
            "Esc": self._escape,
            "Left": partial(self._seek_by, -5),
            "Right": partial(self._seek_by, 5),
            "Shift+Left": partial(self._seek_by, -1),
            "Shift+Right": partial(self._seek_by, 1),
            "Home": partial(self._seek, 0),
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
            "i": lambda: setattr(state, "statistics", not state.statistics),
            "?": lambda: setattr(state, "panel", "" if state.panel else KEY_LIST),
            "Tab": partial(self._step_method, 1),
            "Shift+Tab": partial(self._step_method, -1),
            "e": partial(self._change_softness, -SOFTNESS_STEP),
            "r": partial(self._change_softness, SOFTNESS_STEP),
            "c": lambda: setattr(state, "split", not state.split),
            "+": partial(self.mouse.zoom, ZOOM_STEP),
            "=": partial(self.mouse.zoom, ZOOM_STEP),
            "-": partial(self.mouse.zoom, 1 / ZOOM_STEP),
            "Backspace": self._reset,
        }

    def handle(self, event: Event) -> None:
        showing = self.playback.frame is not None and min(self.window.size)
        if event.kind == "drop":
            self._drop([Path(name) for name in event.paths])
        elif event.kind == "key":
            if event.key in self._keys and (showing or event.key in _ALWAYS):
                self._keys[event.key]()
        elif showing and event.kind != "expose":
            self.mouse.handle(event)

    def step_down(self) -> None:
        old = self.state.method
        if cheaper := CHEAPER.get(old.method.name):
            self.state.method = replace(parse_method(cheaper), automatic=True)
            message = f"{old.label} was dropping frames, so {cheaper} takes over"
            self.state.show_osd(message, NOTICE_SECONDS)
            log.info("%s", message)

    def _drop(self, paths: list[Path]) -> None:
        """Subtitles join this film, unless they come with films of their own."""
        if inputs := inputs_among(paths):
            self.playlist.replace(inputs)
            return
        source = self.playback.source
        for path in paths:
            try:
                with about(path.name):
                    add_subtitle_file(source, path, self.subtitle_encoding)
                self.state.subtitles = source.of_kind("subtitle")[-1]
                self.state.show_osd(str(self.state.subtitles))
            except UpscalerError as error:
                self.state.show_osd(str(error), NOTICE_SECONDS)

    def _step_file(self, step: int) -> None:
        if not self.playlist.step(step):
            self.state.show_osd(f"this is the {'last' if step > 0 else 'first'} file")

    def _change_speed(self, factor: float) -> None:
        """No factor means the normal speed."""
        speed = min(max(self.state.speed * factor, SLOWEST), FASTEST) if factor else 1.0
        self.state.speed = speed = 1.0 if abs(speed - 1) < 0.01 else speed
        self.playback.clock.set_speed(speed)
        self.state.show_osd(f"speed {speed:.2f}")

    def _reset(self) -> None:
        self.mouse.zoom(0)
        if self.state.speed != 1:
            self._change_speed(0)

    def _delay_subtitles(self, steps: int) -> None:
        self.playback.subtitle_delay += steps * DELAY_STEP
        self.state.show_osd(f"subtitle delay {self.playback.subtitle_delay // MILLISECOND} ms")

    def _delay_audio(self, steps: int) -> None:
        if mixer := self.playback.mixer:
            mixer.delay += steps * DELAY_STEP
        self.state.show_osd(f"audio delay {mixer.delay // MILLISECOND} ms" if mixer else "no sound")

    def _toggle_pause(self) -> None:
        self.playback.pause(not self.playback.paused)
        self.state.show_osd("paused" if self.playback.paused else "playing")

    def _escape(self) -> None:
        if not self.state.panel:
            self.window.set_fullscreen(False)
        self.state.panel = ""

    def _seek(self, position: int, message: str = "") -> None:
        if not self.playback.can_seek:
            self.state.show_osd("a pipe cannot seek")
            return
        if duration := self.playback.source.duration:
            position = min(position, duration - 1)
        self.playback.seek(position)
        self.seeks += 1
        self.state.show_osd(message or format_time(position))
        self.state.show_bar()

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
        self.state.show_osd("no further chapter" if chapters else "no chapters")

    def _step_method(self, step: int) -> None:
        self.state.method = self._methods[(self._place() + step) % len(self._methods)]
        self.state.show_osd(f"{self.state.method.label}: {self.state.method.method.summary}")

    def _place(self) -> int:
        return [each.method for each in self._methods].index(self.state.method.method)

    def _change_softness(self, change: float) -> None:
        """From the measured softness at first. Tab comes back to the changed method."""
        old = self.state.method
        if not old.needs_degradation():
            self.state.show_osd("softness belongs to restore; Tab changes the method")
            return
        if not (self.display.in_use and self.display.in_use.needs_degradation()):
            return
        softness = degradation_for(old, self.display.warmup.degradation).softness + change
        softness = round(min(max(softness, 0.0), MAX_SOFTNESS), 2)
        self.state.method = new = replace(old, given={**old.given, "softness": softness})
        self._methods[self._place()] = replace(new, automatic=False)
        self.state.show_osd(f"softness {softness:g}")

    def _change_volume(self, change: int) -> None:
        """No change means mute."""
        if mixer := self.playback.mixer:
            mixer.volume, mixer.muted = (
                min(max(mixer.volume + change, 0), LOUDEST),
                not (change or mixer.muted),
            )
            self.state.volume, self.state.muted = mixer.volume, mixer.muted
        self.state.show_osd(
            "no sound" if not mixer else "muted" if mixer.muted else f"volume {mixer.volume}%"
        )

    def _next_audio(self) -> None:
        tracks = [track for track in self.playback.source.of_kind("audio") if track.usable]
        if tracks and self.playback.can_seek:
            self.playback.choose_audio(_next([*tracks, None], self.playback.audio))
        self.state.show_osd(str(self.playback.audio or "no audio"))

    def _next_subtitles(self) -> None:
        every = self.playback.source.of_kind("subtitle")
        tracks: list[Track | None] = [None, *filter(can_be_drawn, every)]
        self.state.subtitles = _next(tracks, self.state.subtitles)
        off = (
            "subtitles off"
            if len(tracks) > 1
            else "these subtitles cannot be drawn"
            if every
            else "no subtitles"
        )
        self.state.show_osd(str(self.state.subtitles or off))

    def _screenshot(self) -> None:
        from upscaler.media.images.picture import Picture
        from upscaler.media.images.write import write_picture

        path = next(
            p for n in count(1) if not (p := Path(f"{self.name[:50]}-shot{n:04}.png")).exists()
        )
        try:
            write_picture(path, Picture(self.display.screenshot(self.window.size)), overwrite=False)
            self.state.show_osd(f"saved {path}")
        except (OSError, UpscalerError) as error:
            self.state.show_osd(f"no screenshot: {reason(error)}")
