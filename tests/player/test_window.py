"""The picture, the keys and the mouse, in a real window."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image

from tests import authoring, discs, tools
from tests.player.driving import (
    SCREEN,
    environment,
    frame_number,
    patched,
    play_through,
    playing,
    resembles,
    transcoded,
)
from tests.tools import SAMPLE, lossless, make, tone


def test_the_window_shows_what_transcode_writes(tmp_path, display, still, backend):
    expected = transcoded(tmp_path, still, "nohalo")
    with playing(display, still, f"--backend {backend}", cwd=tmp_path) as player:
        player.shows(resembles(expected))
        player.press("s")
        shot = player.until(lambda: next(tmp_path.glob("still-shot0001.png"), None))
        assert resembles(expected)(np.asarray(Image.open(shot)))
        player.press("q")
        assert player.process.wait(20) == 0


def test_methods_split_and_zoom_work_while_paused(tmp_path, display, still):
    nohalo, bilinear, lanczos = (
        transcoded(tmp_path, still, name) for name in ("nohalo", "bilinear", "lanczos")
    )
    left, middle, right = np.s_[120:, :150], np.s_[120:, 170:310], np.s_[120:, 330:]
    for region in (left, middle, right):
        assert not resembles(bilinear, region)(lanczos)
    with playing(display, still) as player:
        player.pause()
        player.press("shift+Tab shift+Tab")
        player.title_has("lanczos")
        player.press("c")
        player.shows(
            lambda p: (
                resembles(bilinear, left)(p)
                and resembles(bilinear, middle)(p)
                and resembles(lanczos, right)(p)
            )
        )
        player.xdotool("mousemove 320 200 mousedown 1 mousemove 160 200 mouseup 1")
        player.shows(
            lambda p: (
                resembles(bilinear, left)(p)
                and resembles(lanczos, middle)(p)
                and p[200, 160].min() == 255
            )
        )
        player.press("c Tab Tab plus plus")
        twice = tools.rgb(lossless(still, tmp_path / "twice.mkv", "-s 1280x720 --end 1"))[
            0, 180:540, 320:960
        ]
        player.shows(resembles(twice, np.s_[120:]))
        player.press("BackSpace")
        player.shows(resembles(nohalo))
        player.press("i question")
        player.shows(lambda p: (p[:120, :300].min(axis=2) == 255).sum() > 100)


def test_a_resized_window_is_letterboxed(display, still):
    with playing(display, still, "--compare lanczos") as player:
        player.xdotool("windowsize", player.window, "800 600")
        player.shows(
            lambda p: (
                np.flatnonzero(p[:, 700].any(axis=1))[[0, -1]].tolist() == [75, 524]
                if p[:, 700].any()
                else False
            ),
            SCREEN,
        )
        assert player.picture(SCREEN)[300, 400].min() == 255


def test_full_screen_and_back(display, still):
    with playing(display, still) as player:
        player.press("f")
        player.until(lambda: "800x600" in player.xdotool("getwindowgeometry", player.window))
        player.xdotool("windowfocus", player.window)
        player.press("Escape")
        player.until(lambda: "640x360" in player.xdotool("getwindowgeometry", player.window))


def test_pause_seek_and_step(display, counter):
    with playing(display, counter) as player:
        player.pause()
        player.press("Right")
        player.shows(lambda picture: frame_number(picture) >= 124)
        for keys, frame in (
            ("Down", 0),
            ("Right", 125),
            ("Up", 1625),
            ("period", 1626),
            ("comma", 1625),
            ("comma", 1624),
            ("Left", 1499),
        ):
            player.press(keys)
            player.shows(lambda picture, frame=frame: frame_number(picture) == frame)
        time.sleep(0.3)
        assert frame_number(player.picture()) == 1499
        player.point("seek", 0.752, "click 1")
        player.title_has("0:01:30")
        player.press("space")
        player.shows(lambda picture: frame_number(picture) > 2270)
        player.pause()
        player.press("Up Up Left")
        player.title_has("0:01:55")
        player.process.send_signal(signal.SIGINT)
        player.xdotool("mousemove 100 100 mousemove 200 200")
        assert player.process.wait(20) == 130
        assert "Traceback" not in player.process.stderr.read()


def test_a_disc_with_chapters_and_subtitles(display, ntsc):
    with playing(display, ntsc, "--subtitles ger") as player:
        player.rewind()
        player.press("shift+Right")
        player.shows(lambda p: np.abs(p[330, [320, 180]] - [discs.YELLOW, discs.BLUE]).max() < 8)
        player.press("j")
        player.shows(lambda p: np.ptp(p[330, 320]) < 8)
        for key, level in (("Prior", 80), ("Prior", 140), ("Next", 80)):
            player.press(key)
            player.shows(lambda p, level=level: abs(p[200, 320, 1] * 219 / 255 + 16 - level) < 1.5)


def test_text_subtitles_and_hdr(tmp_path, display):
    (text := tmp_path / "a.srt").write_text("1\n00:00:00,000 --> 00:01:00,000\nHello {there}\n")
    tags = "-vf setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc=smpte2084"
    # PQ code 573 is the white of a page, 203 nits, which is mid-grey if it is not mapped.
    picture = "-f lavfi -i color=black:64x36:r=1:d=60,format=yuv420p10le,lut=y=573:u=512:v=512"
    with playing(
        display, make(tmp_path / "in.mkv", picture, "-i", text, tags, "-c:v ffv1"), "--subtitles 1"
    ) as player:
        player.shows(
            lambda p: (
                abs(p[100, 320, 1] - 226) < 4 and (p[310:345, 250:390].max(axis=2) < 60).sum() > 50
            )
        )


def test_the_end_of_the_file_and_the_counts(tmp_path, display):
    source = make(tmp_path / "in.vob", tools.pattern(1), tone(1), "-ac 6 -c:a ac3")
    timed, warnings = play_through(display, source)
    assert timed["frames_shown"] + timed["frames_dropped"] == 25
    assert not warnings
    untimed, _ = play_through(display, source, "--untimed --start 0.41")
    assert (untimed["frames_shown"], untimed["frames_dropped"]) == (15, 0)


def test_without_a_sound_device_it_warns_and_plays(tmp_path, display):
    source = make(tmp_path / "in.vob", tools.pattern(0.4), tone(0.4))
    change = "import miniaudio; miniaudio.get_enabled_backends = set"
    summary, warnings = play_through(display, source, **patched(tmp_path, change))
    assert summary["frames_shown"] + summary["frames_dropped"] == 10
    assert warnings.count("no sound device was found") == len(warnings.splitlines()) == 1


def test_a_film_waits_on_its_first_frame_while_its_method_loads(tmp_path, display):
    change = (
        "import time; from upscaler.player.video import display, warmup\n"
        "from upscaler.player.playback.clock import Clock\n"
        "display.LOADING_SECONDS, prepare, run, done = 300, warmup.Warmup._prepare, Clock.run, []\n"
        "def slowly(*given): time.sleep(0.5); done.append(prepare(*given)); return done[-1]\n"
        "def checked(clock): assert done; run(clock)\n"
        "warmup.Warmup._prepare, Clock.run = slowly, checked"
    )
    source = make(tmp_path / "in.mkv", tools.pattern(0.4))
    summary, _ = play_through(display, source, **patched(tmp_path, change))
    assert summary["frames_shown"] + summary["frames_dropped"] == 10


def test_late_frames_are_dropped_and_counted(tmp_path, display):
    slow = (
        "import time; from upscaler.player.platform.window import Window\n"
        "show = Window.show\n"
        "Window.show = lambda self: time.sleep(0.1) or show(self)"
    )
    source = make(tmp_path / "in.mkv", tools.pattern(1, rate=100))
    summary, _ = play_through(display, source, **patched(tmp_path, slow))
    assert summary["frames_dropped"] > 50
    assert summary["frames_shown"] + summary["frames_dropped"] == 100


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_it_points_to_transcode(tmp_path):
    nowhere = environment("", XDG_RUNTIME_DIR=str(tmp_path))
    done = subprocess.run(
        [sys.executable, "-m", "upscaler", "play", SAMPLE],
        env=nowhere,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    (line,) = (each for each in done.stderr.splitlines() if not each.startswith("compiling"))
    assert "no display" in line
    assert "upscaler transcode" in line


def test_forced_subtitles_show_unasked(tmp_path, display):
    film = authoring.subtitled(authoring.clip(tmp_path, 40, seconds=20), forced=True)
    disc = authoring.author(tmp_path, '<subpicture lang="en"/>', authoring.chain(film))
    with playing(display, disc) as player:
        player.rewind()
        player.until(
            lambda: player.press("period") or np.ptp(player.picture()[200:], axis=2).max() > 150
        )
