"""What the keys change. All but the subtitle track lasts from one file to the next."""

import time
from dataclasses import dataclass, field, replace

from upscaler.media.read.source import Track
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import FEATURED, parse_method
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
    split: bool = False
    subtitles: Track | None = None
    forced_subtitles: bool = True
    repairs: bool | None = None
    """Whether the key has turned them on or off. Until then, the options decide."""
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
    method_cycle: list[MethodSpec] = field(init=False)
    """What Tab steps through: the featured methods, and the one that the user began with."""

    def __post_init__(self) -> None:
        self.method_cycle = _method_cycle(self.method)

    @property
    def place_in_cycle(self) -> int:
        return [each.method for each in self.method_cycle].index(self.method.method)

    def show_osd(self, message: str, seconds: float = MESSAGE_SECONDS) -> None:
        self.message = message
        self.message_until = time.monotonic() + seconds

    def show_bar(self) -> None:
        self.bar_until = time.monotonic() + MESSAGE_SECONDS
