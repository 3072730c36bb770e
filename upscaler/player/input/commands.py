"""The commands that act on the file that is playing."""

import logging
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import TypeVar

from upscaler.errors import UpscalerError, reason
from upscaler.filters.repairs import NOTHING_FOUND
from upscaler.inputs.open_input import OpenedInput
from upscaler.media.failures import about
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.media.subtitles.files.external import with_subtitle_file
from upscaler.methods.restore.method import MAX_SOFTNESS, degradation_for
from upscaler.options.source import MAX_SUBTITLE_SCALE, MIN_SUBTITLE_SCALE
from upscaler.picture.arithmetic import clamp
from upscaler.picture.time import MILLISECOND, SECOND, format_time
from upscaler.player.input.window_commands import WindowCommands
from upscaler.player.playback.playback import Playback
from upscaler.player.playback.playlist import inputs_among
from upscaler.player.state import NOTICE_SECONDS
from upscaler.player.video.display import Display

MIN_SPEED, MAX_SPEED = 0.25, 4.0
MAX_VOLUME = 130
ZOOM_STEP = 2**0.5
# Further into a chapter than this, "previous" goes back to its start.
CHAPTER_GRACE = 3 * SECOND

_Choice = TypeVar("_Choice")
log = logging.getLogger("upscaler")


def _next(choices: Sequence[_Choice], current: _Choice) -> _Choice:
    return choices[(choices.index(current) + 1) % len(choices)]


@dataclass
class Commands(WindowCommands):
    """Acts on one file's playback and display. keys.py and mouse.py call the methods."""

    playback: Playback
    display: Display
    name: str
    subtitle_encoding: str | None
    repair_survey: Future[OpenedInput] | None = None
    _asked_for_repairs: bool = False

    def toggle_pause(self) -> None:
        self.playback.pause(not self.playback.paused)
        self.state.show_osd("paused" if self.playback.paused else "playing")

    def seek(self, position: int, message: str = "") -> None:
        if not self.playback.can_seek:
            self.state.show_osd("a pipe cannot seek")
            return
        if duration := self.playback.source.duration:
            position = min(position, duration - 1)
        self.playback.seek(position)
        self.state.show_osd(message or format_time(position))
        self.state.show_bar()

    def seek_by(self, seconds: int) -> None:
        self.seek(self.playback.clock.now() + seconds * SECOND)

    def next_chapter(self) -> None:
        self._seek_chapter(self._chapters_begun())

    def previous_chapter(self) -> None:
        index = self._chapters_begun() - 1
        chapters = self.playback.source.timing.chapters
        if index > 0 and self.playback.clock.now() < chapters[index].start + CHAPTER_GRACE:
            index -= 1
        self._seek_chapter(index)

    def _chapters_begun(self) -> int:
        now = self.playback.clock.now()
        return sum(chapter.start <= now for chapter in self.playback.source.timing.chapters)

    def _seek_chapter(self, index: int) -> None:
        chapters = self.playback.source.timing.chapters
        if 0 <= index < len(chapters):
            chapter = chapters[index]
            self.seek(chapter.start, f"{index + 1}/{len(chapters)} {chapter.title}")
        else:
            self.state.show_osd("no further chapter" if chapters else "no chapters")

    def change_speed(self, factor: float) -> None:
        speed = clamp(self.state.speed * factor, MIN_SPEED, MAX_SPEED)
        self._set_speed(1.0 if abs(speed - 1) < 0.01 else speed)

    def _set_speed(self, speed: float) -> None:
        self.state.speed = speed
        self.playback.clock.set_speed(speed)
        self.state.show_osd(f"speed {speed:.2f}")

    def zoom(self, steps: float, pointer: tuple[float, float] | None = None) -> None:
        """Zoom about the pointer, or about the middle of the window."""
        size, view = self.window.size, self.state.view
        middle = size.width / 2, size.height / 2
        view.zoom_by(ZOOM_STEP**steps, pointer or middle, self.display.frame.format, size)
        self.state.show_osd(f"zoom {view.zoom:.1f}x")

    def reset_zoom_and_speed(self) -> None:
        self.state.view.reset_zoom()
        self.state.show_osd("zoom 1.0x")
        if self.state.speed != 1:
            self._set_speed(1.0)

    def step_method(self, step: int) -> None:
        state = self.state
        state.method = state.method_cycle[(state.place_in_cycle + step) % len(state.method_cycle)]
        state.show_osd(f"{state.method.label}: {state.method.method.summary}")

    def change_softness(self, change: float) -> None:
        """Change restore's softness, from the measured one at first. Tab comes back to it."""
        state, old = self.state, self.state.method
        if not old.needs_degradation():
            state.show_osd("softness belongs to restore; Tab changes the method")
            return
        if not (self.display.in_use and self.display.in_use.needs_degradation()):
            return
        softness = degradation_for(old, self.display.warmup.degradation_for(old)).softness
        softness = round(clamp(softness + change, 0.0, MAX_SOFTNESS), 2)
        state.method = replace(old, given={**old.given, "softness": softness})
        state.method_cycle[state.place_in_cycle] = replace(state.method, automatic=False)
        state.show_osd(f"softness {softness:g}")

    def toggle_repairs(self) -> None:
        if not self.playback.can_seek:
            self.state.show_osd("a pipe cannot change its repairs")
        elif self.playback.filters or self.repair_survey:
            self.turn_repairs_off("repairs off")
        else:
            self._asked_for_repairs = True
            self.repair_survey = self.display.warmup.survey_repairs()
            self.state.show_osd("looking for what to repair", NOTICE_SECONDS)

    def turn_repairs_off(self, message: str) -> None:
        self.repair_survey = None
        self.state.repairs = False
        if self.playback.filters:
            self.playback.set_filters(())
        self.state.show_osd(message)

    def take_surveyed_repairs(self) -> None:
        """Turn the repairs on, if a survey for them has just ended."""
        if not (self.repair_survey and self.repair_survey.done()):
            return
        opened = self.repair_survey.result()
        self.repair_survey = None
        if opened.repairs:
            self.playback.set_filters(opened.video.filters)
            self.state.show_osd(f"repairing {', '.join(opened.repairs)}")
            self.state.repairs = True if self._asked_for_repairs else self.state.repairs
        elif self._asked_for_repairs:
            self.state.show_osd(f"found {NOTHING_FOUND}")

    def toggle_split(self) -> None:
        self.state.split = not self.state.split

    def toggle_statistics(self) -> None:
        self.state.statistics = not self.state.statistics

    def toggle_panel(self, text: str) -> None:
        self.state.panel = "" if self.state.panel else text

    def change_volume(self, percent: int) -> None:
        self._set_volume(clamp(self.state.volume + percent, 0, MAX_VOLUME), muted=False)

    def toggle_mute(self) -> None:
        self._set_volume(self.state.volume, muted=not self.state.muted)

    def _set_volume(self, volume: int, muted: bool) -> None:
        if not (mixer := self.playback.mixer):
            self.state.show_osd("no sound")
            return
        mixer.volume = self.state.volume = volume
        mixer.muted = self.state.muted = muted
        self.state.show_osd("muted" if muted else f"volume {volume}%")

    def delay_audio(self, milliseconds: int) -> None:
        if not (mixer := self.playback.mixer):
            self.state.show_osd("no sound")
            return
        self.state.audio_delay += milliseconds * MILLISECOND
        mixer.delay = self.state.audio_delay
        self.state.show_osd(f"audio delay {mixer.delay // MILLISECOND} ms")

    def delay_subtitles(self, milliseconds: int) -> None:
        self.state.subtitle_delay += milliseconds * MILLISECOND
        self.state.show_osd(f"subtitle delay {self.state.subtitle_delay // MILLISECOND} ms")

    def scale_subtitles(self, change: float) -> None:
        scale = round(self.state.subtitle_scale + change, 2)
        self.state.subtitle_scale = clamp(scale, MIN_SUBTITLE_SCALE, MAX_SUBTITLE_SCALE)
        self.state.show_osd(f"subtitle scale {self.state.subtitle_scale:g}")

    def next_audio(self) -> None:
        tracks = [track for track in self.playback.source.of_kind("audio") if track.usable]
        if tracks and self.playback.can_seek:
            self.playback.choose_audio(_next([*tracks, None], self.playback.audio))
        self.state.show_osd(str(self.playback.audio or "no audio"))

    def next_subtitles(self) -> None:
        every = self.playback.source.of_kind("subtitle")
        drawn = list(filter(can_be_drawn, every))
        if drawn:
            self.state.subtitles = _next([None, *drawn], self.state.subtitles)
            self.state.show_osd(str(self.state.subtitles or "subtitles off"))
        else:
            self.state.show_osd("these subtitles cannot be drawn" if every else "no subtitles")

    def drop(self, paths: list[Path]) -> None:
        """Play dropped videos. If there are only subtitle files, add them to this one."""
        if inputs := inputs_among(paths):
            self.playlist.replace(inputs)
            return
        playback = self.playback
        for path in paths:
            try:
                with about(path.name):
                    source = with_subtitle_file(playback.source, path, self.subtitle_encoding)
            except UpscalerError as error:
                self.state.show_osd(str(error), NOTICE_SECONDS)
                continue
            for note in source.notes[len(playback.source.notes) :]:
                log.warning("%s", note)
            playback.source = source
            self.state.subtitles = source.of_kind("subtitle")[-1]
            self.state.show_osd(str(self.state.subtitles))

    def screenshot(self) -> None:
        from upscaler.media.images.picture import Picture
        from upscaler.media.images.write import write_picture

        names = (Path(f"{self.name[:50]}-shot{number:04}.png") for number in count(1))
        path = next(name for name in names if not name.exists())
        try:
            write_picture(path, Picture(self.display.screenshot(self.window.size)), overwrite=False)
            self.state.show_osd(f"saved {path}")
        except (OSError, UpscalerError) as error:
            self.state.show_osd(f"no screenshot: {reason(error)}")
