"""The commands that act on the file that is playing."""

import logging
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from upscaler.errors import UpscalerError, reason
from upscaler.filters.repairs import NOTHING_FOUND, filters_for
from upscaler.inputs.open_input import OpenedInput
from upscaler.media.failures import about
from upscaler.media.read.source import Track
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.media.subtitles.files.external import with_subtitle_file
from upscaler.media.subtitles.files.find_files import EXTENSIONS as SUBTITLE_EXTENSIONS
from upscaler.methods.restore.method import MAX_SOFTNESS, degradation_for
from upscaler.methods.restore.resolution import FULL
from upscaler.options.play import MAX_VOLUME, PlayOptions
from upscaler.options.source import MAX_SUBTITLE_SCALE, MIN_SUBTITLE_SCALE
from upscaler.picture.arithmetic import clamp
from upscaler.picture.time import MILLISECOND, SECOND, format_time
from upscaler.player.input.window_commands import WindowCommands
from upscaler.player.playback.item import PlaylistItem, start_repair_survey
from upscaler.player.playback.playback import Playback
from upscaler.player.playback.switch import BackgroundSwitch
from upscaler.player.playback.track_choice import TrackChoice, track_name
from upscaler.player.state import NOTICE_SECONDS
from upscaler.player.transcode_command import transcode_command
from upscaler.player.video.display import Display

MIN_SPEED, MAX_SPEED = 0.25, 4.0
ZOOM_STEP = 2**0.5
# Further into a chapter than this, "previous" goes back to its start.
CHAPTER_GRACE = 3 * SECOND
# Dragging to the very end would leave the file.
SCRUB_END_MARGIN = SECOND

_Choice = TypeVar("_Choice")
log = logging.getLogger("upscaler")


def _next(choices: Sequence[_Choice], current: _Choice, step: int = 1) -> _Choice:
    return choices[(choices.index(current) + step) % len(choices)]


@dataclass
class Commands(WindowCommands):
    """Acts on one file's playback and display. keys.py and mouse.py call the methods."""

    playback: Playback
    display: Display
    item: PlaylistItem
    options: PlayOptions
    switch: BackgroundSwitch
    key_list: str
    repair_survey: Future[OpenedInput] | None = None
    _asked_for_repairs: bool = False
    _scrubbed_to: int | None = None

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

    def scrub(self, position: int) -> None:
        """Follow a drag of the seek bar. `follow_scrubbing` seeks as fast as pictures come."""
        if self.playback.can_seek and position != self._scrubbed_to:
            self.state.seek_target = self._scrubbed_to = position

    def follow_scrubbing(self) -> None:
        state, playback = self.state, self.playback
        if state.seek_target is not None and not playback.is_seeking:
            last = (playback.source.duration or 0) - SCRUB_END_MARGIN
            playback.seek(max(min(state.seek_target, last), 0))
            state.seek_target = None
        if not state.dragging:
            self._scrubbed_to = None

    def show_progress(self) -> None:
        duration = self.playback.source.duration
        whole = f" / {format_time(duration)}" if duration else ""
        self.state.show_osd(format_time(self.playback.clock.now()) + whole)
        self.state.show_bar()

    def step_chapter_or_file(self, step: int) -> None:
        """Go by chapters while there are any that way, as a disc player does."""
        begun, now = self.chapters_begun(), self.playback.clock.now()
        if step > 0 and begun < len(self.playback.source.timing.chapters):
            self.next_chapter()
        elif step < 0 and begun and now > CHAPTER_GRACE:
            self.previous_chapter()
        elif step > 0:
            self.step_file(1)
        elif not self.playlist.step(-1):
            self.seek(0)

    def seek_by(self, seconds: int) -> None:
        self.seek(self.playback.clock.now() + seconds * SECOND)

    def next_chapter(self) -> None:
        self.seek_chapter(self.chapters_begun())

    def previous_chapter(self) -> None:
        index = self.chapters_begun() - 1
        chapters = self.playback.source.timing.chapters
        if index > 0 and self.playback.clock.now() < chapters[index].start + CHAPTER_GRACE:
            index -= 1
        self.seek_chapter(index)

    def chapters_begun(self) -> int:
        now = self.playback.clock.now()
        return sum(chapter.start <= now for chapter in self.playback.source.timing.chapters)

    def seek_chapter(self, index: int) -> None:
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
        """Change restore's softness, from the measured one at first."""
        method = self.state.method
        if not method.needs_degradation():
            self.state.show_osd("softness belongs to restore; Tab changes the method")
        elif estimate := self.display.warmup.finished_estimate(method):
            softness = degradation_for(method, estimate).softness + change
            self.set_restore_parameter("softness", round(clamp(softness, 0.0, MAX_SOFTNESS), 2))

    def set_restore_parameter(self, name: str, value: str | float | None) -> None:
        """None is its default."""
        state, method = self.state, self.state.method
        # The method may have changed under an open page of the menu.
        if not method.needs_degradation():
            return
        estimate = self.display.warmup.finished_estimate(method)
        measured = estimate.resolution if estimate else FULL
        state.retune(**{name: value})
        if name == "resolution":
            state.has_pinned_resolution = False
        elif name == "softness" and value is None:
            state.unpin_resolution()
        elif name == "softness" and measured != FULL and "resolution" not in method.given:
            # A softness that is given alone would go back to the full resolution.
            state.retune(resolution="{:g}x{:g}".format(*measured))
            state.has_pinned_resolution = True
        state.show_osd(f"{name} as usual" if value is None else f"{name} {value}")

    def change_picture(self, **changes: Any) -> None:
        self.state.picture = replace(self.state.picture, **changes)

    def give_transcode_command(self) -> None:
        repairs = [each.name for each in self.playback.filters]
        command = transcode_command(self.item.inputs, repairs, self.state, self.options)
        self.window.set_clipboard(command)
        log.info("%s", command)
        self.state.show_osd(f"copied, and printed in the terminal: {command}", NOTICE_SECONDS)

    def toggle_repairs(self) -> None:
        if not self.playback.can_seek:
            self.state.show_osd("a pipe cannot change its repairs")
        elif self.playback.filters or self.repair_survey:
            self.set_repairs([])
        elif names := self.item.opened.repairs or self._repairs_by_flag:
            self.set_repairs(names)
            self.state.repairs = None
        else:
            self.find_repairs()

    @property
    def _repairs_by_flag(self) -> Sequence[str]:
        wanted = self.options.picture.wanted_repair
        return () if wanted == "auto" else wanted

    def find_repairs(self) -> None:
        self._asked_for_repairs = True
        self.repair_survey = start_repair_survey(self.item.opened.with_repairs(()))
        self.repair_survey.add_done_callback(lambda _: self.window.wake())
        self.state.show_osd("looking for what to repair", NOTICE_SECONDS)

    def set_repairs(self, names: Sequence[str], message: str = "") -> None:
        self.repair_survey = None
        self.state.repairs = tuple(names)
        if (filters := filters_for(names)) or self.playback.filters:
            self.playback.set_filters(filters)
        self.state.show_osd(
            message or (f"repairing {', '.join(names)}" if names else "repairs off")
        )

    def take_surveyed_repairs(self) -> None:
        """Turn the repairs on, if a survey for them has just ended."""
        if not (self.repair_survey and self.repair_survey.done()):
            return
        opened = self.repair_survey.result()
        self.repair_survey = None
        if opened.repairs:
            self.playback.set_filters(opened.video.filters)
            self.state.show_osd(f"repairing {', '.join(opened.repairs)}")
            self.state.repairs = "found" if self._asked_for_repairs else self.state.repairs
        elif self._asked_for_repairs:
            self.state.show_osd(f"found {NOTHING_FOUND}")

    def toggle_split(self) -> None:
        self.state.split = not self.state.split

    def toggle_statistics(self) -> None:
        self.state.statistics = not self.state.statistics

    def toggle_key_list(self) -> None:
        self.state.menu.close()
        self.state.panel = "" if self.state.panel else self.key_list

    def change_volume(self, percent: int) -> None:
        self.set_volume(clamp(self.state.volume + percent, 0, MAX_VOLUME))

    def toggle_mute(self) -> None:
        self.set_volume(self.state.volume, muted=not self.state.muted)

    def set_volume(self, volume: int, muted: bool = False) -> None:
        if not (mixer := self.playback.mixer):
            self.state.show_osd("no sound")
            return
        mixer.volume = volume
        self.state.volume = volume
        self.state.set_by_viewer.add("volume")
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

    @property
    def audio_tracks(self) -> list[Track]:
        tracks = [track for track in self.playback.source.of_kind("audio") if track.usable]
        return tracks if self.playback.can_seek else []

    @property
    def subtitle_tracks(self) -> list[Track]:
        return list(filter(can_be_drawn, self.playback.source.of_kind("subtitle")))

    def choose_audio(self, track: Track | None) -> None:
        self.playback.choose_audio(track)
        self.state.audio_choice = TrackChoice.of(track)
        self.state.set_by_viewer.add("audio")
        self.state.show_osd(f"sound: {track_name(track) if track else 'off'}")

    def choose_subtitles(self, track: Track | None) -> None:
        self.state.subtitles, self.state.subtitles_visible = track, True
        self.state.subtitle_choice = TrackChoice.of(track)
        self.state.set_by_viewer.add("subtitles")
        self.state.show_osd(f"subtitles: {track_name(track) if track else 'off'}")

    def next_audio(self) -> None:
        if tracks := self.audio_tracks:
            self.choose_audio(_next([*tracks, None], self.playback.audio))
        else:
            self.state.show_osd("no other sound")

    def step_subtitles(self, step: int) -> None:
        if tracks := self.subtitle_tracks:
            self.choose_subtitles(_next([None, *tracks], self.state.subtitles, step))
        else:
            has_any = self.playback.source.of_kind("subtitle")
            self.state.show_osd("these subtitles cannot be drawn" if has_any else "no subtitles")

    def toggle_subtitles(self) -> None:
        self.state.subtitles_visible = not self.state.subtitles_visible
        self.state.show_osd(f"subtitles {'shown' if self.state.subtitles_visible else 'hidden'}")

    def open_title(self, number: int) -> None:
        self.switch.to_title(number)
        self.state.show_osd(f"opening title {number}", NOTICE_SECONDS)

    def drop(self, paths: list[Path]) -> None:
        """Play dropped videos. If there are only subtitle files, add them to this one."""
        if any(path.suffix.lower() not in SUBTITLE_EXTENSIONS for path in paths):
            self.switch.to_dropped(paths)
            self.state.show_osd(f"opening {paths[0].name}", NOTICE_SECONDS)
            return
        playback = self.playback
        for path in paths:
            try:
                with about(path.name):
                    source = with_subtitle_file(
                        playback.source, path, self.options.source.subtitle_encoding
                    )
            except UpscalerError as error:
                self.state.show_osd(str(error), NOTICE_SECONDS)
                continue
            for note in source.notes[len(playback.source.notes) :]:
                log.warning("%s", note)
            playback.source = source
            self.choose_subtitles(source.of_kind("subtitle")[-1])

    def screenshot(self) -> None:
        from upscaler.media.images.picture import Picture
        from upscaler.media.images.write import write_picture

        names = (Path(f"{self.item.name[:50]}-shot{number:04}.png") for number in count(1))
        path = next(name for name in names if not name.exists())
        try:
            write_picture(path, Picture(self.display.screenshot(self.window.size)), overwrite=False)
            self.state.show_osd(f"saved {path}")
        except (OSError, UpscalerError) as error:
            self.state.show_osd(f"no screenshot: {reason(error)}")
