"""The control bar and the menu, with a real pointer, and what is remembered of their choices."""

import json
import shlex
import shutil
import signal

import numpy as np
import pytest

from tests import tools
from tests.player.driving import BAR, frame_number, patched, playing

LEFT, RIGHT = np.s_[150:, 100:300], np.s_[150:, 340:540]
# English stands on the left and German on the right, so the screen says which is shown.
CUES = {"eng": r"{\an1}" + "x" * 22, "ger": r"{\an3}" + "x" * 22}


def letters(picture):
    return (picture[..., 0] > 200) & (picture[..., 1] > 200) & (picture[..., 2] < 90)


def shows_only(side, other):
    return lambda picture: letters(picture)[side].sum() > 50 and not letters(picture)[other].any()


IN_ENGLISH, IN_GERMAN = shows_only(LEFT, RIGHT), shows_only(RIGHT, LEFT)


@pytest.fixture(scope="module")
def episodes(tmp_path_factory):
    """Ten minutes each, in two chapters. The second has its subtitles in the other order."""
    folder = tmp_path_factory.mktemp("episodes")
    chapters = (f"[CHAPTER]\nTIMEBASE=1/1\nSTART={n}\nEND={n + 300}\n" for n in (0, 300))
    (folder / "chapters.txt").write_text(";FFMETADATA1\n" + "".join(chapters))
    for language, text in CUES.items():
        cue = f'<font color="#ffff00">{text}</font>'
        times = (f"00:{n:02}:00,000 --> 00:{n + 1:02}:00,000" for n in range(10))
        script = "".join(f"{n + 1}\n{span}\n{cue}\n\n" for n, span in enumerate(times))
        (folder / f"{language}.txt").write_text(script)
    return [
        tools.make(
            folder / f"episode {number}.mkv",
            "-f lavfi -i color=0x303030:64x36:r=1:d=600 -f lavfi -i sine=r=2000:d=600",
            *(("-f srt -i", folder / f"{language}.txt")[n] for language in order for n in (0, 1)),
            "-i",
            folder / "chapters.txt",
            "-map 0 -map 1 -map 2 -map 3 -c:a pcm_u8 -c:s ass -g 10",
            *(f"-metadata:s:s:{n} language={language}" for n, language in enumerate(order)),
        )
        for number, order in ((1, ("eng", "ger")), (2, ("ger", "eng")))
    ]


def test_the_picture_follows_a_drag_of_the_seek_bar(display, counter):
    with playing(display, counter) as player:
        player.point("play", then="click 1")
        player.title_has("paused")
        player.point("seek", 0.25, "mousedown 1")
        player.shows(lambda picture: abs(frame_number(picture) - 750) < 5)
        player.point("seek", 0.5)
        player.shows(lambda picture: abs(frame_number(picture) - 1500) < 5)
        # The drag goes on when the pointer strays from the bar.
        player.xdotool("mousemove", BAR.controls["seek"].left + 462, "100 mouseup 1")
        player.shows(lambda picture: abs(frame_number(picture) - 2250) < 5)
        player.point("play", then="click 1")
        player.shows(lambda picture: frame_number(picture) > 2260)


def test_the_buttons_go_by_chapters_and_subtitles_keep_above_them(display, episodes):
    with playing(display, *episodes, "--subtitles eng") as player:
        player.pause()
        player.shows(lambda picture: letters(picture)[BAR.area.top :].any())
        player.point("next", then="click 1")
        player.title_has("0:05:00")
        player.shows(lambda p: IN_ENGLISH(p) and not letters(p)[BAR.area.top :].any())
        player.point("previous", then="click 1")
        player.title_has("0:00:00")
        player.point("next", then="click 1")
        player.title_has("0:05:00")
        player.point("next", then="click 1")
        player.title_has("episode 2 - ")


def test_choices_carry_to_the_next_episode_and_come_back_after_a_hangup(display, episodes, home):
    with playing(display, *episodes, "--subtitles eng") as player:
        player.shows(IN_ENGLISH)
        # Subtitles is the third row, and German the second on its page, which has a title.
        player.xdotool("mousemove 200 30 click 3 mousemove 260 92 click 1 mousemove 260 93 click 1")
        player.shows(IN_GERMAN)
        player.press("greater")
        player.title_has("episode 2 - ")
        player.shows(IN_GERMAN)
        player.press("J J")
        player.shows(IN_ENGLISH)
        player.press("v")
        player.shows(lambda picture: not letters(picture).any())
        player.point("volume", 0.5, "click 1")
        player.press("v x Up")
        player.title_has("0:01:0")
        player.process.send_signal(signal.SIGHUP)
        player.process.wait(20)
    stored = json.loads((home / "choices.json").read_text())
    (choices,) = stored["choices"].values()
    assert (stored["format"], choices["volume"], choices["subtitle_delay"]) == (1, 50, 0.1)
    with playing(display, episodes[1]) as player:
        player.title_has("0:01:")
        player.shows(IN_ENGLISH)
        player.press("0 Up")
        player.title_has("0:02:")
        player.process.send_signal(signal.SIGTERM)
        player.process.wait(20)
    (choices,) = json.loads((home / "choices.json").read_text())["choices"].values()
    assert choices["volume"] == 52


def test_a_look_that_is_tuned_in_the_menu_gives_its_transcode_command(tmp_path, display, counter):
    film = shutil.copy(counter, tmp_path / "it's a film.vob")
    with playing(display, film, "-m bicubic") as player:
        player.title_has("bicubic")
        # Sound, Picture; then Method, Repairs, Crop, Aspect; then the file's own and 4:3.
        player.choose(1, 3, 1)
        player.shows(lambda picture: picture[200, 70].max() == 0 < picture[200, 90].max())
        player.press("Escape")
        player.choose(2)
        printed = player.quit()[1]
    (command,) = (shlex.split(line) for line in printed.splitlines() if " transcode " in line)
    assert command[:3] == ["upscaler", "transcode", str(film)]
    output = tmp_path / "out.mkv"
    assert tools.upscaler(command[1:], "-o", output, "--end 0.1 -s 320x180 --fit contain") == 0
    assert command[3:] == ["-m", "bicubic", "--aspect", "4:3"]


def test_a_playlist_is_followed_both_ways_past_a_bad_file(tmp_path, display, episodes):
    first, second = (
        shutil.copy(path, tmp_path / f"Été {n}.mkv") for n, path in enumerate(episodes)
    )
    (tmp_path / "junk.mkv").write_text("junk")
    lines = ["#EXTM3U", "#EXTINF:600,x", r"D:\Films\Été 1.mkv", "junk.mkv", r".\Été 0.mkv", ""]
    (playlist := tmp_path / "list.m3u").write_bytes("\r\n".join(lines).encode("cp1252"))
    with playing(display, playlist) as player:
        for key, path in (("greater", second), ("less", first), ("Up", second)):
            player.title_has(path.stem[-2:] + " - ")
            player.press(key)
        player.title_has("0:01:0")
        player.drop(tmp_path / "junk.mkv")
        player.press("Up")
        player.title_has("0:02:0")
        player.press("q")
        assert "1 file could not be played" in player.process.communicate(timeout=20)[1]


def test_a_first_run_plays_while_its_kernels_compile(tmp_path, display, counter):
    code = (
        "import time; from upscaler.engines.cpu.engine import CpuEngine\n"
        "CpuEngine.build = lambda *_: time.sleep(600)\n"
    )
    with playing(display, counter, "--backend cpu", **patched(tmp_path, code)) as player:
        player.shows(lambda picture: frame_number(picture) > 30)
        # The message is the only thing that is white.
        player.shows(lambda picture: (picture[10:40, 10:200].min(axis=2) > 240).sum() > 50)
        player.pause()
        player.quit()
