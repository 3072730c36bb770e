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
    set_by_viewer: set[str] = field(default_factory=set)
    """Those of the `Choices` that a flag or a command has set, and a bookmark must not change."""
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

    @property
    def choices(self) -> Choices:
        return Choices(*(getattr(self, name) for name in Choices._fields))

    def choose(self, name: str, value: object) -> None:
        """Set one of the `Choices` for the viewer."""
        setattr(self, name, value)
        self.set_by_viewer.add(name)

    def recall(self, choices: Choices) -> None:
        for name in set(Choices._fields) - self.set_by_viewer:
            setattr(self, name, getattr(choices, name))

    def show_osd(self, message: str, seconds: float = MESSAGE_SECONDS) -> None:
        self.message = message
        self.message_until = time.monotonic() + seconds

    def show_bar(self) -> None:
        self.bar_until = time.monotonic() + MESSAGE_SECONDS
