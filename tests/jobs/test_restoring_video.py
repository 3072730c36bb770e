"""`restore` through a whole transcode: what the survey measures, and what comes of fields."""

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio

from tests import tools
from tests.tools import from_luma, info, lossless, make

MPEG2 = "-c:v mpeg2video -q:v 3 -bf 2 -g 12"


@pytest.fixture(scope="module")
def truth(tmp_path_factory, photo):
    """A pan over a photograph that no network was trained on."""
    frames = [16 + photo[n // 2 :, n:, 1][:384, :448] * (219 / 255) for n in range(16)]
    return from_luma(tmp_path_factory.mktemp("truth") / "truth.y4m", frames, 50)


def halved(path, truth, before="null", after="null", coding=MPEG2):
    return make(path, "-i", truth, f"-vf {before},scale=iw/2:ih/2,{after}", coding)


def decibels(source, truth, method, *more):
    output = lossless(
        source, source.with_name("out.mkv"), "--scale 2 --overwrite -m", method, *more
    )
    return peak_signal_noise_ratio(tools.luma(truth), tools.luma(output), data_range=255)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("null", "null", {}),
        ("gblur=1.5:4", "null", {"softness": 1.4}),
        ("null", "unsharp=5:5:0.8", {"halo": 0.8}),
        ("null", "noise=alls=8:allf=t", {"noise": 4}),
    ],
)
def test_the_survey_finds_what_was_done(tmp_path, truth, capsys, before, after, expected):
    found = info(capsys, halved(tmp_path / "in.mkv", truth, before, after))["restore"]
    assert found["content"] == "camera"
    for name, leeway in (("softness", 0.5), ("halo", 0.4), ("noise", 1.5)):
        assert found[name] == pytest.approx(expected.get(name, 0), abs=leeway)


def test_info_says_what_is_measured_and_what_was_asked(tmp_path, truth, capsys):
    assert tools.upscaler("info", halved(tmp_path / "in.mkv", truth), "-m restore:softness=2") == 0
    assert "softness=2 (as asked), content=camera (measured)" in capsys.readouterr().out


def test_a_cartoon_is_known(tmp_path, capsys):
    from training.cels import cel

    frames = [
        np.asarray(cel(np.random.default_rng(n), True).convert("L").reduce(3))
        for n in range(90, 94)
    ]
    assert (
        info(capsys, from_luma(tmp_path / "in.mkv", frames, 25, MPEG2))["restore"]["content"]
        == "drawn"
    )


def test_a_soft_source_gains_more_than_from_one_frame(tmp_path, truth):
    source = halved(tmp_path / "in.mkv", truth, "gblur=1.5:4")
    assert (
        decibels(source, truth, "restore")
        > decibels(source, truth, "restore:source=compressed") + 1.5
    )


@pytest.mark.parametrize(("order", "crop"), [("tff", 0), ("bff", 0), ("tff", 1)])
def test_fields_are_restored_from_their_neighbours(tmp_path, truth, order, crop):
    source = halved(
        tmp_path / "in.mkv",
        truth,
        after=f"interlace={order}:lowpass=off",
        coding=f"{MPEG2} -flags +ildct+ilme",
    )
    truth = make(tmp_path / "cut.y4m", "-i", truth, f"-vf crop=iw:ih-{4 * crop}")
    more = f"--crop {crop}:{crop}:0:0"
    assert decibels(source, truth, "restore", more) > decibels(source, truth, "lanczos", more) + 1.5


def test_still_lines_do_not_flicker_between_fields(tmp_path, photo):
    source = from_luma(tmp_path / "in.mkv", [photo[300:428, 100:260, 1]] * 8, 25, "-c:v ffv1")
    frames = tools.luma(
        lossless(source, tmp_path / "out.mkv", "--scale 2 -m restore --fields interlaced")
    )
    assert np.abs(np.diff(frames[3:-3], axis=0)).mean() < 0.3


def test_a_very_soft_source_is_restored_at_its_true_resolution(tmp_path, truth, capsys):
    source = halved(tmp_path / "in.mkv", truth, "gblur=sigma=3:sigmaV=0.1:steps=4")
    found = info(capsys, source, "-m restore")["restore"]["resolution"]
    assert found["across"] < 0.75 and found["down"] == 1
    at_full_size = decibels(source, truth, "restore:resolution=1")
    assert decibels(source, truth, "restore") > at_full_size + 0.3


@pytest.mark.parametrize("method", ["restore", "restore:resolution=auto"])
def test_a_sharp_source_keeps_its_resolution(tmp_path, truth, capsys, method):
    found = info(capsys, halved(tmp_path / "in.mkv", truth), "-m", method)["restore"]
    assert found["resolution"] == {"across": 1, "down": 1}


@pytest.fixture(scope="module")
def noisy_grey(tmp_path_factory):
    lumas = np.random.default_rng(1).normal(120, 4, (8, 96, 128)).round()
    return from_luma(tmp_path_factory.mktemp("noise") / "in.mkv", lumas, 25, "-c:v ffv1")


def deviation(source, method):
    output = source.with_name("out.mkv")
    return tools.luma(lossless(source, output, "--scale 2 --overwrite -m", method)).std()


def test_noise_overrules_the_estimate(noisy_grey):
    told = [deviation(noisy_grey, f"restore:softness=0:noise={levels}") for levels in (0, 5)]
    assert told[1] < told[0] / 2


def test_as_much_grain_comes_back_as_was_removed(noisy_grey):
    plain = deviation(noisy_grey, "lanczos")
    assert deviation(noisy_grey, "restore:noise=5") < plain / 2
    assert deviation(noisy_grey, "restore:noise=5:grain=source") == pytest.approx(plain, rel=0.25)


def test_grain_follows_the_frames_time(tmp_path):
    source = from_luma(tmp_path / "in.mkv", np.full((10, 48, 64), 120), 25, "-c:v ffv1")
    whole, part = (
        tools.luma(
            lossless(source, tmp_path / f"{n}.mkv", f"--scale 2 -m restore:grain=3 --start {n}")
        )
        for n in (0, 0.2)
    )
    assert np.array_equal(whole[5:], part)
    assert (whole.mean(), whole.std()) == pytest.approx((120, 3), abs=0.1)
    for a, b in ((whole[1:], whole[:-1]), (whole[:, 1:], whole[:, :-1])):
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 0.02


@pytest.mark.parametrize("settings", ["resolution=0.7x1:grain=2", "resolution=0.5"])
def test_the_engines_agree_on_resolution_and_grain(tmp_path, truth, gl, settings):
    source, flags = (
        halved(tmp_path / "in.mkv", truth),
        f"--scale 2 --end 0.06 -m restore:{settings}",
    )
    outputs = (
        lossless(source, tmp_path / f"{b}.mkv", flags, "--backend", b) for b in ("cpu", "gpu")
    )
    cpu, gpu = (
        np.frombuffer(tools.ffmpeg("-i", each, "-f rawvideo -"), np.uint8) for each in outputs
    )
    assert len(cpu) == 3 * 448 * 384 * 3 // 2
    assert np.abs(cpu.astype(int) - gpu).max() <= 1


@pytest.mark.parametrize("text", ["0", "2", "0.5x", "0.1x1", "nan", "half"])
def test_a_wrong_resolution_is_refused(truth, text):
    assert tools.upscaler("info", truth, f"-m restore:resolution={text}") == 2


def test_two_frames_at_once_equal_one_at_a_time(tmp_path, truth):
    source, flags = halved(tmp_path / "in.mkv", truth), "--scale 2 --backend cpu -m restore:grain=2"
    one, five = (lossless(source, tmp_path / f"{n}.mkv", flags, "--threads", n) for n in (1, 5))
    assert np.array_equal(tools.luma(one), tools.luma(five))


def test_a_halo_on_a_sharp_picture_is_removed(tmp_path, truth):
    source = halved(tmp_path / "in.mkv", truth, after="unsharp=5:5:0.8")
    assert decibels(source, truth, "restore") > decibels(source, truth, "lanczos") + 2.3
