"""Progressive video in which one frame in five or six repeats, and noisy shifted pictures."""

import json

import numpy as np
import pytest

from tests import tools
from tests.filters.scenes import as_bytes, pan
from tests.jobs.long_jobs import contents, finished_chunks, stop_after_two_chunks
from tests.media.fields.test_fields import identify, woven
from tests.tools import NTSC, from_luma, lossless
from upscaler.jobs.chunked import chunks

CODING = "-c:v libx264 -crf 16 -preset veryfast"
PICTURES = pan(100)[:, :96, :128]


def repeating(numbers, period):
    return [n for at, n in enumerate(numbers, 1) for _ in range(1 if at % (period - 1) else 2)]


def source_of(folder, order, rate=NTSC):
    return from_luma(folder / "in.mkv", PICTURES[order], rate, CODING)


def shown(output):
    return identify(tools.luma(output), PICTURES)[0]


@pytest.mark.parametrize("extension", ["mkv", "y4m"])
@pytest.mark.parametrize(
    ("period", "rate", "first"), [(5, 24, 0), (5, 24, 2), (6, 25, 0), (6, 25, 3)]
)
def test_the_films_even_rate_comes_back(tmp_path, capsys, period, rate, first, extension):
    source = source_of(tmp_path, repeating(range(60), period)[first:], 30)
    found = tools.info(capsys, source)
    assert (found["video"]["one_repeat_in"], found["output"]["rate"]) == (period, rate)
    output = tools.transcode(source, tmp_path / f"out.{extension}")
    assert shown(output) == list(range(first, 60))
    np.testing.assert_allclose(np.diff(tools.times(output)), 1 / rate, atol=2e-3)


def test_through_edits_and_a_section_of_true_video(tmp_path):
    film = repeating(range(28), 5)[:-2] + repeating(range(30, 58), 5)[1:] + list(range(58, 100))
    output = lossless(source_of(tmp_path, film), tmp_path / "out.mkv")
    assert shown(output) == sorted(set(film))
    assert (np.diff(tools.times(output)) > 0).all()


@pytest.mark.parametrize("hold", [1, 2, 3, 5, 6, 60])
def test_video_cartoons_slides_and_stills_keep_every_frame(tmp_path, hold):
    order = (np.arange(60) // hold).tolist()
    assert shown(lossless(source_of(tmp_path, order), tmp_path / "out.mkv")) == order


def test_motion_that_pauses_by_chance_keeps_every_frame(tmp_path):
    order = np.cumsum(np.random.default_rng(1).random(150) < 0.6).tolist()
    assert shown(lossless(source_of(tmp_path, order), tmp_path / "out.mkv")) == order


def test_progressive_turns_it_off(tmp_path):
    source = source_of(tmp_path, order := repeating(range(40), 5))
    assert shown(lossless(source, tmp_path / "out.mkv", "--fields progressive")) == order


def test_chunks_give_the_same_frames(tmp_path, monkeypatch):
    source = source_of(tmp_path, repeating(range(80), 5))
    whole = lossless(source, tmp_path / "whole.mkv")
    monkeypatch.setattr(chunks, "KEY_INTERVAL", 12)
    stop_after_two_chunks(source, output := tmp_path / "out.mkv", scale=1)
    assert contents(lossless(source, output)) == contents(whole)


def test_a_job_of_format_2_goes_on_with_its_repeats(tmp_path, monkeypatch, capsys):
    source, output = source_of(tmp_path, order := repeating(range(80), 5)), tmp_path / "out.mkv"
    monkeypatch.setattr(chunks, "KEY_INTERVAL", 12)
    with monkeypatch.context() as earlier:
        earlier.setattr("upscaler.media.fields.repeats.GAIN_OF_A_REPEAT", 0)
        stop_after_two_chunks(source, output, scale=1, codec="h264", preset="ultrafast")
    (path,) = finished_chunks(output)[0].parent.glob("*.json")
    stored = json.loads(path.read_text())
    del stored["checksum"]
    path.write_text(json.dumps(stored | {"format": 2}))
    assert shown(tools.transcode(source, output, "--preset ultrafast")) == order
    assert "resuming: 2 of" in capsys.readouterr().err


def test_noisy_pictures_that_are_split_over_two_frames(tmp_path, capsys):
    clean = pan(40, speed=1, noise=0)
    grainy = as_bytes(clean + np.random.default_rng(1).normal(0, 6, clean.shape))
    frames = list(map(woven, grainy, grainy[1:]))
    source = from_luma(tmp_path / "in.vob", frames, 25, "-q:v 2 -flags +ildct+ilme")
    assert tools.info(capsys, source)["video"]["fields"] == "shifted"
