"""The table of keys, and the manual."""

import re
from pathlib import Path

from upscaler.player.input.keys import PLAYBACK_KEYS, WINDOW_KEYS

ROWS = [*PLAYBACK_KEYS, *WINDOW_KEYS]


def test_the_manual_lists_the_table():
    manual = (Path(__file__).parents[2] / "docs/playing.md").read_text(encoding="utf-8")
    table = manual.split("| Key | Action |\n|---|---|\n")[1].split("\n\n")[0]
    listed = re.findall(r"(?m)^\| (.+?) \| (.+) \|$", table.replace("`", ""))
    assert listed == [(row.label, row.help) for row in ROWS]


def test_no_key_has_two_commands():
    keys = [key for row in ROWS for keys in row.commands for key in keys.split(" or ")]
    assert len(keys) == len(set(keys))
