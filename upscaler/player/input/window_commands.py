"""The commands that need no file to be playing."""

from dataclasses import dataclass

from upscaler.player.platform.window import Window
from upscaler.player.playback.playlist import Playlist
from upscaler.player.state import PlayerState


@dataclass
class WindowCommands:
    """Acts on the window and the playlist. keys.py binds the methods to keys."""

    window: Window
    playlist: Playlist
    state: PlayerState

    def step_file(self, step: int) -> None:
        if not self.playlist.step(step):
            self.state.show_osd(f"this is the {'last' if step > 0 else 'first'} file")

    def toggle_fullscreen(self) -> None:
        self.window.set_fullscreen(not self.window.fullscreen)

    def escape(self) -> None:
        """Close the list of keys if it is open, or else leave full screen."""
        if self.state.panel:
            self.state.panel = ""
        else:
            self.window.set_fullscreen(False)
