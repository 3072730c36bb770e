"""Other drivers, the passes that only hardware gets, and devices that fail."""

import json
import os
import subprocess
import sys

import moderngl
import numpy as np
import pytest

from tests import tools
from upscaler import UpscalerError, resize
from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu import passes
from upscaler.engines.gpu.devices import Device, list_devices
from upscaler.media.write.try_encoder import through_encoder
from upscaler.methods.method import PlaneInfo
from upscaler.methods.registry import parse_method
from upscaler.picture.frame import Size
from upscaler.picture.geometry import Grid
from upscaler.quality import self_test

METHODS = ["nohalo", "lanczos", "restore", "restore:softness=1"]


@pytest.mark.parametrize("method", METHODS)
def test_hardware_gets_no_copies_and_the_same_picture(gl, grey, monkeypatch, method):
    monkeypatch.setattr(BackendSpec("gpu").open().programs, "software", False)
    monkeypatch.delattr(passes.Passes, "reinterpret")
    ours, theirs = (resize(grey, (295, 218), method, backend=name) for name in ("gpu", "cpu"))
    assert np.abs(ours.astype(int) - theirs).max() <= (2 if method == "nohalo" else 1)


def test_a_heavy_pass_is_drawn_in_bands(gl, grey, monkeypatch):
    draws, run_shader = [], passes.run_shader
    monkeypatch.setattr(passes, "run_shader", lambda *given: draws.append(run_shader(*given)))
    whole = resize(grey, scale=2, method="lci", backend="gpu")
    assert len(draws) == 2
    monkeypatch.setattr(passes, "MAX_FETCHES_PER_DRAW", 200_000)
    assert np.array_equal(resize(grey, scale=2, method="lci", backend="gpu"), whole)
    assert len(draws) > 20


def test_under_auto_a_failing_device_gives_way(gl, grey, monkeypatch, caplog):
    def refuse(*_):
        raise moderngl.Error("GLSL Compiler failed")

    monkeypatch.setattr("upscaler.engines.backend.may_have_a_gpu", lambda: True)
    monkeypatch.setattr(Device, "software", False)
    monkeypatch.setattr(passes.Programs, "get", refuse)
    assert np.array_equal(resize(grey, scale=2), resize(grey, scale=2, backend="cpu"))
    assert "GLSL Compiler failed; scaling on the processor instead" in caplog.text
    with pytest.raises(UpscalerError, match="GLSL Compiler failed; try --backend cpu"):
        resize(grey, scale=2, backend="gpu")


def test_a_player_runs_the_network_once_at_any_size():
    grid, restore = Grid.centred(Size(720, 480), Size(3840, 2160)), parse_method("restore")
    assert [len(restore.steps(grid, PlaneInfo(live=live))) for live in (False, True)] == [3, 2]


SCRIPT = f"""
import sys, numpy as np, upscaler
from upscaler.engines.backend import BackendSpec
print(BackendSpec("gpu").describe())
picture = np.load(sys.argv[1])
np.save(sys.argv[1], [upscaler.resize(picture, (75, 54), m, backend="gpu") for m in {METHODS}])
"""


@pytest.mark.parametrize("driver", ["softpipe", "zink"])
def test_mesas_other_drivers(gl, tmp_path, grey, driver):
    if "llvmpipe" not in list_devices()[0].name:
        pytest.skip("only Mesa's software device can change its driver")
    np.save(path := tmp_path / "picture.npy", picture := grey[40:64, 50:82])
    variables = os.environ | {"GALLIUM_DRIVER": driver, "LIBGL_ALWAYS_SOFTWARE": "1"}
    done = subprocess.run([sys.executable, "-c", SCRIPT, path], env=variables, capture_output=True)
    if driver.encode() not in done.stdout and not os.environ.get("CI"):
        pytest.skip("needs the packages mesa-vulkan-drivers")
    assert driver.encode() in done.stdout and done.returncode == 0, done.stderr
    expected = [resize(picture, (75, 54), method, backend="cpu") for method in METHODS]
    assert np.abs(np.load(path).astype(int) - expected).max() <= 2


def test_the_self_test_finds_nothing_wrong(gl, capsys):
    assert tools.upscaler("devices --test --json") == 0
    findings = json.loads(capsys.readouterr().out)
    on_gpu = {each["test"]: each["result"] for each in findings if each["part"].startswith("gpu")}
    assert on_gpu["nohalo"] == on_gpu["lanczos"] == "ok"
    assert all(each["detail"] for each in findings)


def test_the_self_test_tells_wrong_from_missing(monkeypatch, capsys):
    frames = self_test.small_workload().frames
    coded = through_encoder("libx264", frames)
    swapped = [[y, cr, cb] for y, cb, cr in coded]
    findings = [
        self_test.against_input("x", o, frames) for o in (coded, "no card", swapped, coded[1:])
    ]
    findings += [
        self_test.against_processor("gpu", "x", own, truth)
        for own, truth in ((coded, coded), (coded, "late"), (swapped, coded))
    ]
    results = ["ok", "unavailable", "WRONG", "WRONG", "ok", "not compared", "WRONG"]
    assert [finding.result for finding in findings] == results
    for count, status in ((2, 0), (3, 1)):
        monkeypatch.setattr(self_test, "check_devices", lambda count=count: findings[:count])
        assert tools.upscaler("devices --test") == status
        assert "no card" in capsys.readouterr().out
