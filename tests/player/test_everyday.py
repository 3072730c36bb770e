"""Several files, dropping, remembered positions, speed, delays and -m auto, in a real window."""

import json
import shutil

import numpy as np
import pytest

from tests import models, tools
from tests.filters.scenes import disc, pan
from tests.player.driving import BAR, frame_number, play_through, playing, resembles, transcoded
from upscaler.picture.time import SECOND
from upscaler.player.video.auto_quality import AutoQuality

CUE = "1\n00:00:01,000 --> 00:00:01,300\nHello there\n"


def grey_clip(path, level, seconds, rate=1):
    return tools.make(path, f"-f lavfi -i color=0x{f'{level:02x}' * 3}:64x36:r={rate}:d={seconds}")


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    for number in (1, 2, 10):
        grey_clip(folder / f"part {number}.mkv", 20 * number, 600)
    return folder


def is_grey(level):
    return lambda picture: abs(picture[200, 320, 1] - level) < 3


def has_subtitles(picture):
    return (picture[300:350, 250:390].min(axis=2) > 240).sum() > 50


def test_a_folder_alone_plays_in_natural_order(display, series):
    with playing(display, series, command="") as player:
        for key, number in (("less", 1), ("greater", 2), ("greater", 10), ("less", 2)):
            player.press(key)
            player.title_has(f"part {number} -")
            player.shows(is_grey(20 * number))
        player.quit()


def test_the_counts_are_summed_and_a_bad_file_spoils_no_other(tmp_path, display):
    clips = [grey_clip(tmp_path / f"{n}.mkv", 99, n / 10, 10) for n in (3, 4)]
    summary, _ = play_through(display, *clips, "--untimed")
    assert (set(summary), summary["frames_shown"]) == ({"frames_shown", "frames_dropped", "fps"}, 7)
    summary, errors = play_through(
        display, clips[0], tmp_path / "no.mkv", clips[1], "--untimed", status=1
    )
    assert summary["frames_shown"] == 7
    assert "no.mkv" in errors and "1 file could not be played" in errors


def test_films_and_subtitles_dropped_on_an_empty_window(tmp_path, display, series):
    (text := tmp_path / "any name.srt").write_text(CUE.replace("00:00:01,3", "00:09:00,3"))
    (broken := tmp_path / "broken.avi").write_text("no video")
    with playing(display) as player:
        player.shows(lambda picture: (picture[150:210].min(axis=2) > 200).sum() > 50)
        player.drop(broken)
        player.drop(series / "part 10.mkv", series / "part 2.mkv")
        player.shows(is_grey(40))
        assert not has_subtitles(player.picture())
        player.drop(text)
        player.shows(has_subtitles)
        assert "broken.avi" in player.quit()[1]


def test_a_long_film_carries_on_where_it_was_left(display, series, home):
    film = series / "part 1.mkv"
    with playing(display, film) as player:
        player.rewind()
        player.press("Up Up")
        player.title_has("0:02:00")
        player.quit()
    stored = json.loads((home / "positions.json").read_text())
    assert (stored["format"], [*stored["positions"].values()]) == (1, [120])
    assert play_through(display, film, "--untimed -s 64x36")[0]["frames_shown"] == 600
    with playing(display, film) as player:
        player.title_has("0:02:0")
        assert "carrying on from 0:02:00" in player.quit()[1]
    with playing(display, film, "--start 9:59") as player:
        assert player.process.wait(30) == 0
    assert json.loads((home / "positions.json").read_text())["positions"] == {}


def test_speed_and_delays(tmp_path, display, counter):
    shutil.copy(counter, film := tmp_path / "film.vob")
    film.with_suffix(".srt").write_text(CUE)
    with playing(display, film) as player:
        player.rewind()
        player.press("shift+Right")
        player.shows(has_subtitles)
        for keys, shown in (("x", False), ("z", True), ("z z z", False)):
            player.press(keys)
            player.shows(lambda picture, shown=shown: has_subtitles(picture) == shown)
        player.press("x x x")
        player.shows(has_subtitles)
        lit = lambda picture: (picture[250:].min(axis=2) > 240).sum()  # noqa: E731
        usual = lit(player.picture())
        player.press("G G G G G G G G G G")
        player.shows(lambda picture: lit(picture) > 3 * usual)
        for keys, text in (
            ("bracketright", "at 1.10x"),
            ("BackSpace braceright braceright", "at 4.00x"),
        ):
            player.press(keys)
            player.title_has(text)
        player.press("space")
        player.shows(lambda picture: frame_number(picture) > 200)


def test_a_playlist_takes_a_language_as_a_preference(tmp_path, display):
    clips = [grey_clip(tmp_path / f"{n}.mkv", 99, 0.3, 10) for n in range(2)]
    summary, errors = play_through(display, *clips, "--untimed --subtitles eng")
    assert (summary["frames_shown"], errors.count("no subtitle track in eng")) == (6, 2)


def test_the_audio_delay_reaches_the_mixer_and_the_next_file(tmp_path, display, counter):
    (tmp_path / "sitecustomize.py").write_text(
        "import pathlib; from upscaler.player.audio.mixer import Mixer\n"
        "pull = Mixer.pull\n"
        f"note = lambda delay: pathlib.Path({str(tmp_path)!r}, f'delay{{delay}}').touch()\n"
        "Mixer.pull = lambda self, count: note(self.delay) or pull(self, count)\n"
    )
    earlier = tmp_path / f"delay{-SECOND // 10}"
    second = shutil.copy(counter, tmp_path / "second.vob")
    with playing(display, counter, second, PYTHONPATH=str(tmp_path)) as player:
        player.title_has("counter")
        player.press("ctrl+minus")
        player.until(earlier.exists)
        player.press("greater")
        player.title_has("second")
        earlier.unlink()
        player.until(earlier.exists)


def test_tab_returns_to_the_users_method_in_the_next_file(display, series):
    with playing(display, series, "-m box") as player:
        player.title_has("box")
        player.press("Tab greater")
        player.title_has("part 2 - nohalo")
        player.press("shift+Tab")
        player.title_has("part 2 - box")


def test_double_click_chapter_marks_and_a_pointer_that_hides(tmp_path, display):
    (chapters := tmp_path / "a.txt").write_text(
        ";FFMETADATA1\n"
        + "".join(f"[CHAPTER]\nTIMEBASE=1/1\nSTART={n}\nEND={n + 100}\n" for n in (0, 100))
    )
    film = tools.make(tmp_path / "in.mkv", "-f lavfi -i color=black:64x36:r=1:d=200 -i", chapters)
    with playing(display, film) as player:
        player.xdotool("mousemove 100 200")
        above = BAR.controls["seek"].top + 6
        player.shows(lambda p: np.flatnonzero(p[above, 100:540, 0] > 250).tolist() == [219, 220])
        player.until(lambda: not player.pointer_is_visible())
        player.xdotool("mousemove 100 100")
        player.until(player.pointer_is_visible)
        player.xdotool("click --repeat 2 --delay 20 1")
        player.until(lambda: "800x600" in player.xdotool("getwindowgeometry", player.window))


def test_the_keys_change_the_softness(tmp_path, display, still):
    plain, sharp = (transcoded(tmp_path, still, f"restore:softness={s}") for s in (0, 1.5))
    below = np.s_[120:]
    assert not resembles(plain, below)(sharp)
    with playing(display, still, "-m restore:softness=0") as player:
        player.shows(resembles(plain, below))
        player.press("r r r r r r r e")
        player.shows(resembles(sharp, below))


def test_a_key_turns_the_repairs_off_and_on(tmp_path, display):
    disc((lumas := pan(50, speed=0))[25], 104, 100, 4, 250)
    film = tools.from_luma(tmp_path / "in.mkv", np.concatenate([lumas] * 10), 25, "-c:v ffv1")
    with playing(display, film, "--repair dust --aspect 13:9") as player:
        player.rewind()
        player.press("shift+Right")
        player.title_has("0:00:01")
        for key, has_speck in (("d", True), ("d", False), ("d", True)):
            player.press(key)
            player.shows(lambda p, has_speck=has_speck: (p[251, 261, 1] > 250) == has_speck)


def slowed(folder, seconds):
    """Variables that make restore's stage on the processor so slow."""
    (folder / "sitecustomize.py").write_text(
        "import time; from upscaler.engines.cpu.restore.stage import CpuRestoreStage as Stage\n"
        "plain = Stage.__call__\n"
        f"Stage.__call__ = lambda *given: time.sleep({seconds}) or plain(*given)\n"
    )
    return {"PYTHONPATH": str(folder)}


def test_auto_steps_down_by_stages_and_says_so(tmp_path, display, counter):
    with playing(
        display, counter, "-m auto --repair none --backend cpu", **slowed(tmp_path, 0.2)
    ) as player:
        player.title_has("nohalo")
        assert [line for line in player.quit()[1].splitlines() if "takes over" in line] == [
            "restore was dropping frames, so restore:effort=low takes over",
            "restore:effort=low was dropping frames, so nohalo takes over",
        ]


def test_the_picture_moves_while_a_method_is_prepared(tmp_path, display, counter):
    with playing(display, counter, "--backend cpu", **slowed(tmp_path, 600)) as player:
        player.press("Tab")
        player.title_has("restore")
        reached = frame_number(player.picture())
        player.shows(lambda picture: frame_number(picture) > reached + 40)
        player.quit()


@pytest.mark.parametrize(
    ("dropped", "seeks", "steps_at"),
    [
        ([0] * 9, [], None),
        ([25, 25, 0, 20, 0, 0, 20, 0, 0], [], None),
        ([15] * 9, [], 3),
        ([3] * 9, [], 5),
        ([15] * 9, [2, 4, 6, 8], None),
    ],
)
def test_auto_quality_tells_a_slow_machine_from_a_hiccup(dropped, seeks, steps_at):
    quality, totals = AutoQuality(), np.cumsum(dropped)
    verdicts = [
        quality.falls_behind(n, 25 * n - total, total, sum(at <= n for at in seeks))
        for n, total in enumerate(totals)
    ]
    assert next((n for n, behind in enumerate(verdicts) if behind), None) == steps_at


def test_a_slow_model_leaves_the_keys_responsive(tmp_path, display, counter):
    (tmp_path / "sitecustomize.py").write_text(
        "import time; from upscaler.engines.cpu.onnx_stage import CpuOnnxStage\n"
        "CpuOnnxStage.__call__ = lambda *_: time.sleep(600)\n"
    )
    model = models.filtering(tmp_path / "model.onnx", [1])
    with playing(display, counter, f"-m onnx:model={model}", PYTHONPATH=str(tmp_path)) as player:
        player.rewind()
        player.press("Right")
        player.shows(lambda picture: frame_number(picture) in (124, 125))
