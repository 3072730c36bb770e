"""The commands that move through the playing file and change the view of it."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

from upscaler.errors import UpscalerError, reason
from upscaler.media.subtitles.files.find_files import EXTENSIONS as SUBTITLE_EXTENSIONS
from upscaler.picture.arithmetic import clamp
from upscaler.picture.time import SECOND, format_time
from upscaler.player.input.picture_commands import PictureCommands
from upscaler.player.input.track_commands import TrackCommands
from upscaler.player.playback.switch import BackgroundSwitch
from upscaler.player.state import NOTICE_SECONDS

MIN_SPEED, MAX_SPEED = 0.25, 4.0
ZOOM_STEP = 2**0.5
# Further into a chapter than this, "previous" goes back to its start.
CHAPTER_GRACE = 3 * SECOND
# Dragging to the very end would leave the file.
SCRUB_END_MARGIN = SECOND


@dataclass
class Commands(PictureCommands, TrackCommands):
    """All that can be done to one file. keys.py, mouse.py and the menu call the methods."""

    switch: BackgroundSwitch
    key_list: str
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

    def toggle_split(self) -> None:
        self.state.split = not self.state.split

    def toggle_statistics(self) -> None:
        self.state.statistics = not self.state.statistics

    def toggle_key_list(self) -> None:
        self.state.menu.close()
        self.state.panel = "" if self.state.panel else self.key_list

    def open_title(self, number: int) -> None:
        self.switch.to_title(number)
        self.state.show_osd(f"opening title {number}", NOTICE_SECONDS)

    def drop(self, paths: list[Path]) -> None:
        """Play dropped videos. If there are only subtitle files, add them to this one."""
        if any(path.suffix.lower() not in SUBTITLE_EXTENSIONS for path in paths):
            self.switch.to_dropped(paths)
            self.state.show_osd(f"opening {paths[0].name}", NOTICE_SECONDS)
        else:
            self.add_subtitle_files(paths)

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
