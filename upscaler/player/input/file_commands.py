"""What every command on a playing file can reach."""

from dataclasses import dataclass

from upscaler.options.play import PlayOptions
from upscaler.player.input.window_commands import WindowCommands
from upscaler.player.playback.item import PlaylistItem
from upscaler.player.playback.playback import Playback
from upscaler.player.video.display import Display


@dataclass
class FileCommands(WindowCommands):
    """The base of each group of commands. `Commands` joins the groups."""

    playback: Playback
    display: Display
    item: PlaylistItem
    options: PlayOptions
