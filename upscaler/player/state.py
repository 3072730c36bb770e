"""What the keys change. All but the subtitle track lasts from one file to the next."""

import time
from dataclasses import dataclass, field, replace
from typing import Literal

from upscaler.media.read.source import Track
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import FEATURED, parse_method
from upscaler.options.picture import PictureOptions
from upscaler.player.playback.bookmarks import Choices
from upscaler.player.playback.track_choice import TrackChoice
from upscaler.player.ui.control_bar import Control
from upscaler.player.ui.menu import Menu
from upscaler.player.video.view import View

MESSAGE_SECONDS = 2.0
NOTICE_SECONDS = 5.0
Settable = Literal["audio", "subtitles", "audio delay", "volume"]


def _method_cycle(chosen: MethodSpec) -> list[MethodSpec]:
    own = replace(chosen, automatic=False)
    featured = [own if name == own.method.name else parse_method(name) for name in FEATURED]
    return featured if own in featured else [own, *featured]


@dataclass
class PlayerState:
    """The settings of a session, and what the on-screen display (OSD) shows."""

    method: MethodSpec
    compare_method: MethodSpec
    view: View
    picture: PictureOptions
    """Its crop and its aspect follow the menu."""
    split: bool = False
    subtitles: Track | None = None
    subtitles_visible: bool = True
    forced_subtitles: bool = True
    audio_choice: TrackChoice | None = None
    subtitle_choice: TrackChoice | None = None
    set_by_viewer: set[Settable] = field(default_factory=set)
    """What a bookmark must not change."""
    has_pinned_resolution: bool = False
    """`restore` was given this file's measured resolution, to go with a softness."""
    repairs: tuple[str, ...] | Literal["found"] | None = None
    """Those that the viewer has asked for. Until then, the options decide."""
    subtitle_delay: int = 0
    subtitle_scale: float = 1.0
    audio_delay: int = 0
    speed: float = 1.0
    volume: int = 100
    muted: bool = False
    told_of_libass: bool = False
    statistics: bool = False
    panel: str = ""
    message: str = ""
    message_until: float = 0
    bar_until: float = 0
    dragging: Control | None = None
    seek_target: int | None = None
    """Where a drag of the seek bar has got to, while the picture has not."""
    menu: Menu = field(default_factory=Menu)
    method_cycle: list[MethodSpec] = field(init=False)
    """What Tab steps through: the featured methods, and the one that the user began with."""

    def __post_init__(self) -> None:
        self.method_cycle = _method_cycle(self.method)

    @property
    def place_in_cycle(self) -> int:
        return [each.method for each in self.method_cycle].index(self.method.method)

    def choices(self, audio: Track | None) -> Choices:
        """Return what to remember. A track that a flag named counts as chosen."""
        given = self.set_by_viewer
        return Choices(
            audio_choice=TrackChoice.of(audio) if "audio" in given else self.audio_choice,
            subtitle_choice=(
                TrackChoice.of(self.subtitles) if "subtitles" in given else self.subtitle_choice
            ),
            audio_delay=self.audio_delay,
            subtitle_delay=self.subtitle_delay,
            volume=self.volume,
        )

    def recall(self, stored: Choices) -> None:
        """A film's own delays overrule those that were carried over from another."""
        if "audio" not in self.set_by_viewer:
            self.audio_choice = stored.audio_choice
        if "subtitles" not in self.set_by_viewer:
            self.subtitle_choice = stored.subtitle_choice
        if "volume" not in self.set_by_viewer:
            self.volume = stored.volume
        if "audio delay" not in self.set_by_viewer:
            self.audio_delay = stored.audio_delay
        self.subtitle_delay = stored.subtitle_delay

    def retune(self, **changes: object) -> None:
        """Change the method's parameters; None is a default. Tab comes back to it as it is now."""
        given = {**self.method.given, **changes}
        self.method = replace(self.method, given={k: v for k, v in given.items() if v is not None})
        self.method_cycle[self.place_in_cycle] = replace(self.method, automatic=False)

    def unpin_resolution(self) -> None:
        if self.has_pinned_resolution and self.method.needs_degradation():
            self.has_pinned_resolution = False
            self.retune(resolution=None)

    def show_osd(self, message: str, seconds: float = MESSAGE_SECONDS) -> None:
        self.message = message
        self.message_until = time.monotonic() + seconds

    def show_bar(self) -> None:
        self.bar_until = time.monotonic() + MESSAGE_SECONDS
