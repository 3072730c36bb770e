"""The commands for sound and subtitles."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from upscaler.errors import UpscalerError
from upscaler.media.failures import about
from upscaler.media.read.source import Track
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.media.subtitles.files.external import with_subtitle_file
from upscaler.options.play import MAX_VOLUME
from upscaler.options.source import MAX_SUBTITLE_SCALE, MIN_SUBTITLE_SCALE
from upscaler.picture.arithmetic import clamp
from upscaler.picture.time import MILLISECOND
from upscaler.player.input.file_commands import FileCommands
from upscaler.player.playback.track_choice import TrackChoice, track_name
from upscaler.player.state import NOTICE_SECONDS

_Choice = TypeVar("_Choice")
log = logging.getLogger("upscaler")


def _next(choices: Sequence[_Choice], current: _Choice, step: int = 1) -> _Choice:
    return choices[(choices.index(current) + step) % len(choices)]


class TrackCommands(FileCommands):
    """Chooses one file's tracks, and sets their volume, delay and size."""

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

    def add_subtitle_files(self, paths: list[Path]) -> None:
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
