"""The table of keys. It gives the help in the window, and a test holds the manual to it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from upscaler.player.input.commands import Commands
from upscaler.player.input.menu_pages import toggle_menu
from upscaler.player.input.window_commands import WindowCommands

_Target = TypeVar("_Target")


@dataclass(frozen=True)
class KeyRow(Generic[_Target]):
    """One line of help, and the command of each key in it.

    A key is the character that it types, or a name from platform/window.py. Keys that do the
    same are joined by " or ".
    """

    help: str
    commands: dict[str, Callable[[_Target], object]]

    @property
    def label(self) -> str:
        return (" and " if "," in self.commands else ", ").join(self.commands)


# These need a picture on the screen.
PLAYBACK_KEYS: list[KeyRow[Commands]] = [
    KeyRow("the menu; arrows and Enter work it", {"M or Menu": toggle_menu}),
    KeyRow("pause", {"Space or p": lambda c: c.toggle_pause()}),
    KeyRow("seek 5 seconds", {"Left": lambda c: c.seek_by(-5), "Right": lambda c: c.seek_by(5)}),
    KeyRow(
        "seek 1 second",
        {"Shift+Left": lambda c: c.seek_by(-1), "Shift+Right": lambda c: c.seek_by(1)},
    ),
    KeyRow(
        "seek a minute, or to the start",
        {
            "Down": lambda c: c.seek_by(-60),
            "Up": lambda c: c.seek_by(60),
            "Home": lambda c: c.seek(0),
        },
    ),
    KeyRow(
        "previous, next chapter",
        {"PgDn": lambda c: c.previous_chapter(), "PgUp": lambda c: c.next_chapter()},
    ),
    KeyRow(
        "previous, next frame",
        {
            ",": lambda c: c.playback.step(forwards=False),
            ".": lambda c: c.playback.step(forwards=True),
        },
    ),
    KeyRow(
        "slower, faster; half, double speed",
        {
            "[": lambda c: c.change_speed(1 / 1.1),
            "]": lambda c: c.change_speed(1.1),
            "{": lambda c: c.change_speed(0.5),
            "}": lambda c: c.change_speed(2),
        },
    ),
    KeyRow(
        "next, previous method",
        {"Tab": lambda c: c.step_method(1), "Shift+Tab": lambda c: c.step_method(-1)},
    ),
    KeyRow(
        "restore: sharpen less, more",
        {"e": lambda c: c.change_softness(-0.25), "r": lambda c: c.change_softness(0.25)},
    ),
    KeyRow("repairs off, on", {"d": lambda c: c.toggle_repairs()}),
    KeyRow("split the picture; drag the divider", {"c": lambda c: c.toggle_split()}),
    KeyRow(
        "zoom in, out; drag to move",
        {"+ or =": lambda c: c.zoom(1), "-": lambda c: c.zoom(-1)},
    ),
    KeyRow("reset the zoom and the speed", {"Backspace": lambda c: c.reset_zoom_and_speed()}),
    KeyRow(
        "quieter, louder, mute",
        {
            "9": lambda c: c.change_volume(-2),
            "0": lambda c: c.change_volume(2),
            "m": lambda c: c.toggle_mute(),
        },
    ),
    KeyRow("next audio track", {"#": lambda c: c.next_audio()}),
    KeyRow(
        "next, previous subtitles; hide them",
        {
            "j": lambda c: c.step_subtitles(1),
            "J": lambda c: c.step_subtitles(-1),
            "v": lambda c: c.toggle_subtitles(),
        },
    ),
    KeyRow(
        "subtitles 0.1 s earlier, later",
        {"z": lambda c: c.delay_subtitles(-100), "x or Z": lambda c: c.delay_subtitles(100)},
    ),
    KeyRow(
        "subtitles smaller, larger",
        {"F": lambda c: c.scale_subtitles(-0.1), "G": lambda c: c.scale_subtitles(0.1)},
    ),
    KeyRow(
        "sound 0.1 s earlier, later",
        {"Ctrl+-": lambda c: c.delay_audio(-100), "Ctrl++ or Ctrl+=": lambda c: c.delay_audio(100)},
    ),
    KeyRow(
        "progress, statistics, this list",
        {
            "o": lambda c: c.show_progress(),
            "i": lambda c: c.toggle_statistics(),
            "?": lambda c: c.toggle_key_list(),
        },
    ),
    KeyRow("screenshot", {"s": lambda c: c.screenshot()}),
]

# These work in an empty window too.
WINDOW_KEYS: list[KeyRow[WindowCommands]] = [
    KeyRow(
        "previous, next file",
        {"<": lambda c: c.step_file(-1), "> or Enter": lambda c: c.step_file(1)},
    ),
    KeyRow(
        "full screen, leave it",
        {"f": lambda c: c.toggle_fullscreen(), "Esc": lambda c: c.escape()},
    ),
    KeyRow("quit", {"q": lambda c: c.playlist.stop()}),
]


def key_help() -> str:
    """Return a line for each row, with a tab between its keys and its help."""
    rows: list[KeyRow] = [*PLAYBACK_KEYS, *WINDOW_KEYS]
    return "\n".join(f"{row.label}\t{row.help}" for row in rows)


def run_key(key: str, rows: Iterable[KeyRow[_Target]], target: _Target) -> None:
    """Run the key's command, if these rows have one."""
    for row in rows:
        for keys, command in row.commands.items():
            if key in keys.split(" or "):
                command(target)
