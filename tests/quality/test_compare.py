import json
import os
import re
import shutil

import numpy as np
import pytest
from PIL import Image
from skimage import metrics as theirs

from tests import tools
from tests.browser import probed
from tests.reference import linear
from tests.tools import SAMPLE, make, upscaler
from upscaler import resize
from upscaler.picture.frame import Size
from upscaler.picture.geometry import Grid
from upscaler.quality import metrics


@pytest.fixture
def portrait(tmp_path, photo):
    Image.fromarray(photo[20:220, 130:330]).save(path := tmp_path / "portrait.png")
    return path


def compare(capsys, *arguments):
    capsys.readouterr()
    assert upscaler("compare --debug --json", *arguments) == 0
    rows = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    return {row["method"]: row for row in rows}


def test_psnr_and_ssim_agree_with_scikit_image(grey):
    blurred = resize(resize(grey, scale=0.5), grey.shape[::-1])
    ours = metrics.measure(blurred, grey)
    settings = {
        "gaussian_weights": True,
        "sigma": 1.5,
        "use_sample_covariance": False,
        "data_range": 255,
    }
    assert ours["psnr"] == pytest.approx(theirs.peak_signal_noise_ratio(grey, blurred), abs=1e-6)
    assert ours["ssim"] == pytest.approx(
        theirs.structural_similarity(grey, blurred, **settings), abs=1e-6
    )
    assert ours["cross_correlation"] == pytest.approx(
        np.corrcoef(grey.ravel(), blurred.ravel())[0, 1]
    )


def test_the_curvature_of_circles():
    radius = np.hypot(*(np.indices((40, 40)) + 10))
    curvature, weighted = metrics.curvatures(3 * radius)
    assert curvature == pytest.approx(np.mean(1 / radius[1:-1, 1:-1]), rel=0.01)
    assert weighted == pytest.approx(3 * curvature, rel=0.01)


def test_halo_is_the_overshoot():
    edge = np.repeat([[50, 200]], 8, axis=1).repeat(4, axis=0).astype(np.uint8)
    grid = Grid.centred(Size(16, 4), Size(64, 16))
    nohalo, lanczos = (resize(edge, scale=4, method=name) for name in ("nohalo", "lanczos"))
    assert not metrics.halo(nohalo, edge, grid).any()
    assert metrics.halo(lanczos, edge, grid).max() == lanczos.max() - 200 > 5


def test_the_papers_protocol(portrait, capsys):
    luma = (np.asarray(Image.open(portrait)) @ [65.481, 128.553, 24.966] / 255 + 16).round()
    small = linear.scale("bicubic", luma, 100, 100).round()
    rows = compare(capsys, portrait, "-m bicubic -m lci -m vp -m vp:theta=best")
    for name in ("bicubic", "lci"):
        big = linear.scale(name, small, 200, 200).round()
        expected = theirs.peak_signal_noise_ratio(luma[2:-2, 2:-2], big[2:-2, 2:-2], data_range=255)
        assert rows[name]["psnr"] == pytest.approx(expected, abs=0.01)
    assert [row["psnr"] for row in rows.values()] == sorted(
        (row["psnr"] for row in rows.values()), reverse=True
    )
    best = rows["vp:theta=best"]
    assert best["psnr"] > rows["vp"]["psnr"]
    assert (
        best["psnr"]
        == next(iter(compare(capsys, portrait, f"-m vp:theta={best['theta']}").values()))["psnr"]
    )


def test_constraint_beats_bicubic_on_error_and_curvature_together(portrait, capsys):
    rows = compare(capsys, portrait, "--scale 4 --degrade box -m bicubic -m constraint")
    assert rows["constraint"]["psnr"] > rows["bicubic"]["psnr"]
    assert rows["constraint"]["weighted_curvature"] < rows["bicubic"]["weighted_curvature"]


def test_an_infinite_psnr_is_null(tmp_path, capsys):
    Image.fromarray(np.add(*np.indices((51, 51))).astype(np.uint8)).save(
        ramp := tmp_path / "ramp.png"
    )
    row = compare(capsys, ramp, "--degrade decimate -m bilinear --report", tmp_path / "r.html")[
        "bilinear"
    ]
    assert (row["psnr"], row["mse"], row["ssim"]) == (None, 0, 1)


def test_restore_wins_on_mpeg2_video(tmp_path, capsys):
    truth = make(tmp_path / "truth.mkv", "-i", SAMPLE, "-an -t 2 -vf scale=352:192 -c:v ffv1")
    small = make(tmp_path / "small.vob", "-i", truth, "-vf scale=176:96 -q:v 4 -g 12 -bf 2")
    for arguments in ([truth, "--degrade", "mpeg2"], [small, "--reference", truth]):
        rows = compare(capsys, arguments, "--frames 3 -m lanczos -m restore")
        assert rows["restore"]["psnr"] > rows["lanczos"]["psnr"] + 0.2 > 28
        assert 100 > rows["restore"]["vmaf"] > rows["lanczos"]["vmaf"] > 30


def test_denoising_applies(tmp_path, portrait, rng, capsys):
    noisy = (np.asarray(Image.open(portrait)) + rng.normal(0, 15, (200, 200, 1))).clip(0, 255)
    Image.fromarray(noisy.astype(np.uint8)).save(source := tmp_path / "noisy.png")
    plain, cleaned = (
        compare(capsys, source, "--reference", portrait, "-m nohalo", more)["nohalo"]
        for more in ("", "--denoise wavelet")
    )
    assert cleaned["psnr"] > plain["psnr"] + 2


def test_the_report_works_in_a_browser(tmp_path, portrait):
    report = tmp_path / "report.html"
    hostile = shutil.copy(
        portrait,
        tmp_path / ("$a & b.png" if os.name == "nt" else "<img src=x onerror=alert(1)>$a.png"),
    )
    assert (
        upscaler(
            "compare",
            [hostile],
            "-m nohalo -m bilinear --report",
            report,
        )
        == 0
    )
    page = report.read_text(encoding="utf-8")
    assert "<img src=x" not in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert b"<title>nohalo,160,none|the truth,160,inset(0px 80% 0px 0px)</title>" in probed(
        report, "the truth"
    )


def test_frames_are_sampled_from_the_picture_when_the_sound_is_longer(tmp_path, capsys):
    source = make(tmp_path / "in.mkv", tools.pattern(1, "48x32"), tools.tone(10))
    assert compare(capsys, source, "-m bilinear --frames 4")["bilinear"]["pictures"] == 4
