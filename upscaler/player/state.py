"""What the keys change. All but the subtitles lasts from one film to the next."""

import time
from dataclasses import dataclass

from upscaler.media.read.source import Track
from upscaler.methods.method import MethodSpec
from upscaler.player.video.view import View

MESSAGE_SECONDS = 2.0


@dataclass
class PlayerState:
    method: MethodSpec
    compare_method: MethodSpec
    view: View
    split: bool = False
    subtitles: Track | None = None
    forced_subtitles: bool = True
    speed: float = 1.0
    volume: int = 100
    muted: bool = False
    statistics: bool = False
    panel: str = ""
    message: str = ""
    message_until: float = 0
    bar_until: float = 0

    def show_osd(self, message: str, seconds: float = MESSAGE_SECONDS) -> None:
        self.message, self.message_until = message, time.monotonic() + seconds

    def show_bar(self) -> None:
        self.bar_until = time.monotonic() + MESSAGE_SECONDS
